//! From a section's text and its values to a message that fits the sign.
//!
//! A sign knows no newline and no alignment, so both become padding here, in display cells.

pub(crate) mod digits;
mod fit;
mod line;
mod look_alike;
mod numbers;
mod pen;
mod rows;
mod speller;

#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use chrono::NaiveDateTime;

use crate::diagnostic::{Diagnostic, Problem, Span};
use crate::model::charset;
use crate::model::id::GlobalId;
use crate::model::message::{FOREVER, Hold, Message};
use crate::model::motion::Timeline;
use crate::model::scene::{self, Lifetime};
use crate::model::text::{Ink, Symbol, Typed};
use crate::model::token::{self, Origin};
use crate::program::Setting;
use crate::program::device::Sign;
use crate::program::look::{self, Look, LookKey};
use crate::program::screen::{LookSetting, Section};
use crate::program::text::{Text, TypedGlyph};
use crate::script::Script;
use crate::value::{self, Dynamic};
use fit::Loss;
use pen::Pen;

/// Where typesetting gets what is not written out in the program.
pub(crate) trait Values {
    /// `None` if the value is missing, or the script failed.
    fn value(&mut self, script: &Arc<Script>) -> Option<Dynamic>;

    /// The local time, for a token that the host has to draw; `None` if the host's clock is not set.
    fn clock(&mut self, origin: Origin) -> Option<NaiveDateTime>;

    fn report(&mut self, problem: Diagnostic);

    /// Gives the item of a list its value, for the scripts that follow.
    fn bind(&mut self, _name: GlobalId, _value: Dynamic) {}

    /// Whether the values are real. Otherwise only what is written out is being checked.
    fn are_real(&self) -> bool {
        true
    }

    /// A setting's value, read by `read`; `None` if it is missing or wrong.
    fn setting<T: Clone>(
        &mut self,
        setting: &Setting<T>,
        read: impl FnOnce(&Dynamic) -> Result<T, Problem>,
    ) -> Option<T> {
        match setting {
            Setting::Fixed(fixed) => Some(fixed.clone()),
            Setting::Computed(script) => {
                read(&self.value(script)?).map_err(|problem| self.report(problem.at(&script.span))).ok()
            }
        }
    }

    /// Reports a limit that the program's own text breaks as an error, and one that data breaks as a warning.
    fn exceed(&mut self, problem: Problem, span: &Span) {
        let is_error = !self.are_real();
        self.report(Diagnostic { is_error, ..problem.at(span) });
    }
}

/// Sets sections for one sign.
pub(crate) struct Typesetter<'a> {
    pub sign: &'a Sign,
    pub typed_glyphs: &'a HashMap<char, TypedGlyph>,
}

/// A text that has been written out, and not yet fitted.
struct Content<'t> {
    lines: Vec<line::Line>,
    look: Look,
    written: &'t Text,
}

impl Typesetter<'_> {
    /// The section's message: on a stored `page`, or live.
    pub(crate) fn section(
        &self,
        section: &Section,
        page: Option<u8>,
        image: u8,
        values: &mut impl Values,
    ) -> scene::Section {
        let (look, look_is_whole) = self.look(section, |_| true, values);
        let mut text = &section.text;
        let mut written = Pen::write(self, text, &look, values);
        if (written.has_gaps || !look_is_whole)
            && let Some(otherwise) = &section.otherwise
        {
            text = otherwise;
            written = Pen::write(self, otherwise, &look, values);
        }
        self.set(section, Content { lines: written.lines, look, written: text }, page, image, values)
    }

    /// How long the sign takes to show all of a section that scrolls.
    pub(crate) fn passing(&self, section: &scene::Section) -> Option<Duration> {
        Timeline::new(&section.message, self.sign.size, self.sign.can.effects).passing()
    }

    /// Whether the character would show as `?` or as an empty box.
    pub(crate) fn lacks(&self, character: char) -> bool {
        let speller =
            speller::Speller { sign: self.sign, typed_glyphs: self.typed_glyphs, ink: Ink::default(), is_wide: false };
        let is_seen = !character.is_whitespace() && !charset::is_invisible(character);
        is_seen && speller.spell(character, line::Piece::Literal, &mut Vec::new()).is_err()
    }

    fn set(
        &self,
        section: &Section,
        Content { lines, mut look, written: text }: Content<'_>,
        page: Option<u8>,
        image: u8,
        values: &mut impl Values,
    ) -> scene::Section {
        let sign = self.sign;
        look.attributes.area = section.region.area(sign.size, sign.can.max_pixel);
        look.attributes.encoding = sign.can.label(sign.encoding);
        look.attributes.image = if section.number == 0 { image } else { 0 };
        look.attributes.confirm = sign.confirm && page.is_none();

        if page.is_some() && !sign.can.counts_pages {
            play_for_ever(&mut look, section, values);
        }

        let has_grown = lines.iter().flatten().any(takes_more_than_written);
        let fitted = fit::fit(lines, look, sign);
        if let Some(loss) = fitted.loss {
            self.report_loss(loss, has_grown, &text.span, values);
        }

        let mut message = Message { page, section: section.number, attributes: fitted.attributes, text: fitted.text };
        if message.text.chunk_by(|one, next| one.ink == next.ink).count() > sign.can.max_runs {
            let what = format!("more than {} stretches of colour in a section", sign.can.max_runs);
            values.report(sign.lacks(&what, "use fewer colours, more sections, or another protocol").at(&text.span));
            message.text.iter_mut().for_each(|mark| mark.ink = look.ink);
        }

        let timeline = Timeline::new(&message, sign.size, sign.can.effects);
        let lifetime = match sign.failsafe {
            _ if message.attributes.repeat != FOREVER => Lifetime::Counted,
            Some(failsafe) if page.is_none() => Lifetime::Failsafe(self.limit_life(&mut message, timeline, failsafe)),
            _ => Lifetime::Forever,
        };
        scene::Section {
            name: section.name.clone(),
            message: Arc::new(message),
            update: look.update,
            moves: timeline.moves(),
            lifetime,
        }
    }

    fn report_loss(&self, loss: Loss, has_grown: bool, text: &Span, values: &mut impl Values) {
        let limit = self.sign.text_limit;
        let more_room = "shorten it, or raise `text_limit`: current boards take 248, or 502 with two sections";

        match loss {
            Loss::Cut { needed } => {
                let message = format!("the text takes {needed} bytes, and the sign's `text_limit` is {limit}");
                let problem = Problem::new(message, more_room);
                if has_grown { values.report(problem.warning_at(text)) } else { values.exceed(problem, text) }
            }
            Loss::Parted => {
                let message = format!("a number runs over the end of a row, to stay within a `text_limit` of {limit}");
                values.report(Diagnostic::warning(text, message).with_help(more_room));
            }
            Loss::Dashed if !values.are_real() => {
                let warning = Diagnostic::warning(text, "a number here does not fit, so it shows as dashes");
                values.report(warning.with_help("shorten the text, or use `overflow: scroll`"));
            }
            Loss::Dashed => {}
        }
    }

    /// The look that the wanted settings give, and whether each of those that is computed had a value.
    fn look(
        &self,
        section: &Section,
        is_wanted: impl Fn(&LookSetting) -> bool,
        values: &mut impl Values,
    ) -> (Look, bool) {
        let mut look = Look::default();
        let mut is_whole = true;
        for setting in section.look.iter().filter(|setting| is_wanted(setting)) {
            let word = match &setting.value {
                Setting::Fixed(word) => Cow::from(word),
                Setting::Computed(script) => {
                    let spell = if setting.key == LookKey::Hold { value::as_duration } else { value::describe };
                    let Some(value) = values.value(script) else {
                        is_whole = false;
                        continue;
                    };
                    spell(&value).into()
                }
            };

            // What is written out has been warned of when it was checked.
            let is_news = !values.are_real() || setting.value.script().is_some();
            if let Err(problem) = look.set(setting.key, &word, self.sign) {
                values.report(problem.at(&setting.span));
            } else if is_news && let Some(doubt) = look::doubt(setting.key, &word, self.sign) {
                values.report(doubt.warning_at(&setting.span));
            }
        }

        look.ink.is_full_width = self.sign.full_width.contains(&look.ink.font_group);

        let too_tall = self.fit_font(section, &mut look);
        if is_whole && let Some(problem) = too_tall {
            values.report(problem);
        }
        (look, is_whole)
    }

    /// Makes a font that is taller than its section smaller where that can be done, and returns the error.
    fn fit_font(&self, section: &Section, look: &mut Look) -> Option<Diagnostic> {
        let height = section.region.area(self.sign.size, u16::MAX).size(self.sign.size).height;
        let font = look.attributes.font;
        if u16::from(font) <= height || height == 0 {
            return None;
        }

        let fitting = self.sign.can.fonts().into_iter().rfind(|&font| u16::from(font) <= height);
        look.attributes.font = fitting.unwrap_or(font);

        let message = format!("a font of {font} pixels is taller than section `{}`, which has {height}", section.name);
        let help = match fitting {
            Some(font) => format!("set `font: {font}`, or make the section taller"),
            None => "make the section taller".to_owned(),
        };
        let setting = section.look.iter().find(|setting| setting.key == LookKey::Font);
        Some(Problem::new(message, help).at(setting.map_or(&section.span, |setting| &setting.span)))
    }

    /// Gives a message the finite repeat that makes it last about `failsafe`, and returns how long it will.
    fn limit_life(&self, message: &mut Message, mut timeline: Timeline, failsafe: Duration) -> Duration {
        let most = u32::from(FOREVER - 1);
        let screenfuls = u32::try_from(timeline.screenfuls).unwrap_or(1);
        let scrolls = timeline.pushes && timeline.holding.is_zero();
        let suits_failsafe = || {
            let is_out_of_reach = timeline.cycle() * most < failsafe;
            let holds_too_long = timeline.holding * screenfuls > failsafe;
            let is_too_coarse = !timeline.moves() && timeline.cycle() * 4 > failsafe;
            !(is_out_of_reach || holds_too_long || is_too_coarse || timeline.holding.is_zero())
        };

        // Text that stands still looks the same with any hold, so it gets one that the count can reach.
        if !scrolls && !suits_failsafe() {
            // A hold that outlasts the failsafe is shortened, as little as will do.
            let is_too_long = timeline.moves() && timeline.cycle() > failsafe && !timeline.holding.is_zero();
            let parts = if is_too_long { 2 * screenfuls.max(1) } else { most };
            let hold = (failsafe / parts).min(if is_too_long { Duration::from_secs(44) } else { Duration::MAX });

            let half_seconds = u32::try_from(hold.as_millis().div_ceil(500)).unwrap_or(u32::MAX / 2);
            message.attributes.hold = self.sign.can.holds.at_least(Hold { half_seconds: half_seconds.max(1) });
            timeline = Timeline::new(message, self.sign.size, self.sign.can.effects);
        }

        let plays = (failsafe.div_duration_f64(timeline.cycle()).round() as u32).clamp(1, most);
        message.attributes.repeat = plays as u8;
        timeline.cycle() * plays
    }
}

/// Whether it may take more room than its author would count. Going over a limit by that is only a warning.
fn takes_more_than_written(unit: &line::Unit) -> bool {
    unit.mark.typed != Typed::AsSent || matches!(unit.mark.symbol, Symbol::Token(code) if token::is_temperature(code))
}

/// A stored page is either on or off.
fn play_for_ever(look: &mut Look, section: &Section, values: &mut impl Values) {
    let plays = std::mem::replace(&mut look.attributes.repeat, FOREVER);

    if let Some(setting) = section.look.iter().find(|setting| setting.key == LookKey::Repeat)
        && plays != FOREVER
        && (!values.are_real() || setting.value.script().is_some())
    {
        let message = format!("a page cannot have a number of plays, so `repeat: {plays}` is sent as `forever`");
        let help = "leave `repeat` out of the page, and use `hold` to keep it up for longer";
        values.report(Problem::new(message, help).warning_at(&setting.span));
    }
}
