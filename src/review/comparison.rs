//! Two editions of a program, side by side.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use chrono::{DateTime, Utc};

use super::showing::Showing;
use super::watch::Watch;
use super::{Alike, gather, text_beat};
use crate::diagnostic::Diagnostic;
use crate::emulator::VirtualDevice;
use crate::evaluate::{Foresight, Outlook, Turn};
use crate::model::agenda::earliest;
use crate::model::id::{DeviceId, List};
use crate::model::scene::{Page, Scene, Section, SignScene};
use crate::model::time::{Moment, Tick};
use crate::plan::{Held, Now, Slot};
use crate::program::Program;
use crate::program::device::Device;
use crate::render::{self, Picture, Pose};
use crate::site::simulation::Simulation;

/// Before and after. `None` where an edition has no such device.
pub(crate) type Pair<T> = [Option<T>; 2];

/// The places of the two editions in any pair.
const OLD: usize = 0;
const NEW: usize = 1;

/// What an edit does to one device.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Effect {
    /// What is other about the device itself.
    pub refits: Vec<String>,
    pub cost: Cost,
    pub stretches: Vec<Stretch>,
}

/// Of applying the edit at the start.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Cost {
    /// What each does.
    pub packets: Vec<String>,
    pub bytes: usize,
    pub flash_writes: usize,
}

/// A time during which the two differ.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Stretch {
    pub times: Range<DateTime<Utc>>,
    pub showing: Pair<Showing>,
}

/// One device, by its name.
pub(crate) struct Subject {
    pub name: Arc<str>,
    places: Pair<DeviceId>,
    devices: Pair<Arc<Device>>,
    /// At the first moment at which the two differ, or else at the start, the first turns that do.
    first: Option<(Now, Pair<Scene>)>,
    /// During a stretch.
    watches: Pair<Watch>,
}

pub(crate) struct Comparison {
    /// Only the devices that change.
    pub changes: Vec<Alike<Subject, Effect>>,
    pub unchanged: usize,
    pub end: DateTime<Utc>,
    pub is_cut: bool,
    /// The time between two looks at a text, if that has left minutes out.
    pub sampling: Option<Duration>,
    /// Of the newer one.
    pub problems: Vec<Diagnostic>,
}

/// One edition, as time goes on.
struct Side {
    foresight: Foresight,
    outlooks: List<DeviceId, Option<Outlook>>,
}

impl Comparison {
    /// `budget` is how many moments and outlooks it may look at. With `only_new`, removed devices are left out.
    pub(crate) fn of(editions: [Simulation; 2], length: Duration, only_new: bool, mut budget: usize) -> Self {
        let mut subjects = subjects(editions.each_ref().map(|edition| &**edition.site.program()), only_new);
        let mut effects: Vec<Effect> = subjects.iter().map(|subject| subject.first_effect(&editions)).collect();
        let by_name: HashMap<Arc<str>, usize> =
            subjects.iter().enumerate().map(|(index, subject)| (subject.name.clone(), index)).collect();

        let mut sides = editions.map(|edition| Side::new(edition, length));
        let end = sides[NEW].foresight.now().at(length).utc;
        let mut tick = Tick::ZERO;
        loop {
            let mut touched: Vec<usize> = sides.iter_mut().flat_map(|side| side.advance(tick, &by_name)).collect();
            touched.sort_unstable();
            touched.dedup();
            budget = budget.saturating_sub(1 + touched.len());

            for index in touched {
                subjects[index].compare(&sides, &mut effects[index].stretches, end);
            }

            let wake = earliest(sides.each_ref().map(|side| side.foresight.next_wake()));
            tick = wake.map_or(length, |wake| wake.clamp(tick, length));
            if tick == length || budget == 0 {
                break;
            }
        }

        let sampling = sides.iter().find_map(|side| side.foresight.sampling());
        let [_, Side { foresight, .. }] = sides;
        let end = foresight.now().at(tick).utc;
        for stretch in effects.iter_mut().filter_map(|effect| effect.stretches.last_mut()) {
            stretch.times.end = stretch.times.end.min(end);
        }

        let unchanged = effects.iter().filter(|effect| **effect == Effect::default()).count();
        let changed = subjects.into_iter().zip(effects).filter(|(_, effect)| *effect != Effect::default());
        Self { changes: gather(changed), unchanged, end, is_cut: tick < length, sampling, problems: foresight.problems }
    }
}

/// Those of the newer edition, and then those that only the older has.
fn subjects(programs: [&Program; 2], only_new: bool) -> Vec<Subject> {
    let by_name = programs.map(|program| {
        program.devices.iter_enumerated().map(|(id, device)| (&device.name, id)).collect::<HashMap<_, _>>()
    });
    let [old, new] = programs.map(|program| program.devices.iter().map(|device| &device.name));
    let removed = old.filter(|name| !only_new && !by_name[NEW].contains_key(name));

    let subject = |name: &Arc<str>| {
        let places = [OLD, NEW].map(|side| by_name[side].get(name).copied());
        let devices = [OLD, NEW].map(|side| places[side].map(|place| programs[side].devices[place].clone()));
        Subject { name: name.clone(), places, devices, first: None, watches: [None, None] }
    };
    new.chain(removed).map(subject).collect()
}

impl Side {
    fn new(edition: Simulation, length: Duration) -> Self {
        let outlooks = vec![None; edition.site.program().devices.len()].into();
        Self { foresight: edition.foresee(text_beat(length)), outlooks }
    }

    /// Returns the subjects that may have changed.
    fn advance(&mut self, tick: Tick, by_name: &HashMap<Arc<str>, usize>) -> Vec<usize> {
        let mut touched = Vec::new();
        for (device, outlook) in self.foresight.advance(tick) {
            self.outlooks[device] = Some(outlook);
            touched.extend(by_name.get(&self.foresight.program().devices[device].name));
        }
        touched
    }

    fn now(&self) -> Now {
        Now::new(self.foresight.now(), self.foresight.program().zone)
    }
}

impl Subject {
    fn first_effect(&self, [old, new]: &[Simulation; 2]) -> Effect {
        let Some(place) = self.places[NEW] else { return Effect::default() };
        let mut held = Held::fresh();
        let mut refits = Vec::new();

        if let ([Some(before), Some(after)], Some(old_place)) = (&self.devices, self.places[OLD]) {
            refits = refits_of(before, after);

            let [old_zone, new_zone] = [old, new].map(|edition| edition.site.program().zone);
            refits.extend((old_zone != new_zone).then(|| format!("{old_zone} becomes {new_zone}")));
            if before.keeps_content_as(after) {
                old.steps(old_place, &mut held);
            }
        }

        let steps = new.steps(place, &mut held.clone());
        let packets = new.packets(place, &mut held);
        let cost = Cost {
            flash_writes: steps.iter().filter(|step| matches!(step.slot, Slot::Pages(_))).count(),
            bytes: packets.iter().map(|(_, bytes)| bytes.len()).sum(),
            packets: packets.into_iter().map(|(what, _)| what).collect(),
        };
        Effect { refits, cost, stretches: Vec::new() }
    }

    /// Begins, goes on with or ends a stretch. One that is open lasts to the `end`.
    fn compare(&mut self, sides: &[Side; 2], stretches: &mut Vec<Stretch>, end: DateTime<Utc>) {
        let Moment { utc, .. } = sides[NEW].foresight.now();
        let outlooks = [OLD, NEW].map(|side| sides[side].outlooks[self.places[side]?].as_ref());
        let turns = || (sides[NEW].now(), [OLD, NEW].map(|side| odd_turn(outlooks[side], outlooks[1 - side])));
        self.first.get_or_insert_with(turns);

        let showing = || {
            [OLD, NEW]
                .map(|side| Some(Showing::of(outlooks[side]?, self.devices[side].as_ref()?, sides[side].now().local)))
        };
        let is_open = stretches.last().is_some_and(|stretch| stretch.times.end == end);

        // With two zones, the boards' own clocks differ.
        if let [Some(before), Some(after)] = outlooks
            && before.turns.len() == after.turns.len()
            && before.turns.iter().zip(&after.turns).all(|(one, other)| look_alike(one, other))
            && (sides[OLD].now().local == sides[NEW].now().local || matches!(showing(), [one, other] if one == other))
        {
            if is_open && let Some(stretch) = stretches.last_mut() {
                stretch.times.end = utc;
            }
            return;
        }

        let showing = showing();
        if !is_open {
            if stretches.is_empty() {
                self.first = Some(turns());
            }
            self.watches = showing.clone().map(|side| Some(Watch::new(side?, utc)));
            return stretches.push(Stretch { times: utc..end, showing });
        }

        let mut changes = Vec::new();
        for (side, showing) in showing.into_iter().enumerate() {
            if let (Some(watch), Some(showing), Some(place)) = (&mut self.watches[side], showing, self.places[side]) {
                let found = watch.look(showing, utc, sides[side].foresight.text_beat(place));
                changes.extend(found.into_iter().map(|(time, showing)| (time, side, showing)));
            }
        }
        changes.sort_by_key(|&(time, ..)| time);
        for (time, side, showing) in changes {
            split(stretches, time, side, showing);
        }
    }

    /// Of the first difference.
    pub(crate) fn pictures(&self) -> Pair<Picture> {
        let Some((now, scenes)) = &self.first else { return [None, None] };

        [OLD, NEW].map(|side| {
            let device = self.devices[side].as_ref()?;
            let mut scene = scenes[side].clone()?;
            if let (Scene::Sign(own), Some(Scene::Sign(other))) = (&mut scene, &scenes[1 - side]) {
                bring_odd_page_forward(own, other);
            }

            let mut twin = VirtualDevice::of(device);
            for step in Held::fresh().catch_up(device, &scene, *now) {
                twin.take(&device.dialect.encode(&step.command).unwrap_or_default(), now.tick);
            }
            Some(render::draw(&twin, now.tick, Pose::Still { page: 0 }))
        })
    }
}

/// From this time on, one side of the last stretch shows something else.
fn split(stretches: &mut Vec<Stretch>, time: DateTime<Utc>, side: usize, showing: Showing) {
    let Some(last) = stretches.last_mut() else { return };
    if last.times.start >= time {
        last.showing[side] = Some(showing);
        return;
    }

    let mut next = Stretch { times: time..last.times.end, showing: last.showing.clone() };
    next.showing[side] = Some(showing);
    last.times.end = time;
    stretches.push(next);
}

/// A picture is of the first page, so the first one that the other edition lacks is made live text.
fn bring_odd_page_forward(scene: &mut SignScene, other: &SignScene) {
    let is_odd = |page: &&Page| !other.pages.iter().any(|known| same_text(&known.sections, &page.sections));
    if scene.screen.is_none()
        && let Some(page) = scene.pages.iter().find(is_odd)
    {
        scene.screen = Some(page.name.clone());
        scene.live = page.sections.clone();
        for section in &mut scene.live {
            Arc::make_mut(&mut section.message).page = None;
        }
    }
}

fn refits_of(before: &Device, after: &Device) -> Vec<String> {
    let link = |device: &Device| device.link.as_ref().map_or("virtual".to_owned(), |link| link.key());
    let size = |device: &Device| device.sign().map_or("a counter".to_owned(), |sign| sign.size.to_string());
    let [before, after] =
        [before, after].map(|device| [link(device), size(device), device.dialect.to_string(), device.station()]);

    let changed = before.iter().zip(&after).filter(|(before, after)| before != after);
    changed.map(|(before, after)| format!("{before} becomes {after}")).collect()
}

/// The first turn that the other edition lacks, or else the first.
fn odd_turn(own: Option<&Outlook>, other: Option<&Outlook>) -> Option<Scene> {
    let turns = &own?.turns;
    let odd =
        turns.iter().find(|turn| other.is_none_or(|other| !other.turns.iter().any(|known| look_alike(turn, known))));
    Some(odd.or(turns.first())?.scene.clone())
}

fn same_text(one: &[Section], other: &[Section]) -> bool {
    one.iter().map(|section| &section.message).eq(other.iter().map(|section| &section.message))
}

/// Whether nobody at the sign could tell them apart. Names do not count.
fn look_alike(one: &Turn, other: &Turn) -> bool {
    let (Scene::Sign(own), Scene::Sign(others)) = (&one.scene, &other.scene) else { return one.scene == other.scene };
    let [is_dark, is_other_dark] = [own, others].map(|scene| scene.power == Some(false));

    let same_pages = || {
        own.pages.len() == others.pages.len()
            && own.pages.iter().zip(others.pages.iter()).all(|(one, other)| same_text(&one.sections, &other.sections))
    };
    let same_light = || {
        one.length == other.length
            && one.start == other.start
            && own.brightness == others.brightness
            && same_text(&own.live, &others.live)
            && (own.screen.is_some() || same_pages())
    };
    own.relays == others.relays && is_dark == is_other_dark && (is_dark || same_light())
}
