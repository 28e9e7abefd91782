//! What the text of one cell means: a number, a truth, a gap, or just text.

use serde_json::Value;

use super::clock::Clock;
use super::dated::Dated;
use crate::value::number::{self, Number};

/// How Excel's accounting format writes 0. It is the one cell that keeps its padding.
pub(super) const ZERO_DASH: &str = " - ";

const ERRORS: [&str; 11] = [
    "#DIV/0!",
    "#N/A",
    "#VALUE!",
    "#REF!",
    "#NAME?",
    "#NUM!",
    "#NULL!",
    "#SPILL!",
    "#CALC!",
    "#GETTING_DATA",
    "#ERROR!",
];

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    pub(crate) const NAMES: &[(&str, Self)] = &[("point", Self::Point), ("comma", Self::Comma)];
}

/// What a cell looks like, before its column has had a say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Empty,
    /// A dash, or a formula's error.
    Gap,
    Word,
    Number,
    Date,
    Time,
    Truth,
}

impl Kind {
    pub(super) fn of(cell: &str) -> Self {
        if cell.is_empty() {
            return Self::Empty;
        }
        // Most cells are these, and each is asked several times.
        let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
        if cell.splitn(2, '.').all(is_digits) {
            return Self::Number;
        }

        if is_dash(cell) || is_error(cell) {
            return Self::Gap;
        }
        if cell.eq_ignore_ascii_case("true") || cell.eq_ignore_ascii_case("false") {
            return Self::Truth;
        }
        if cell != ZERO_DASH && (cell.len() > 64 || !cell.contains(char::is_numeric)) {
            return Self::Word;
        }

        // A name such as `B12`, or an address. No number begins with a letter, and a date or a time has several.
        let numbers = cell.split(|c: char| !c.is_numeric()).filter(|digits| !digits.is_empty());
        if cell.starts_with(|first: char| first.is_ascii_alphabetic()) && (numbers.count() < 2 || cell.contains("://"))
        {
            return Self::Word;
        }

        let plain = accounting(cell);
        let figure = plain.as_deref().unwrap_or(cell).trim_end_matches('%');
        if number::parse(figure).is_some() || (figure.contains([',', '.']) && swapped(figure).is_number()) {
            Self::Number
        } else if Dated::parse(cell).or_else(|| Dated::parse_short(cell)).is_some() {
            Self::Date
        } else if Clock::parse(cell).is_some() {
            Self::Time
        } else {
            Self::Word
        }
    }

    /// It is a reading, and could not well be a name.
    pub(super) fn is_figure(self) -> bool {
        !matches!(self, Self::Empty | Self::Gap | Self::Word)
    }
}

pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || crate::model::charset::is_invisible(c))
}

/// The cell trimmed, unless it is a dash with a space on each side.
pub(super) fn tidy(text: &str) -> &str {
    let trimmed = trim(text);
    if trimmed == "-" && text.starts_with(' ') && text.ends_with(' ') { ZERO_DASH } else { trimmed }
}

/// How people write that there is no reading.
pub(super) fn is_dash(cell: &str) -> bool {
    matches!(cell, "-" | "--" | "–" | "—" | "―" | "－" | "\u{2212}")
}

/// What a spreadsheet shows for a formula that has failed.
pub(super) fn is_error(cell: &str) -> bool {
    cell.starts_with('#') && ERRORS.contains(&cell)
}

/// Digits that name something and must stay as typed: `007`, or more than a float can hold.
pub(super) fn is_code(text: &str) -> bool {
    let digits = text.bytes().all(|byte| byte.is_ascii_digit());
    digits && (text.len() > 15 || (text.len() > 1 && text.starts_with('0')))
}

/// A number or a truth if the text is one, and otherwise the text.
pub(crate) fn scalar(text: &str) -> Value {
    let text = trim(text);
    if is_code(text) {
        return text.into();
    }

    match number::parse(text) {
        Some(Number::Whole(whole)) => whole.into(),
        Some(Number::Float(float)) => float.into(),
        None if text.is_empty() => Value::Null,
        None => text.to_ascii_lowercase().parse::<bool>().map_or_else(|_| text.into(), Value::Bool),
    }
}

/// What a cell means where the comma is the decimal mark.
pub(super) fn swapped(cell: &str) -> Value {
    let swap = |character| match character {
        '.' => ',',
        ',' => '.',
        other => other,
    };
    scalar(&cell.chars().map(swap).collect::<String>())
}

/// The plain spelling of `(3.5)`, `3.5-`, `1 234` or a padded dash. `None` for any other cell.
pub(super) fn accounting(cell: &str) -> Option<String> {
    if cell == ZERO_DASH {
        return Some("0".to_owned());
    }

    let negated = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).or_else(|| cell.strip_suffix('-'));
    let unsigned = trim(negated.or_else(|| cell.strip_prefix('-')).unwrap_or(cell));
    let is_spaced = unsigned.contains(char::is_whitespace);
    if !unsigned.starts_with(|c: char| c.is_ascii_digit()) || (negated.is_none() && !is_spaced) {
        return None;
    }

    if is_spaced {
        let whole = unsigned.split(['.', ',']).next()?;
        let mut groups = whole.split(char::is_whitespace);
        let first = groups.next()?;
        let is_grouped = first.len() <= 3 && !first.starts_with('0') && groups.all(|group| group.len() == 3);
        if !is_grouped || unsigned[whole.len()..].contains(char::is_whitespace) {
            return None;
        }
    }

    let digits = unsigned.replace(char::is_whitespace, "");
    let is_number = scalar(&digits).is_number() || swapped(&digits).is_number();
    let sign = if negated.is_some() || cell.starts_with('-') { "-" } else { "" };
    is_number.then(|| format!("{sign}{digits}"))
}
