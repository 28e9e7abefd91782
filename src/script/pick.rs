//! One part of a value.

use rhai::Dynamic;

use super::Refused;
use crate::diagnostic::Problem;
use crate::value::{as_text, key_text, kind, whole};

/// One key of a map, or one item of an array, without copying the rest.
pub(crate) fn pick(value: &Dynamic, key: Option<&Dynamic>) -> Result<Dynamic, Refused> {
    let Some(key) = key else { return Ok(value.clone()) };
    if let Ok(entries) = value.as_map_ref() {
        let key = key_text(key);
        return entries.get(key.as_str()).cloned().ok_or_else(|| Refused::NoKey(key.into()));
    }
    let (items, text) = (value.as_array_ref().ok(), as_text(value));
    let length = items.as_ref().map(|items| items.len()).or_else(|| text.as_ref().map(|text| text.chars().count()));
    match (length, whole(key.clone()).as_int(), key_text(key).as_str()) {
        _ if value.is_unit() => Err(Refused::MISSING),
        (Some(length), Ok(index), _) => {
            let index = usize::try_from(if index < 0 { index + length as i64 } else { index }).unwrap_or(length);
            let item = items.and_then(|items| items.get(index).cloned());
            item.or_else(|| text?.chars().nth(index).map(Dynamic::from)).ok_or(Refused::MISSING)
        }
        (Some(length), _, "len") => Ok((length as i64).into()),
        (Some(length), _, "is_empty") => Ok((length == 0).into()),
        (.., name) => {
            let help = if value.is_array() {
                "pick a row first, as in rows[0].name"
            } else {
                "only a map has named parts; check the data and its `format`"
            };
            Err(Problem::new(
                format!("this is {}, which has no `{}`", kind(value), crate::model::text::excerpt(name)),
                help,
            )
            .into())
        }
    }
}
