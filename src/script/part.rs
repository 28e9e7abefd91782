//! One part of a value: reading it, and changing it in place.

use rhai::{Dynamic, EvalContext, ImmutableString, Scope};

use super::fault::{self, Answer, Cause, Error, missing, mistake};
use super::stock;
use crate::model::text::excerpt;
use crate::value::{self, Entries, Items};

/// What follows a `.` or stands in `[ ]`. Both do the same, so a property is just its name as text.
pub(super) type Key = Dynamic;

/// Where an index, which may count from the end, lies among `length` things.
fn place(key: &Key, length: usize) -> Result<usize, Error> {
    let index = value::whole(key.clone()).as_int().map_err(|_| fault::not_whole())?;
    let index = if index < 0 { index + length as i64 } else { index };

    usize::try_from(index).ok().filter(|&index| index < length).ok_or_else(|| Cause::OutOfRange.raise())
}

fn is_number(key: &Key) -> bool {
    key.is_int() || key.is_float()
}

fn absent(key: ImmutableString, map: &Entries) -> Error {
    Cause::Absent { key, map: Dynamic::from(map.clone()), is_catchable: true }.raise()
}

/// The part, which may be `()`.
pub(super) fn pick(context: &mut EvalContext, whole: &Dynamic, key: &Key) -> Answer {
    if whole.is_unit() || key.is_unit() {
        return Err(missing());
    }

    if let Some(entries) = whole.read_lock::<Entries>() {
        let name = value::key_text(key);
        return entries.get(name.as_str()).cloned().ok_or_else(|| absent(name, &entries));
    }
    if let Some(name) = value::as_text(key) {
        return property(context, whole, &name);
    }
    if is_number(key)
        && let Some(items) = whole.read_lock::<Items>()
    {
        return Ok(items[place(key, items.len())?].clone());
    }

    let part = by_rhai(context, "whole[key]", whole, key, Dynamic::UNIT)?;
    Ok(if value::is_data_text(whole) { value::as_data(part) } else { part })
}

/// A named part of something that is no map, such as `len` or `is_odd`.
fn property(context: &mut EvalContext, whole: &Dynamic, name: &str) -> Answer {
    let help = match (Items::of(whole), name) {
        (Some(items), "len") => return Ok((items.len() as i64).into()),
        (Some(items), "is_empty") => return Ok(items.is_empty().into()),
        (Some(_), _) if name.parse::<i64>().is_ok() => "an index is a number: write rows[number(index)]",
        (Some(_), _) => "pick a row first, as in rows[0].name",
        _ if whole.is_char() => {
            let help = "if the source is a table, set its `format`, as in format: tsv";
            return Err(mistake("this is plain text, which has no rows or columns", help));
        }
        _ => match stock::call(context, &format!("get${name}"), &mut [whole.clone()]) {
            Err(error) if matches!(*error, rhai::EvalAltResult::ErrorDotExpr(..)) => {
                // Public services send "" in place of a map that would be empty.
                if value::is_data_text(whole) && value::as_text(whole).is_some_and(|text| text.is_empty()) {
                    return Err(missing());
                }
                "only a map has named parts; check the data and its `format`"
            }
            found => return found,
        },
    };
    Err(mistake(format!("this is {}, which has no `{}`", value::kind(whole), excerpt(name)), help))
}

/// Has rhai index text, a blob or the bits of a number, which it offers no function for.
fn by_rhai(context: &EvalContext, code: &str, whole: &Dynamic, key: &Key, part: Dynamic) -> Answer {
    let key = match value::as_text(whole) {
        Some(text) if is_number(key) => Dynamic::from_int(place(key, text.chars().count())? as i64),
        _ => value::whole(key.clone()),
    };

    let mut scope = Scope::new();
    scope.push_dynamic("whole", value::whole(whole.clone())).push_dynamic("key", key).push_dynamic("part", part);
    context.engine().eval_with_scope(&mut scope, code).map_err(|mut error| {
        error.clear_position();
        error
    })
}

/// Does something to the part at the end of a path. With `may_add`, the last key of a map need not be there yet.
pub(super) fn change(
    context: &mut EvalContext,
    whole: &mut Dynamic,
    path: &[Key],
    may_add: bool,
    act: impl FnOnce(&mut EvalContext, &mut Dynamic) -> Answer,
) -> Answer {
    let Some((key, rest)) = path.split_first() else { return act(context, whole) };
    if whole.is_unit() || key.is_unit() {
        return Err(missing());
    }

    if let Some(mut entries) = whole.write_lock::<Entries>() {
        let name = value::key_text(key);
        if may_add && rest.is_empty() && !entries.contains_key(name.as_str()) {
            entries.insert(&name, Dynamic::UNIT);
        }
        let changed =
            entries.update(|entries| entries.get_mut(name.as_str()), |part| change(context, part, rest, may_add, act));
        return changed.unwrap_or_else(|| Err(absent(name, &entries)));
    }

    if is_number(key)
        && let Some(mut items) = whole.write_lock::<Items>()
    {
        let index = place(key, items.len())?;
        let changed = items.update(|items| items.get_mut(index), |part| change(context, part, rest, may_add, act));
        return changed.unwrap_or_else(|| Err(missing()));
    }

    let mut part = pick(context, whole, key)?;
    let result = change(context, &mut part, rest, may_add, act)?;
    let code = match value::as_text(key) {
        Some(name) if name == "tag" => "whole.tag = part; whole",
        Some(name) => {
            return Err(mistake(format!("`{}` cannot be assigned", excerpt(&name)), "only a map has named parts"));
        }
        None => "whole[key] = part; whole",
    };
    *whole = by_rhai(context, code, whole, key, part)?;
    Ok(result)
}
