//! A running program with no I/O: the evaluator, and a line for each link.
//!
//! The live run, previews and tests all drive this, with real or simulated time.

mod accounts;
mod condition;
mod lines;
pub(crate) mod notes;
mod seats;
pub(crate) mod simulation;
pub(crate) mod status;
pub(crate) mod test_blocks;
mod topics;
pub(crate) mod trial;
mod words;
mod twin;
mod wiring;

#[cfg(test)]
mod tests;

pub(crate) use topics::FromBroker;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;
use std::time::Duration;

use crate::deliver::{Dropped, Request};
use crate::diagnostic::Diagnostic;
use crate::emulator::VirtualDevice;
use crate::evaluate::{self, Evaluator, Memory};
use crate::intake::mqtt::Record;
use crate::model::agenda::{Agenda, earliest};
use crate::model::command::{Command, Question};
use crate::model::id::{DeviceId, LineId, List, SourceId, StationId};
use crate::model::link::Link;
use crate::model::log::{Level, Log};
use crate::model::scene::Scene;
use crate::model::time::{Moment, Tick};
use crate::plan::pages::PageRecord;
use crate::program::Program;
use crate::program::device::Device;
use crate::program::source::Kind;
use lines::{Wire, dropped, missed};
use topics::Topics;

/// What the host is to do.
#[derive(Clone, Debug)]
pub(crate) enum Output {
    Open(LineId, Link),
    Close(LineId),
    Link(LineId, Request),
    Log(Log),
    Problem(Diagnostic),
    /// If packets are being traced: one to a device, or with none, something that came back.
    Packet {
        line: Arc<str>,
        device: Option<Arc<Device>>,
        bytes: Vec<u8>,
    },
    /// If a trace is being written.
    Note(notes::Noted),
    Save(Urgency),
}

/// How soon the state has to reach the disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Urgency {
    Whenever,
    AtOnce,
    /// At once, and pages wait for [`Site::handle_stored`].
    Awaited,
}

/// The content of the state file.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Stored {
    pub memory: Memory,
    /// By each sign's place.
    pub pages: BTreeMap<String, PageRecord>,
    /// By each MQTT source's name, broker and topic.
    pub topics: BTreeMap<String, Record>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Settings {
    /// Keep a virtual twin of each real device, fed with the packets that it acknowledged.
    pub pictures: bool,
    /// Report each packet that goes out.
    pub trace: bool,
    /// Also each that comes back, and what follows from it.
    pub trace_replies: bool,
    /// Log each update.
    pub details: bool,
    /// Write pages whatever the record says.
    pub force: bool,
    /// Open no link: every device is virtual, and the sources' samples stand in for data.
    pub offline: bool,
    /// Work out only some of many scenes in one poll, so that what else happens is not kept waiting.
    pub slices: bool,
}

/// Where a device of the program is.
#[derive(Clone, Copy)]
struct Place {
    line: LineId,
    station: StationId,
}

/// Sources whose first word is worth a short wait, so that a sign does not start with dashes.
#[derive(Default)]
struct Awaited {
    sources: HashSet<SourceId>,
    until: Tick,
}

pub(crate) struct Site {
    evaluator: Evaluator,
    settings: Settings,
    wires: BTreeMap<LineId, Box<Wire>>,
    places: List<DeviceId, Place>,
    /// The last number that a line or a station was given.
    next_id: usize,
    /// Lines that something has happened to.
    touched: BTreeSet<LineId>,
    /// Devices whose lines are about to act on their scenes, which therefore cannot wait for their slice.
    pressing: BTreeSet<DeviceId>,
    agenda: Agenda<LineId>,
    /// When each `sensor` source is next read.
    sensors: Agenda<SourceId>,
    records: BTreeMap<String, PageRecord>,
    topics: Topics,
    /// For each failing source, by name, why.
    source_errors: BTreeMap<String, String>,
    accounts: accounts::Accounts,
    awaited: Awaited,
    outputs: Vec<Output>,
}

impl Site {
    pub(crate) fn new(program: Arc<Program>, now: Moment, mut stored: Stored, settings: Settings) -> Self {
        let samples = settings.offline || !program.has_links();
        let evaluator = Evaluator::new(program, now, std::mem::take(&mut stored.memory), samples);
        Self::around(evaluator, stored, settings)
    }

    /// The evaluator has its own memory.
    fn around(evaluator: Evaluator, stored: Stored, settings: Settings) -> Self {
        let mut site = Self {
            evaluator,
            settings,
            wires: BTreeMap::new(),
            places: List::new(),
            next_id: 0,
            touched: BTreeSet::new(),
            pressing: BTreeSet::new(),
            agenda: Agenda::default(),
            sensors: Agenda::default(),
            records: stored.pages,
            topics: Topics::new(stored.topics),
            source_errors: BTreeMap::new(),
            accounts: accounts::Accounts::default(),
            awaited: Default::default(),
            outputs: Vec::new(),
        };
        site.rewire();
        site.review_values();
        site
    }

    pub(crate) fn program(&self) -> &Arc<Program> {
        self.evaluator.program()
    }

    pub(crate) fn evaluator(&mut self) -> &mut Evaluator {
        &mut self.evaluator
    }

    pub(crate) fn now(&self) -> Moment {
        self.evaluator.now()
    }

    pub(crate) fn stored(&self) -> Stored {
        Stored {
            memory: self.evaluator.memory(),
            pages: self.records.clone(),
            topics: self.topics.records(self.program(), self.now()),
        }
    }

    /// Takes in a state file that an edit has made necessary, before that edit is applied.
    pub(crate) fn recall(&mut self, stored: Stored) {
        self.evaluator.recall(stored.memory);
        self.records = stored.pages;
        self.recall_pages();
        self.topics.recall(stored.topics);
    }

    /// Takes over an edited program. Only the lines whose devices changed are disturbed.
    ///
    /// Returns the old one's evaluator, which for a large fleet takes a while to drop.
    pub(crate) fn reload(&mut self, program: Arc<Program>) -> Evaluator {
        // A pulse that is due belongs to the device that it was asked of, wherever the edit puts that.
        self.pass_on_events();

        self.source_errors.retain(|name, _| program.source_named(name).is_some());
        self.accounts.reload(self.evaluator.program(), &program);
        self.awaited.sources.clear();
        let samples = self.settings.offline || !program.has_links();
        self.topics.reload(self.evaluator.program(), &program);
        let old = self.evaluator.reload(program, samples);

        self.rewire();
        self.review_values();
        old
    }

    /// Holds every scene back until these sources have spoken, or for `patience` at most.
    pub(crate) fn wait_for(&mut self, sources: impl IntoIterator<Item = SourceId>, patience: Duration) {
        self.awaited = Awaited { sources: sources.into_iter().collect(), until: self.now().tick + patience };
        for &source in &self.awaited.sources {
            self.evaluator.set_awaited(source, true);
        }
    }

    pub(crate) fn is_waiting(&self) -> bool {
        !self.awaited.sources.is_empty() && self.now().tick < self.awaited.until
    }

    /// Moves to the present. Call it before handing in what happened at that time.
    pub(crate) fn advance(&mut self, now: Moment) {
        self.evaluator.advance(now);
    }

    /// The run is ending. Returns what is left to do, with a warning for each pulse that will not be sent now.
    pub(crate) fn stop(&mut self) -> Vec<Output> {
        self.pass_on_events();
        self.close_topics();
        for wire in self.wires.values_mut() {
            self.outputs.extend(wire.line.stations.iter_mut().flat_map(|station| dropped(station, Dropped::Stopped)));
        }
        std::mem::take(&mut self.outputs)
    }

    pub(crate) fn failing_sources(&self) -> usize {
        self.source_errors.len()
    }

    /// Does everything that is due, and returns what the host is to do.
    pub(crate) fn poll(&mut self) -> Vec<Output> {
        let now = self.now().tick;
        while let Some((_, source)) = self.sensors.pop(now) {
            self.read_sensor(source);
        }
        while let Some((_, line)) = self.agenda.pop(now) {
            self.touched.insert(line);
        }

        let mut is_sliced_off = false;
        loop {
            while !self.is_waiting() && !is_sliced_off {
                for (device, scene) in self.evaluator.poll_slice() {
                    self.show(device, scene);
                }
                if !self.evaluator.has_backlog() {
                    break;
                }
                is_sliced_off = self.settings.slices;
            }
            self.pass_on_events();

            while !self.is_waiting()
                && let Some(device) = self.pressing.pop_first()
            {
                if let Some(scene) = self.evaluator.poll_device(device) {
                    self.show(device, scene);
                }
            }

            if self.touched.is_empty() {
                return std::mem::take(&mut self.outputs);
            }
            for line in std::mem::take(&mut self.touched) {
                self.drive(line);
            }
        }
    }

    fn pass_on_events(&mut self) {
        for event in self.evaluator.take_events() {
            match event {
                evaluate::Event::Problem(problem) => self.outputs.push(Output::Problem(problem)),
                evaluate::Event::Logged(line) => {
                    self.outputs.push(Output::Log(Log::new(Level::Info, "script", "", line)))
                }
                evaluate::Event::Errand(device, command) => self.run_errand(device, command),
                evaluate::Event::TooLate(device, command) => {
                    self.outputs.push(missed(&self.evaluator.program().devices[device], &command, Dropped::Outage));
                }
                evaluate::Event::Remember { at_once: true } => self.outputs.push(Output::Save(Urgency::AtOnce)),
                evaluate::Event::Remember { at_once: false } => self.outputs.push(Output::Save(Urgency::Whenever)),
            }
        }
    }

    /// Whether the last poll has left scenes for the next.
    pub(crate) fn has_backlog(&self) -> bool {
        !self.is_waiting() && self.evaluator.has_backlog()
    }

    /// When [`Self::poll`] next has something to do, if nothing happens first.
    pub(crate) fn next_wake(&self) -> Option<Tick> {
        earliest([
            self.evaluator.next_wake(),
            self.agenda.next(),
            self.sensors.next(),
            (!self.touched.is_empty()).then_some(self.now().tick),
            self.is_waiting().then_some(self.awaited.until),
        ])
    }

    /// The `sensor` sources, each with its sign.
    fn sensor_sources(&self) -> impl Iterator<Item = (SourceId, DeviceId)> {
        let program = self.program();
        let sign = |(source, declared): (SourceId, &crate::program::source::Source)| match &declared.origin.kind {
            Kind::Sensor(name) => Some((source, program.device_named(name)?)),
            _ => None,
        };
        program.sources.iter_enumerated().filter_map(sign)
    }

    fn read_sensor(&mut self, source: SourceId) {
        let Some((_, device)) = self.sensor_sources().find(|&(sensor, _)| sensor == source) else { return };
        self.sensors.set(source, self.program().sources[source].origin.every.map(|every| self.now().tick + every));
        self.run_errand(device, Command::Read(Question::Sensor));
    }

    /// Stops reading a sign's own sensor, for a test that feeds the source itself.
    pub(crate) fn detach_sensor(&mut self, source: SourceId) {
        self.sensors.set(source, None);
    }

    /// The device's virtual twin, brought up to the present.
    pub(crate) fn twin(&mut self, device: DeviceId) -> Option<&VirtualDevice> {
        let Place { line, station } = self.places[device];
        let now = self.now().tick;

        let wire = self.wires.get_mut(&line)?;
        let twin = wire.twins.get_mut(station)?.device();
        twin.advance(now);

        if let (VirtualDevice::Sign(sign), Some(station)) = (&mut *twin, wire.line.station(station))
            && let Some(Scene::Sign(scene)) = station.scene()
        {
            let live = station.held.showing().map(|(_, section)| section);
            let stored = scene.pages.iter().flat_map(|page| &page.sections);
            live.chain(stored).for_each(|section| sign.learn_what_was_typed(&section.message));
        }
        Some(twin)
    }

    #[cfg(test)]
    fn footprint(&self) -> usize {
        self.evaluator.footprint() + self.outputs.len() + self.wires.len() + self.records.len()
    }
}
