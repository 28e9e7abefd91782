//! Whose turn it is among the screens of a carousel, and among the pages of a `rows`.
//!
//! Turns are counted by the wall clock or from an arrival, and nothing is kept of them. So signs side by side agree,
//! and neither a restart nor a change of data starts a rotation again.

use std::collections::BTreeSet;
use std::time::Duration;

use super::candidate::{Candidate, Choice, Place};
use super::compose::Composer;
use super::graph::Dependency;
use crate::model::id::{ScreenId, SourceId};
use crate::model::scene;
use crate::program::device::Sign;
use crate::program::screen::{Screen, Section};
use crate::program::turns::{self, Rotate, USUAL_TURN};
use crate::program::{PAGING, Setting, TURN, look};
use crate::typeset::{Typesetter, Values};
use crate::value::{self, Dynamic};

/// The list of a section with `rows`.
struct Pages {
    items: Option<Vec<Dynamic>>,
    at_once: usize,
    /// Of each page.
    length: Duration,
}

impl Pages {
    fn count(&self) -> usize {
        self.items.as_ref().map_or(1, |items| items.len().div_ceil(self.at_once).max(1))
    }

    fn place(&self, elapsed: Duration) -> Place {
        let passed = elapsed.as_nanos() / self.length.as_nanos().max(1);
        Place { number: (passed % self.count() as u128) as usize + 1, count: self.count() }
    }

    fn items_on(&self, place: Place) -> Option<&[Dynamic]> {
        Some(self.items.as_ref()?.chunks(self.at_once).nth(place.number - 1).unwrap_or_default())
    }
}

/// How far into a round of this length so much time leads.
fn position_in(round: Duration, elapsed: Duration) -> Duration {
    Duration::from_nanos_u128(elapsed.as_nanos() % round.as_nanos().max(1))
}

impl Composer<'_> {
    /// A time that is written out or computed. One empty cell must not lose a notice, so there always is one.
    pub(super) fn length(&mut self, setting: &Setting<Duration>) -> Duration {
        match setting {
            Setting::Fixed(length) => *length,
            Setting::Computed(script) => {
                turns::computed_length(self.value(script).as_ref()).unwrap_or_else(|problem| {
                    self.report(problem.warning_at(&script.span));
                    USUAL_TURN
                })
            }
        }
    }

    /// The time since the arrival on this source that the screen shows, or else since the start of 1970.
    fn elapsed(&mut self, screen: ScreenId, source: Option<SourceId>) -> Duration {
        let evaluator = &*self.evaluator;
        let kept_source = evaluator.program.screens[screen].kept().map(|after| after.source);

        let since = source.and_then(|source| {
            if kept_source == Some(source) {
                return Some(evaluator.kept.get(&(self.device, screen))?.since);
            }
            self.reads.push(Dependency::Arrival(source));
            evaluator.frame.sources[source].arrived
        });

        let now = evaluator.frame.now;
        since.map_or_else(|| now.since_1970(), |since| now.tick.saturating_sub(since))
    }

    /// A winner that takes no turns. After an arrival, its pages begin with the first.
    pub(super) fn alone(&mut self, candidate: Candidate) -> Choice {
        let screen = &self.evaluator.program.screens[candidate.screen];
        let source =
            screen.rotate.as_ref().and_then(|rotate| rotate.after).or(screen.after.as_ref().map(|after| after.source));

        Choice { elapsed: self.elapsed(candidate.screen, source), candidate, turn: Place::ONLY, length: None }
    }

    pub(super) fn take_turns(&mut self, eligible: &[Candidate], sign: &Sign) -> Option<Choice> {
        if let [] | [_] = eligible {
            return Some(self.alone(eligible.first()?.clone()));
        }

        let program = self.evaluator.program.clone();
        let count = eligible.len();
        let lengths: Vec<Duration> =
            (1..).zip(eligible).map(|(number, one)| self.length_of_turn(one, Place { number, count }, sign)).collect();

        let after = |candidate: &Candidate| program.screens[candidate.screen].rotate.as_ref()?.after;
        let leader = eligible.iter().find(|candidate| after(candidate).is_some()).unwrap_or(&eligible[0]);
        let mut position = position_in(lengths.iter().sum(), self.elapsed(leader.screen, after(leader)));

        for (number, (candidate, length)) in (1..).zip(eligible.iter().zip(lengths)) {
            if position < length {
                self.wake_at(Some(self.evaluator.frame.now.tick + length - position));
                let turn = Place { number, count };
                return Some(Choice { candidate: candidate.clone(), turn, elapsed: position, length: Some(length) });
            }
            position -= length;
        }
        None
    }

    /// What `rotate` says, or longer: for each of its pages to show, or for its scroll to pass.
    pub(super) fn length_of_turn(&mut self, candidate: &Candidate, turn: Place, sign: &Sign) -> Duration {
        let program = self.evaluator.program.clone();
        let screen = &program.screens[candidate.screen];
        let typesetter = Typesetter { sign, typed_glyphs: &program.typed_glyphs };
        let Some(rotate) = &screen.rotate else { return USUAL_TURN };

        self.enter(candidate.screen, candidate.item.as_ref());
        let mut length = self.length(&rotate.length);

        for section in &screen.sections {
            if let Some(pages) = self.pages_of(section, &typesetter) {
                let all = pages.length * pages.count() as u32;
                length = length.max(if pages.count() > 1 { all } else { Duration::ZERO });
            }
        }
        if rotate.or_longer {
            let first_page = self.sections(screen, turn, Duration::ZERO, sign);
            length = first_page.iter().filter_map(|section| typesetter.passing(section)).fold(length, Duration::max);
        }
        length
    }

    fn pages_of(&mut self, section: &Section, typesetter: &Typesetter<'_>) -> Option<Pages> {
        let rows = section.rows.as_ref()?;
        let items = self.items(&rows.listing);
        let at_once = typesetter.items_at_once(section, self);

        let has_pages = items.as_ref().is_some_and(|items| items.len() > at_once);
        Some(Pages { items, at_once, length: if has_pages { self.length(&rows.paging) } else { USUAL_TURN } })
    }

    /// The winner's sections as they are now.
    pub(super) fn show(&mut self, choice: &Choice, sign: &Sign) -> Vec<scene::Section> {
        let program = self.evaluator.program.clone();
        let screen = &program.screens[choice.candidate.screen];
        let typesetter = Typesetter { sign, typed_glyphs: &program.typed_glyphs };

        self.enter(choice.candidate.screen, choice.candidate.item.as_ref());
        let sections = self.sections(screen, choice.turn, choice.elapsed, sign);
        let passing = sections.iter().filter_map(|section| typesetter.passing(section)).max();

        // `check` has warned of what is written out.
        if let (Some(Rotate { length, span, .. }), Some(turn), Some(scroll)) = (&screen.rotate, choice.length, passing)
            && scroll > turn
            && screen.scripts().chain(length.script()).next().is_some()
        {
            self.report(turns::cuts_scroll(turn, scroll, turns::LONGER_TURN).warning_at(span));
        }
        sections
    }

    /// The sections of the screen that has been entered, when its pages have been going round for `elapsed`.
    pub(super) fn sections(
        &mut self,
        screen: &Screen,
        turn: Place,
        elapsed: Duration,
        sign: &Sign,
    ) -> Vec<scene::Section> {
        let program = self.evaluator.program.clone();
        let typesetter = Typesetter { sign, typed_glyphs: &program.typed_glyphs };
        let lists: Vec<Option<Pages>> =
            screen.sections.iter().map(|section| self.pages_of(section, &typesetter)).collect();

        // Outside a section with `rows`, `paging` is that of the first such section.
        let usual_place = lists.iter().flatten().next().map_or(Place::ONLY, |pages| pages.place(elapsed));
        let reads_places = screen.scripts().any(|script| program.locality[script.id].reads_item);
        if reads_places {
            self.bind(TURN, turn.value());
            self.bind(PAGING, usual_place.value());
        }
        let image = self.image(screen);

        let mut sections = Vec::with_capacity(screen.sections.len());
        for (section, pages) in screen.sections.iter().zip(&lists) {
            let place = pages.as_ref().map_or(usual_place, |pages| pages.place(elapsed));
            if reads_places {
                self.bind(PAGING, place.value());
            }

            let (Some(rows), Some(pages)) = (&section.rows, pages) else {
                sections.push(typesetter.section(section, None, image, self));
                continue;
            };
            let set = typesetter.rows(section, &rows.listing, pages.items_on(place), image, self);

            if place.count > 1 {
                self.wake_at(Some(self.evaluator.frame.now.tick + pages.length - position_in(pages.length, elapsed)));
                if let Some(scroll) = typesetter.passing(&set).filter(|&scroll| scroll > pages.length) {
                    let problem = turns::cuts_scroll(pages.length, scroll, "raise `paging`, or shorten the text");
                    self.report(problem.warning_at(&section.text.span));
                }
            }
            sections.push(set);
        }
        sections
    }

    /// The sections of the screen that has been entered, for each page of its lists, with when that begins.
    pub(super) fn every_page(
        &mut self,
        screen: &Screen,
        turn: Place,
        sign: &Sign,
    ) -> Vec<(Duration, Vec<scene::Section>)> {
        let program = self.evaluator.program.clone();
        let typesetter = Typesetter { sign, typed_glyphs: &program.typed_glyphs };

        let mut starts = BTreeSet::from([Duration::ZERO]);
        for section in &screen.sections {
            let Some(pages) = self.pages_of(section, &typesetter) else { continue };
            starts.extend((1..pages.count() as u32).map(|passed| pages.length * passed));
        }
        starts.into_iter().map(|start| (start, self.sections(screen, turn, start, sign))).collect()
    }

    pub(super) fn image(&mut self, screen: &Screen) -> u8 {
        let read = |number: &Dynamic| look::whole("image", &value::describe(number), 0, 255);
        screen.image.as_ref().and_then(|image| self.setting(image, read)).unwrap_or(0)
    }
}
