//! Functions on tables and arrays, among them replacements for those of rhai's that hide a gap or an error.

use std::ops::{Range, RangeInclusive};

use rhai::{Array, Dynamic, Engine, FnPtr, Map, NativeCallContext};

use super::arithmetic;
use super::fault::{Error, missing};
use super::natives::refuse;
use crate::diagnostic::Problem;
use crate::value;
use crate::value::number::Number;

pub(super) fn register(engine: &mut Engine) {
    for (in_place, copying, descends) in [("sort", "order", false), ("sort_desc", "order_desc", true)] {
        let ordered = move |items: Array| {
            sorted(items, &|one, next| Ok(arithmetic::order(one, next).map_err(refuse)?.is_gt() != descends))
        };
        engine.register_fn(copying, ordered);
        engine.register_fn(in_place, move |items: &mut Array| ordered(items.clone()).map(|new| *items = new));
    }
    for (in_place, copying) in [("sort", "order"), ("sort_by", "order_by")] {
        engine.register_fn(copying, sorted_by);
        engine.register_fn(in_place, |context: NativeCallContext, items: &mut Array, compare: FnPtr| {
            sorted_by(context, items.clone(), compare).map(|new| *items = new)
        });
    }
    engine
        .register_fn("by", by)
        .register_fn("is_total", |row: Dynamic| value::is_total(&row))
        .register_fn("contains", contains)
        .register_fn("contains", |range: &mut Range<i64>, number: f64| {
            (range.start as f64..range.end as f64).contains(&number)
        })
        .register_fn("contains", |range: &mut RangeInclusive<i64>, number: f64| {
            (*range.start() as f64..=*range.end() as f64).contains(&number)
        })
        .register_fn("some", |context: NativeCallContext, items: &mut Array, test: FnPtr| {
            until(true, &context, items, &test)
        })
        .register_fn("all", |context: NativeCallContext, items: &mut Array, test: FnPtr| {
            until(false, &context, items, &test)
        });
}

/// A table's rows as a map, keyed by one column.
fn by(rows: Array, column: &str) -> Result<Dynamic, Error> {
    let mut keyed = Map::new();
    for row in rows {
        let key = super::pick(&row, Some(&column.into())).map_err(refuse)?;
        let name = value::key_text(&key);
        if !key.is_unit() && keyed.insert(name.as_str().into(), row).is_some() {
            let message = format!("two rows have `{}` in the column `{column}`", crate::model::text::excerpt(&name));
            return Err(refuse(Problem::new(message, "key the rows by a column whose values differ")));
        }
    }
    Ok(keyed.into())
}

/// `item in items`, which reports a search that could never succeed, such as for text among numbers.
fn contains(items: &mut Array, item: Dynamic) -> Result<bool, Error> {
    match items.iter().find(|other| !other.is_unit()) {
        Some(other) if items.iter().all(|other| value::kind(other) != value::kind(&item)) => {
            arithmetic::equal(&item, other).map_err(refuse)
        }
        _ if items.iter().any(|other| value::same(other, &item)) => Ok(true),
        _ if items.iter().any(Dynamic::is_unit) => Err(missing()),
        _ => Ok(false),
    }
}

/// `some` and `all`, which like `||` and `&&` are decided by one item even if another is missing.
fn until(decisive: bool, context: &NativeCallContext, items: &mut Array, test: &FnPtr) -> Result<bool, Error> {
    let mut undecided = None;
    for (index, item) in (0_i64..).zip(items) {
        let answer = test.call_raw_with_extra_args(context.fn_name(), context, Some(item), [], [index.into()], Some(0));
        match answer.and_then(|answer| answer.as_bool().map_err(|_| missing())) {
            Ok(truth) if truth == decisive => return Ok(decisive),
            Ok(_) => {}
            Err(error) => undecided = undecided.or(Some(error)),
        }
    }
    undecided.map_or(Ok(!decisive), Err)
}

/// rhai's own leaves the array as it was if the comparison fails, or gives a fraction.
fn sorted_by(context: NativeCallContext, items: Array, compare: FnPtr) -> Result<Array, Error> {
    sorted(items, &|one, next| {
        let answer = compare.call_raw(&context, None, [one.clone(), next.clone()])?;
        match (Number::of(&answer), answer.as_bool()) {
            (Some(number), _) => Ok(number.float() > 0.0),
            (_, Ok(is_in_order)) => Ok(!is_in_order),
            _ if answer.is_unit() => Err(missing()),
            _ => Err(refuse(Problem::new("a comparison must give a number", "write it as |a, b| a.n - b.n"))),
        }
    })
}

/// A merge sort, which unlike the standard library's can stop at an error, and takes any order.
fn sorted(mut items: Array, must_swap: &dyn Fn(&Dynamic, &Dynamic) -> Result<bool, Error>) -> Result<Array, Error> {
    if items.len() < 2 {
        return if items.iter().any(Dynamic::is_unit) { Err(missing()) } else { Ok(items) };
    }
    let later = sorted(items.split_off(items.len() / 2), must_swap)?;
    let [mut earlier, mut later] = [sorted(items, must_swap)?, later].map(|half| half.into_iter().peekable());
    let mut merged = Array::new();
    while let Some((one, next)) = earlier.peek().zip(later.peek()) {
        merged.extend(if must_swap(one, next)? { later.next() } else { earlier.next() });
    }
    merged.extend(earlier.chain(later));
    Ok(merged)
}
