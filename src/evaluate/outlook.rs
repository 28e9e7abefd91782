//! Looks ahead from change to change, without living through each turn and each tick of a clock.

use std::sync::Arc;
use std::time::Duration;

use super::candidate::Place;
use super::compose::Composer;
use super::graph::Reader;
use super::{Evaluator, Event, MINUTE};
use crate::diagnostic::Diagnostic;
use crate::model::agenda::earliest;
use crate::model::id::{DeviceId, List};
use crate::model::scene::{Scene, SignScene};
use crate::model::time::{Moment, Tick};
use crate::program::Program;
use crate::program::device::Sign;

/// A clock is looked at this many times less often than a text that only reads one.
const RUNNING: u32 = 15;

/// All that a device goes round showing, until something changes.
#[derive(Clone, Debug)]
pub(crate) struct Outlook {
    /// One at least.
    pub turns: Vec<Turn>,
    /// Its text follows the minutes or the seconds, and is given as it is now.
    pub ticks: bool,
}

/// A turn of a rotation, or a page of a list.
#[derive(Clone, Debug)]
pub(crate) struct Turn {
    pub scene: Scene,
    /// Of a screen's whole turn, which its first page has. `None` if it has the sign to itself.
    pub length: Option<Duration>,
    /// How far into its screen's turn a page begins.
    pub start: Duration,
}

/// How often a device has to be looked at, for what it reads of the clock.
#[derive(Clone, Copy, Default)]
struct Pace {
    /// For all but a text that follows the minutes.
    beat: Option<Duration>,
    ticks: bool,
    /// That text is known to be a clock.
    is_running: bool,
}

pub(crate) struct Foresight {
    evaluator: Evaluator,
    /// How often a text that follows the clock is looked at.
    text_beat: Duration,
    /// Some text has followed the clock.
    has_ticked: bool,
    paces: List<DeviceId, Pace>,
    pub problems: Vec<Diagnostic>,
}

impl Foresight {
    pub(crate) fn new(mut evaluator: Evaluator, text_beat: Duration) -> Self {
        evaluator.dirty.add_all();
        Self {
            paces: vec![Pace::default(); evaluator.scenes.len()].into(),
            evaluator,
            text_beat,
            has_ticked: false,
            problems: Vec::new(),
        }
    }

    pub(crate) fn program(&self) -> &Arc<Program> {
        &self.evaluator.program
    }

    pub(crate) fn now(&self) -> Moment {
        self.evaluator.now()
    }

    /// Goes on to this time, and gives the outlook of each device that may have changed.
    pub(crate) fn advance(&mut self, tick: Tick) -> Vec<(DeviceId, Outlook)> {
        self.evaluator.advance(self.now().at(tick));
        self.evaluator.begin_conditions();
        self.evaluator.settle();

        let mut outlooks = Vec::new();
        while let Some(device) = self.evaluator.dirty.take() {
            outlooks.push((device, self.outlook(device)));
        }

        self.evaluator.effort = Default::default();

        for event in self.evaluator.take_events() {
            // An error is repeated every hour.
            if let Event::Problem(problem) = event
                && !self.problems.iter().any(|known| known.span == problem.span)
            {
                self.problems.push(problem);
            }
        }
        outlooks
    }

    pub(crate) fn next_wake(&self) -> Option<Tick> {
        let Evaluator { graph, conditions, waiting, program, .. } = &self.evaluator;
        let conditions = conditions.all.keys().map(|&source| Reader::Global(program.sources[source].global));
        let others = conditions.chain(waiting.keys().map(|&handler| Reader::Handler(handler)));

        let own =
            |(device, pace): (DeviceId, &Pace)| pace.beat.into_iter().chain(pace.ticks.then(|| self.text_beat(device)));
        let beats = others.filter_map(|reader| graph.beat_of(graph.reads_of(reader)));
        let beat = beats.chain(self.paces.iter_enumerated().flat_map(own)).min();
        earliest([self.evaluator.next_alarm(), beat.map(|beat| self.now().next_multiple(beat))])
    }

    /// How long at most until the device's text is looked at again, if that follows the clock.
    pub(crate) fn text_beat(&self, device: DeviceId) -> Duration {
        self.text_beat * if self.paces[device].is_running { RUNNING } else { 1 }
    }

    /// The time between two looks at a text, if that has left minutes out.
    pub(crate) fn sampling(&self) -> Option<Duration> {
        (self.has_ticked && self.text_beat > MINUTE).then_some(self.text_beat)
    }

    pub(crate) fn set_running(&mut self, device: DeviceId, is_running: bool) {
        self.paces[device].is_running = is_running;
    }

    fn outlook(&mut self, index: DeviceId) -> Outlook {
        let device = self.evaluator.program.devices[index].clone();
        let mut turns = Vec::new();

        let (scene, _) = self.evaluator.compose_with(index, |composer, scene| {
            if let (Scene::Sign(scene), Some(sign)) = (scene, device.sign()) {
                turns = composer.round(scene, sign);
            }
        });
        if turns.is_empty() {
            turns.push(Turn { scene: scene.clone(), length: None, start: Duration::ZERO });
        }

        let graph = &self.evaluator.graph;
        let [deciding, writing] = [Reader::Choice(index), Reader::Device(index)].map(|reader| graph.reads_of(reader));
        let of_text = graph.beat_of(writing);
        let ticks = of_text.is_some_and(|beat| beat <= MINUTE);

        let beat = earliest([graph.beat_of(deciding), if ticks { None } else { of_text }]);
        self.paces[index] = Pace { beat, ticks, ..self.paces[index] };
        self.has_ticked |= ticks;
        Outlook { turns, ticks }
    }
}

impl Composer<'_> {
    /// Every turn on a sign with these settings.
    fn round(&mut self, settings: &SignScene, sign: &Sign) -> Vec<Turn> {
        let program = self.evaluator.program.clone();
        let eligible = self.eligible(&mut drop);
        let wake = self.wake;

        let mut turns = Vec::new();
        for (number, candidate) in (1..).zip(&eligible) {
            let screen = &program.screens[candidate.screen];
            let place = Place { number, count: eligible.len() };
            let mut length = (place.count > 1).then(|| self.length_of_turn(candidate, place, sign));

            self.enter(candidate.screen, candidate.item.as_ref());
            for (start, live) in self.every_page(screen, place, sign) {
                let mut scene = settings.clone();
                screen.put_on(&mut scene, live);
                turns.push(Turn { scene: Scene::Sign(scene), length: length.take(), start });
            }
        }

        // The end of a page is no change.
        self.wake = wake;
        turns
    }
}
