//! Reads JSON straight into a source's value, sharing every part that the last value had in the same place.
//!
//! A table is often sent whole for the sake of one row. The other rows then take no memory, and compare at a glance.

use std::fmt;

use rhai::{Dynamic, Identifier};
use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use super::{Entries, Items, array, as_data, composed, is_data_text, is_identical, map};
use crate::limits;

/// What [`super::from_json`] would make of the text. `None` if it is no strict JSON, or is over a limit.
pub(crate) fn renew(json: &str, last: &Dynamic) -> Option<Dynamic> {
    let mut reader = serde_json::Deserializer::from_str(json);
    let mut work = Work::default();

    let value = Part { work: &mut work, last: Last::Whole(last), depth: 0 }.deserialize(&mut reader).ok()?;
    reader.end().ok()?;
    Some(value)
}

#[derive(Default)]
struct Work {
    /// How many values have been read.
    count: usize,
    /// The entries of all the maps that are open, so that one which has not changed allocates nothing.
    entries: Vec<(Identifier, Dynamic)>,
}

/// What stood in a place before. A number has no use for it, so a key is looked up only on demand.
#[derive(Clone, Copy)]
enum Last<'a> {
    Nothing,
    Whole(&'a Dynamic),
    Entry(&'a Entries, &'a str),
}

impl<'a> Last<'a> {
    fn value(self) -> Option<&'a Dynamic> {
        match self {
            Self::Nothing => None,
            Self::Whole(value) => Some(value),
            Self::Entry(entries, key) => entries.get(key),
        }
    }
}

/// The next value to be read.
struct Part<'a> {
    work: &'a mut Work,
    last: Last<'a>,
    depth: usize,
}

impl<'de> DeserializeSeed<'de> for Part<'_> {
    type Value = Dynamic;

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<Dynamic, D::Error> {
        self.work.count += 1;
        if self.depth > limits::DATA_DEPTH || self.work.count > limits::DATA_ITEMS {
            return Err(D::Error::custom("over a limit"));
        }
        reader.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Part<'_> {
    type Value = Dynamic;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Dynamic, E> {
        Ok(Dynamic::UNIT)
    }

    fn visit_bool<E>(self, truth: bool) -> Result<Dynamic, E> {
        Ok(truth.into())
    }

    fn visit_i64<E>(self, whole: i64) -> Result<Dynamic, E> {
        Ok(whole.into())
    }

    fn visit_u64<E>(self, whole: u64) -> Result<Dynamic, E> {
        Ok(super::from_json(&whole.into()))
    }

    fn visit_f64<E>(self, float: f64) -> Result<Dynamic, E> {
        Ok(float.into())
    }

    fn visit_str<E>(self, text: &str) -> Result<Dynamic, E> {
        let is_same =
            |last: &&Dynamic| is_data_text(last) && last.as_immutable_string_ref().is_ok_and(|last| *last == text);
        Ok(self.last.value().filter(is_same).cloned().unwrap_or_else(|| as_data(composed(text).into())))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut reader: A) -> Result<Dynamic, A::Error> {
        let last = self.last.value().and_then(Items::of);
        let last_items = last.as_ref().map_or(&[][..], |last| last.as_slice());

        let mut items = Vec::new();
        while let Some(item) = reader.next_element_seed(Part {
            work: self.work,
            last: last_items.get(items.len()).map_or(Last::Nothing, Last::Whole),
            depth: self.depth + 1,
        })? {
            items.push(item);
        }

        let is_same = last_items.len() == items.len() && last_items.iter().zip(&items).all(is_kept);
        Ok(match last {
            Some(last) if is_same => Dynamic::from(last),
            _ => array(items),
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut reader: A) -> Result<Dynamic, A::Error> {
        let last = self.last.value().and_then(Entries::of);

        let start = self.work.entries.len();
        while let Some(key) = reader.next_key_seed(Key)? {
            let last = last.as_ref().map_or(Last::Nothing, |last| Last::Entry(last, &key));
            let item = reader.next_value_seed(Part { work: self.work, last, depth: self.depth + 1 })?;
            self.work.entries.push((key, item));
        }

        // The sort is stable, so the later of two entries with one key still wins.
        let entries = &mut self.work.entries[start..];
        entries.sort_by(|(one, _), (other, _)| one.cmp(other));

        let is_same = |last: &Entries| {
            last.keys().eq(entries.iter().map(|(key, _)| key))
                && last.values().zip(entries.iter().map(|(_, item)| item)).all(is_kept)
        };
        let unchanged = last.filter(is_same);

        let entries = self.work.entries.drain(start..);
        Ok(unchanged.map_or_else(|| map(entries), Dynamic::from))
    }
}

/// Whether the old part can stand for the new in every way. So 1 is not 1.0 here.
fn is_kept((old, new): (&Dynamic, &Dynamic)) -> bool {
    if old.tag() != new.tag() {
        false
    } else if let (Ok(old), Ok(new)) = (old.as_immutable_string_ref(), new.as_immutable_string_ref()) {
        *old == *new
    } else if let (Ok(old), Ok(new)) = (old.as_float(), new.as_float()) {
        old.to_bits() == new.to_bits()
    } else if let (Ok(old), Ok(new)) = (old.as_bool(), new.as_bool()) {
        old == new
    } else {
        (old.is_unit() && new.is_unit()) || is_identical(old, new)
    }
}

/// The name of an entry.
struct Key;

impl<'de> DeserializeSeed<'de> for Key {
    type Value = Identifier;

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<Identifier, D::Error> {
        reader.deserialize_str(self)
    }
}

impl Visitor<'_> for Key {
    type Value = Identifier;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a key")
    }

    fn visit_str<E>(self, key: &str) -> Result<Identifier, E> {
        Ok(super::composed_key(key))
    }
}
