//! The methods of arrays and maps that touch a single part. rhai's own would have the whole copied or measured.

use rhai::Dynamic;

use crate::value::{self, Entries, Items};

/// `None` if no method here has this name and takes such arguments.
pub(super) fn call(name: &str, receiver: &mut Dynamic, arguments: &[Dynamic]) -> Option<Dynamic> {
    if let Some(mut items) = receiver.write_lock::<Items>() {
        return on_array(name, &mut items, arguments);
    }
    on_map(name, &mut *receiver.write_lock::<Entries>()?, arguments)
}

fn on_array(name: &str, items: &mut Items, arguments: &[Dynamic]) -> Option<Dynamic> {
    let length = items.len();
    let given = match (name, arguments) {
        ("get", [index]) => items.get(offset(index, length)?).cloned(),
        ("pop", []) => items.remove(length.saturating_sub(1)),
        ("shift", []) => items.remove(0),
        ("remove", [index]) if whole(index)? < -(length as i64) => None,
        ("remove", [index]) => items.remove(offset(index, length)?),
        ("extract", [start, count]) => {
            let count = usize::try_from(whole(count)?).unwrap_or(0);
            Some(value::array(items.iter().skip(offset(start, length)?).take(count).cloned()))
        }
        ("extract", [start]) => Some(value::array(items.iter().skip(offset(start, length)?).cloned())),
        _ => return put_in_array(name, items, arguments).map(Dynamic::from),
    };
    Some(given.unwrap_or_default())
}

fn put_in_array(name: &str, items: &mut Items, arguments: &[Dynamic]) -> Option<()> {
    match (name, arguments) {
        ("push", [item]) => items.push(item.clone()),
        ("append", [more]) => Items::of(more)?.iter().for_each(|item| items.push(item.clone())),
        ("insert", [index, item]) => items.insert(offset(index, items.len())?, item.clone()),
        ("set", [index, item]) => {
            let index = offset(index, items.len())?;
            items.update(|items| items.get_mut(index), |part| *part = item.clone());
        }
        _ => return None,
    }
    Some(())
}

/// A number names the entry that is spelt like it.
fn on_map(name: &str, entries: &mut Entries, arguments: &[Dynamic]) -> Option<Dynamic> {
    let given = match (name, arguments) {
        ("get", [key]) => entries.get(value::key_text(key).as_str()).cloned(),
        ("remove", [key]) => entries.remove(&value::key_text(key)),
        ("set", [key, item]) => {
            entries.insert(&value::key_text(key), item.clone());
            None
        }
        _ => return None,
    };
    Some(given.unwrap_or_default())
}

fn whole(number: &Dynamic) -> Option<i64> {
    value::whole(number.clone()).as_int().ok()
}

/// As in rhai's methods, an index from the end stops at the first item. It may lie past the end.
pub(super) fn offset(index: &Dynamic, length: usize) -> Option<usize> {
    let index = whole(index)?;
    let distance = usize::try_from(index.unsigned_abs()).unwrap_or(usize::MAX);
    Some(if index < 0 { length.saturating_sub(distance) } else { distance })
}
