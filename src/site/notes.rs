//! What a trace needs beside the packets, so that it can tell what each device held at any time.

use std::sync::Arc;

use super::condition::Condition;
use super::{Output, Place, Site};
use crate::model::id::{LineId, StationId};
use crate::plan::Now;
use crate::program::device::Device;

#[derive(Clone, Debug)]
pub(crate) struct Noted {
    pub line: Arc<str>,
    pub device: Arc<Device>,
    pub note: Note,
}

#[derive(Clone, Debug)]
pub(crate) enum Note {
    /// What kind of device it is.
    Declared(Condition),
    /// A packet that would give it a part of what it has acknowledged earlier.
    Holds(Vec<u8>),
    Taken(Vec<u8>),
    Became(Condition),
}

/// Whether a device can be reached, as the trace was last told.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reach {
    noted: Condition,
    /// Since it was last out of reach.
    pub has_answered: bool,
}

impl Default for Reach {
    fn default() -> Self {
        Self { noted: Condition::Connecting, has_answered: false }
    }
}

impl Site {
    /// Every device and all that it holds, from which a trace can be read without what came before.
    pub(crate) fn restatement(&self) -> Vec<Noted> {
        let mut notes = Vec::new();
        for &Place { line, station: id } in &self.places {
            let Some(wire) = self.wires.get(&line) else { continue };
            let Some(station) = wire.line.stations.iter().find(|station| station.id == id) else { continue };

            let reach = wire.tallies.get(id).map(|tally| tally.reach).unwrap_or_default();
            notes.push(Noted {
                line: wire.key.clone(),
                device: station.device.clone(),
                note: Note::Declared(reach.noted),
            });
            notes.extend(self.holdings(line, id));
        }
        notes
    }

    pub(super) fn holdings(&self, line: LineId, id: StationId) -> Vec<Noted> {
        let Some(wire) = self.wires.get(&line) else { return Vec::new() };
        let Some(station) = wire.line.stations.iter().find(|station| station.id == id) else { return Vec::new() };
        let Some(scene) = station.scene() else { return Vec::new() };

        let device = &station.device;
        let steps = station.held.retrace(device, scene, Now::new(self.now(), wire.line.zone));
        let packets = steps.iter().filter_map(|step| device.dialect.encode(&step.command).ok());
        packets
            .map(|packet| Noted { line: wire.key.clone(), device: device.clone(), note: Note::Holds(packet) })
            .collect()
    }

    /// Notes each device on the line that has gone out of reach or come back.
    pub(super) fn note_reach(&mut self, line: LineId) {
        let moment = self.now();
        let Some(wire) = self.wires.get_mut(&line) else { return };
        let now = Now::new(moment, wire.line.zone);

        for station in wire.line.stations.iter().filter(|station| !wire.retiring.contains(&station.id)) {
            let tally = wire.tallies.seat(station.id, Default::default);
            let condition = match &wire.health {
                Some(Err(_)) => Condition::Unreachable,
                _ if station.is_down => Condition::Silent,
                // A link that is up again says nothing of the device.
                _ if !tally.reach.has_answered => continue,
                _ if tally.rejected > 0 && station.has_rejections(now) => Condition::Rejecting,
                _ => Condition::Current,
            };
            tally.reach.has_answered &= matches!(condition, Condition::Current | Condition::Rejecting);

            if std::mem::replace(&mut tally.reach.noted, condition) != condition {
                let noted =
                    Noted { line: wire.key.clone(), device: station.device.clone(), note: Note::Became(condition) };
                self.outputs.push(Output::Note(noted));
            }
        }
    }
}
