//! `send`, `run` and `watch`.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::load::{Loaded, Shared};
use super::{Failure, usage, verdict};
use crate::host;
use crate::host::console::{Sink, can_animate, log_to, print_error, print_line};
use crate::host::handle::Handle;
use crate::host::run::{self, Config, Original, Summary};
use crate::host::signal::stop_signal;
use crate::host::state::{self, Place};
use crate::host::trace::Destination;
use crate::host::web::Tokens;
use crate::model::link::{Broker, Link, Route};
use crate::model::secrets;
use crate::model::text::{counted, printable};
use crate::site::status::{Condition, DeviceStatus};

#[derive(clap::Args)]
struct Common {
    /// The program
    file: PathBuf,
    #[command(flatten)]
    shared: Shared,
    /// Stop by itself after this long, as in 20s
    #[arg(long = "for", value_name = "TIME", value_parser = super::duration)]
    length: Option<Duration>,
    /// Append every packet to this file, or with DIR/ to a file a day, for `history` and `decode`
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// How many days a folder of traces keeps
    #[arg(long, value_name = "N", requires = "trace", default_value_t = 90, value_parser = clap::value_parser!(u16).range(1..))]
    trace_days: u16,
    /// How many MiB a folder of traces may hold
    #[arg(long, value_name = "N", requires = "trace", default_value_t = 1024, value_parser = clap::value_parser!(u32).range(1..))]
    trace_mib: u32,
    /// How to write the log
    #[arg(long, alias = "log-format", value_enum, value_name = "FORMAT", default_value = "text")]
    log: LogFormat,
    /// Write the log to this file, which moves to FILE.1 at 4 MiB
    #[arg(long, value_name = "FILE")]
    log_file: Option<PathBuf>,
    /// Log each update, as `watch` always does
    #[arg(short, long)]
    verbose: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

#[derive(clap::Args)]
pub(super) struct Send {
    #[command(flatten)]
    common: Common,
    /// Write the pages even if the record says that the sign has them
    #[arg(long)]
    force: bool,
}

#[derive(clap::Args)]
pub(super) struct Run {
    #[command(flatten)]
    common: Common,
    /// Serve pushes, the status, metrics and the live page here, as in 127.0.0.1:8080
    #[arg(long, value_name = "ADDR", env = "SIGNSCRIPT_HTTP", value_parser = address)]
    http: Option<Listening>,
    /// What callers of --http must send; needed for any address but loopback
    #[arg(long, env = "SIGNSCRIPT_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// What opens the page /operate and the forms, and nothing else
    #[arg(long, value_name = "TOKEN", env = "SIGNSCRIPT_OPERATOR_TOKEN", hide_env_values = true)]
    operator_token: Option<String>,
    /// Publish the status, retained, to mqtt://HOST/TOPIC
    #[arg(long, value_name = "LINK", env = "SIGNSCRIPT_STATUS", hide_env_values = true, value_parser = status_topic)]
    status: Option<(Broker, String)>,
    /// Apply each edit as it is saved, as `watch` always does
    #[arg(long)]
    reload: bool,
    /// Apply an edit only if its test blocks pass
    #[arg(long)]
    tested: bool,
    /// Windows' service manager has started it under this name.
    #[cfg(windows)]
    #[arg(long, hide = true)]
    as_service: Option<String>,
}

/// An empty variable gives no address.
#[derive(Clone)]
struct Listening(Option<SocketAddr>);

/// What follows the program's files.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Fixed,
    Reloading,
    /// With every update in the log, and a picture.
    Watching,
}

fn address(text: &str) -> Result<Listening, &'static str> {
    if text.is_empty() {
        return Ok(Listening(None));
    }

    let port = text.trim_start_matches(':').parse::<u16>().ok().map(|port| SocketAddr::from(([127, 0, 0, 1], port)));
    port.or_else(|| crate::model::address::unpadded(text).to_socket_addrs().ok()?.min_by_key(SocketAddr::is_ipv6))
        .map(|address| Listening(Some(address)))
        .ok_or("give an address and a port, as in 127.0.0.1:8080")
}

fn status_topic(text: &str) -> Result<(Broker, String), String> {
    match Link::parse(text)?.route {
        Route::Mqtt { broker, topic: Some(topic), .. } if !topic.contains(['+', '#']) => Ok((*broker, topic)),
        _ => Err("give a broker and a topic, as in mqtt://localhost/sites/gate/status".into()),
    }
}

impl Common {
    fn execute(self, config: Config, mode: Mode, is_tested: bool) -> Result<Summary, Failure> {
        if let Some(path) = &self.log_file {
            log_to(path)?;
        }

        let Loaded { program, options, files, digest, warnings, .. } = self.shared.load(&self.file, false)?;
        let place = Place {
            folder: self.shared.state.clone().unwrap_or_else(|| state::usual_folder(&self.file)),
            is_named: self.shared.state.is_some(),
        };

        let config = Config {
            reloads: (mode != Mode::Fixed).then_some(Original { path: self.file, options, files, digest, is_tested }),
            warnings,
            state: (!self.shared.is_virtual).then_some(place),
            at: self.shared.start(&program),
            duration: self.length,
            fixed: self.shared.set,
            trace: self.trace.map(|path| Destination {
                path,
                days: self.trace_days,
                bytes: u64::from(self.trace_mib) << 20,
            }),
            sink: match self.log {
                LogFormat::Text => Sink::Text,
                LogFormat::Json => Sink::Json,
            },
            details: self.verbose || mode == Mode::Watching,
            picture: mode == Mode::Watching && can_animate(),
            ..config
        };
        Ok(host::block_on(async { run::run(program, config, Handle::new(), stop_signal()).await })?)
    }
}

impl Run {
    pub(super) fn file(&self) -> &Path {
        &self.common.file
    }

    pub(super) fn shared(&self) -> &Shared {
        &self.common.shared
    }

    /// Where to serve and with which tokens, if that is safe.
    pub(super) fn server(&self) -> Result<(Option<SocketAddr>, Tokens), Failure> {
        let [owner, operator] =
            [&self.token, &self.operator_token].map(|token| token.clone().filter(|token| !token.is_empty()));
        let http = self.http.as_ref().and_then(|Listening(address)| *address);

        if owner.is_some() && owner == operator {
            return Err(usage("the operator's token would open everything", "make it differ from SIGNSCRIPT_TOKEN"));
        }
        if let Some(address) = http.filter(|address| !address.ip().is_loopback())
            && owner.is_none()
            && operator.is_none()
        {
            return Err(usage(
                format!("anyone who can reach {address} could change the signs"),
                "set a token in SIGNSCRIPT_TOKEN or with --token, or listen on 127.0.0.1",
            ));
        }

        owner.iter().chain(&operator).for_each(|token| secrets::learn(token));
        Ok((http, Tokens { owner, operator }))
    }

    /// A service reads its own variables, since a token must not depend on the manager's passing it on.
    #[cfg(windows)]
    fn joined(mut self) -> Result<Self, String> {
        let Some(name) = &self.as_service else { return Ok(self) };
        host::service::join_manager()?;

        let stored = host::service::stored_variables(name);
        if let Some(token) = stored.get("SIGNSCRIPT_TOKEN") {
            self.token = Some(token.clone());
        }
        if let Some(token) = stored.get("SIGNSCRIPT_OPERATOR_TOKEN") {
            self.operator_token = Some(token.clone());
        }
        if let Some(link) = stored.get("SIGNSCRIPT_STATUS") {
            self.status = Some(status_topic(link)?);
        }

        host::machine::add_variables(stored);
        Ok(self)
    }
}

pub(super) fn run(arguments: Run, is_watched: bool) -> Result<(), Failure> {
    #[cfg(windows)]
    let arguments = arguments.joined()?;

    let (http, tokens) = arguments.server()?;
    let mode = match (is_watched, arguments.reload || arguments.tested) {
        (true, _) => Mode::Watching,
        (false, true) => Mode::Reloading,
        (false, false) => Mode::Fixed,
    };

    let config = Config { http, tokens, status: arguments.status, is_supervised: true, ..Config::default() };
    verdict(!arguments.common.execute(config, mode, arguments.tested)?.is_state_lost)
}

pub(super) fn send(arguments: Send) -> Result<(), Failure> {
    let config = Config { once: true, force: arguments.force, ..Config::default() };
    let Summary { status, had_script_errors, is_state_lost } = arguments.common.execute(config, Mode::Fixed, false)?;
    status.devices.iter().for_each(report_delivery);

    let are_current = status.devices.iter().all(|device| device.state == Condition::Current);
    verdict(are_current && !had_script_errors && !is_state_lost)
}

fn report_delivery(device: &DeviceStatus) {
    let name = printable(&device.name);
    if device.state != Condition::Current {
        let unfinished = "the delivery was not finished; if replies come late, raise `timeout`";
        print_line(format_args!("{name}: failed"));
        print_error(format_args!("error: {name}: {}", printable(device.error.as_deref().unwrap_or(unfinished))));
        return;
    }

    let sent = format!("{}, {}", counted(device.packets as usize, "packet"), counted(device.bytes as usize, "byte"));
    if device.link == "virtual" {
        print_line(format_args!("{name}: ok on a virtual device, {sent}; give it a link to reach a real one"));
    } else if device.replies {
        print_line(format_args!("{name}: ok, {sent}"));
    } else {
        print_line(format_args!("{name}: sent, {sent}; it gives no acknowledgement"));
    }
}
