//! Plays a trace back, to tell what each device had acknowledged.

mod tracked;

use std::collections::{BTreeSet, HashMap};

use chrono::{NaiveDateTime, TimeDelta};

pub(crate) use tracked::Standing;

use super::record::{Direction, Event, Model, Occasion, Record, Time};
use crate::emulator::VirtualDevice;
use crate::explain::{self, Context, Meaning};
use crate::model::command::Reply;
use crate::model::message::Size;
use crate::model::time::Tick;
use crate::protocol::{Dialect, Protocol, typed};
use crate::render::{self, Picture, Pose};
use crate::site::status::Condition;
use tracked::{Place, Tracked};

/// A run writes something every minute, so after this long it was not there.
const LONGEST_SILENCE: TimeDelta = TimeDelta::seconds(150);
/// In a trace with no notes, a packet that has had no reply for this long got none.
const LONGEST_REPLY: TimeDelta = TimeDelta::seconds(5);
/// How often every device is looked at, for a text that has run out by itself.
const SWEEP: Tick = Tick::from_secs(30);

const USUAL_SIZE: Size = Size { width: 96, height: 32 };

/// One device at one time.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub time: Time,
    pub device: String,
    pub standing: Standing,
    pub is_on: bool,
    pub text: String,
}

/// A packet that waits for its reply, in a trace with no notes.
struct Pending {
    device: String,
    protocol: Protocol,
    bytes: Vec<u8>,
    time: Time,
}

/// All of an entry that makes it a change.
#[derive(PartialEq)]
struct Told {
    standing: Standing,
    is_on: bool,
    timeless_text: String,
}

#[derive(Default)]
pub(crate) struct Replay {
    /// For a trace that does not tell.
    size: Option<Size>,
    devices: Vec<Tracked>,
    places: HashMap<String, usize>,
    /// The time of the last record, and the same by a clock that never goes back.
    last: Option<Time>,
    tick: Tick,
    /// The first release wrote only packets.
    has_notes: bool,
    /// By link.
    pending: HashMap<String, Pending>,
    /// Why nothing is known of any device.
    absence: Option<Standing>,
    /// Those that may have changed since they were last told of.
    touched: BTreeSet<usize>,
    swept: Tick,
    told: HashMap<String, Told>,
}

impl Replay {
    pub(crate) fn new(size: Option<Size>) -> Self {
        Self { size, ..Self::default() }
    }

    pub(crate) fn last(&self) -> Option<Time> {
        self.last
    }

    pub(crate) fn has_notes(&self) -> bool {
        self.has_notes
    }

    /// Draws what follows from there being no record up to this one, or with none, up to this time.
    pub(crate) fn wait(&mut self, time: Time, next: Option<&Record>) {
        let is_break = matches!(
            next,
            Some(Record { event: Some(Event::Roster { why: Occasion::Start | Occasion::Gap, .. }), .. })
        );
        let until = next.map_or(time, |next| next.time);

        // A run that ends with no `stop` has died, or its records were lost.
        if self.has_notes && (is_break || self.last.is_some_and(|last| until - last > LONGEST_SILENCE)) {
            self.set_absence(self.absence.or(Some(Standing::Unrecorded)));
        }

        let overdue: Vec<_> = self.pending.extract_if(|_, pending| time - pending.time > LONGEST_REPLY).collect();
        for (_, pending) in overdue {
            self.set_condition(&pending.device, Condition::Silent);
        }
    }

    /// [`Self::wait`] comes first.
    pub(crate) fn take(&mut self, record: &Record) {
        self.tick = self.tick_at(record.time);
        self.last = Some(record.time);
        if self.tick >= self.swept + SWEEP {
            self.swept = self.tick;
            self.touched.extend(0..self.devices.len());
        }

        // Every run that writes notes begins with one, so this is a run of the first release.
        self.has_notes &= self.absence.is_none() || record.direction == Direction::Note;

        self.set_absence(matches!(record.event, Some(Event::Stop)).then_some(Standing::Stopped));
        match (&record.event, record.direction) {
            (Some(event), _) => self.take_note(record, event),
            _ if self.has_notes => {}
            (None, Direction::Out) => self.take_request(record),
            (None, Direction::In) => self.take_reply(record),
            (None, Direction::Note) => {}
        }
    }

    /// A line could not be read, and it may have been any device's acknowledgement.
    pub(crate) fn take_damage(&mut self) {
        self.devices.iter_mut().for_each(|device| device.is_doubted = true);
        self.touched.extend(0..self.devices.len());
    }

    fn tick_at(&self, time: Time) -> Tick {
        // An emulated sign counts its plays in 32 bits, and every text has run out in a day.
        let passed = self.last.and_then(|last| (time - last).to_std().ok()).unwrap_or_default();
        self.tick + passed.min(Tick::from_secs(86_400))
    }

    fn take_note(&mut self, record: &Record, event: &Event) {
        self.has_notes = true;
        self.pending.clear();
        let name = record.device.as_deref().unwrap_or("");

        match event {
            Event::Roster { why, devices } => {
                let listed: BTreeSet<&String> = devices.iter().collect();
                self.devices.retain(|device| *why != Occasion::Gap && listed.contains(&device.name));
                self.places =
                    self.devices.iter().enumerate().map(|(place, device)| (device.name.clone(), place)).collect();
                self.touched = (0..self.devices.len()).collect();
            }
            Event::Device { state, model } => {
                self.declare(record, model);
                self.set_condition(name, *state);
            }
            Event::Holds { packet } | Event::Taken { packet } => {
                self.give(name, &typed::parse_hex(packet).unwrap_or_default())
            }
            Event::State { state } => self.set_condition(name, *state),
            Event::Alive | Event::Stop => {}
        }
    }

    fn declare(&mut self, record: &Record, model: &Model) {
        let Some(name) = &record.device else { return };
        let mut new = Tracked {
            name: name.clone(),
            place: Place { link: record.link.clone(), address: model.address },
            twin: record.twin(model, self.size.unwrap_or(USUAL_SIZE)),
            condition: Condition::Connecting,
            is_one_way: model.one_way,
            is_doubted: false,
            has_size: model.size.is_some() || self.size.is_some(),
        };

        match self.places.get(name) {
            Some(&place) => {
                let old = &mut self.devices[place];
                if old.place == new.place {
                    old.twin.refit_as(new.twin);
                    new.twin = old.twin.clone();
                }
                *old = new;
            }
            None if self.devices.len() < crate::limits::DEVICES => {
                self.places.insert(name.clone(), self.devices.len());
                self.devices.push(new);
            }
            None => {}
        }
    }

    fn take_request(&mut self, record: &Record) {
        let (Some(name), Ok(bytes)) = (&record.device, typed::parse_hex(&record.hex)) else { return };
        let context = Context::sent_as(&Dialect::new(record.protocol(), record.generation()));
        let Some(Meaning::Request(packet)) = explain::stream(&bytes, &context).pop().map(|last| last.meaning) else {
            return;
        };

        let Dialect { protocol, address, envelope, .. } = packet.dialect;
        let one_way = protocol.is_counter() || (protocol == Protocol::Json && envelope.is_none());
        let place = Place { link: record.link.clone(), address };
        if self.places.get(name).is_none_or(|&index| self.devices[index].place != place) {
            self.declare(record, &Model { address, one_way, ..Model::default() });
        }

        if one_way {
            self.give(name, &bytes);
            return self.set_condition(name, Condition::Current);
        }

        let pending = Pending { device: name.clone(), protocol, bytes, time: record.time };
        if let Some(unanswered) = self.pending.insert(record.link.clone(), pending) {
            self.set_condition(&unanswered.device, Condition::Silent);
        }
    }

    fn take_reply(&mut self, record: &Record) {
        let (Some(pending), Ok(bytes)) = (self.pending.get(&record.link), typed::parse_hex(&record.hex)) else {
            return;
        };
        let Some(reply) = pending.protocol.codec().decode_reply(&bytes, Some(&pending.bytes)) else { return };
        let Some(Pending { device, bytes: request, .. }) = self.pending.remove(&record.link) else { return };

        if !matches!(reply, Reply::Refused(_)) {
            self.give(&device, &request);
        }
        self.set_condition(&device, Condition::Current);
    }

    fn give(&mut self, name: &str, packet: &[u8]) {
        if let Some(&place) = self.places.get(name) {
            self.devices[place].twin.take(packet, self.tick);
            self.devices[place].is_doubted = false;
            self.touched.insert(place);
        }
    }

    fn set_condition(&mut self, name: &str, condition: Condition) {
        if let Some(&place) = self.places.get(name) {
            if self.absence.is_none() && !self.devices[place].standing().is_unsure() {
                self.devices[place].twin.advance(self.tick);
            }
            self.devices[place].condition = condition;
            self.touched.insert(place);
        }
    }

    fn set_absence(&mut self, absence: Option<Standing>) {
        if self.absence.is_none() && absence.is_some() {
            let reached = self.devices.iter_mut().filter(|device| !device.standing().is_unsure());
            reached.for_each(|device| device.twin.advance(self.tick));
        }
        if std::mem::replace(&mut self.absence, absence) != absence {
            self.touched.extend(0..self.devices.len());
        }
    }

    /// Every device, at a time that is not before the last record.
    pub(crate) fn all(&mut self, time: Time) -> Vec<Entry> {
        self.told.clear();
        self.touched.extend(0..self.devices.len());
        self.changes(time)
    }

    /// The devices that are not as they were last told of.
    pub(crate) fn changes(&mut self, time: Time) -> Vec<Entry> {
        let tick = self.tick_at(time);
        let mut entries = Vec::new();

        for place in std::mem::take(&mut self.touched) {
            let device = &mut self.devices[place];
            let standing = self.absence.unwrap_or(device.standing());

            // A text that would have run out by itself is worked out only while the device is known to be there.
            if !standing.is_unsure() {
                device.twin.advance(tick);
            }
            let told = Told { standing, is_on: device.is_on(), timeless_text: device.text(NaiveDateTime::default()) };

            if self.told.get(&device.name) != Some(&told) {
                let text = device.text(time.naive_local());
                entries.push(Entry { time, device: device.name.clone(), standing, is_on: told.is_on, text });
                self.told.insert(device.name.clone(), told);
            }
        }
        entries
    }

    /// At rest. Of stored pages, the first.
    pub(crate) fn picture(&self, entry: &Entry) -> Option<Picture> {
        let mut twin = self.devices[*self.places.get(&entry.device)?].twin.clone();
        if let VirtualDevice::Sign(sign) = &mut twin {
            sign.set_clock(entry.time.naive_local(), self.tick);
        }
        Some(render::draw(&twin, self.tick, Pose::Still { page: 0 }))
    }
}
