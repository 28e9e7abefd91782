//! The vocabulary that every stage shares: colours, text, messages, commands and time.

pub(crate) mod address;
pub(crate) mod agenda;
pub(crate) mod charset;
pub(crate) mod color;
pub(crate) mod command;
pub(crate) mod counter;
pub(crate) mod effect;
pub(crate) mod firmware;
pub(crate) mod glyph;
pub(crate) mod id;
pub(crate) mod link;
pub(crate) mod log;
pub(crate) mod message;
pub(crate) mod motion;
pub(crate) mod ports;
pub(crate) mod scene;
pub(crate) mod secrets;
pub(crate) mod signal;
pub(crate) mod text;
pub(crate) mod time;
pub(crate) mod token;

/// Which family of controller boards a sign belongs to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Generation {
    /// The 2021 manual and later.
    #[default]
    Dabit,
    /// The 2013 manuals.
    Dibd,
}

impl Generation {
    pub(crate) const NAMES: &[(&str, Self)] = &[("dabit", Self::Dabit), ("dibd", Self::Dibd)];
}

/// The value that a table of spellings gives to `name`.
pub(crate) fn named<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|&&(known, _)| known == name).map(|&(_, value)| value)
}

/// The first spelling that a table gives to `value`.
pub(crate) fn name_of<T: PartialEq>(table: &[(&'static str, T)], value: &T) -> &'static str {
    table.iter().find(|(_, known)| known == value).map_or("?", |&(name, _)| name)
}

pub(crate) fn on_off(on: bool) -> &'static str {
    if on { "on" } else { "off" }
}

/// Every spelling in a table.
pub(crate) fn names<T>(table: &[(&'static str, T)]) -> Vec<&'static str> {
    table.iter().map(|(name, _)| *name).collect()
}
