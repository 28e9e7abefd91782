//! `ctl`: one control command at a time.

mod actions;
mod danger;
mod ports;
mod scan;
mod signal;
mod target;

use serde_json::{Map, Value};

use super::Failure;
use super::output::Format;
use super::speech::{Speech, warn_of_slip};
use crate::model::command::{Command, Modules, Refusal, Reply};
use crate::model::link::Link;
use crate::program::device::Timing;
use crate::protocol::typed;
use crate::{explain, host};
use actions::Action;
pub(super) use actions::with_examples;
use target::{Target, no_reply};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The device's link, as in tcp://HOST or serial:COM3
    #[arg(value_parser = Link::parse)]
    link: Link,
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    speech: Speech,
    /// Do not ask before something that destroys data or restarts the board
    #[arg(short, long, global = true)]
    yes: bool,
    /// How to print the reply
    #[arg(long, global = true, value_enum, default_value = "text")]
    format: Format,
}

/// What the replies to an action's commands have said.
#[derive(Default)]
struct Outcome {
    fields: Map<String, Value>,
    refusal: Option<Refusal>,
    /// The size that the board gave.
    size: Option<Modules>,
}

/// Why an action that was answered has failed all the same.
struct Setback {
    /// What is printed in the place of `ok`.
    brief: String,
    why: String,
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { link, action, speech, yes, format } = arguments;
    warn_of_slip(link);
    let target = Target {
        link: link.clone(),
        dialect: speech.dialect()?,
        timing: speech.timing(),
        format: *format,
        is_confirmed: *yes,
    };

    match action {
        Action::Scan => scan::run(&target, speech.timeout),
        Action::Signal(choice) if choice.code.is_none() => signal::step_through(&target, choice),
        Action::Ports(changes) if !changes.is_empty() => ports::change(&target, changes),
        _ => send(&target, action),
    }
}

fn send(target: &Target, action: &Action) -> Result<(), Failure> {
    let commands = action.commands(&target.dialect)?;
    let packets = commands.iter().map(|command| target.encode(command)).collect::<Result<Vec<_>, _>>()?;
    if let Some(danger) = packets.iter().find_map(|packet| danger::of(packet, &target.dialect)) {
        target.confirm(danger)?;
    }

    let is_inquiry = matches!(action, Action::Info) && commands.len() > 1;
    let Outcome { fields, refusal, size } = host::block_on(exchange_all(target, &commands, &packets, is_inquiry))?;

    let chief = commands.iter().find(|command| matches!(command, Command::Fill { .. })).unwrap_or(&commands[0]);
    let what = if is_inquiry { "info".to_owned() } else { chief.to_string() };
    let setback = match (refusal, chief, size) {
        (Some(why), ..) => {
            Some(Setback { brief: format!("refused ({why})"), why: format!("the device refused {what}: {why}") })
        }
        (_, Command::SetSize(asked), Some(taken)) if taken.size() != asked.size() => {
            let asked = asked.size();
            let taken = taken.size();
            let why =
                format!("the board took the size {taken}, and not {asked}; `info` gives the largest that it can drive");
            Some(Setback { brief: format!("it took {taken}"), why })
        }
        _ => None,
    };

    let usual = if fields["result"] == "sent" { "sent; no reply is expected" } else { "ok" };
    target.print(&what, setback.as_ref().map_or(usual, |setback| setback.brief.as_str()), fields);
    setback.map_or(Ok(()), |setback| Err(setback.why.into()))
}

async fn exchange_all(
    target: &Target,
    commands: &[Command],
    packets: &[Vec<u8>],
    is_inquiry: bool,
) -> Result<Outcome, String> {
    let mut exchange = target.open().await?;
    let mut outcome = Outcome::default();
    let stops_drawing = matches!(commands, [Command::Drawing(false), _, ..]);

    for (command, packet) in commands.iter().zip(packets) {
        let is_heard = target.dialect.expects_reply(command);
        // Of several questions, a board that has answered one may not know the others.
        // One that cannot stop its drawing may still take a fill.
        let is_optional = (is_inquiry && !outcome.fields.is_empty()) || (stops_drawing && *command == commands[0]);
        let timing = if is_optional { Timing { retries: 0, ..target.timing } } else { target.timing };

        let answer = exchange.ask(command, packet, is_heard, timing).await?;
        let has_failed = is_heard && !is_optional && matches!(answer, None | Some((Reply::Refused(_), _)));
        // A fill that has failed must not leave the sign frozen.
        if has_failed && stops_drawing {
            exchange.command(&target.dialect, &Command::Drawing(true), timing).await?;
        }

        match answer {
            None if !is_heard => _ = outcome.fields.insert("result".into(), "sent".into()),
            None | Some((Reply::Refused(_), _)) if is_optional => {}
            None => return Err(no_reply(command)),
            Some((reply, frame)) => outcome.note(command, &reply, &frame),
        }
        if has_failed && !is_inquiry {
            break;
        }
    }

    exchange.close().await;
    Ok(outcome)
}

impl Outcome {
    fn note(&mut self, command: &Command, reply: &Reply, frame: &[u8]) {
        self.refusal = if let Reply::Refused(why) = reply { Some(*why) } else { None };
        if let Reply::Report(report) = reply {
            self.size = report.size;
        }

        self.fields.extend(explain::of_reply(reply));
        if matches!(command, Command::Raw(_)) {
            self.fields.insert("reply".into(), typed::text(frame).into());
        }
    }
}
