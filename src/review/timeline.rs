//! Which screen each device shows, from when.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use chrono::{DateTime, Utc};

use super::showing::Showing;
use super::watch::Watch;
use super::{Alike, gather, text_beat};
use crate::diagnostic::Diagnostic;
use crate::model::id::{DeviceId, List, ScreenId};
use crate::program::Program;
use crate::site::simulation::Simulation;

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Change {
    pub time: DateTime<Utc>,
    pub showing: Showing,
}

pub(crate) struct Timeline {
    pub program: Arc<Program>,
    pub tracks: Vec<Alike<DeviceId, Vec<Change>>>,
    pub end: DateTime<Utc>,
    /// It ends sooner than was asked, since too much happens.
    pub is_cut: bool,
    /// The time between two looks at a text, if that has left minutes out.
    pub sampling: Option<Duration>,
    pub problems: Vec<Diagnostic>,
}

impl Timeline {
    /// `budget` is how many moments, outlooks and turns it may look at.
    pub(crate) fn of(simulation: Simulation, length: Duration, mut budget: usize) -> Self {
        let mut foresight = simulation.foresee(text_beat(length));
        let program = foresight.program().clone();
        let mut changes: List<DeviceId, Vec<Change>> = program.devices.iter().map(|_| Vec::new()).collect();

        let mut watches: List<DeviceId, Option<Watch>> = program.devices.iter().map(|_| None).collect();

        let mut tick = foresight.now().tick;
        let end = tick + length;
        loop {
            let outlooks = foresight.advance(tick);
            let now = foresight.now();
            budget = budget.saturating_sub(1);

            for (device, outlook) in outlooks {
                budget = budget.saturating_sub(outlook.turns.len());
                let showing = Showing::of(&outlook, &program.devices[device], now.local(program.zone));
                let Some(watch) = &mut watches[device] else {
                    watches[device] = Some(Watch::new(showing.clone(), now.utc));
                    changes[device].push(Change { time: now.utc, showing });
                    continue;
                };

                let found = watch.look(showing, now.utc, foresight.text_beat(device));
                changes[device].extend(found.into_iter().map(|(time, showing)| Change { time, showing }));
                foresight.set_running(device, watch.is_running());
            }

            tick = foresight.next_wake().map_or(end, |wake| wake.clamp(tick, end));
            if tick == end || budget == 0 {
                return Self {
                    tracks: gather(changes.into_iter_enumerated()),
                    end: now.at(tick).utc,
                    is_cut: tick < end,
                    sampling: foresight.sampling(),
                    problems: foresight.problems,
                    program,
                };
            }
        }
    }

    /// The screens that some device has, and that none shows.
    pub(crate) fn unseen(&self) -> Vec<ScreenId> {
        let changes = self.tracks.iter().flat_map(|track| &track.told);
        let seen: HashSet<&str> = changes.flat_map(|change| change.showing.screens()).collect();

        let is_given = |screen| self.program.devices.iter().any(|device| device.shows(screen));
        let screens = self.program.screens.iter_enumerated();
        screens.filter(|&(id, screen)| !seen.contains(&*screen.name) && is_given(id)).map(|(id, _)| id).collect()
    }

    /// The times at which a sign is on and shows nothing.
    pub(crate) fn blanks(&self, changes: &[Change]) -> Vec<Range<DateTime<Utc>>> {
        let ends = changes.iter().skip(1).map(|change| change.time).chain([self.end]);
        let mut blanks: Vec<Range<DateTime<Utc>>> = Vec::new();

        for (change, end) in changes.iter().zip(ends).filter(|(change, _)| change.showing.is_blank()) {
            match blanks.last_mut() {
                Some(last) if last.end == change.time => last.end = end,
                _ => blanks.push(change.time..end),
            }
        }
        blanks
    }
}
