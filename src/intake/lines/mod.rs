//! Cuts a stream into lines or frames, and passes on only those that are known to be whole.

mod framer;
mod parity;
mod splitter;

#[cfg(test)]
mod test_frames;
#[cfg(test)]
mod tests;

use std::time::Duration;

use crate::model::time::Tick;
use crate::program::source::Lines;
use framer::Framer;
use splitter::Splitter;

/// What a USB adapter held when it was opened comes within this time, and so does the rest of a line under way.
const ADAPTER_DELAY: Duration = Duration::from_millis(40);
/// A first line that begins this soon after connecting may be a tail.
const JUST_CONNECTED: Duration = Duration::from_millis(300);
/// How long such a line waits for a longer one to give it away.
const HOLD: Duration = Duration::from_secs(3);
/// The same, where the device has called us. It seldom does that in the middle of a line.
const CALLER_HOLD: Duration = Duration::from_millis(500);
/// Check bytes follow their frame within this time.
const PAUSE: Duration = Duration::from_millis(250);
/// The bytes of one frame come closer together than this.
const SHORT_PAUSE: Duration = Duration::from_millis(50);

const UNENDED: &str = "its end did not come; check the cable, and `end`";

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Piece {
    Line(Vec<u8>),
    /// A line that cannot be used, and why.
    Dropped(String),
}

/// Where a stream is entered.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Entry {
    Start,
    /// One that is given whole, in one piece.
    Datagram,
    Tcp {
        /// How long connecting took. What was under way takes as long again to come.
        delay: Duration,
    },
    /// The other side has connected to us.
    Accepted,
    Serial {
        baud: u32,
        /// These many lay in the port.
        old_bytes: usize,
    },
}

/// What is not to be believed of a stream's first bytes.
struct Opening {
    old_bytes: usize,
    /// A line that begins before this is dropped.
    deaf_until: Tick,
    /// A first line that begins before this is held, for `hold`.
    wary_until: Tick,
    hold: Duration,
}

impl Entry {
    fn opening(self, now: Tick) -> Opening {
        let trusting = Opening { old_bytes: 0, deaf_until: Tick::ZERO, wary_until: Tick::ZERO, hold: HOLD };
        let wary_until = now + self.settling();

        match self {
            Self::Start | Self::Datagram => trusting,
            Self::Tcp { .. } => Opening { wary_until, ..trusting },
            Self::Accepted => Opening { wary_until, hold: CALLER_HOLD, ..trusting },
            Self::Serial { baud, old_bytes } => {
                // With its start, parity and stop bits, a character takes 11.
                let three_characters = Duration::from_secs(33) / baud.max(1);
                Opening { old_bytes, deaf_until: now + ADAPTER_DELAY + three_characters, wary_until, hold: HOLD }
            }
        }
    }

    /// A line that begins this long after connecting is believed at once.
    pub(crate) fn settling(self) -> Duration {
        match self {
            Self::Start | Self::Datagram => Duration::ZERO,
            Self::Tcp { delay } => JUST_CONNECTED + (delay * 2).min(HOLD),
            Self::Accepted | Self::Serial { .. } => JUST_CONNECTED,
        }
    }
}

pub(crate) trait Cutter: Send {
    /// A line that the last connection cut off is dropped.
    fn handle_connected(&mut self, entry: Entry, now: Tick);

    fn handle_bytes(&mut self, bytes: &[u8], now: Tick);

    /// The device is being asked anew, so an answer that broke off must not be joined to the next.
    fn handle_asked(&mut self, now: Tick);

    /// The stream has ended on purpose, so its last line needs no line end, and nothing is held.
    fn handle_end(&mut self, now: Tick);

    fn poll_piece(&mut self, now: Tick) -> Option<Piece>;

    /// When [`Self::poll_piece`] next has something, if no bytes come first.
    fn next_wake(&self) -> Option<Tick>;
}

pub(crate) fn cutter(lines: &Lines) -> Box<dyn Cutter> {
    match &lines.frames {
        Some(frames) => Box::new(Framer::new(frames.clone(), lines.framing)),
        None => Box::new(Splitter::new(lines.framing)),
    }
}
