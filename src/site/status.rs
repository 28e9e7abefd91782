//! How each device and source is doing, for `/status`, `/metrics`, MQTT and `send`.

use serde::Serialize;
use serde_json::Value;

pub(crate) use super::condition::Condition;
use super::lines::{Wire, silence};
use super::{Place, Site};
use crate::deliver::Station;
use crate::model::id::{DeviceId, SourceId};
use crate::model::scene::Scene;
use crate::model::text::characters;
use crate::model::time::Tick;
use crate::plan::Now;
use crate::value;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Status {
    /// Every device is current, and no source is failing.
    pub healthy: bool,
    pub time: String,
    pub uptime_seconds: u64,
    pub script_runs: u64,
    pub devices: Vec<DeviceStatus>,
    pub sources: Vec<SourceStatus>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct DeviceStatus {
    pub name: String,
    pub link: String,
    /// False on a one-way line, where what was sent counts as acknowledged.
    pub replies: bool,
    pub state: Condition,
    pub error: Option<String>,
    /// The screen that wins.
    pub screen: Option<String>,
    /// What it has acknowledged, a line for each section.
    pub text: String,
    pub last_acknowledged: Option<String>,
    pub packets: u64,
    pub bytes: u64,
    pub page_writes: u64,
    pub rejected: u64,
    pub outages: u64,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct SourceStatus {
    pub name: String,
    pub stale: bool,
    pub sample: bool,
    pub age_seconds: Option<f64>,
    pub error: Option<String>,
}

impl Site {
    pub(crate) fn status(&self) -> Status {
        let now = self.now();
        let devices: Vec<DeviceStatus> = self.places.keys().filter_map(|device| self.device_status(device)).collect();
        let source = |(index, source): (SourceId, &crate::program::source::Source)| {
            let state = self.evaluator.source(index);
            let age_seconds = state.age(now.tick).map(|age| age.as_millis() as f64 / 1000.0);
            SourceStatus {
                name: source.name.clone(),
                stale: !state.is_current,
                sample: state.is_sample,
                age_seconds,
                error: self.source_errors.get(&source.name).cloned(),
            }
        };
        Status {
            healthy: self.source_errors.is_empty() && !devices.iter().any(|device| device.state.is_failure()),
            time: self.spell_time(now.utc),
            uptime_seconds: now.tick.as_secs(),
            script_runs: self.evaluator.runs,
            devices,
            sources: self.program().sources.iter_enumerated().map(source).collect(),
        }
    }

    fn spell_time(&self, time: chrono::DateTime<chrono::Utc>) -> String {
        time.with_timezone(&self.program().zone).to_rfc3339_opts(chrono::SecondsFormat::Millis, false)
    }

    pub(crate) fn device_status(&self, device: DeviceId) -> Option<DeviceStatus> {
        let (wire, station) = self.station(device)?;
        let tally = wire.tallies.get(station.id).cloned().unwrap_or_default();
        let local = self.now().local(wire.line.zone);

        let state = self.condition(device);
        let error = match state {
            Condition::Unreachable => wire.health.clone().and_then(Result::err),
            Condition::Silent => Some(silence(&station.device)),
            Condition::Rejecting => tally.last_rejection,
            _ => None,
        };
        let sections =
            station.held.showing().map(|(_, section)| characters(&section.message.text, Some(local)).trim().to_owned());
        let text = match station.scene() {
            Some(Scene::Counter(_)) => station.held.face().map_or(String::new(), |face| face.text().trim().to_owned()),
            _ => sections.collect::<Vec<_>>().join("\n"),
        };
        Some(DeviceStatus {
            name: station.device.name.to_string(),
            link: if wire.line.link.is_some() { wire.key.to_string() } else { "virtual".to_owned() },
            replies: !station.device.dialect.one_way,
            state,
            error,
            screen: self.scene(device).and_then(|scene| {
                if let Scene::Sign(scene) = scene { scene.screen.as_deref().map(str::to_owned) } else { None }
            }),
            text,
            last_acknowledged: tally.last_acknowledged.map(|time| self.spell_time(time)),
            packets: tally.packets,
            bytes: tally.bytes,
            page_writes: tally.page_writes,
            rejected: tally.rejected,
            outages: tally.outages,
        })
    }

    /// What the device should show.
    pub(crate) fn scene(&self, device: DeviceId) -> Option<&Scene> {
        self.station(device)?.1.scene()
    }

    fn station(&self, device: DeviceId) -> Option<(&Wire, &Station)> {
        let Place { line, station: id } = self.places[device];
        let wire = self.wires.get(&line)?;
        Some((wire, wire.line.stations.iter().find(|station| station.id == id)?))
    }

    pub(crate) fn condition(&self, device: DeviceId) -> Condition {
        let Some((wire, station)) = self.station(device) else { return Condition::Connecting };
        let now = Now::new(self.now(), wire.line.zone);
        let has_scene = station.scene().is_some() && !self.evaluator.is_pending(device);
        let is_settled = || has_scene && !wire.line.is_in_flight(station.id) && station.is_settled(now);
        match &wire.health {
            Some(Err(_)) => Condition::Unreachable,
            _ if station.is_down => Condition::Silent,
            None if !is_settled() => Condition::Connecting,
            _ if !is_settled() => Condition::Updating,
            _ if station.has_rejections(now) => Condition::Rejecting,
            _ => Condition::Current,
        }
    }

    pub(crate) fn gets_nowhere(&self, device: DeviceId) -> bool {
        self.station(device).is_some_and(|(_, station)| station.gets_nowhere())
    }

    /// The source's last value, current or not.
    pub(crate) fn source_value(&self, source: SourceId) -> Option<Value> {
        self.evaluator.source(source).value.as_ref().and_then(value::to_json)
    }

    /// When the last packet will have left, and its pause be over, on every line.
    pub(crate) fn quiet_at(&self) -> Tick {
        self.wires.values().map(|wire| wire.line.quiet_until()).max().unwrap_or_default()
    }
}
