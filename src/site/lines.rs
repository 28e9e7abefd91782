//! Drives the lines, and acts on what they report.

use std::sync::Arc;

use chrono::{DateTime, Utc};
use serde_json::json;

use super::notes::{Note, Noted, Reach};
use super::seats::Seats;
use super::twin::Twin;
use super::{Output, Place, Site, Urgency};
use crate::deliver::{Dropped, Event, Line, Request, Station};
use crate::evaluate::Delivery;
use crate::model::command::{Command, Question, Reply};
use crate::model::id::{DeviceId, LineId, SourceId, StationId};
use crate::model::log::{Level, Log};
use crate::model::scene::Scene;
use crate::model::text::counted;
use crate::model::time::{Tick, spell_duration};
use crate::plan::{Held, Now, Slot, Step};
use crate::program::device::Device;
use crate::value;

/// Each timeout makes the texts start again, so a board that ignores the question is seldom asked.
const IGNORED_SENSOR: Tick = Tick::from_secs(15 * 60);

/// A line, and what the site knows about it beyond delivery.
pub(super) struct Wire {
    /// The link without its options and secrets; for a virtual device, its name.
    pub key: Arc<str>,
    pub line: Line,
    /// `None` until the link has been tried.
    pub health: Option<Result<(), String>>,
    pub twins: Seats<Twin>,
    pub tallies: Seats<Tally>,
    /// Devices that the program no longer has, which stay until they have been blanked.
    pub retiring: Vec<StationId>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    pub packets: u64,
    pub bytes: u64,
    pub page_writes: u64,
    pub rejected: u64,
    pub outages: u64,
    pub last_acknowledged: Option<DateTime<Utc>>,
    pub last_rejection: Option<String>,
    pub reach: Reach,
}

impl Site {
    pub(super) fn show(&mut self, device: DeviceId, scene: Scene) {
        let Place { line, station: id } = self.places[device];
        let now = self.now();
        let Some(wire) = self.wires.get_mut(&line) else { return };
        let Some(station) = wire.line.stations.iter_mut().find(|station| station.id == id) else { return };

        // Pages that are in the sign's flash already are never sent, and its twin needs them too.
        if station.scene().is_none()
            && station.held.pages.is_some()
            && station.device.link.is_some()
            && let Some(twin) = wire.twins.get_mut(id)
        {
            let steps = Held::fresh().catch_up(&station.device, &scene, Now::new(now, wire.line.zone));
            for step in steps.iter().filter(|step| matches!(step.slot, Slot::Pages(_))) {
                twin.device().take(&station.device.dialect.encode(&step.command).unwrap_or_default(), now.tick);
            }
        }
        let is_first = station.scene().is_none();
        station.show(scene, now.tick);
        self.touched.insert(line);

        if is_first && self.settings.trace_replies {
            self.outputs.extend(self.holdings(line, id).into_iter().map(Output::Note));
        }
    }

    pub(super) fn run_errand(&mut self, device: DeviceId, command: Command) {
        let Place { line, station: id } = self.places[device];
        let now = self.now().tick;
        self.touched.insert(line);
        self.pressing.insert(device);

        let station = self.wires.get_mut(&line).and_then(|wire| wire.line.station(id));
        if station.is_some_and(|station| !station.run_errand(command.clone(), now)) {
            self.note(line, id, Event::Missed(command, Dropped::NoRoom));
        }
    }

    pub(crate) fn handle_connected(&mut self, line: LineId) {
        let now = self.now().tick;
        let Some(wire) = self.wires.get_mut(&line) else { return };
        if let Some(Err(_)) = wire.health.replace(Ok(())) {
            self.outputs.push(Output::Log(Log::new(Level::Info, "link_up", &wire.key, "connected")));
        }
        wire.line.handle_connected(now);
        self.touched.insert(line);
    }

    /// `why` is `None` when the far end merely closed a connection that was made for one update.
    pub(crate) fn handle_disconnected(&mut self, line: LineId, why: Option<String>) {
        let now = self.now().tick;
        let Some(wire) = self.wires.get_mut(&line) else { return };
        wire.line.handle_disconnected(why.is_some(), now);
        if let Some(why) = why
            && !matches!(wire.health.replace(Err(why.clone())), Some(Err(_)))
        {
            let names: Vec<&str> = wire.line.stations.iter().take(4).map(|station| &*station.device.name).collect();
            let more = if wire.line.stations.len() > names.len() { ", …" } else { "" };
            self.outputs.push(Output::Log(Log::new(
                Level::Warning,
                "link_down",
                &wire.key,
                format!("{why}; still trying, for {}{more}", names.join(", ")),
            )));
        }
        self.touched.insert(line);
    }

    /// All that was asked to be saved is on disk, or cannot be put there.
    pub(crate) fn handle_stored(&mut self) {
        for (&line, wire) in &mut self.wires {
            for station in &mut wire.line.stations {
                if station.record_stored() {
                    self.touched.insert(line);
                }
            }
        }
    }

    pub(crate) fn handle_bytes(&mut self, line: LineId, bytes: &[u8]) {
        let now = self.now();
        let Some(wire) = self.wires.get_mut(&line) else { return };
        wire.line.handle_bytes(bytes, now, |bytes| {
            if self.settings.trace_replies {
                self.outputs.push(Output::Packet { line: wire.key.clone(), device: None, bytes });
            }
        });
        self.touched.insert(line);
    }

    /// Lets a line do all that it can now.
    pub(super) fn drive(&mut self, id: LineId) {
        let now = self.now();
        while let Some(wire) = self.wires.get_mut(&id) {
            let request = wire.line.poll_request(now);
            let events = wire.line.take_events();
            let is_idle = request.is_none() && events.is_empty();
            events.into_iter().for_each(|(station, event)| self.note(id, station, event));
            match request {
                Some(Request::Write(station, packet)) => self.write(id, station, packet),
                Some(request) => self.outputs.push(Output::Link(id, request)),
                None if is_idle => break,
                None => {}
            }
        }
        if self.settings.trace_replies {
            self.note_reach(id);
        }
        self.retire(id);
        let Some(wire) = self.wires.get_mut(&id) else { return };
        if wire.line.stations.is_empty() { self.close(id) } else { self.agenda.set(id, wire.line.next_wake()) }
    }

    fn write(&mut self, id: LineId, station: StationId, packet: Vec<u8>) {
        let now = self.now().tick;
        let Some(wire) = self.wires.get_mut(&id) else { return };
        let tally = wire.tallies.seat(station, Tally::default);
        tally.packets += 1;
        tally.bytes += packet.len() as u64;

        if self.settings.trace {
            let device = wire.line.station(station).map(|station| station.device.clone());
            self.outputs.push(Output::Packet { line: wire.key.clone(), device, bytes: packet.clone() });
        }

        match wire.twins.get_mut(station) {
            Some(twin) if wire.line.link.is_none() => {
                let reply = twin.device().take(&packet, now);
                self.handle_bytes(id, &reply);
            }
            _ => self.outputs.push(Output::Link(id, Request::Write(station, packet))),
        }
    }

    fn note(&mut self, line: LineId, id: StationId, event: Event) {
        let now = self.now();
        let Some(wire) = self.wires.get_mut(&line) else { return };
        let Some(station) = wire.line.stations.iter().find(|station| station.id == id) else { return };
        let device = station.device.clone();
        let tally = wire.tallies.seat(id, Tally::default);
        tally.reach.has_answered |= matches!(event, Event::Taken { .. } | Event::Rejected { why: Some(_), .. });

        if let Event::Taken { packet, .. } = &event
            && self.settings.trace_replies
            && !wire.retiring.contains(&id)
        {
            let note = Note::Taken(packet.clone());
            self.outputs.push(Output::Note(Noted { line: wire.key.clone(), device: device.clone(), note }));
        }

        let should_show =
            |number| matches!(station.scene(), Some(Scene::Sign(scene)) if scene.section(number).is_some());
        let mut log = |level, event, message: String| {
            self.outputs.push(Output::Log(Log::new(level, event, &device.name, message)))
        };

        match event {
            Event::Taken {
                step: Step { command: Command::Read(Question::Sensor), .. },
                reply: Reply::Report(report),
                ..
            } => {
                self.sensed(
                    &device,
                    report
                        .climate
                        .map(|climate| json!({"temperature": climate.temperature, "humidity": climate.humidity})),
                );
            }
            Event::Rejected { step: Step { command: Command::Read(Question::Sensor), .. }, why } => {
                self.sensed(&device, None);
                if why.is_none() {
                    self.ask_sensors(&device, now.tick + IGNORED_SENSOR);
                }
            }
            Event::Missed(Command::Read(Question::Sensor), _) => self.sensed(&device, None),
            Event::Taken { step, packet, .. } => {
                tally.last_acknowledged = Some(now.utc);
                tally.page_writes += u64::from(matches!(step.slot, Slot::Pages(_)));
                if !step.repeats && self.settings.details {
                    log(Level::Detail, "sent", format!("{}, {}", step.what(), counted(packet.len(), "byte")));
                }
                if device.link.is_some()
                    && let Some(twin) = wire.twins.get_mut(id)
                {
                    twin.follow(step.slot, packet, now.tick);
                }
            }
            // Turning the section off was only the way out of a rejection that has been reported.
            Event::Rejected { step: Step { slot: Slot::Live(number), shows: None, .. }, .. } if should_show(number) => {
            }
            Event::Rejected { step, why } => {
                let suspects = match (why, &step.command) {
                    (None, _) => "`timeout` and `generation`",
                    (_, Command::Message(_)) => "`generation`, `sections` and `text_limit`",
                    _ => "`generation`, and that its board has this feature",
                };
                let why = why.map_or("not answered".to_owned(), |why| format!("rejected ({why})"));
                let message = format!("{} was {why}; check the sign's {suspects}", step.what());
                tally.rejected += 1;
                tally.last_rejection = Some(message.clone());
                log(Level::Error, "rejected", message);
            }
            Event::Missed(command, why) => self.outputs.push(missed(&device, &command, why)),
            Event::Down => {
                tally.outages += 1;
                log(Level::Warning, "device_down", silence(&device));
            }
            Event::Up => {
                log(Level::Info, "device_up", "it answers again".to_owned());
                self.ask_sensors(&device, now.tick);
            }
            Event::Rebooted => {
                log(Level::Info, "rebooted", "it has lost its clock, so its power was cut; restoring it".to_owned())
            }
            Event::PagesChanged | Event::PagesDoubted => {
                let urgency = if matches!(event, Event::PagesDoubted) { Urgency::Awaited } else { Urgency::AtOnce };
                if let Some((place, record)) = device.place().zip(station.held.pages.clone()) {
                    self.records.insert(place, record);
                    self.outputs.push(Output::Save(urgency));
                }
            }
        }
    }

    fn sensors_of(&self, device: &Device) -> Vec<SourceId> {
        let own = self.sensor_sources().filter(|&(_, owner)| self.program().devices[owner].name == device.name);
        own.map(|(source, _)| source).collect()
    }

    fn ask_sensors(&mut self, device: &Device, at: Tick) {
        for source in self.sensors_of(device) {
            self.sensors.set(source, self.sensors.get(source).map(|_| at));
        }
    }

    fn sensed(&mut self, device: &Device, reading: Option<serde_json::Value>) {
        for source in self.sensors_of(device) {
            match &reading {
                Some(reading) => self.handle_value(source, value::from_json(reading), Delivery::Fresh),
                None => self.handle_source_failure(
                    source,
                    &format!("`{}` gave no reading; check that its board has a sensor", device.name),
                ),
            }
        }
    }
}

pub(super) fn missed(device: &Device, command: &Command, why: Dropped) -> Output {
    Output::Log(Log::new(Level::Warning, "missed", &device.name, format!("{command} {why}")))
}

/// Takes a station's errands away, and returns a warning for each pulse among them.
pub(super) fn dropped(station: &mut Station, why: Dropped) -> Vec<Output> {
    let pulses = station.take_errands().into_iter().filter(|command| command.pulse().is_some());
    pulses.map(|pulse| missed(&station.device, &pulse, why)).collect()
}

/// What to say of a device that does not answer.
pub(super) fn silence(device: &Device) -> String {
    let tries = device.timing.retries + 1;
    let timeout = spell_duration(device.timing.timeout);
    if device.sign().is_some_and(|sign| sign.confirm) {
        return "no reply, or no second one; try without `confirm: shown`, and check its wiring and address".to_owned();
    }
    format!(
        "no reply in {} of {timeout}; check its power and wiring, its {}, and the baud rate",
        if tries == 1 { "1 try".to_owned() } else { format!("{tries} tries") },
        device.station()
    )
}
