//! Signs and counters as a program declares them, and the values that their settings take.

use std::sync::Arc;
use std::time::Duration;

use super::Setting;
use super::text::Text;
use crate::diagnostic::{Problem, Span};
use crate::model::charset::{Charset, Encoding};
use crate::model::color::Palette;
use crate::model::command::{Brightness, Command, RELAYS};
use crate::model::counter::{bit, first};
use crate::model::id::{PageId, ScreenId};
use crate::model::link::Link;
use crate::model::message::Size;
use crate::protocol::Dialect;
use crate::protocol::capabilities::Capabilities;
use crate::schedule::Schedule;
use crate::value::{self, Dynamic, number::Number};

#[derive(Clone, Debug)]
pub(crate) struct Device {
    pub name: Arc<str>,
    pub span: Span,
    pub dialect: Dialect,
    /// `None` for a virtual device.
    pub link: Option<Link>,
    pub timing: Timing,
    /// What scripts read as `sign`.
    pub identity: Dynamic,
    pub kind: Kind,
    /// The screens and pages that it shows, in order.
    pub screens: Vec<ScreenId>,
    pub pages: Vec<PageId>,
    /// A bit for each section that one of its screens has.
    pub live_sections: u8,
}

/// Shared by all the devices of a fleet.
#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Sign(Arc<Sign>),
    Counter(Arc<Counter>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Timing {
    pub timeout: Duration,
    pub retries: u32,
    /// The pause after each exchange.
    pub gap: Duration,
    pub refresh: Option<Duration>,
}

impl Timing {
    /// A reply normally takes 50 ms, and the manual asks for 50 ms before the next packet.
    pub(crate) const SIGN: Self = Self {
        timeout: Duration::from_secs(1),
        retries: 2,
        gap: Duration::from_millis(50),
        refresh: Some(Duration::from_secs(60)),
    };
    pub(crate) const COUNTER: Self = Self { gap: Duration::ZERO, ..Self::SIGN };
}

#[derive(Debug)]
pub(crate) struct Sign {
    pub size: Size,
    /// The way it is spoken to, whatever its address.
    pub dialect: Dialect,
    pub can: Capabilities,
    pub palette: Palette,
    pub encoding: Encoding,
    pub charset: Charset,
    /// The font groups whose Latin is as wide as Hangul.
    pub full_width: Vec<u8>,
    /// How many sections a screen may use.
    pub sections: u8,
    /// How many its board may hold, and so how many are turned off when its state is unknown.
    pub most_sections: u8,
    /// How many pages its board is known to hold.
    pub pages: u8,
    pub text_limit: usize,
    /// Wait for the second reply.
    pub confirm: bool,
    pub failsafe: Option<Duration>,
    pub power: Option<Power>,
    pub brightness: Option<Setting<Brightness>>,
    pub relays: [Option<Setting<bool>>; RELAYS],
}

#[derive(Debug)]
pub(crate) enum Power {
    Switch(Setting<bool>),
    Scheduled(Schedule),
}

#[derive(Debug)]
pub(crate) struct Counter {
    pub digits: u8,
    pub text: Option<Text>,
    pub otherwise: Option<Text>,
    pub segments: Option<Setting<Vec<u8>>>,
    /// Sets of positions.
    pub blink: Option<Setting<u8>>,
    pub blink_dots: Option<Setting<u8>>,
    pub flip: Option<Setting<u8>>,
    pub fast_rate: Option<Setting<bool>>,
}

impl Device {
    pub(crate) fn sign(&self) -> Option<&Arc<Sign>> {
        match &self.kind {
            Kind::Sign(sign) => Some(sign),
            Kind::Counter(_) => None,
        }
    }

    pub(crate) fn shows(&self, screen: ScreenId) -> bool {
        self.screens.binary_search(&screen).is_ok()
    }

    /// Whether its board may lack this section with no harm done. Every board has two.
    pub(crate) fn can_spare(&self, section: u8) -> bool {
        section >= 2 && self.live_sections >> section & 1 == 0
    }

    /// What tells this device from the others on its link.
    pub(crate) fn station(&self) -> String {
        match (&self.kind, self.dialect.json_name.as_str()) {
            (Kind::Counter(_), _) => format!("board {}", self.dialect.address),
            (_, "") => format!("address {}", self.dialect.address),
            (_, name) => format!("name {name}"),
        }
    }

    /// Whether it is a sign that has address 0, which on a shared line belongs to the host.
    pub(crate) fn has_host_address(&self) -> bool {
        self.sign().is_some() && self.dialect.json_name.is_empty() && self.dialect.address == 0
    }

    /// The physical device, whatever the program calls it. State files hold it, so it must never change.
    pub(crate) fn place(&self) -> Option<String> {
        self.link.as_ref().map(|link| format!("{} {}", link.key(), self.station()))
    }

    /// Whether what was sent to this device still counts once an edit has made it the other.
    pub(crate) fn keeps_content_as(&self, edited: &Self) -> bool {
        self.link == edited.link && self.place() == edited.place() && self.dialect == edited.dialect
    }
}

impl Sign {
    /// An error for something that this sign's protocol cannot do.
    pub(crate) fn lacks(&self, what: &str, way_out: &str) -> Problem {
        Problem::new(format!("{} cannot send {what}", self.dialect), way_out)
    }
}

fn wrong(value: &Dynamic, what: &str, help: &str) -> Problem {
    Problem::new(format!("`{}` is not {what}", crate::model::text::excerpt(&value::describe(value))), help)
}

/// `true` or `on`, `false` or `off`.
pub(crate) fn switch(value: &Dynamic) -> Result<bool, Problem> {
    let word = || crate::model::named(&[("on", true), ("off", false)], &value::as_text(value)?);
    value.as_bool().ok().or_else(word).ok_or_else(|| wrong(value, "true or false", "compare it, as in {level > 0}"))
}

pub(crate) fn brightness(value: &Dynamic, dialect: &Dialect) -> Result<Brightness, Problem> {
    let percent =
        Number::of(value).map(|number| number.float().round()).filter(|percent| (1.0..=100.0).contains(percent));
    let level = match percent {
        Some(percent) => Brightness::Percent(percent as u8),
        None if value::as_text(value).is_some_and(|text| text == "auto") => Brightness::Auto,
        None => return Err(wrong(value, "a brightness", "give 1 to 100, or auto; `power: off` darkens the sign")),
    };
    if dialect.supports(&Command::Brightness(level)) {
        return Ok(level);
    }

    let help = if dialect.supports(&Command::Brightness(Brightness::Percent(50))) {
        "give a number, or leave `brightness` out; ascii and hex on a dabit board take both"
    } else {
        "leave `brightness` out, or try another `protocol`; ascii and hex on a dabit board take it"
    };
    Err(Problem::new(format!("{dialect} cannot send brightness {level}"), help))
}

/// A number, or an array of them, each of which fits a byte.
fn bytes(value: &Dynamic) -> Option<Vec<u8>> {
    let byte = |value: &Dynamic| value::whole(value.clone()).as_int().ok()?.try_into().ok();
    value::Items::of(value).map_or_else(|| Some(vec![byte(value)?]), |items| items.iter().map(byte).collect())
}

/// `true` for every position, `false` for none, or the positions themselves.
pub(crate) fn positions(value: &Dynamic, digits: u8) -> Result<u8, Problem> {
    let listed = || {
        bytes(value)?
            .into_iter()
            .try_fold(0, |set, position| (1..=digits).contains(&position).then(|| set | bit(position)))
    };
    let all = value.as_bool().ok().map(|all| if all { first(digits) } else { 0 });
    all.or_else(listed).ok_or_else(|| {
        wrong(value, "a set of positions", &format!("give true, false, or positions from 1 to {digits}, as in 1, 2"))
    })
}

pub(crate) fn font_groups(value: &Dynamic) -> Result<Vec<u8>, Problem> {
    bytes(value)
        .filter(|groups| groups.iter().all(|&group| group <= 3))
        .ok_or_else(|| wrong(value, "a list of font groups", "give groups from 0 to 3, as in 1, 2"))
}

pub(crate) fn segments(value: &Dynamic, digits: u8) -> Result<Vec<u8>, Problem> {
    let help = format!("give up to {digits} bytes, as in 0x76, 0x30; bit 0 is segment a");
    bytes(value)
        .filter(|patterns| patterns.len() <= digits.into())
        .ok_or_else(|| wrong(value, "a list of segment patterns", &help))
}

pub(crate) fn fast_rate(value: &Dynamic) -> Result<bool, Problem> {
    match bytes(value).as_deref() {
        Some(&[hertz @ (100 | 200)]) => Ok(hertz == 200),
        _ => Err(wrong(value, "a refresh rate", "a board runs at 100 or 200")),
    }
}
