//! How much work the scenes take: where a slice of it ends, and which script takes too much.

use foldhash::HashMap;

use super::Evaluator;
use crate::diagnostic::Problem;
use crate::model::id::{DeviceId, ScriptId};
use crate::model::scene::Scene;
use crate::script::Script;

/// A few milliseconds' worth, in a script's steps.
const SLICE: u64 = 20_000;
/// What setting a scene and sending it counts as.
const SCENE: u64 = 300;
/// The same, for a look at which screens are eligible.
const LOOK: u64 = 20;
/// With no more waiting than this, a look at their screens first saves nothing.
const FEW: usize = 16;
/// About half a second's worth, for one script over all its devices.
const TOO_SLOW: u64 = 3_000_000;
/// A run of no more steps has no cheaper form worth naming.
const SHORT_RUN: u64 = 2_000;

#[derive(Default)]
pub(super) struct Effort {
    /// The steps that each script has taken in long runs, since there was last nothing to do.
    long_runs: HashMap<ScriptId, u64>,
    /// The last slice went to hurried devices. Data may hurry them all faster than they are looked at.
    owes_rotation: bool,
}

impl Evaluator {
    /// The devices whose scenes have changed, among as many as one slice of work reaches.
    pub(crate) fn poll_slice(&mut self) -> Vec<(DeviceId, Scene)> {
        self.begin_conditions();
        self.settle();

        let rotates = self.effort.owes_rotation;
        self.effort.owes_rotation = !rotates && self.dirty.overtaking(0).is_some();

        let end = self.frame.steps + SLICE;
        let mut scenes = Vec::new();
        while self.frame.steps < end {
            // `when: alarm == sign.name` puts every sign in doubt, and changes one.
            if !rotates && self.dirty.overtaking(FEW).is_some_and(|device| self.keeps_its_screen(device)) {
                self.frame.steps += LOOK;
                self.dirty.calm();
                continue;
            }

            let next = if rotates { self.dirty.take_in_rotation() } else { self.dirty.take() };
            let Some(device) = next else { break };
            self.frame.steps += SCENE;
            scenes.extend(self.compose(device).map(|scene| (device, scene)));
        }

        if self.dirty.is_empty() {
            self.effort = Effort::default();
        }
        scenes
    }

    /// Works one device out before its turn. `None` unless that changes its scene.
    pub(crate) fn poll_device(&mut self, device: DeviceId) -> Option<Scene> {
        self.settle();
        if self.dirty.remove(device) { self.compose(device) } else { None }
    }

    pub(crate) fn has_backlog(&self) -> bool {
        !self.dirty.is_empty()
    }

    /// Whether the device's last scene may be out of date.
    pub(crate) fn is_pending(&self, device: DeviceId) -> bool {
        self.dirty.has(device)
    }

    #[cfg(test)]
    pub(crate) fn steps(&self) -> u64 {
        self.frame.steps
    }

    /// Notes a run for one device.
    pub(super) fn note_effort(&mut self, script: &Script, steps: u64) {
        if steps <= SHORT_RUN {
            return;
        }

        let total = self.effort.long_runs.entry(script.id).or_default();
        *total += steps;
        if *total > TOO_SLOW {
            let message = "this goes through many rows for each device, so a change in its data is slow to show";
            let help = "begin the closure with an equality on a column, as in rows.filter(|row| row.zone == sign.data.zone && …), \
                        or look the rows up, as in group_by(rows, \"zone\")[sign.data.zone]";
            self.report(Problem::new(message, help).warning_at(&script.span));
        }
    }
}
