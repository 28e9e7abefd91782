//! What a host can ask of a device and what it can hear back, in no protocol's spelling.

use std::fmt;

use chrono::NaiveDateTime;

use super::color::Color;
use super::counter::CounterOp;
use super::message::{Defaults, Message};
use super::on_off;
use super::ports::Ports;
use super::signal::Signal;
use super::text::printable;
use super::time::spell_duration;
use super::token::Climate;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Command {
    Message(Message),
    Power(bool),
    Brightness(Brightness),
    /// One output, two or four. Those that are left out are left alone.
    Relay(Vec<Output>),
    SetClock(NaiveDateTime),
    PageCount(u8),
    /// One page, counted from 0, or all of them.
    DeletePages(Option<u8>),
    ClearLive,
    /// Whether each section plays at its own pace, instead of waiting for the slowest.
    IndependentSections(bool),
    Image(u8),
    Fill {
        color: Color,
        depth: u8,
    },
    Drawing(bool),
    BlinkCount(u8),
    Key(String),
    SetDefaults(Defaults),
    SetSize(Modules),
    SetSignal(Signal),
    /// How thick the strokes of characters are, in tenths of the usual.
    SetStroke {
        across: u8,
        down: u8,
    },
    SetPorts(Ports),
    Reset,
    /// HEX states the size that the board starts again with.
    FactoryReset(Option<Modules>),
    /// Bytes for the board to send back.
    Ping(Vec<u8>),
    Read(Question),
    /// Written in one call, so that a number never rests half changed.
    Counter(Vec<CounterOp>),
    /// A well-framed command that no manual explains.
    Unknown {
        code: Vec<u8>,
        data: Vec<u8>,
    },
    /// A whole packet, passed through as it is.
    Raw(Vec<u8>),
}

/// Something that a board can be asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Question {
    Clock,
    Size,
    Brightness,
    Firmware,
    Mac,
    Sensor,
    Defaults,
    Ports,
    /// JSON's text block.
    Text,
    /// JSON's configuration block.
    Configuration,
    /// JSON's status summary.
    Summary,
    /// JSON's status block.
    Status,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Brightness {
    /// Follow the light sensor.
    Auto,
    Percent(u8),
}

/// The most relay outputs that a board has.
pub(crate) const RELAYS: usize = 4;

/// What one relay output is to do: a time in tenths of a second, or one of the named values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Output(pub u16);

impl Output {
    pub(crate) const OFF: Self = Self(0);
    pub(crate) const ON: Self = Self(0xF000);
    pub(crate) const KEEP: Self = Self(0xF100);

    /// A pulse of this length, if a board can time it.
    pub(crate) fn pulse(length: std::time::Duration) -> Option<Self> {
        let tenths = u16::try_from((length.as_millis() + 50) / 100).ok()?;
        (1..Self::ON.0).contains(&tenths).then_some(Self(tenths))
    }

    /// The command that sets one output, counted from 1, and leaves the others alone.
    pub(crate) fn on_relay(self, number: usize) -> Command {
        let count = if number <= 2 { 2 } else { RELAYS };
        Command::Relay((1..=count).map(|other| if other == number { self } else { Self::KEEP }).collect())
    }
}

impl Command {
    /// If this pulses a relay: which, counted from 0, and for how long.
    pub(crate) fn pulse(&self) -> Option<(usize, std::time::Duration)> {
        let Self::Relay(outputs) = self else { return None };
        let (index, Output(tenths)) =
            outputs.iter().enumerate().find(|(_, Output(tenths))| (1..Output::ON.0).contains(tenths))?;
        Some((index, std::time::Duration::from_millis(100 * u64::from(*tenths))))
    }
}

/// A panel's size as a board is told it, in modules of 16 by 16 pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Modules {
    pub rows: u8,
    pub columns: u8,
    /// The order in which the modules are wired.
    pub arrangement: u8,
    /// Bits for each pixel; only HEX states it.
    pub depth: u8,
    /// Only JSON states it.
    pub two_sided: bool,
}

impl Modules {
    pub(crate) const PIXELS: u16 = 16;

    pub(crate) fn new(rows: u8, columns: u8, arrangement: u8) -> Self {
        Self { rows, columns, arrangement, depth: 3, two_sided: false }
    }

    /// The fewest modules that hold a panel of this size.
    pub(crate) fn covering(size: super::message::Size) -> Self {
        let count = |pixels: u16| u8::try_from(pixels.div_ceil(Self::PIXELS)).unwrap_or(u8::MAX);
        Self::new(count(size.height), count(size.width), 0)
    }

    pub(crate) fn size(self) -> super::message::Size {
        let pixels = |modules: u8| u16::from(modules) * Self::PIXELS;
        super::message::Size { width: pixels(self.columns), height: pixels(self.rows) }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Reply {
    Done,
    Refused(Refusal),
    Report(Box<Report>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    UnknownCommand,
    NotEnabled,
    OutOfRange,
    Failed,
}

/// What a board said about itself; each question fills its own part.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Report {
    pub clock: Option<NaiveDateTime>,
    pub size: Option<Modules>,
    pub brightness: Option<Brightness>,
    pub firmware: Option<String>,
    pub cpu_speed: Option<String>,
    pub fonts: Option<Vec<String>>,
    pub mac: Option<String>,
    pub climate: Option<Climate>,
    pub defaults: Option<Defaults>,
    pub ports: Option<Ports>,
    pub power: Option<bool>,
    pub page_count: Option<u8>,
    /// The live text and the stored pages.
    pub messages: Option<Vec<Message>>,
    /// When it was sent, the state, when the last event came, when the data changed.
    pub summary: Option<[i64; 4]>,
    /// The bytes of a ping, or the data of a reply that no manual explains.
    pub data: Option<Vec<u8>>,
}

impl From<Report> for Reply {
    fn from(report: Report) -> Self {
        Self::Report(Box::new(report))
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Message(message) => {
                match message.page {
                    Some(page) => write!(f, "page {} section {}", page + 1, message.section)?,
                    None => write!(f, "live section {}", message.section)?,
                }
                f.write_str(if message.is_off() { " off" } else { "" })
            }
            Self::Power(on) => write!(f, "power {}", on_off(*on)),
            Self::Brightness(level) => write!(f, "brightness {level}"),
            Self::Relay(outputs) => {
                let set = (1..).zip(outputs).filter(|(_, output)| **output != Output::KEEP);
                let words: Vec<String> = set.map(|(number, output)| format!("relay {number} {output}")).collect();
                if words.is_empty() { write!(f, "relay 1 {}", Output::KEEP) } else { f.write_str(&words.join(", ")) }
            }
            Self::SetClock(time) => write!(f, "set clock {}", time.format("%F %T")),
            Self::PageCount(count) => write!(f, "page count {count}"),
            Self::DeletePages(Some(page)) => write!(f, "delete page {}", page + 1),
            Self::DeletePages(None) => f.write_str("delete all pages"),
            Self::ClearLive => f.write_str("clear live text"),
            Self::IndependentSections(on) => write!(f, "independent sections {}", on_off(*on)),
            Self::Image(number) => write!(f, "background image {number}"),
            Self::Fill { color, .. } => write!(f, "fill {color}"),
            Self::Drawing(on) => write!(f, "drawing {}", on_off(*on)),
            Self::BlinkCount(count) => write!(f, "blink count {count}"),
            Self::Key(key) => write!(f, "key {}", printable(key)),
            Self::SetDefaults(_) => f.write_str("set default attributes"),
            Self::SetSize(modules) => write!(f, "set size {}", modules.size()),
            Self::SetSignal(signal) => write!(f, "set module signal {signal}"),
            Self::SetStroke { across, down } => {
                write!(f, "stroke weight {}.{} across, {}.{} down", across / 10, across % 10, down / 10, down % 10)
            }
            Self::SetPorts(_) => f.write_str("set ports"),
            Self::Reset => f.write_str("reset"),
            Self::FactoryReset(_) => f.write_str("factory reset"),
            Self::Ping(_) => f.write_str("ping"),
            Self::Read(question) => write!(f, "read {}", format!("{question:?}").to_lowercase()),
            Self::Counter(ops) => f.write_str(&ops.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")),
            Self::Unknown { code, .. } => match code[..] {
                [byte] => write!(f, "unknown command {byte:02X}"),
                _ => write!(f, "unknown command {}", code.escape_ascii()),
            },
            Self::Raw(_) => f.write_str("raw packet"),
        }
    }
}

impl fmt::Display for Brightness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Percent(percent) => write!(f, "{percent}"),
        }
    }
}

impl fmt::Display for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::OFF => f.write_str("off"),
            Self::ON => f.write_str("on"),
            Self::KEEP => f.write_str("unchanged"),
            Self(tenths) => {
                let length = std::time::Duration::from_millis(u64::from(tenths) * 100);
                write!(f, "on for {}", spell_duration(length))
            }
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::UnknownCommand => "unknown command",
            Self::NotEnabled => "not enabled",
            Self::OutOfRange => "out of range",
            Self::Failed => "could not process it",
        })
    }
}
