//! What a value remembers of where it came from. The marks ride in rhai's tag.

use rhai::Dynamic;

use super::shared::{self, Entries, Items};

/// As rhai has it, which does not name it in public.
#[cfg(target_pointer_width = "64")]
type Tag = i32;
#[cfg(not(target_pointer_width = "64"))]
type Tag = i16;

const DATA: Tag = 1;

/// The value with all its text marked as data, which `+` treats otherwise than text that a script spells or builds.
pub(crate) fn as_data(mut value: Dynamic) -> Dynamic {
    if let Some(items) = Items::of(&value) {
        shared::array(items.iter().cloned().map(as_data))
    } else if let Some(entries) = Entries::of(&value) {
        shared::map(entries.iter().map(|(key, item)| (key.clone(), as_data(item.clone()))))
    } else if value.is_string() || value.is_char() {
        value.set_tag(DATA);
        value
    } else if value.is_unit() {
        // A gap that is fed to a source is a null like any other.
        Dynamic::UNIT
    } else {
        value
    }
}

pub(crate) fn is_data_text(value: &Dynamic) -> bool {
    value.tag() == DATA && (value.is_string() || value.is_char())
}

/// Why a script has a `()` that it did not spell, and that is no null in its data. Each counts as missing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Blank {
    /// It holds the place of something that could not be worked out. A first value with one in it is not final.
    Gap = 1,
    /// A gap that also stops the handler that would store it.
    BlockingGap,
    /// A function ran off its end. A method that wants a condition takes that for false, as rhai's does.
    NoResult,
}

impl Blank {
    pub(crate) fn value(self) -> Dynamic {
        let mut value = Dynamic::UNIT;
        value.set_tag(self as Tag);
        value
    }

    pub(crate) fn is(self, value: &Dynamic) -> bool {
        value.is_unit() && value.tag() == self as Tag
    }
}

pub(crate) fn is_gap(value: &Dynamic) -> bool {
    Blank::Gap.is(value) || Blank::BlockingGap.is(value)
}

/// The value, with any `()` as a gap.
pub(crate) fn or_gap(value: Dynamic) -> Dynamic {
    if value.is_unit() && !is_gap(&value) { Blank::Gap.value() } else { value }
}

/// Whether there is a gap at any level, or a number that is no number.
pub(crate) fn has_gap(value: &Dynamic) -> bool {
    has_any(value, |part| is_gap(part) || part.as_float().is_ok_and(|number| !number.is_finite()))
}

/// Whether there is a blocking gap at any level, or a number that has overflowed.
pub(crate) fn blocks_handler(value: &Dynamic) -> bool {
    has_any(value, |part| Blank::BlockingGap.is(part) || part.as_float().is_ok_and(f64::is_infinite))
}

fn has_any(value: &Dynamic, passes: fn(&Dynamic) -> bool) -> bool {
    if let Some(items) = Items::of(value) {
        items.iter().any(|item| has_any(item, passes))
    } else if let Some(entries) = Entries::of(value) {
        entries.values().any(|item| has_any(item, passes))
    } else {
        passes(value)
    }
}

/// The value with nulls for its gaps, as it would come back from the state file.
pub(crate) fn without_gaps(value: Dynamic) -> Dynamic {
    if !has_any(&value, is_gap) {
        value
    } else if let Some(items) = Items::of(&value) {
        shared::array(items.iter().cloned().map(without_gaps))
    } else if let Some(entries) = Entries::of(&value) {
        shared::map(entries.iter().map(|(key, item)| (key.clone(), without_gaps(item.clone()))))
    } else {
        Dynamic::UNIT
    }
}
