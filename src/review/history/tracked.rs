//! One device, as a trace has told of it so far.

use chrono::NaiveDateTime;

use crate::emulator::{Playing, Seen, VirtualDevice};
use crate::model::text::characters;
use crate::site::status::Condition;

/// What can be said of a device's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    Acknowledged,
    /// On a line with no replies.
    Sent,
    /// It had no link, so no real device showed this.
    Virtual,
    Connecting,
    Unreachable,
    Silent,
    Rejecting,
    /// The run was stopped.
    Stopped,
    /// The run died, or its records were lost.
    Unrecorded,
}

impl Standing {
    /// As `history` prints it in CSV and JSON.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Acknowledged => "acknowledged",
            Self::Sent => "sent",
            Self::Virtual => "virtual",
            Self::Connecting => "connecting",
            Self::Unreachable => "unreachable",
            Self::Silent => "silent",
            Self::Rejecting => "rejecting",
            Self::Stopped => "stopped",
            Self::Unrecorded => "unrecorded",
        }
    }

    pub(crate) fn in_words(self) -> &'static str {
        match self {
            Self::Acknowledged => "acknowledged",
            Self::Sent => "sent; it gives no acknowledgement",
            Self::Virtual => "on a virtual device only",
            Self::Connecting => "not reached yet",
            Self::Unreachable => "out of reach: its link was down",
            Self::Silent => "out of reach: it did not answer",
            Self::Rejecting => "it rejected a packet",
            Self::Stopped => "signscript was not running",
            Self::Unrecorded => "the trace has no record of this time",
        }
    }

    /// Whether the text is only the last that is known.
    pub(crate) fn is_unsure(self) -> bool {
        !matches!(self, Self::Acknowledged | Self::Sent | Self::Virtual | Self::Rejecting)
    }
}

/// Where a device is. Another place is another board.
#[derive(PartialEq, Eq)]
pub(super) struct Place {
    pub link: String,
    pub address: u8,
}

pub(super) struct Tracked {
    pub name: String,
    pub place: Place,
    pub twin: VirtualDevice,
    pub condition: Condition,
    pub is_one_way: bool,
    /// A line that cannot be read has come since its last packet.
    pub is_doubted: bool,
    /// Without it, nothing tells where a row ends.
    pub has_size: bool,
}

impl Tracked {
    pub(super) fn standing(&self) -> Standing {
        match self.condition {
            _ if self.is_doubted => Standing::Unrecorded,
            _ if self.place.link.starts_with("virtual:") => Standing::Virtual,
            Condition::Current | Condition::Updating if self.is_one_way => Standing::Sent,
            Condition::Current | Condition::Updating => Standing::Acknowledged,
            Condition::Connecting => Standing::Connecting,
            Condition::Unreachable => Standing::Unreachable,
            Condition::Silent => Standing::Silent,
            Condition::Rejecting => Standing::Rejecting,
        }
    }

    pub(super) fn is_on(&self) -> bool {
        !matches!(&self.twin, VirtualDevice::Sign(sign) if !sign.power)
    }

    /// Nothing tells which stored page had its turn, so all are given, with an empty line between them.
    pub(super) fn text(&self, clock: NaiveDateTime) -> String {
        let sign = match &self.twin {
            VirtualDevice::Counter(counter) => return counter.face.text().trim().to_owned(),
            VirtualDevice::Sign(sign) if !sign.power => return String::new(),
            VirtualDevice::Sign(sign) => sign,
        };

        let section = |Playing { message, timeline, .. }: &Playing| {
            if self.has_size {
                return Seen::of(message, timeline, clock).text();
            }
            characters(&message.text, Some(clock)).split_whitespace().collect::<Vec<_>>().join(" ")
        };
        let screen = |sections: Vec<&Playing>| sections.into_iter().map(section).collect::<Vec<_>>().join("\n");

        let screens = if sign.live().is_empty() { sign.pages() } else { vec![sign.live()] };
        screens.into_iter().map(screen).collect::<Vec<_>>().join("\n\n").trim().to_owned()
    }
}
