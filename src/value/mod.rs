//! The values that sources give and scripts work on: to and from JSON, compared and described.

pub(crate) mod number;
pub(crate) mod spec;

use rhai::{Array, ImmutableString, Map};
use serde_json::Value;
use unicode_normalization::{UnicodeNormalization, is_nfc};

pub(crate) use rhai::Dynamic;

use crate::limits;
use number::Number;

fn composed(text: &str) -> ImmutableString {
    if text.is_ascii() || is_nfc(text) { text.into() } else { text.nfc().collect::<String>().into() }
}

pub(crate) fn from_json(json: &Value) -> Dynamic {
    match json {
        Value::Null => Dynamic::UNIT,
        Value::Bool(truth) => (*truth).into(),
        // Beyond 63 bits a float would show other digits than were sent.
        Value::Number(number) if number.is_u64() && !number.is_i64() => number.to_string().into(),
        Value::Number(number) => {
            number.as_i64().map_or_else(|| number.as_f64().map_or(Dynamic::UNIT, Into::into), Into::into)
        }
        Value::String(text) => composed(text).into(),
        Value::Array(items) => items.iter().map(from_json).collect::<Array>().into(),
        Value::Object(entries) => {
            let key = |key: &str| if key.is_ascii() { key.into() } else { composed(key).as_str().into() };
            entries.iter().map(|(name, value)| (key(name), from_json(value))).collect::<Map>().into()
        }
    }
}

/// `None` for what JSON cannot hold: a closure, a range, NaN.
pub(crate) fn to_json(value: &Dynamic) -> Option<Value> {
    if let Ok(items) = value.as_array_ref() {
        return items.iter().map(to_json).collect();
    }
    if let Ok(entries) = value.as_map_ref() {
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
    let text = value.as_immutable_string_ref().map(|text| text.clone());
    text.ok().or_else(|| value.as_char().ok().map(|character| character.to_string().into()))
}

pub(crate) fn kind(value: &Dynamic) -> &'static str {
    match value {
        _ if value.is_int() || value.is_float() => "a number",
        _ if value.is_string() || value.is_char() => "text",
        _ if value.is_bool() => "true or false",
        _ if value.is_array() => "an array",
        _ if value.is_map() => "a map",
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
    if let (Some(left), Some(right)) = (Number::of(left), Number::of(right)) {
        return left.compare(right).is_some_and(std::cmp::Ordering::is_eq);
    }
    if let (Ok(left), Ok(right)) = (left.as_array_ref(), right.as_array_ref()) {
        return left.len() == right.len() && left.iter().zip(right.iter()).all(|(left, right)| same(left, right));
    }
    if let (Ok(left), Ok(right)) = (left.as_map_ref(), right.as_map_ref()) {
        return left.len() == right.len()
            && left.iter().zip(right.iter()).all(|(left, right)| left.0 == right.0 && same(left.1, right.1));
    }
    match (as_text(left), left.as_bool()) {
        (Some(left), _) => as_text(right) == Some(left),
        (_, Ok(left)) => right.as_bool() == Ok(left),
        _ => left.is_unit() && right.is_unit(),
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

/// About how many items' worth of memory a value holds beyond itself.
pub(crate) fn weight(value: &Dynamic) -> usize {
    if let Ok(items) = value.as_array_ref() {
        items.iter().map(|item| 1 + weight(item)).sum()
    } else if let Ok(entries) = value.as_map_ref() {
        entries.iter().map(|(key, item)| 1 + key.len() / 64 + weight(item)).sum()
    } else {
        value.as_immutable_string_ref().map_or(0, |text| text.len() / 64)
    }
}

/// Whether a value nests past the limit. Dropping or measuring a much deeper one would overflow the stack.
pub(crate) fn is_too_deep(value: &Dynamic) -> bool {
    fn deeper(value: &Dynamic, room: usize) -> bool {
        let too_deep = |inner: &Dynamic| room == 0 || deeper(inner, room - 1);
        if let Ok(items) = value.as_array_ref() {
            items.iter().any(too_deep)
        } else if let Ok(entries) = value.as_map_ref() {
            entries.values().any(too_deep)
        } else {
            value.is_fnptr()
                && value.read_lock::<rhai::FnPtr>().is_some_and(|function| function.iter_curry().any(too_deep))
        }
    }
    deeper(value, limits::DATA_DEPTH + 1)
}

/// Whether a table's row is labelled as the total of others.
pub(crate) fn is_total(row: &Dynamic) -> bool {
    const LABELS: [&str; 9] = ["합계", "총계", "소계", "총합", "총합계", "계", "total", "subtotal", "grandtotal"];
    let is_label = |text: ImmutableString| LABELS.contains(&text.to_lowercase().replace([' ', ':'], "").as_str());
    row.as_map_ref()
        .is_ok_and(|row| row.values().filter_map(|cell| cell.clone().into_immutable_string().ok()).any(is_label))
}
