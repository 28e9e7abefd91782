//! A counter's text as seven-segment digits.

use super::Values;
use crate::diagnostic::{Problem, Span};
use crate::model::counter::{Digit, Face, Lamp, bit, code_of};
use crate::model::token::{self, Origin};
use crate::program::device::{self, Counter};
use crate::program::text::{Part, Text};

/// One position of a counter.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Cell {
    digit: Digit,
    has_dot: bool,
}

impl Cell {
    const BLANK: Self = Self::plain(Digit::BLANK);

    const fn plain(digit: Digit) -> Self {
        Self { digit, has_dot: false }
    }
}

/// Why a text gives no digits.
pub(crate) enum Unshown {
    Missing,
    /// It is too long, or has a character that seven segments cannot draw.
    Impossible,
}

/// What the counter shows. A setting whose value is missing stays as in `previous`.
pub(crate) fn face(counter: &Counter, previous: &Face, values: &mut impl Values) -> Face {
    let digits = counter.digits;
    let mut positions = |setting: &Option<_>, before: u8| match setting {
        Some(setting) => values.setting(setting, |value| device::positions(value, digits)).unwrap_or(before),
        None => 0,
    };

    let were_flipped = (1..).zip(previous.digits).filter(|(_, digit)| matches!(digit, Digit::Flipped(_)));
    let flipped = positions(&counter.flip, were_flipped.map(|(position, _)| bit(position)).sum());

    let mut face = Face::default();
    face.lamps[Lamp::Blink as usize] = positions(&counter.blink, previous.lamps[Lamp::Blink as usize]);
    let blinking_dots = positions(&counter.blink_dots, previous.lamps[Lamp::DotBlink as usize]);
    face.fast_rate =
        counter.fast_rate.as_ref().and_then(|rate| values.setting(rate, device::fast_rate).or(previous.fast_rate));

    let cells = cells(counter, values).unwrap_or_else(|_| vec![Cell::plain(Digit::DASH); digits.into()]);
    let blanks = std::iter::repeat_n(Cell::BLANK, usize::from(digits) - cells.len());
    for ((position, slot), cell) in (1..).zip(&mut face.digits).zip(blanks.chain(cells)) {
        *slot = match cell.digit {
            Digit::Char(code) if flipped & bit(position) != 0 => Digit::Flipped(code),
            other => other,
        };
        if cell.has_dot {
            face.lamps[Lamp::Dot as usize] |= bit(position);
        }
    }

    // Only a dot that is on can blink.
    face.lamps[Lamp::DotBlink as usize] = blinking_dots & face.lamps[Lamp::Dot as usize];
    face
}

/// The counter's `segments` or `text`, or if data is missing, its `otherwise`.
fn cells(counter: &Counter, values: &mut impl Values) -> Result<Vec<Cell>, Unshown> {
    let cells = match (&counter.segments, &counter.text) {
        (Some(patterns), _) => values
            .setting(patterns, |value| device::segments(value, counter.digits))
            .map(|patterns| patterns.into_iter().map(|lit| Cell::plain(Digit::Segments(lit))).collect())
            .ok_or(Unshown::Missing),
        (None, Some(text)) => spell(text, counter.digits, values),
        (None, None) => Ok(Vec::new()),
    };

    match (cells, &counter.otherwise) {
        (Err(Unshown::Missing), Some(otherwise)) => spell(otherwise, counter.digits, values),
        (cells, _) => cells,
    }
}

/// A text as at most this many digits.
pub(crate) fn spell(text: &Text, digits: u8, values: &mut impl Values) -> Result<Vec<Cell>, Unshown> {
    let mut cells: Vec<Cell> = Vec::new();
    let mut is_possible = true;

    for (part, span) in text.parts() {
        for character in characters(part, span, values).ok_or(Unshown::Missing)?.chars() {
            match (character, cells.last_mut(), code_of(character)) {
                ('.', Some(last), _) if !last.has_dot => last.has_dot = true,
                ('.', ..) => cells.push(Cell { has_dot: true, ..Cell::BLANK }),
                (.., Some(code)) => cells.push(Cell::plain(Digit::Char(code))),
                _ if is_possible => {
                    is_possible = false;
                    report_undrawable(character, span, values);
                }
                _ => {}
            }
        }
    }

    let excess = cells.len().saturating_sub(digits.into());
    if cells[..excess].iter().any(|&cell| cell != Cell::BLANK) {
        let help =
            if values.are_real() { "it shows dashes; scale the value, or show fewer decimals" } else { "shorten it" };
        values.exceed(Problem::new(format!("the text does not fit the counter's {digits} digits"), help), &text.span);
        is_possible = false;
    }

    if is_possible { Ok(cells.split_off(excess)) } else { Err(Unshown::Impossible) }
}

/// One part of a text, written out; `None` if its value is missing.
fn characters(part: &Part, span: &Span, values: &mut impl Values) -> Option<String> {
    match part {
        Part::Literal(literal) => Some(literal.clone()),
        Part::Field(script, spec) if values.are_real() => {
            let content = spec.content(&values.value(script)?).map_err(|problem| values.report(problem.at(span)));
            let (content, is_number) = content.ok().flatten()?;

            // A dot takes no position of its own.
            let positions = content.chars().filter(|&character| character != '.').count();
            let (before, after) = spec.padding(positions, is_number);
            Some([before, content, after].concat())
        }
        Part::Token(code) => {
            let origin = token::describe(*code).map_or(Origin::Fixed, |(origin, _)| origin);
            Some(token::text(*code, values.clock(origin)?))
        }
        Part::Field(..) | Part::Glyph(_) => Some(String::new()),
    }
}

fn report_undrawable(character: char, part: &Span, values: &mut impl Values) {
    let place = match part.text().find(character) {
        Some(at) if !values.are_real() => part.slice(at..at + character.len_utf8()),
        _ => part.clone(),
    };

    let help = "a counter has digits, space, `-`, `_`, `=`, `[`, `]`, `.` and the letters but K, V, W, X and Z; `segments` draws any shape";
    values.exceed(Problem::new(format!("seven segments cannot draw `{}`", character.escape_debug()), help), &place);
}
