//! What a value remembers of where it came from. The marks ride in rhai's tag.

use rhai::Dynamic;

use super::shared::{self, Entries, Items};

const MARKED: i32 = 1;

fn marked(mut value: Dynamic) -> Dynamic {
    value.set_tag(MARKED);
    value
}

/// The value with all its text marked as data, which `+` treats otherwise than text that a script spells or builds.
pub(crate) fn as_data(value: Dynamic) -> Dynamic {
    if let Some(items) = Items::of(&value) {
        shared::array(items.iter().cloned().map(as_data))
    } else if let Some(entries) = Entries::of(&value) {
        shared::map(entries.iter().map(|(key, item)| (key.clone(), as_data(item.clone()))))
    } else if value.is_string() || value.is_char() {
        marked(value)
    } else if value.is_unit() {
        // A gap that is fed to a source is a null like any other.
        Dynamic::UNIT
    } else {
        value
    }
}

pub(crate) fn is_data_text(value: &Dynamic) -> bool {
    value.tag() == MARKED && (value.is_string() || value.is_char())
}

/// The `()` that holds the place of something that a script could not work out. It counts as missing like any
/// other `()`, but unlike one that is spelt out or is a null in data, no `var` or `keep` takes it.
pub(crate) fn gap() -> Dynamic {
    marked(Dynamic::UNIT)
}

pub(crate) fn is_gap(value: &Dynamic) -> bool {
    value.is_unit() && value.tag() == MARKED
}

/// Whether there is a gap at any level, or a number that is no number.
pub(crate) fn has_gap(value: &Dynamic) -> bool {
    if let Some(items) = Items::of(value) {
        items.iter().any(has_gap)
    } else if let Some(entries) = Entries::of(value) {
        entries.values().any(has_gap)
    } else {
        is_gap(value) || value.as_float().is_ok_and(|number| !number.is_finite())
    }
}
