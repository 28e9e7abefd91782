//! Commands to bytes and back. Each protocol is one [`Codec`], which also states what it can do.

pub(crate) mod ascii;
pub(crate) mod capabilities;
pub(crate) mod dbnet;
pub(crate) mod deframe;
mod fnd;
pub(crate) mod hex;
pub(crate) mod json;
pub(crate) mod mqtt;
pub(crate) mod typed;

#[cfg(test)]
mod tests;

use std::fmt;

use capabilities::Capabilities;

use crate::model::Generation;
use crate::model::command::{Command, Reply};
use crate::model::link::{Link, Route};
use crate::model::message::Defaults;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Protocol {
    #[default]
    Ascii,
    Hex,
    Json,
    Ocs,
    Sgn,
}

impl Protocol {
    pub(crate) const NAMES: &[(&str, Self)] =
        &[("ascii", Self::Ascii), ("hex", Self::Hex), ("json", Self::Json), ("ocs", Self::Ocs), ("sgn", Self::Sgn)];
    pub(crate) const SIGNS: &[(&str, Self)] = Self::NAMES.split_at(3).0;
    pub(crate) const COUNTERS: &[(&str, Self)] = Self::NAMES.split_at(3).1;

    pub(crate) fn codec(self) -> &'static dyn Codec {
        match self {
            Self::Ascii => &ascii::Ascii,
            Self::Hex => &hex::Hex,
            Self::Json => &json::Json,
            Self::Ocs => &fnd::Ocs,
            Self::Sgn => &fnd::Sgn,
        }
    }

    pub(crate) fn is_counter(self) -> bool {
        Self::COUNTERS.iter().any(|entry| entry.1 == self)
    }

    /// The other protocol that the same board takes on the same link.
    fn twin(self) -> Option<Self> {
        match self {
            Self::Ascii => Some(Self::Hex),
            Self::Hex => Some(Self::Ascii),
            _ => None,
        }
    }

    /// Fills in the baud rate and the topics that a link leaves to the device.
    pub(crate) fn complete(self, link: &mut Link) {
        match &mut link.route {
            Route::Serial { baud, .. } => {
                baud.get_or_insert(if self.is_counter() { 9600 } else { 115_200 });
            }
            Route::Mqtt { topic, reply, .. } => {
                let (commands, replies) = mqtt::topics(self);
                let topic = topic.get_or_insert_with(|| commands.to_owned());
                reply.get_or_insert_with(|| if topic == commands { replies.to_owned() } else { format!("{topic}_r") });
            }
            _ => {}
        }
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(crate::model::name_of(Self::NAMES, self))
    }
}

/// How one device is spoken to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Dialect {
    pub protocol: Protocol,
    pub generation: Generation,
    /// The bus address, or a counter's board number.
    pub address: u8,
    pub checksum: bool,
    /// Leave out attributes that are at the factory default.
    pub short: bool,
    /// No reply is expected.
    pub one_way: bool,
    pub json_name: String,
    /// The `MSG_ID` of JSON's envelope; `None` for the bare tree.
    pub envelope: Option<u64>,
}

impl Dialect {
    pub(crate) fn new(protocol: Protocol, generation: Generation) -> Self {
        Self { protocol, generation, one_way: protocol.is_counter(), ..Self::default() }
    }

    pub(crate) fn capabilities(&self) -> Capabilities {
        self.protocol.codec().capabilities(self.generation)
    }

    /// The packet for a command. A control command that the protocol lacks goes in its twin.
    pub(crate) fn encode(&self, command: &Command) -> Result<Vec<u8>, Lacks> {
        if let Command::Raw(packet) = command {
            return Ok(packet.clone());
        }
        self.protocol.codec().encode(command, self).or_else(|lacks| {
            let twin = if matches!(command, Command::Message(_)) { None } else { self.protocol.twin() };
            twin.and_then(|twin| twin.codec().encode(command, self).ok()).ok_or(lacks)
        })
    }

    /// A question is answered even where commands are not.
    pub(crate) fn expects_reply(&self, command: &Command) -> bool {
        !self.one_way || matches!(command, Command::Read(_) | Command::Ping(_))
    }

    pub(crate) fn supports(&self, command: &Command) -> bool {
        self.encode(command).is_ok()
    }
}

/// `ascii`, or `dibd hex`.
impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.generation {
            Generation::Dibd => write!(f, "dibd {}", self.protocol),
            Generation::Dabit => write!(f, "{}", self.protocol),
        }
    }
}

/// Names what a protocol has no way to say, to follow "cannot send".
pub(crate) type Lacks = String;

/// A decoded packet.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Packet {
    pub dialect: Dialect,
    /// Only JSON carries more than one.
    pub commands: Vec<Command>,
}

/// Why a whole frame is not a sound packet.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Flaw {
    pub why: String,
    /// The packet as far as its header, if a board would get far enough to refuse it.
    pub header: Option<Box<Packet>>,
}

impl<T: Into<String>> From<T> for Flaw {
    fn from(why: T) -> Self {
        Self { why: why.into(), header: None }
    }
}

impl Packet {
    /// A packet of one command; if its data was unsound, the flaw that keeps its header.
    fn single(dialect: Dialect, code: &[u8], command: Result<Command, String>) -> Result<Self, Flaw> {
        match command {
            Ok(command) => Ok(Self { dialect, commands: vec![command] }),
            Err(why) => {
                let commands = vec![Command::Unknown { code: code.to_vec(), data: Vec::new() }];
                Err(Flaw { why, header: Some(Box::new(Self { dialect, commands })) })
            }
        }
    }
}

/// What the receiving board brings to a packet's meaning.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Receiver {
    pub generation: Generation,
    pub defaults: Defaults,
}

impl Receiver {
    pub(crate) fn new(generation: Generation) -> Self {
        Self { generation, defaults: Defaults::factory(generation) }
    }
}

/// What the start of a byte stream is to one protocol.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Framing {
    Foreign,
    /// It may become a frame.
    Partial,
    /// It began as a frame, and cannot be one for this reason.
    Broken(String),
    /// A frame of this many bytes.
    Whole(usize),
}

pub(crate) trait Codec: Sync {
    fn capabilities(&self, generation: Generation) -> Capabilities;

    fn frame(&self, stream: &[u8]) -> Framing;

    fn encode(&self, command: &Command, dialect: &Dialect) -> Result<Vec<u8>, Lacks>;

    fn decode(&self, frame: &[u8], receiver: &Receiver) -> Result<Packet, Flaw>;

    /// A board's answer to the frame `request`, given one reply for each of its commands.
    fn encode_reply(&self, _request: &[u8], _replies: &[Reply]) -> Vec<u8> {
        Vec::new()
    }

    /// Reads a frame as a reply, to the frame `request` if one is given.
    fn decode_reply(&self, _frame: &[u8], _request: Option<&[u8]>) -> Option<Reply> {
        None
    }
}

/// A sign's clock as digits: year, month, day, weekday from Sunday, hour, minute, second.
fn clock_fields(time: chrono::NaiveDateTime) -> [u8; 7] {
    use chrono::{Datelike, Timelike};
    let year = time.year().unsigned_abs() % 100;
    let weekday = time.weekday().num_days_from_sunday();
    [year, time.month(), time.day(), weekday, time.hour(), time.minute(), time.second()].map(|field| field as u8)
}

/// The reverse of [`clock_fields`]. Sunday may be 7, and a board that lost its clock counts from 1970 or 2000.
fn clock_from(fields: [u8; 7]) -> Option<chrono::NaiveDateTime> {
    let [year, month, day, weekday, hour, minute, second] = fields.map(u32::from);
    let year = year + if year < 70 { 2000 } else { 1900 };
    if weekday > 7 {
        return None;
    }
    chrono::NaiveDate::from_ymd_opt(year.try_into().ok()?, month, day)?.and_hms_opt(hour, minute, second)
}
