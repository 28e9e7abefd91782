//! Keeps a line for each link and a station for each device, and acts on what they report.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use chrono::{DateTime, Utc};
use serde_json::json;

use super::{Output, Site, Urgency};
use crate::deliver::{Event, Line, Request, Station, StationId};
use crate::emulator::VirtualDevice;
use crate::evaluate::Delivery;
use crate::model::command::{Command, Question, Reply};
use crate::model::counter::Face;
use crate::model::log::{Level, Log};
use crate::model::scene::{Scene, SignScene};
use crate::model::text::counted;
use crate::model::time::spell_duration;
use crate::plan::{Held, Slot, Step};
use crate::program::device::Device;
use crate::script::value;

pub(crate) type LineId = usize;

/// A line, and what the site knows about it beyond delivery.
pub(super) struct Wire {
    /// The link without its options and secrets; for a virtual device, its name.
    pub key: String,
    pub line: Line,
    /// `None` until the link has been tried.
    pub health: Option<Result<(), String>>,
    pub twins: HashMap<StationId, VirtualDevice>,
    pub tallies: HashMap<StationId, Tally>,
    /// Devices that the program no longer has, which stay until they have been blanked.
    retiring: Vec<StationId>,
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
}

fn key_of(device: &Device) -> String {
    device.link.as_ref().map_or_else(|| format!("virtual:{}", device.name), |link| link.key())
}

/// What makes a device the same one after an edit. A virtual one is its own line.
fn same_station(one: &Device, other: &Device) -> bool {
    one.sign().is_some() == other.sign().is_some() && (one.link.is_none() || one.station() == other.station())
}

impl Site {
    /// Matches the lines and stations to the program's devices.
    pub(super) fn rewire(&mut self) {
        let (program, now) = (self.program().clone(), self.now().tick);
        let mut by_key: BTreeMap<String, LineId> =
            self.wires.iter().map(|(&id, wire)| (wire.key.clone(), id)).collect();
        for wire in self.wires.values_mut() {
            wire.retiring = wire.line.stations.iter().map(|station| station.id).collect();
        }
        self.places.clear();
        for device in &program.devices {
            let device = &if self.settings.offline && device.link.is_some() {
                Arc::new(Device { link: None, ..(**device).clone() })
            } else {
                device.clone()
            };
            let key = key_of(device);
            // New options, such as another baud rate, need the link opened again.
            let id = match by_key.get(&key) {
                Some(&id) if self.wires[&id].line.link == device.link => id,
                other => {
                    other.into_iter().for_each(|&id| self.close(id));
                    self.open(&key, device)
                }
            };
            by_key.insert(key, id);
            let station = self.seat(id, device);
            self.places.push((id, station));
        }
        for (&id, wire) in &mut self.wires {
            wire.line.zone = program.zone;
            for station in wire.line.stations.iter_mut().filter(|station| wire.retiring.contains(&station.id)) {
                // An old number must not stay up on a device that nobody updates any more.
                let blank = match station.scene() {
                    Some(Scene::Sign(scene)) => {
                        Scene::Sign(SignScene { pages: scene.pages.clone(), ..SignScene::default() })
                    }
                    _ => Scene::Counter(Face::default()),
                };
                station.show(blank, now);
            }
            self.touched.insert(id);
        }
        self.sensors = Default::default();
        for (source, _) in self.sensor_sources().collect::<Vec<_>>() {
            self.sensors.set(source, Some(now));
        }
    }

    fn open(&mut self, key: &str, device: &Device) -> LineId {
        self.next_id += 1;
        let line = Line::new(device.link.clone(), self.program().zone);
        let health = device.link.is_none().then_some(Ok(()));
        self.wires.insert(
            self.next_id,
            Wire {
                key: key.to_owned(),
                line,
                health,
                twins: HashMap::new(),
                tallies: HashMap::new(),
                retiring: Vec::new(),
            },
        );
        self.outputs.extend(device.link.clone().map(|link| Output::Open(self.next_id, link)));
        self.next_id
    }

    fn close(&mut self, id: LineId) {
        if self.wires.remove(&id).is_some_and(|wire| wire.line.link.is_some()) {
            self.outputs.push(Output::Close(id));
        }
        self.agenda.set(id, None);
    }

    /// The device's station on its line: the one that it had, or a new one.
    fn seat(&mut self, line: LineId, device: &Arc<Device>) -> StationId {
        self.next_id += 1;
        let Some(wire) = self.wires.get_mut(&line) else { return 0 };
        let known = wire
            .line
            .stations
            .iter_mut()
            .find(|station| wire.retiring.contains(&station.id) && same_station(&station.device, device));
        if let Some(station) = known {
            station.device = device.clone();
            wire.retiring.retain(|&id| id != station.id);
            wire.twins.entry(station.id).and_modify(|twin| twin.refit(device));
            return station.id;
        }
        let mut held = if device.link.is_some() { Held::default() } else { Held::fresh() };
        if let Some(place) = device.place() {
            held.pages = self.records.get(&place).cloned().filter(|_| !self.settings.force || device.pages.is_empty());
        }
        wire.line.stations.push(Station::new(self.next_id, device.clone(), held));
        wire.twins.extend(
            (self.settings.pictures || device.link.is_none()).then(|| (self.next_id, VirtualDevice::of(device))),
        );
        self.next_id
    }

    pub(super) fn recall_pages(&mut self) {
        for station in self.wires.values_mut().flat_map(|wire| &mut wire.line.stations) {
            if let Some(record) = station.device.place().and_then(|place| self.records.get(&place)) {
                station.held.pages = Some(record.clone());
            }
        }
    }

    pub(super) fn show(&mut self, device: usize, scene: Scene) {
        let ((line, id), now) = (self.places[device], self.now());
        let Some(wire) = self.wires.get_mut(&line) else { return };
        let Some(station) = wire.line.stations.iter_mut().find(|station| station.id == id) else { return };
        // Pages that are in the sign's flash already are never sent, and its twin needs them too.
        if let (None, Some(twin), Some(_)) =
            (station.scene(), wire.twins.get_mut(&id), &station.held.pages.as_ref().and(station.device.link.as_ref()))
        {
            let steps = Held::fresh().catch_up(&station.device, &scene, (now.tick, now.local(wire.line.zone)));
            for step in steps.iter().filter(|step| matches!(step.slot, Slot::Pages(_))) {
                twin.take(&station.device.dialect.encode(&step.command).unwrap_or_default(), now.tick);
            }
        }
        station.show(scene, now.tick);
        self.touched.insert(line);
    }

    pub(super) fn run_errand(&mut self, device: usize, command: Command) {
        let ((line, id), now) = (self.places[device], self.now().tick);
        self.touched.insert(line);
        let station = self.wires.get_mut(&line).and_then(|wire| wire.line.station(id));
        if station.is_some_and(|station| !station.run_errand(command.clone(), now)) {
            self.note(line, id, Event::Missed(command));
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
        let Some(wire) = self.wires.get_mut(&line) else { return };
        wire.line.handle_disconnected(why.is_some());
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

    pub(crate) fn handle_bytes(&mut self, line: LineId, bytes: &[u8]) {
        let now = self.now();
        let Some(wire) = self.wires.get_mut(&line) else { return };
        let frames = wire.line.handle_bytes(bytes, now);
        let traced = frames.into_iter().filter(|_| self.settings.trace);
        self.outputs.extend(traced.map(|bytes| Output::Packet { line: wire.key.clone(), device: None, bytes }));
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
        let Some(wire) = self.wires.get_mut(&id) else { return };
        if !wire.retiring.is_empty() {
            let (moment, reachable) = (
                (now.tick, now.local(wire.line.zone)),
                wire.line.link.is_some() && matches!(wire.health, Some(Ok(()))),
            );
            let is_done = |station: &&Station| {
                !wire.line.is_in_flight(station.id) && (!reachable || station.is_down || station.is_settled(moment))
            };
            let done: Vec<StationId> = wire
                .line
                .stations
                .iter()
                .filter(|station| wire.retiring.contains(&station.id))
                .filter(is_done)
                .map(|station| station.id)
                .collect();
            for station in done {
                wire.line.stations.retain(|other| other.id != station);
                wire.retiring.retain(|&other| other != station);
                (_, _) = (wire.twins.remove(&station), wire.tallies.remove(&station));
            }
        }
        if wire.line.stations.is_empty() { self.close(id) } else { self.agenda.set(id, wire.line.next_wake()) }
    }

    fn write(&mut self, id: LineId, station: StationId, packet: Vec<u8>) {
        let now = self.now().tick;
        let Some(wire) = self.wires.get_mut(&id) else { return };
        let tally = wire.tallies.entry(station).or_default();
        (tally.packets, tally.bytes) = (tally.packets + 1, tally.bytes + packet.len() as u64);
        if self.settings.trace {
            let device = wire.line.station(station).map(|station| station.device.clone());
            self.outputs.push(Output::Packet { line: wire.key.clone(), device, bytes: packet.clone() });
        }
        match wire.twins.get_mut(&station).filter(|_| wire.line.link.is_none()) {
            Some(twin) => {
                let reply = twin.take(&packet, now);
                self.handle_bytes(id, &reply);
            }
            None => self.outputs.push(Output::Link(id, Request::Write(station, packet))),
        }
    }

    fn note(&mut self, line: LineId, id: StationId, event: Event) {
        let now = self.now();
        let Some(wire) = self.wires.get_mut(&line) else { return };
        let Some(station) = wire.line.stations.iter().find(|station| station.id == id) else { return };
        let (device, tally) = (station.device.clone(), wire.tallies.entry(id).or_default());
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
            Event::Rejected { step: Step { command: Command::Read(Question::Sensor), .. }, .. }
            | Event::Missed(Command::Read(Question::Sensor)) => self.sensed(&device, None),
            Event::Taken { step, packet, .. } => {
                tally.last_acknowledged = Some(now.utc);
                tally.page_writes += u64::from(matches!(step.slot, Slot::Pages(_)));
                if let Some(twin) = wire.twins.get_mut(&id).filter(|_| device.link.is_some()) {
                    twin.take(&packet, now.tick);
                }
                if !step.repeats && self.settings.details {
                    log(Level::Detail, "sent", format!("{}, {}", step.what(), counted(packet.len(), "byte")));
                }
            }
            Event::Rejected { step, why } => {
                let why = why.map_or("ignored".to_owned(), |why| format!("rejected ({why})"));
                let message =
                    format!("{} was {why}; check the sign's `generation`, `sections` and `text_limit`", step.what());
                (tally.rejected, tally.last_rejection) = (tally.rejected + 1, Some(message.clone()));
                log(Level::Error, "rejected", message);
            }
            Event::Missed(command) => {
                log(Level::Warning, "missed", format!("{command} could not be sent in time, and was dropped"))
            }
            Event::Down => {
                tally.outages += 1;
                log(Level::Warning, "device_down", silence(&device));
            }
            Event::Up => log(Level::Info, "device_up", "it answers again".to_owned()),
            Event::Rebooted => {
                log(Level::Info, "rebooted", "it has lost its clock, so its power was cut; restoring it".to_owned())
            }
            Event::PagesChanged => {
                if let Some((place, record)) = device.place().zip(station.held.pages.clone()) {
                    self.records.insert(place, record);
                    self.outputs.push(Output::Save(Urgency::First));
                }
            }
        }
    }

    fn sensed(&mut self, device: &Device, reading: Option<serde_json::Value>) {
        let sources: Vec<usize> = self
            .sensor_sources()
            .filter(|entry| self.program().devices[entry.1].name == device.name)
            .map(|entry| entry.0)
            .collect();
        for source in sources {
            match &reading {
                Some(reading) => self.handle_value(source, value::from_json(reading), Delivery::Fresh),
                None => self.handle_source_failure(
                    source,
                    format!("`{}` gave no reading; check that its board has a sensor", device.name),
                ),
            }
        }
    }
}

/// What to say of a device that does not answer.
pub(super) fn silence(device: &Device) -> String {
    let (tries, timeout) = (device.timing.retries + 1, spell_duration(device.timing.timeout));
    format!(
        "no reply in {} of {timeout}; check its power and wiring, its {}, and the baud rate",
        if tries == 1 { "1 try".to_owned() } else { format!("{tries} tries") },
        device.station()
    )
}
