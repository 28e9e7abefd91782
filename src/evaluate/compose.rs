//! Puts one device's scene together.

use std::sync::Arc;

use chrono::NaiveDateTime;

use super::candidate::{Item, Place};
use super::frame::Local;
use super::graph::{Dependency, Reader, Scope};
use super::{Alarm, Evaluator};
use crate::diagnostic::Diagnostic;
use crate::model::agenda::earliest;
use crate::model::counter::Face;
use crate::model::id::{DeviceId, GlobalId, ScreenId};
use crate::model::scene::{Page, Scene, SignScene};
use crate::model::time::{Tick, is_plausible};
use crate::model::token::{self, Origin};
use crate::program::device::{self, Device, Kind, Power, Sign};
use crate::script::{self, Outcome, Script};
use crate::typeset::{Typesetter, Values, digits};
use crate::value::Dynamic;

/// A device's last scene.
#[derive(Clone)]
pub(super) struct Composed {
    scene: Scene,
    /// What `power` last said, which a screen with `wake` overrides in the scene.
    power: Option<bool>,
    /// It is of the running program, and has been handed out.
    is_current: bool,
}

impl Composed {
    /// After a reload, only its screen's name is of any use, and the settings that are missing now.
    pub(super) fn carried_over(&self) -> Self {
        let scene = match &self.scene {
            Scene::Sign(scene) => Scene::Sign(SignScene {
                screen: scene.screen.clone(),
                brightness: scene.brightness,
                relays: scene.relays,
                ..SignScene::default()
            }),
            counter => counter.clone(),
        };
        Self { scene, power: self.power, is_current: false }
    }
}

/// Collects what one composition reads, and when its result will change by itself.
pub(super) struct Composer<'a> {
    pub evaluator: &'a mut Evaluator,
    pub device: DeviceId,
    scope: Scope,
    /// What was read until it was known which screens are eligible, and what has been read since.
    pub deciding: Vec<Dependency>,
    pub reads: Vec<Dependency>,
    pub wake: Option<Tick>,
}

impl Evaluator {
    /// The device's scene, if it has changed.
    pub(super) fn compose(&mut self, index: DeviceId) -> Option<Scene> {
        let (scene, has_changed) = self.compose_with(index, |composer, scene| {
            let device = composer.evaluator.program.devices[index].clone();
            if let (Scene::Sign(scene), Some(sign)) = (scene, device.sign())
                && let Some(winner) = composer.choose(sign, &mut drop)
            {
                let live = composer.show(&winner, sign);
                composer.evaluator.program.screens[winner.candidate.screen].put_on(scene, live);
            }
        });
        has_changed.then(|| scene.clone())
    }

    /// Works out all of a scene but a sign's screen, which `finish` adds. Also says whether the scene has changed.
    pub(super) fn compose_with(
        &mut self,
        index: DeviceId,
        finish: impl FnOnce(&mut Composer<'_>, &mut Scene),
    ) -> (&Scene, bool) {
        let device = self.program.devices[index].clone();
        let previous = self.scenes[index].take();

        let mut composer = Composer::new(self, index);
        let (mut scene, power) = match &device.kind {
            Kind::Sign(sign) => {
                let scene = composer.settings(&device, sign, previous.as_ref());
                let power = scene.power;
                (Scene::Sign(scene), power)
            }
            Kind::Counter(counter) => {
                let before = if let Some(Composed { scene: Scene::Counter(face), .. }) = previous {
                    face
                } else {
                    Face::default()
                };
                (Scene::Counter(digits::face(counter, &before, &mut composer)), None)
            }
        };
        finish(&mut composer, &mut scene);

        let Composer { deciding, reads, wake, .. } = composer;
        self.bound.clear();
        self.graph.record(Reader::Choice(index), deciding);
        self.graph.record(Reader::Device(index), reads);
        self.agenda.set(Alarm::Device(index), wake);

        let has_changed = previous.is_none_or(|previous| !previous.is_current || previous.scene != scene);
        (&self.scenes[index].insert(Composed { scene, power, is_current: true }).scene, has_changed)
    }

    /// Whether the screen of the device's last scene is still among those that would show.
    pub(super) fn keeps_its_screen(&mut self, index: DeviceId) -> bool {
        let eligible = Composer::new(self, index).eligible(&mut drop);
        self.bound.clear();

        let Some(Composed { scene: Scene::Sign(last), .. }) = &self.scenes[index] else { return false };
        let mut names = eligible.iter().map(|candidate| &self.program.screens[candidate.screen].name);
        last.screen.as_ref().map_or(eligible.is_empty(), |last| names.any(|name| name == last))
    }

    /// Sets every screen that its `when` allows, winning or not, so that their errors are reported.
    pub(crate) fn rehearse(&mut self) {
        self.settle();
        let program = self.program.clone();
        for (index, device) in program.devices.iter_enumerated() {
            let Some(sign) = device.sign() else { continue };
            let mut composer = Composer::new(self, index);
            for &screen in &device.screens {
                for candidate in composer.candidates(screen).unwrap_or_default() {
                    composer.enter(screen, candidate.item.as_ref());
                    if composer.condition(screen).is_none() {
                        // Before its first arrival, the source's sample stands in.
                        composer.scope = Scope::Device(index);
                        composer.every_page(&program.screens[screen], Place::ONLY, sign);
                    }
                }
            }
        }
    }
}

impl<'a> Composer<'a> {
    pub(super) fn new(evaluator: &'a mut Evaluator, device: DeviceId) -> Self {
        Self { evaluator, device, scope: Scope::Device(device), deciding: Vec::new(), reads: Vec::new(), wake: None }
    }

    pub(super) fn wake_at(&mut self, time: Option<Tick>) {
        self.wake = earliest([self.wake, time]);
    }

    /// The scripts that follow are those of this screen, and of this item of its `each`.
    pub(super) fn enter(&mut self, screen: ScreenId, item: Option<&Item>) {
        let declared = &self.evaluator.program.screens[screen];
        let keeps = declared.kept().is_some();
        self.scope = if keeps { Scope::Kept(self.device, screen) } else { Scope::Device(self.device) };

        self.evaluator.bound.clear();
        if let (Some(each), Some(item)) = (&declared.each, item) {
            self.bind(each.item, item.value.clone());
        }
    }

    /// What reads an item is not remembered, and what it has read counts as read by the whole composition.
    pub(super) fn outcome(&mut self, script: &Script) -> Outcome {
        if self.evaluator.program.locality[script.id].reads_item {
            let (outcome, reads) = self.evaluator.run(script, self.scope);
            self.reads.extend(reads);
            return outcome;
        }

        let (outcome, dependency) = self.evaluator.cell(script, self.scope);
        self.reads.push(dependency);
        outcome
    }

    /// A sign's scene with no screen on it.
    fn settings(&mut self, device: &Device, sign: &Sign, previous: Option<&Composed>) -> SignScene {
        let program = self.evaluator.program.clone();
        let before =
            previous.and_then(|previous| if let Scene::Sign(scene) = &previous.scene { Some(scene) } else { None });

        let power = sign.power.as_ref().and_then(|power| {
            let on = match power {
                Power::Switch(setting) => self.setting(setting, device::switch),
                Power::Scheduled(schedule) => self.allows(Some(schedule), None),
            };
            on.or_else(|| previous?.power)
        });
        let brightness = sign.brightness.as_ref().and_then(|level| {
            self.setting(level, |value| device::brightness(value, &sign.dialect)).or_else(|| before?.brightness)
        });
        let relays = std::array::from_fn(|index| {
            sign.relays[index]
                .as_ref()
                .and_then(|relay| self.setting(relay, device::switch).or_else(|| before?.relays[index]))
        });

        // Nothing that a page reads can change, so one setting lasts until a reload.
        let (pages, needs_clock) = match before {
            Some(before) if previous.is_some_and(|previous| previous.is_current) => {
                (before.pages.clone(), before.needs_clock)
            }
            _ => {
                (self.pages(device, sign), sign.can.tokens && program.find_token(device, token::shows_clock).is_some())
            }
        };

        SignScene { pages, power, brightness, relays, needs_clock, ..SignScene::default() }
    }

    fn pages(&mut self, device: &Device, sign: &Sign) -> Arc<[Page]> {
        let program = self.evaluator.program.clone();
        let typesetter = Typesetter { sign, typed_glyphs: &program.typed_glyphs };

        let pages = (0..).zip(&device.pages).map(|(number, &page)| {
            let page = &program.pages[page];
            let image = self.image(page);
            let sections = page.sections.iter().map(|section| typesetter.section(section, Some(number), image, self));
            Page { name: page.name.clone(), sections: sections.collect() }
        });
        pages.collect()
    }
}

impl Values for Composer<'_> {
    fn value(&mut self, script: &Arc<Script>) -> Option<Dynamic> {
        let outcome = self.outcome(script);
        self.evaluator.surface(outcome)
    }

    fn bind(&mut self, name: GlobalId, value: Dynamic) {
        self.evaluator.bound.retain(|local| local.global != name);
        self.evaluator.bound.push(Local::bound(name, script::outcome_of(value)));
    }

    fn clock(&mut self, origin: Origin) -> Option<NaiveDateTime> {
        match origin {
            Origin::Seconds => self.reads.push(Dependency::Second),
            Origin::Clock => self.reads.push(Dependency::Minute),
            _ => {}
        }

        let local = self.evaluator.frame.now.local(self.evaluator.program.zone);
        (origin == Origin::Fixed || is_plausible(local)).then_some(local)
    }

    fn report(&mut self, problem: Diagnostic) {
        self.evaluator.report(problem);
    }
}
