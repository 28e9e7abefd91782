//! A counter's text as seven-segment digits.

use super::Values;
use crate::diagnostic::Problem;
use crate::model::counter::{Digit, Face, Lamp, bit, segments_of};
use crate::model::token::{self, Origin};
use crate::program::device::{self, Counter};
use crate::program::text::{Part, Text};

/// What the counter shows. A setting whose value is missing stays as in `previous`.
pub(crate) fn face(counter: &Counter, previous: &Face, values: &mut impl Values) -> Face {
    let digits = counter.digits;
    let mut positions = |setting: &Option<_>, before: u8| {
        setting
            .as_ref()
            .map_or(0, |setting| values.setting(setting, |value| device::positions(value, digits)).unwrap_or(before))
    };
    let was_flipped =
        (1..).zip(previous.digits).filter(|entry| matches!(entry.1, Digit::Flipped(_))).map(|entry| bit(entry.0)).sum();
    let flipped = positions(&counter.flip, was_flipped);
    let mut face = Face::default();
    face.lamps[Lamp::Blink as usize] = positions(&counter.blink, previous.lamps[Lamp::Blink as usize]);
    let blinking_dots = positions(&counter.blink_dots, previous.lamps[Lamp::DotBlink as usize]);
    face.fast_rate =
        counter.fast_rate.as_ref().and_then(|rate| values.setting(rate, device::fast_rate).or(previous.fast_rate));

    let cells = match (&counter.segments, &counter.text) {
        (Some(patterns), _) => {
            let patterns = values.setting(patterns, |value| device::segments(value, digits));
            patterns.map(|patterns| Some(patterns.into_iter().map(|lit| (Digit::Segments(lit), false)).collect()))
        }
        (None, Some(text)) => spell(text, digits, values),
        (None, None) => Some(Some(Vec::new())),
    };
    let cells = cells.or_else(|| spell(counter.otherwise.as_ref()?, digits, values)).flatten();
    let cells = cells.unwrap_or_else(|| vec![(Digit::DASH, false); digits.into()]);
    let blanks = std::iter::repeat_n((Digit::BLANK, false), usize::from(digits) - cells.len());
    for ((position, slot), (digit, dot)) in (1..).zip(&mut face.digits).zip(blanks.chain(cells)) {
        *slot = match digit {
            Digit::Char(code) if flipped & bit(position) != 0 => Digit::Flipped(code),
            other => other,
        };
        face.lamps[Lamp::Dot as usize] |= if dot { bit(position) } else { 0 };
    }
    // Only a dot that is on can blink.
    face.lamps[Lamp::DotBlink as usize] = blinking_dots & face.lamps[Lamp::Dot as usize];
    face
}

/// The digits and their dots. `None` if data is missing; `Some(None)` if it cannot be shown.
pub(crate) fn spell(text: &Text, digits: u8, values: &mut impl Values) -> Option<Option<Vec<(Digit, bool)>>> {
    let (mut cells, mut drawable): (Vec<(Digit, bool)>, bool) = (Vec::new(), true);
    for (part, span) in text.parts() {
        let characters = match part {
            Part::Literal(literal) => literal.clone(),
            Part::Field(..) if !values.are_real() => continue,
            Part::Field(script, spec) => {
                let content = spec.content(&values.value(script)?).map_err(|problem| values.report(problem.at(span)));
                let (content, is_number) = content.ok().flatten()?;
                // A dot takes no position of its own.
                let (before, after) =
                    spec.padding(content.chars().filter(|&character| character != '.').count(), is_number);
                [before, content, after].concat()
            }
            Part::Token(code) => {
                token::text(*code, values.clock(token::describe(*code).map_or(Origin::Fixed, |found| found.0))?)
            }
            Part::Glyph(_) => continue,
        };
        for character in characters.chars() {
            match (
                character,
                cells.last_mut(),
                u8::try_from(character).ok().filter(|&code| segments_of(code).is_some()),
            ) {
                ('.', Some((_, dot @ false)), _) => *dot = true,
                ('.', ..) => cells.push((Digit::BLANK, true)),
                (.., Some(code)) => cells.push((Digit::Char(code), false)),
                _ if drawable => {
                    drawable = false;
                    let help = "a counter has digits, space, `-`, `_`, `.` and the letters but K, V, W, X and Z; `segments` draws any shape";
                    let place = span.text().find(character).filter(|_| !values.are_real());
                    let place = place.map_or_else(|| span.clone(), |at| span.slice(at..at + character.len_utf8()));
                    values.exceed(
                        Problem::new(format!("seven segments cannot draw `{}`", character.escape_debug()), help),
                        &place,
                    );
                }
                _ => {}
            }
        }
    }
    let excess = cells.len().saturating_sub(digits.into());
    if cells[..excess].iter().any(|&cell| cell != (Digit::BLANK, false)) {
        let help =
            if values.are_real() { "it shows dashes; scale the value, or show fewer decimals" } else { "shorten it" };
        values.exceed(Problem::new(format!("the text does not fit the counter's {digits} digits"), help), &text.span);
        drawable = false;
    }
    Some(drawable.then(|| cells.split_off(excess)))
}
