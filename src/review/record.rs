//! One line of a trace. `docs/review.md` describes it, and every release has to read what an earlier one wrote.

use chrono::{DateTime, FixedOffset, SecondsFormat};
use serde::{Deserialize, Serialize, Serializer};

use crate::emulator::{VirtualCounter, VirtualDevice, VirtualSign};
use crate::model::charset::Charset;
use crate::model::color::Palette;
use crate::model::message::Size;
use crate::model::{Generation, name_of, named};
use crate::program::device::{Device, Kind};
use crate::protocol::{Protocol, typed};
use crate::site::notes::{Note, Noted};
use crate::site::status::Condition;

pub(crate) type Time = DateTime<FixedOffset>;

/// Past this, no size is believed.
const LARGEST_SIDE: u16 = 4096;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    #[serde(serialize_with = "to_the_millisecond")]
    pub time: Time,
    #[serde(default)]
    pub link: String,
    pub direction: Direction,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub device: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub protocol: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub generation: Option<String>,
    /// Empty in a note, so that a reader of packets finds none there.
    pub hex: String,
    #[serde(flatten)]
    pub event: Option<Event>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Direction {
    Out,
    In,
    Note,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub(crate) enum Event {
    /// Each of these devices is declared next, and no other is there any more.
    Roster {
        why: Occasion,
        devices: Vec<String>,
    },
    Device {
        state: Condition,
        model: Model,
    },
    Holds {
        packet: String,
    },
    Taken {
        packet: String,
    },
    State {
        state: Condition,
    },
    /// Nothing has happened for a minute.
    Alive,
    Stop,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Occasion {
    Start,
    /// Records have been lost.
    Gap,
    /// A new file, or an edit.
    Review,
}

/// All that it takes to draw a device.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Model {
    pub address: u8,
    pub one_way: bool,
    /// Of a sign.
    pub size: Option<String>,
    pub colors: Option<String>,
    pub charset: Option<String>,
    pub full_width: Vec<u8>,
    /// Of a counter.
    pub digits: Option<u8>,
}

pub(crate) fn spell_time(time: &Time) -> String {
    time.to_rfc3339_opts(SecondsFormat::Millis, false)
}

fn to_the_millisecond<S: Serializer>(time: &Time, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&spell_time(time))
}

impl Record {
    /// One that is about the run as a whole.
    pub(crate) fn of_run(time: Time, event: Event) -> Self {
        Self { direction: Direction::Note, event: Some(event), ..Self::of_packet(time, "", None, &[]) }
    }

    /// A packet to a device, or with none, something that came back.
    pub(crate) fn of_packet(time: Time, link: &str, to: Option<&Device>, bytes: &[u8]) -> Self {
        Self {
            time,
            link: link.to_owned(),
            direction: if to.is_some() { Direction::Out } else { Direction::In },
            device: to.map(|device| device.name.to_string()),
            protocol: to.map(|device| device.dialect.protocol.to_string()),
            generation: to.map(|device| name_of(Generation::NAMES, &device.dialect.generation).to_owned()),
            hex: typed::hex(bytes),
            event: None,
        }
    }

    pub(crate) fn of_note(time: Time, Noted { line, device, note }: Noted) -> Self {
        let brief =
            |event| Self { link: line.to_string(), device: Some(device.name.to_string()), ..Self::of_run(time, event) };

        match note {
            Note::Holds(packet) => brief(Event::Holds { packet: typed::hex(&packet) }),
            Note::Taken(packet) => brief(Event::Taken { packet: typed::hex(&packet) }),
            Note::Became(state) => brief(Event::State { state }),
            Note::Declared(state) => Self {
                direction: Direction::Note,
                event: Some(Event::Device { state, model: Model::of(&device) }),
                ..Self::of_packet(time, &line, Some(&device), &[])
            },
        }
    }

    pub(super) fn protocol(&self) -> Protocol {
        self.protocol.as_deref().and_then(|name| named(Protocol::NAMES, name)).unwrap_or_default()
    }

    pub(super) fn generation(&self) -> Generation {
        self.generation.as_deref().and_then(|name| named(Generation::NAMES, name)).unwrap_or_default()
    }

    /// The device that it is about, with nothing on it.
    pub(super) fn twin(&self, model: &Model, usual_size: Size) -> VirtualDevice {
        let protocol = self.protocol();
        if protocol.is_counter() {
            let digits = model.digits.unwrap_or(u8::MAX).clamp(1, crate::model::counter::POSITIONS);
            return VirtualDevice::Counter(VirtualCounter {
                protocol,
                board: model.address,
                digits,
                face: Default::default(),
            });
        }

        let size =
            model.size.as_deref().and_then(Size::parse).filter(|size| size.width.max(size.height) <= LARGEST_SIDE);
        let palette = model.colors.as_deref().and_then(|name| named(Palette::NAMES, name)).unwrap_or_default();

        let mut sign = VirtualSign::new(size.unwrap_or(usual_size), palette, self.generation(), model.address);
        sign.board.charset = model.charset.as_deref().and_then(|name| named(Charset::NAMES, name));
        sign.board.full_width.clone_from(&model.full_width);
        VirtualDevice::Sign(Box::new(sign))
    }
}

impl Model {
    fn of(device: &Device) -> Self {
        let common = Self { address: device.dialect.address, one_way: device.dialect.one_way, ..Self::default() };
        match &device.kind {
            Kind::Counter(counter) => Self { digits: Some(counter.digits), ..common },
            Kind::Sign(sign) => Self {
                size: Some(sign.size.to_string()),
                colors: Some(name_of(Palette::NAMES, &sign.palette).to_owned()),
                charset: Some(name_of(Charset::NAMES, &sign.charset).to_owned()),
                full_width: sign.full_width.clone(),
                ..common
            },
        }
    }
}
