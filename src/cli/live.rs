//! `send`, `run` and `watch`.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use super::load::{Loaded, Shared};
use super::{Failure, usage, verdict};
use crate::host;
use crate::host::console::{Sink, can_animate, print_error, print_line};
use crate::host::handle::Handle;
use crate::host::run::{self, Config, Original, Summary};
use crate::host::signal::stop_signal;
use crate::host::state::{self, Place};
use crate::model::link::{Broker, Link, Route};
use crate::model::secrets;
use crate::model::text::{counted, printable};
use crate::site::status::Condition;

#[derive(clap::Args)]
struct Common {
    /// The program
    file: PathBuf,
    #[command(flatten)]
    shared: Shared,
    /// Stop by itself after this long, as in 20s
    #[arg(long = "for", value_name = "TIME", value_parser = super::duration)]
    length: Option<Duration>,
    /// Append every packet to this file, in a form that `decode` reads
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// How to write the log
    #[arg(long, alias = "log-format", value_enum, value_name = "FORMAT", default_value = "text")]
    log: LogFormat,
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
    #[arg(long, value_name = "ADDR", value_parser = address)]
    http: Option<SocketAddr>,
    /// What callers of --http must send; needed for any address but loopback
    #[arg(long, env = "SIGNSCRIPT_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// Publish the status, retained, to mqtt://HOST/TOPIC
    #[arg(long, value_name = "LINK", env = "SIGNSCRIPT_STATUS", hide_env_values = true, value_parser = status_topic)]
    status: Option<(Broker, String)>,
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let port = text.trim_start_matches(':').parse::<u16>().ok().map(|port| SocketAddr::from(([127, 0, 0, 1], port)));
    port.or_else(|| crate::model::address::unpadded(text).to_socket_addrs().ok()?.min_by_key(SocketAddr::is_ipv6))
        .ok_or("give an address and a port, as in 127.0.0.1:8080")
}

fn status_topic(text: &str) -> Result<(Broker, String), String> {
    match Link::parse(text)?.route {
        Route::Mqtt { broker, topic: Some(topic), .. } if !topic.contains(['+', '#']) => Ok((*broker, topic)),
        _ => Err("give a broker and a topic, as in mqtt://localhost/sites/gate/status".into()),
    }
}

impl Common {
    fn execute(self, config: Config, reloads: bool) -> Result<Summary, Failure> {
        let Loaded { program, options, files, digest, warnings, .. } = self.shared.load(&self.file, false)?;
        let place = Place {
            folder: self.shared.state.clone().unwrap_or_else(|| state::usual_folder(&self.file)),
            is_named: self.shared.state.is_some(),
        };
        let config = Config {
            reloads: reloads.then_some(Original { path: self.file, options, files, digest }),
            warnings,
            state: (!self.shared.is_virtual).then_some(place),
            at: self.shared.start(&program),
            duration: self.length,
            fixed: self.shared.set,
            trace: self.trace,
            sink: match self.log {
                LogFormat::Text => Sink::Text,
                LogFormat::Json => Sink::Json,
            },
            details: self.verbose || reloads,
            picture: reloads && can_animate(),
            ..config
        };
        Ok(host::block_on(async { run::run(program, config, Handle::new(), stop_signal()).await })?)
    }
}

pub(super) fn run(arguments: Run, reloads: bool) -> Result<(), Failure> {
    let token = arguments.token.filter(|token| !token.is_empty());
    if let Some(address) = arguments.http.filter(|address| !address.ip().is_loopback() && token.is_none()) {
        return Err(usage(
            format!("anyone who can reach {address} could change the signs"),
            "set a token in SIGNSCRIPT_TOKEN or with --token, or listen on 127.0.0.1",
        ));
    }
    if let Some(token) = &token {
        secrets::learn(token);
    }

    let config = Config { http: arguments.http, token, status: arguments.status, ..Config::default() };
    verdict(!arguments.common.execute(config, reloads)?.is_state_lost)
}

pub(super) fn send(arguments: Send) -> Result<(), Failure> {
    let Summary { status, had_script_errors, is_state_lost } =
        arguments.common.execute(Config { once: true, force: arguments.force, ..Config::default() }, false)?;
    for device in &status.devices {
        let (name, sent) = (
            printable(&device.name),
            format!("{}, {}", counted(device.packets as usize, "packet"), counted(device.bytes as usize, "byte")),
        );
        match device.state {
            Condition::Current if device.link == "virtual" => {
                print_line(format_args!("{name}: ok on a virtual device, {sent}; give it a link to reach a real one"))
            }
            Condition::Current if !device.replies => {
                print_line(format_args!("{name}: sent, {sent}; it gives no acknowledgement"))
            }
            Condition::Current => print_line(format_args!("{name}: ok, {sent}")),
            _ => {
                print_line(format_args!("{name}: failed"));
                print_error(format_args!(
                    "error: {name}: {}",
                    printable(device.error.as_deref().unwrap_or("the delivery was not finished"))
                ));
            }
        }
    }
    verdict(
        !had_script_errors && !is_state_lost && status.devices.iter().all(|device| device.state == Condition::Current),
    )
}
