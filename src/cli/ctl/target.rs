//! The device that `ctl` was pointed at, and what every action needs to speak to it.

use serde_json::{Map, Value};

use crate::cli::output::Format;
use crate::cli::{Failure, prompt, usage};
use crate::explain;
use crate::host::console::print_line;
use crate::host::link::Exchange;
use crate::model::command::{Command, Reply};
use crate::model::link::Link;
use crate::model::text::printable;
use crate::program::device::Timing;
use crate::protocol::Dialect;

pub(super) struct Target {
    pub link: Link,
    pub dialect: Dialect,
    pub timing: Timing,
    pub format: Format,
    /// `--yes` was given.
    pub is_confirmed: bool,
}

impl Target {
    pub(super) async fn open(&self) -> Result<Exchange, String> {
        let mut link = self.link.clone();
        self.dialect.protocol.complete(&mut link);
        Exchange::open(link).await
    }

    pub(super) fn encode(&self, command: &Command) -> Result<Vec<u8>, Failure> {
        let way_out = match command {
            Command::Counter(_) => "a counter needs --protocol ocs or sgn, and sgn lacks some commands",
            Command::Key(_) => "a key is 1 to 5 letters or digits, and needs --protocol ascii",
            _ => "check --protocol and --generation; docs/protocols.md lists what each can do",
        };
        self.dialect.encode(command).map_err(|what| usage(format!("{} cannot send {what}", self.dialect), way_out))
    }

    pub(super) fn confirm(&self, danger: &str) -> Result<(), Failure> {
        if self.is_confirmed { Ok(()) } else { prompt::confirm(danger) }
    }

    /// Sends a command that has to be taken.
    pub(super) async fn order(&self, exchange: &mut Exchange, command: &Command) -> Result<(), String> {
        match exchange.command(&self.dialect, command, self.timing).await? {
            None if self.dialect.expects_reply(command) => Err(no_reply(command)),
            Some(Reply::Refused(why)) => Err(format!("the device refused {command}: {why}")),
            _ => Ok(()),
        }
    }

    /// Prints what came of an action. As text, `outcome` stands for the fields `result` and `reason`.
    pub(super) fn print(&self, what: &str, outcome: &str, mut fields: Map<String, Value>) {
        if self.format == Format::Json {
            fields.shift_insert(0, "what".into(), what.into());
            return print_line(Value::Object(fields));
        }

        fields.retain(|name, _| !["result", "reason"].contains(&name.as_str()));
        let headline = printable(&format!("{what}: {outcome}"));
        print_line([vec![headline], explain::in_words(&fields, 2)].concat().join("\n"));
    }
}

pub(super) fn no_reply(command: &Command) -> String {
    format!("no reply to {command}; check the wiring, --address and the baud rate, or try `scan`")
}
