//! `+` on anything but two numbers. It never makes a false number by joining figures.

use std::ops::{Range, RangeInclusive};

use rhai::{Blob, Dynamic};

use super::compare::mismatch;
use super::fault::{self, Answer, Error, missing, mistake};
use crate::limits;
use crate::model::text::excerpt;
use crate::value::number::{self, Number};
use crate::value::{self, Entries, Items};

/// `left + right`.
pub(super) fn join(mut left: Dynamic, right: Dynamic) -> Answer {
    if left.is_blob() && !right.is_blob() {
        return join_texts(&left, &right);
    }

    append(&mut left, right)?;
    Ok(left)
}

/// `target += right`, in place. If it fails, the target is as it was.
pub(super) fn append(target: &mut Dynamic, right: Dynamic) -> Result<(), Error> {
    if let Some(mut items) = target.write_lock::<Items>() {
        match Items::of(&right) {
            Some(more) => more.iter().for_each(|item| items.push(item.clone())),
            None => items.push(right),
        }
        return Ok(());
    }

    if let Some(mut bytes) = target.write_lock::<Blob>()
        && let Some(more) = as_bytes(&right)
    {
        bytes.extend(more);
        return Ok(());
    }

    *target = match (Entries::of(target), Entries::of(&right)) {
        (Some(entries), Some(more)) => value::map(entries.into_inner().into_iter().chain(more.into_inner())),
        _ => join_texts(target, &right)?,
    };
    Ok(())
}

/// What `+=` adds to a blob.
fn as_bytes(value: &Dynamic) -> Option<Blob> {
    match (value.as_int(), value::as_text(value)) {
        (Ok(number), _) => Some(vec![number.to_le_bytes()[0]]),
        (_, Some(text)) => Some(text.as_bytes().to_vec()),
        _ => value.as_blob_ref().ok().map(|bytes| bytes.clone()),
    }
}

fn join_texts(left: &Dynamic, right: &Dynamic) -> Answer {
    if value::as_text(left).or_else(|| value::as_text(right)).is_none() {
        return Err(mismatch("add", left, right));
    }

    if joins_figures(left, right) {
        let [left, right] = [left, right].map(|side| excerpt(&value::describe(side)));
        let help = "to add, write number(a) + number(b); to join, write `${a}${b}`";
        return Err(mistake(format!("`+` would join `{left}` and `{right}` as text"), help));
    }

    let [first, second] = [as_part(left)?, as_part(right)?];
    if first.len() + second.len() > limits::SCRIPT_TEXT_BYTES {
        return Err(fault::too_large());
    }

    // An empty cell and a figure are still just that figure.
    let is_data = value::is_data_text(left) && value::is_data_text(right) && (first.is_empty() || second.is_empty());
    let joined = Dynamic::from(first + second.as_str());
    Ok(if is_data { value::as_data(joined) } else { joined })
}

/// As in rhai, a blob that is joined to text is read as UTF-8.
fn as_part(value: &Dynamic) -> Result<String, Error> {
    value.as_blob_ref().map_or_else(|_| show(value), |bytes| Ok(String::from_utf8_lossy(&bytes).into_owned()))
}

/// A value as a part of some text.
pub(super) fn show(value: &Dynamic) -> Result<String, Error> {
    if value.is_unit() || value::has_gap(value) {
        return Err(missing());
    }

    let is_rhais_own = value.is_blob() || value.is::<Range<i64>>() || value.is::<RangeInclusive<i64>>();
    Ok(if is_rhais_own { value.to_string() } else { value::describe(value) })
}

/// Whether the two would join into something that passes for their sum.
fn joins_figures(left: &Dynamic, right: &Dynamic) -> bool {
    match (value::as_text(left), value::as_text(right)) {
        (Some(first), Some(second)) => {
            let is_data_figure = |side, text: &str| value::is_data_text(side) && !text.is_empty() && is_bare(text);
            is_data_figure(left, &first) && is_data_figure(right, &second)
        }
        // Zeros that the script spells are padding, as in "0" + minute.
        (Some(text), None) if !value::is_data_text(left) && text.bytes().all(|digit| digit == b'0') => false,
        (Some(text), None) => Number::of(right).is_some() && is_figure(left, &text),
        (None, Some(text)) => Number::of(left).is_some() && is_figure(right, &text),
        (None, None) => false,
    }
}

/// A number, or what data has in the place of one, such as `-` or nothing at all.
fn is_bare(text: &str) -> bool {
    text.chars().all(|c| c.is_ascii_digit() || "+-.,".contains(c)) || number::parse(text).is_some()
}

/// Whether a number beside this text would be taken for more of it: "12" + 5 is "125", and "1 200" + 5 no better.
fn is_figure(side: &Dynamic, text: &str) -> bool {
    let digits: String = text.split([' ', '\u{A0}', '\u{202F}', ',', '.']).collect();
    let is_number = number::parse(&digits).or_else(|| number::parse(text)).is_some();

    (is_number && text.ends_with(char::is_numeric) && text.trim() == text)
        || (value::is_data_text(side) && is_bare(text))
}
