//! Gives each link a line and each device a station, disturbing none that an edit left alone.

use std::sync::Arc;

use foldhash::HashMap;

use super::lines::{Wire, dropped};
use super::seats::Seats;
use super::twin::Twin;
use super::{Output, Place, Site};
use crate::deliver::{Dropped, Line, Station};
use crate::emulator::VirtualDevice;
use crate::model::counter::Face;
use crate::model::id::{LineId, StationId};
use crate::model::log::{Level, Log};
use crate::model::scene::{Scene, SignScene};
use crate::plan::{Held, Now};
use crate::program::device::Device;

fn key_of(device: &Device) -> Arc<str> {
    device.link.as_ref().map_or_else(|| format!("virtual:{}", device.name), |link| link.key()).into()
}

/// What makes a device the same one after an edit. A virtual one is its own line.
fn same_station(one: &Device, other: &Device) -> bool {
    one.sign().is_some() == other.sign().is_some() && (one.link.is_none() || one.station() == other.station())
}

impl Wire {
    /// The warning for a device that was let go while it may still show our text.
    fn abandoned(&self, station: &Station) -> Option<Output> {
        self.tallies.get(station.id)?.last_acknowledged?;
        let message = format!("it could not be blanked on {}, and may go on showing old text", self.key);
        Some(Output::Log(Log::new(Level::Warning, "abandoned", &station.device.name, message)))
    }
}

impl Site {
    /// Matches the lines and stations to the program's devices.
    pub(super) fn rewire(&mut self) {
        let program = self.program().clone();
        let now = self.now().tick;
        let mut by_key: HashMap<Arc<str>, LineId> =
            self.wires.iter().map(|(&id, wire)| (wire.key.clone(), id)).collect();
        for wire in self.wires.values_mut() {
            wire.retiring.clear();
            wire.retiring.extend(wire.line.stations.iter().map(|station| station.id));
        }

        self.places.clear();
        self.pressing.clear();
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
                    if let Some(&id) = other {
                        self.close(id);
                    }
                    self.open(&key, device)
                }
            };
            by_key.insert(key, id);
            let station = self.seat(id, device);
            self.places.push(Place { line: id, station });
        }

        for (&id, wire) in &mut self.wires {
            wire.line.zone = program.zone;
            for station in wire.line.stations.iter_mut().filter(|station| wire.retiring.contains(&station.id)) {
                // An old number must not stay up on a device that nobody updates any more.
                let blank = match station.scene() {
                    Some(Scene::Sign(scene)) => {
                        let is_gone = program.device_named(&station.device.name).is_none();
                        let relays = scene.relays.map(|on| (is_gone && on.is_some()).then_some(false));
                        Scene::Sign(SignScene { pages: scene.pages.clone(), relays, ..SignScene::default() })
                    }
                    _ => Scene::Counter(Face::default()),
                };
                station.show(blank, now);
                self.touched.insert(id);
            }
        }

        self.sensors = Default::default();
        for (source, _) in self.sensor_sources().collect::<Vec<_>>() {
            self.sensors.set(source, Some(now));
        }
    }

    fn open(&mut self, key: &Arc<str>, device: &Device) -> LineId {
        self.next_id += 1;
        let id = LineId::new(self.next_id);

        let line = Line::new(device.link.clone(), self.program().zone);
        let health = device.link.is_none().then_some(Ok(()));
        self.wires.insert(
            id,
            Box::new(Wire {
                key: key.clone(),
                line,
                health,
                twins: Seats::new(),
                tallies: Seats::new(),
                retiring: Vec::new(),
            }),
        );
        self.outputs.extend(device.link.clone().map(|link| Output::Open(id, link)));
        id
    }

    pub(super) fn close(&mut self, id: LineId) {
        let mut wire = self.wires.remove(&id);
        for station in wire.iter_mut().flat_map(|wire| &mut wire.line.stations) {
            self.outputs.extend(dropped(station, Dropped::Removed));
        }

        if let Some(wire) = wire.filter(|wire| wire.line.link.is_some()) {
            let gone =
                wire.line.stations.iter().filter(|station| self.program().device_named(&station.device.name).is_none());
            let warnings: Vec<Output> = gone.filter_map(|station| wire.abandoned(station)).collect();
            self.outputs.extend(warnings.into_iter().chain([Output::Close(id)]));
        }
        self.agenda.set(id, None);
    }

    /// The device's station on its line: the one that it had, or a new one.
    fn seat(&mut self, line: LineId, device: &Arc<Device>) -> StationId {
        self.next_id += 1;
        let id = StationId::new(self.next_id);
        let Some(wire) = self.wires.get_mut(&line) else { return id };

        let known = wire
            .line
            .stations
            .iter_mut()
            .find(|station| wire.retiring.contains(&station.id) && same_station(&station.device, device));
        if let Some(station) = known {
            // An installer who corrects the protocol expects the text to appear.
            if station.device.dialect != device.dialect && device.link.is_some() {
                station.lost();
            }

            // What it is about to be sent has to come from the new program.
            if station.may_have_work() {
                self.touched.insert(line);
                self.pressing.insert(self.places.next_key());
            }

            station.device = device.clone();
            wire.retiring.retain(|&id| id != station.id);
            if let Some(twin) = wire.twins.get_mut(station.id) {
                twin.device().refit(device);
            }
            return station.id;
        }

        let mut held = if device.link.is_some() { Held::default() } else { Held::fresh() };
        let trusts_record = !self.settings.force || device.pages.is_empty();
        if trusts_record && let Some(place) = device.place() {
            held.pages = self.records.get(&place).cloned();
        }

        wire.line.stations.push(Station::new(id, device.clone(), held));
        self.touched.insert(line);
        if self.settings.pictures || device.link.is_none() {
            wire.twins.seat(id, || Twin::new(VirtualDevice::of(device)));
        }
        id
    }

    /// Lets go of the devices that an edit removed, once each is blank or out of reach.
    pub(super) fn retire(&mut self, id: LineId) {
        let now = self.now();
        let Some(wire) = self.wires.get_mut(&id).filter(|wire| !wire.retiring.is_empty()) else { return };
        let moment = Now::new(now, wire.line.zone);
        let is_real = wire.line.link.is_some();
        let reachable = matches!(wire.health, Some(Ok(())));

        let mut names = Vec::new();
        for station in wire.retiring.clone() {
            let Some(place) = wire.line.stations.iter().position(|other| other.id == station) else { continue };
            let found = &wire.line.stations[place];
            let is_blank = !is_real || found.is_settled(moment);
            if !wire.line.is_in_flight(station) && (is_blank || !reachable || found.is_down) {
                if !is_blank {
                    self.outputs.extend(wire.abandoned(found));
                } else if is_real {
                    names.push(found.device.name.clone());
                }

                self.outputs.extend(dropped(&mut wire.line.stations.remove(place), Dropped::Removed));
                wire.retiring.retain(|&other| other != station);
                wire.twins.remove(station);
                wire.tallies.remove(station);
            }
        }

        // The new link may be another spelling of the old, whose blank has then overtaken its text.
        for name in names {
            let Some(Place { line, station }) = self.program().device_named(&name).map(|device| self.places[device])
            else {
                continue;
            };
            if let Some(station) = self.wires.get_mut(&line).and_then(|wire| wire.line.station(station)) {
                station.lost();
            }
            self.touched.insert(line);
        }
    }

    pub(super) fn recall_pages(&mut self) {
        for station in self.wires.values_mut().flat_map(|wire| &mut wire.line.stations) {
            if let Some(record) = station.device.place().and_then(|place| self.records.get(&place)) {
                station.held.pages = Some(record.clone());
            }
        }
    }
}
