//! Equality and order. Public services send figures as text, so text that is exactly a number counts as one.

use std::cmp::Ordering;

use rhai::Dynamic;

use super::fault::{Error, missing, mistake};
use crate::model::text::excerpt;
use crate::value::number::Number;
use crate::value::{self, Entries, Items};

/// The error for two values that do not go together.
pub(super) fn mismatch(verb: &str, left: &Dynamic, right: &Dynamic) -> Error {
    let has_number = Number::of(left).or(Number::of(right)).is_some();
    let text = value::as_text(left).or_else(|| value::as_text(right));

    let help = match text {
        Some(text) if has_number => format!(
            "the text is \"{}\"; read a number from it with number(x), or write the number as text",
            excerpt(&text)
        ),
        Some(text) if value::kind(left) == value::kind(right) => {
            format!("the text is \"{}\"; read a number from it with number(x)", excerpt(&text))
        }
        _ => "both sides must be of one kind".to_owned(),
    };
    mistake(format!("cannot {verb} {} and {}", value::kind(left), value::kind(right)), help)
}

/// The order of `<`, `min` and `max`.
pub(super) fn order(left: &Dynamic, right: &Dynamic) -> Result<Ordering, Error> {
    match (Number::spelt_by(left), Number::spelt_by(right)) {
        (Some(one), Some(other)) => Ok(order_of_digits(left, right).or(one.compare(other)).ok_or_else(missing)?),
        _ => plain_order(left, right),
    }
}

/// Two texts of digits alone are ordered exactly, even where they are too long for a number.
fn order_of_digits(left: &Dynamic, right: &Dynamic) -> Option<Ordering> {
    let texts = [value::as_text(left)?, value::as_text(right)?];
    let [left, right] = texts.each_ref().map(|text| text.trim_start_matches('0'));

    let is_digits = left.bytes().chain(right.bytes()).all(|byte| byte.is_ascii_digit());
    is_digits.then(|| left.len().cmp(&right.len()).then(left.cmp(right)))
}

/// The order of a plain `sort()`, in which text is always text.
pub(super) fn plain_order(left: &Dynamic, right: &Dynamic) -> Result<Ordering, Error> {
    if let (Some(left), Some(right)) = (Number::of(left), Number::of(right)) {
        left.compare(right).ok_or_else(missing)
    } else if let (Some(left), Some(right)) = (value::as_text(left), value::as_text(right)) {
        Ok(left.cmp(&right))
    } else if let (Ok(left), Ok(right)) = (left.as_bool(), right.as_bool()) {
        Ok(left.cmp(&right))
    } else if left.is_unit() || right.is_unit() {
        Err(missing())
    } else {
        Err(mismatch("compare", left, right))
    }
}

/// Whether the two are of kinds that could be equal.
pub(super) fn are_comparable(left: &Dynamic, right: &Dynamic) -> bool {
    let is_figure_kind = |side: &Dynamic| Number::of(side).is_some() || side.is_string() || side.is_char();
    value::kind(left) == value::kind(right) || (is_figure_kind(left) && is_figure_kind(right))
}

/// `==`, which reports a comparison that could never hold, such as that of a number with `true`.
pub(super) fn equal(left: &Dynamic, right: &Dynamic) -> Result<bool, Error> {
    match alike(left, right) {
        None => Err(missing()),
        Some(_) if !are_comparable(left, right) => Err(mismatch("compare", left, right)),
        Some(truth) => Ok(truth),
    }
}

/// Whether two values are equal; `None` if that depends on something that is missing.
pub(super) fn alike(left: &Dynamic, right: &Dynamic) -> Option<bool> {
    if left.is_unit() || right.is_unit() {
        return None;
    }

    if Number::of(left).or(Number::of(right)).is_some() {
        return match (Number::spelt_by(left), Number::spelt_by(right)) {
            (Some(left), Some(right)) => left.compare(right).map(Ordering::is_eq),
            _ => Some(false),
        };
    }

    if let (Some(left), Some(right)) = (Items::of(left), Items::of(right)) {
        let pairs = left.iter().zip(right.iter()).map(|(left, right)| alike(left, right));
        return if left.len() == right.len() { all_alike(pairs) } else { Some(false) };
    }

    if let (Some(left), Some(right)) = (Entries::of(left), Entries::of(right)) {
        // An empty cell in both rows is no more a difference than a column that both lack.
        let is_null = |cell: &Dynamic| cell.is_unit() && !value::is_gap(cell);
        let cells = left.values().zip(right.values()).filter(|(left, right)| !(is_null(left) && is_null(right)));
        let pairs = cells.map(|(left, right)| alike(left, right));
        return if left.keys().eq(right.keys()) { all_alike(pairs) } else { Some(false) };
    }

    // What is left beside text and truth values is ranges, blobs and functions.
    let is_other = left.as_bool().is_err() && value::as_text(left).is_none();
    Some(if is_other {
        left.type_id() == right.type_id() && left.to_string() == right.to_string()
    } else {
        value::same(left, right)
    })
}

/// One sure difference decides it.
fn all_alike(pairs: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut verdict = Some(true);
    for pair in pairs {
        match pair {
            Some(false) => return Some(false),
            Some(true) => {}
            None => verdict = None,
        }
    }
    verdict
}
