//! The values that sources give and scripts work on: to and from JSON, compared and described.

pub(crate) mod index;
mod marks;
pub(crate) mod number;
mod renew;
pub(crate) mod shared;
pub(crate) mod size;
pub(crate) mod spec;
pub(crate) mod total;

use rhai::ImmutableString;
use serde_json::Value;
use unicode_normalization::{UnicodeNormalization, is_nfc};

pub(crate) use marks::{Blank, as_data, blocks_handler, has_gap, is_data_text, is_gap, or_gap, without_gaps};
pub(crate) use renew::renew;
pub(crate) use rhai::Dynamic;
pub(crate) use shared::{Entries, Items, array, map};

use number::Number;

fn composed(text: &str) -> ImmutableString {
    if text.is_ascii() || is_nfc(text) { text.into() } else { text.nfc().collect::<String>().into() }
}

fn composed_key(key: &str) -> rhai::Identifier {
    if key.is_ascii() { key.into() } else { composed(key).as_str().into() }
}

/// A source's value.
pub(crate) fn from_json(json: &Value) -> Dynamic {
    convert(json, as_data)
}

/// A stored `keep`, whose text may as well be of the script's own making.
pub(crate) fn from_state(json: &Value) -> Dynamic {
    convert(json, |text| text)
}

fn convert(json: &Value, mark: fn(Dynamic) -> Dynamic) -> Dynamic {
    match json {
        Value::Null => Dynamic::UNIT,
        Value::Bool(truth) => (*truth).into(),
        // Beyond 63 bits a float would show other digits than were sent.
        Value::Number(number) if number.is_u64() && !number.is_i64() => mark(number.to_string().into()),
        Value::Number(number) => {
            number.as_i64().map_or_else(|| number.as_f64().map_or(Dynamic::UNIT, Into::into), Into::into)
        }
        Value::String(text) => mark(composed(text).into()),
        Value::Array(items) => array(items.iter().map(|item| convert(item, mark))),
        Value::Object(entries) => map(entries.iter().map(|(key, item)| (composed_key(key), convert(item, mark)))),
    }
}

/// `None` for what JSON cannot hold: a closure, a range, NaN.
pub(crate) fn to_json(value: &Dynamic) -> Option<Value> {
    if let Some(items) = Items::of(value) {
        return items.iter().map(to_json).collect();
    }
    if let Some(entries) = Entries::of(value) {
        return entries.iter().map(|(key, value)| Some((key.to_string(), to_json(value)?))).collect();
    }
    match Number::of(value) {
        Some(Number::Whole(whole)) => Some(whole.into()),
        Some(Number::Float(float)) => serde_json::Number::from_f64(float).map(Value::Number),
        None if value.is_unit() => Some(Value::Null),
        None => value.as_bool().ok().map(Value::Bool).or_else(|| as_text(value).map(|text| text.as_str().into())),
    }
}

/// A string, or a character as a string.
pub(crate) fn as_text(value: &Dynamic) -> Option<ImmutableString> {
    if value.is_string() {
        value.as_immutable_string_ref().ok().map(|text| text.clone())
    } else if value.is_char() {
        value.as_char().ok().map(|character| character.to_string().into())
    } else {
        None
    }
}

pub(crate) fn kind(value: &Dynamic) -> &'static str {
    match value {
        _ if value.is_int() || value.is_float() => "a number",
        _ if value.is_string() || value.is_char() => "text",
        _ if value.is_bool() => "true or false",
        _ if value.is::<Items>() => "an array",
        _ if value.is::<Entries>() => "a map",
        _ if value.is_unit() => "nothing",
        _ => "a function or a range",
    }
}

/// The value as text, with numbers as a field shows them.
pub(crate) fn describe(value: &Dynamic) -> String {
    match (Number::of(value), as_text(value)) {
        (Some(number), _) => number.digits(None).unwrap_or_else(|| "--".to_owned()),
        (_, Some(text)) => text.into(),
        _ if value.is_unit() => "(missing)".to_owned(),
        _ => to_json(value).map_or_else(|| kind(value).to_owned(), |json| json.to_string()),
    }
}

/// The value as the text of a duration; a bare number is seconds.
pub(crate) fn as_duration(value: &Dynamic) -> String {
    describe(value) + if Number::of(value).is_some() { "s" } else { "" }
}

/// Whether two values are the same data; 1 and 1.0 are.
pub(crate) fn same(left: &Dynamic, right: &Dynamic) -> bool {
    if is_identical(left, right) {
        return true;
    }
    if let (Some(left), Some(right)) = (Number::of(left), Number::of(right)) {
        return left.compare(right).is_some_and(std::cmp::Ordering::is_eq);
    }
    if let (Some(left), Some(right)) = (Items::of(left), Items::of(right)) {
        let mut pairs = left.iter().zip(right.iter());
        return left.len() == right.len() && pairs.all(|(left, right)| same(left, right));
    }
    if let (Some(left), Some(right)) = (Entries::of(left), Entries::of(right)) {
        let mut pairs = left.values().zip(right.values());
        return left.keys().eq(right.keys()) && pairs.all(|(left, right)| same(left, right));
    }
    match as_text(left) {
        Some(left) => as_text(right) == Some(left),
        None if left.is_bool() => right.as_bool() == left.as_bool(),
        None => left.is_unit() && right.is_unit(),
    }
}

/// Whether two values are known to be the very same, without a look inside them.
pub(crate) fn is_identical(left: &Dynamic, right: &Dynamic) -> bool {
    if let Ok(left) = left.as_int() {
        right.as_int() == Ok(left)
    } else {
        left.is_variant() && (Entries::are_one(left, right) || Items::are_one(left, right))
    }
}

/// A float with no fraction as an integer; anything else as it is.
pub(crate) fn whole(value: Dynamic) -> Dynamic {
    value.as_float().ok().and_then(|float| Number::Float(float).rounded(None)).map_or(value, Into::into)
}

/// The name of a map's entry; a number names the entry spelt like it.
pub(crate) fn key_text(key: &Dynamic) -> ImmutableString {
    as_text(key).unwrap_or_else(|| describe(key).into())
}
