//! Commands that are sent once, such as a relay's pulse, and that are of no use if they come late.

use std::collections::VecDeque;
use std::fmt;
use std::time::Duration;

use crate::model::command::Command;
use crate::model::time::Tick;

/// A gate that opens long after its car is worse than one that stays shut.
const LIFE: Duration = Duration::from_secs(10);
const MOST_WAITING: usize = 32;

/// Why an errand was given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dropped {
    Late,
    NoRoom,
    HeldOn,
    /// An edit took its device off the line.
    Removed,
    Stopped,
    /// What asked for it was held up in an outage.
    Outage,
}

impl fmt::Display for Dropped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Late => "could not be sent in time, and was dropped",
            Self::NoRoom => "was dropped, since too many others are waiting",
            Self::HeldOn => "was dropped, since the program holds that relay on",
            Self::Removed => "was dropped unconfirmed, since an edit removed the device or changed its link",
            Self::Stopped => "was dropped unconfirmed, since the run is stopping",
            Self::Outage => "was dropped, since its message was held up in an outage",
        })
    }
}

struct Errand {
    command: Command,
    given_up_at: Tick,
}

/// The oldest first.
#[derive(Default)]
pub(super) struct Errands(VecDeque<Errand>);

impl Errands {
    /// Queues a command, unless the same is waiting. False if there is no room. All its tries may take `patience`.
    pub(super) fn add(&mut self, command: Command, now: Tick, patience: Duration) -> bool {
        if self.0.len() >= MOST_WAITING {
            return false;
        }
        if self.0.iter().all(|errand| errand.command != command) {
            self.0.push_back(Errand { command, given_up_at: now + LIFE + patience });
        }
        true
    }

    pub(super) fn first(&self) -> Option<&Command> {
        self.0.front().map(|errand| &errand.command)
    }

    pub(super) fn next_expiry(&self) -> Option<Tick> {
        self.0.front().map(|errand| errand.given_up_at)
    }

    pub(super) fn pop_expired(&mut self, now: Tick) -> Option<Command> {
        self.0.pop_front_if(|errand| errand.given_up_at <= now).map(|errand| errand.command)
    }

    /// Takes out the commands that are `unwanted`, and returns them.
    pub(super) fn remove(&mut self, unwanted: impl Fn(&Command) -> bool) -> Vec<Command> {
        let removed =
            self.0.iter().map(|errand| &errand.command).filter(|command| unwanted(command)).cloned().collect();
        self.0.retain(|errand| !unwanted(&errand.command));
        removed
    }
}
