//! `ctl` and `ports`: the installer's tools.

mod actions;
mod exchange;

use std::io::IsTerminal;
use std::time::Duration;

use serde_json::{Map, Value, json};

use super::decode::Format;
use super::{Failure, one_of, usage};
use crate::explain;
use crate::host::console::{print_error, print_line};
use crate::host::{self};
use crate::model::Generation;
use crate::model::command::{Command, Question, Reply};
use crate::model::link::{Link, Route};
use crate::model::text::printable;
use crate::program::device::Timing;
use crate::protocol::{Dialect, Protocol, typed};
use actions::Action;
pub(super) use actions::with_examples;
use exchange::Exchange;

/// The rates that a scan tries, the likeliest first.
const BAUD_RATES: [u32; 5] = [115_200, 9600, 57_600, 38_400, 19_200];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The device's link, as in tcp://HOST or serial:COM3
    #[arg(value_parser = Link::parse)]
    link: Link,
    #[command(subcommand)]
    action: Action,
    /// The device's protocol
    #[arg(long, global = true, value_parser = one_of(Protocol::NAMES), default_value = "ascii")]
    protocol: Protocol,
    /// The board's generation
    #[arg(long, global = true, value_parser = one_of(Generation::NAMES), default_value = "dabit")]
    generation: Generation,
    /// The sign's address, or the counter's board number
    #[arg(long, global = true, visible_alias = "board", default_value_t = 0)]
    address: u8,
    /// Add a BCC or a CRC
    #[arg(long, global = true)]
    checksum: bool,
    /// The sign's name in the JSON tree
    #[arg(long, global = true, value_name = "NAME")]
    json_name: Option<String>,
    /// Wrap the JSON tree in its envelope
    #[arg(long, global = true)]
    envelope: bool,
    /// Wait for no reply
    #[arg(long, global = true)]
    one_way: bool,
    /// How long to wait for a reply [default: 1s, and 150ms in a scan]
    #[arg(long, global = true, value_name = "TIME", value_parser = super::duration)]
    timeout: Option<Duration>,
    /// How many more times to try
    #[arg(long, global = true, default_value_t = Timing::SIGN.retries)]
    retries: u32,
    /// Do not ask before something that destroys data or restarts the board
    #[arg(short, long, global = true)]
    yes: bool,
    /// How to print the reply
    #[arg(long, global = true, value_enum, default_value = "text")]
    format: Format,
}

impl Arguments {
    fn dialect(&self) -> Result<Dialect, Failure> {
        let mut dialect =
            Dialect { address: self.address, checksum: self.checksum, ..Dialect::new(self.protocol, self.generation) };
        let can = dialect.capabilities();
        if self.address > can.addresses {
            return Err(usage(
                format!("{dialect} has no address {}", self.address),
                format!("give 0 to {}", can.addresses),
            ));
        }
        if can.named {
            dialect.json_name =
                self.json_name.clone().ok_or_else(|| usage("a JSON sign goes by its name", "add --json-name NAME"))?;
            dialect.envelope = self.envelope.then(|| fastrand::u64(1..1 << 30));
        }
        dialect.one_way |= self.one_way || (can.named && !self.envelope);
        Ok(dialect)
    }

    fn print(&self, fields: Map<String, Value>, headline: impl std::fmt::Display) {
        if self.format == Format::Json {
            return print_line(Value::Object(fields));
        }
        let details =
            fields.into_iter().filter(|entry| !["what", "result", "reason"].contains(&entry.0.as_str())).collect();
        print_line([vec![printable(&headline.to_string())], explain::in_words(&details, 2)].concat().join("\n"));
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let dialect = arguments.dialect()?;
    if matches!(arguments.action, Action::Scan) {
        return scan(arguments, &dialect);
    }
    let commands = arguments.action.commands(&dialect)?;
    let encode = |command: &Command| {
        let way_out = if matches!(command, Command::Counter(_)) {
            "a counter needs --protocol ocs or sgn, and sgn lacks some commands"
        } else {
            "check --protocol and --generation; docs/protocols.md lists what each can do"
        };
        dialect.encode(command).map_err(|what| usage(format!("{dialect} cannot send {what}"), way_out))
    };
    let packets = commands.iter().map(encode).collect::<Result<Vec<_>, _>>()?;
    if let Some(danger) = packets.iter().find_map(|packet| actions::danger(packet, &dialect)).filter(|_| !arguments.yes)
    {
        confirm(danger)?;
    }
    let mut link = arguments.link.clone();
    dialect.protocol.complete(&mut link);
    let (mut fields, mut refusal, is_inquiry) = (Map::new(), None, commands.len() > 1);
    let timing = Timing {
        timeout: arguments.timeout.unwrap_or(Timing::SIGN.timeout),
        retries: arguments.retries,
        ..Timing::SIGN
    };
    host::block_on(async {
        let mut exchange = Exchange::open(link).await?;
        for (command, packet) in commands.iter().zip(&packets) {
            let is_heard = !dialect.one_way || matches!(command, Command::Read(_) | Command::Ping(_));
            // Of several questions, a board that has answered one may not know the others.
            let is_optional = is_inquiry && !fields.is_empty();
            match exchange
                .ask(
                    command,
                    packet,
                    is_heard,
                    Timing { retries: if is_optional { 0 } else { timing.retries }, ..timing },
                )
                .await?
            {
                None if !is_heard => _ = fields.insert("result".into(), "sent".into()),
                None | Some((Reply::Refused(_), _)) if is_optional => {}
                None => {
                    return Err(format!(
                        "no reply to {command}; check the wiring, --address and the baud rate, or try `scan`"
                    ));
                }
                Some((reply, frame)) => {
                    refusal = if let Reply::Refused(why) = reply { Some(why) } else { None };
                    fields.extend(explain::of_reply(&reply));
                    fields.extend(
                        matches!(command, Command::Raw(_)).then(|| ("reply".to_owned(), typed::text(&frame).into())),
                    );
                }
            }
        }
        exchange.close().await;
        Ok(())
    })?;
    let what = if is_inquiry { "info".to_owned() } else { commands[0].to_string() };
    let outcome = refusal.map_or_else(
        || if fields["result"] == "sent" { "sent; no reply is expected" } else { "ok" }.to_owned(),
        |why| format!("refused ({why})"),
    );
    fields.shift_insert(0, "what".into(), what.as_str().into());
    arguments.print(fields, format_args!("{what}: {outcome}"));
    refusal.map_or(Ok(()), |why| Err(format!("the device refused {what}: {why}").into()))
}

fn confirm(danger: &str) -> Result<(), Failure> {
    if !std::io::stdin().is_terminal() {
        return Err(usage(format!("this {danger}, so it needs a confirmation"), "add --yes to go ahead"));
    }
    print_error(format_args!("This {danger}. Type yes to go ahead:"));
    let mut answer = String::new();
    let _ = std::io::stdin().read_line(&mut answer);
    if matches!(answer.trim().to_lowercase().as_str(), "y" | "yes") {
        Ok(())
    } else {
        Err("nothing was sent".to_owned().into())
    }
}

/// Asks every address for its clock, which changes nothing, and on a serial line tries each rate until one answers.
fn scan(arguments: &Arguments, dialect: &Dialect) -> Result<(), Failure> {
    let question = Command::Read(Question::Clock);
    if !dialect.supports(&question) {
        return Err(usage("a counter never answers, so it cannot be found", "read its board number from its switches"));
    }
    let rates: Vec<Option<u32>> = match arguments.link.route {
        Route::Serial { baud: None, .. } => BAUD_RATES.map(Some).into(),
        _ => vec![arguments.link.baud()],
    };
    let timing =
        Timing { timeout: arguments.timeout.unwrap_or(Duration::from_millis(150)), retries: 0, ..Timing::SIGN };
    host::block_on(async {
        for rate in rates {
            let mut link = arguments.link.clone();
            if let Route::Serial { baud, .. } = &mut link.route {
                *baud = rate;
            }
            dialect.protocol.complete(&mut link);
            let (mut exchange, mut found) = (Exchange::open(link).await?, 0);
            for address in 0..=dialect.capabilities().addresses {
                let packet = Dialect { address, ..dialect.clone() }.encode(&question)?;
                // Replies carry no address, so a second one shows that the first was not a neighbour's, come late.
                if exchange.ask(&question, &packet, true, timing).await?.is_some()
                    && exchange.ask(&question, &packet, true, timing).await?.is_some()
                {
                    found += 1;
                    let at = rate.map_or(String::new(), |rate| format!(" at {rate} baud"));
                    if arguments.format == Format::Json {
                        print_line(json!({"address": address, "baud": rate}))
                    } else {
                        print_line(format_args!("address {address} answers{at}"))
                    }
                }
            }
            if found > 0 {
                return Ok(());
            }
        }
        Err("no address answers; check the wiring, raise --timeout, or for a 2013 board add --generation dibd"
            .to_owned())
    })?;
    Ok(())
}

pub(super) fn ports() -> Result<(), Failure> {
    // Without udev, the crate gives up where there is no /sys.
    let listable = !cfg!(target_os = "linux") || std::path::Path::new("/sys/class/tty").is_dir();
    let ports = if listable {
        serialport::available_ports().map_err(|error| format!("cannot list the ports: {error}"))?
    } else {
        Vec::new()
    };
    for port in &ports {
        let kind = match &port.port_type {
            serialport::SerialPortType::UsbPort(usb) => format!(
                "  USB {}",
                [&usb.manufacturer, &usb.product].into_iter().flatten().cloned().collect::<Vec<_>>().join(" ")
            ),
            _ => String::new(),
        };
        print_line(printable(&format!("serial:{}{kind}", port.port_name)));
    }
    // These names stay the same however the adapters are plugged in.
    for entry in std::fs::read_dir("/dev/serial/by-id").into_iter().flatten().flatten() {
        print_line(printable(&format!(
            "serial:{}  the same as {}",
            entry.path().display(),
            entry.path().canonicalize().unwrap_or_default().display()
        )));
    }
    if ports.is_empty() {
        print_error("no serial ports were found");
    }
    Ok(())
}
