//! Functions written in Rust: the few that rhai lacks, and replacements for those it gets wrong for us.

use std::ops::{Range, RangeInclusive};

use rhai::{Array, Dynamic, Engine, FnPtr, ImmutableString, Map, NativeCallContext, Position};

use super::arithmetic::{self, Operator};
use super::fault::{self, Error, missing, raise};
use super::number::{self, Number, Spec};
use super::value;
use crate::diagnostic::Problem;
use crate::limits;
use crate::model::charset;

/// rhai's own functions that would block or read the clock.
pub(super) const FORBIDDEN: [&str; 2] = ["sleep", "timestamp"];

type Answer = Result<Dynamic, Error>;

fn refuse(problem: impl Into<super::Refused>) -> Error {
    raise(problem, Position::NONE)
}

pub(super) fn forbidden(name: &str) -> Problem {
    Problem::new(format!("`{name}` is not available"), "read the time from `now`, and wait with `every` or `at`")
}

fn number_of(value: &Dynamic) -> Result<Number, Error> {
    match Number::of(value) {
        Some(number) if number.float().is_finite() => Ok(number),
        None if !value.is_unit() => Err(refuse(Problem::new(
            format!("expected a number, and found {}", value::kind(value)),
            "read a number from text with number(x)",
        ))),
        _ => Err(missing()),
    }
}

/// Rounds to a whole number what the value prints as, so that 0.29 * 100 floors to 29.
fn to_whole(value: &Dynamic, round: fn(f64) -> f64) -> Answer {
    match number_of(value)?.rounded(None).ok_or_else(missing)? {
        Number::Float(float) => Ok(value::whole(round(float).into())),
        whole => Ok(whole.into()),
    }
}

pub(super) fn register(engine: &mut Engine) {
    type Rounder = fn(f64) -> f64;
    let rounders: [(&str, Rounder); 6] = [
        ("floor", f64::floor),
        ("ceiling", f64::ceil),
        ("ceil", f64::ceil),
        ("round", f64::round),
        ("int", f64::trunc),
        ("to_int", f64::trunc),
    ];
    // `/` gives an integer or a float as the division falls, so each of these takes both.
    for (name, round) in rounders {
        engine.register_fn(name, move |number: i64| number);
        engine.register_fn(name, move |number: f64| to_whole(&number.into(), round));
    }
    engine
        .register_fn("sqrt", |number: i64| (number as f64).sqrt())
        .register_fn("round", round)
        .register_fn("div", div)
        .register_fn("parse_number", |text: &str| number::parse(text).map_or(Dynamic::UNIT, Into::into))
        .register_fn("format", format)
        .register_fn("cells", |text: &str| text.chars().map(charset::width).sum::<usize>() as i64)
        .register_fn("by", by)
        .register_fn("is_total", |row: Dynamic| is_total(&row))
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
        })
        .register_fn("sort", sort)
        .register_fn("replace", replace)
        .register_fn("to_string", |number: f64| value::describe(&number.into()))
        .register_fn("to_string", |(): ()| -> Answer { Err(missing()) })
        .register_fn("sleep", |_: i64| -> Answer { Err(refuse(forbidden("sleep"))) })
        .register_fn("sleep", |_: f64| -> Answer { Err(refuse(forbidden("sleep"))) })
        .register_fn("timestamp", || -> Answer { Err(refuse(forbidden("timestamp"))) });
}

fn round(value: Dynamic, places: i64) -> Answer {
    if places < 0 {
        let unit = 10_f64.powi(places.unsigned_abs().min(18) as i32);
        return to_whole(&((number_of(&value)?.float() / unit).round() * unit).into(), f64::round);
    }
    Ok(number_of(&value)?.rounded(Some(places.min(12) as usize)).ok_or_else(missing)?.into())
}

/// Division that drops the fraction.
fn div(left: Dynamic, right: Dynamic) -> Answer {
    match (number_of(&left)?, number_of(&right)?) {
        (Number::Whole(left), Number::Whole(right)) => {
            left.checked_div(right).map(Dynamic::from).ok_or_else(|| refuse(arithmetic::division_by_zero()))
        }
        _ => to_whole(&Operator::Divide.apply(left, right).map_err(refuse)?, f64::trunc),
    }
}

/// The text that a field with this spec would show.
fn format(value: Dynamic, spec: &str) -> Answer {
    let spec = Spec::parse(spec).map_err(refuse)?;
    let (content, is_number) = spec.content(&value).map_err(refuse)?.ok_or_else(missing)?;
    let (before, after) = spec.padding(content.chars().map(charset::width).sum(), is_number);
    Ok([before, content, after].concat().into())
}

/// A table's rows as a map, keyed by one column.
fn by(rows: Array, column: &str) -> Answer {
    let mut keyed = Map::new();
    for row in rows {
        let key = value::pick(&row, Some(&column.into())).map_err(refuse)?;
        let name = value::key_text(&key);
        if !key.is_unit() && keyed.insert(name.as_str().into(), row).is_some() {
            let message = format!("two rows have `{}` in the column `{column}`", crate::model::text::excerpt(&name));
            return Err(refuse(Problem::new(message, "key the rows by a column whose values differ")));
        }
    }
    Ok(keyed.into())
}

/// Whether a table's row is labelled as the total of others.
pub(crate) fn is_total(row: &Dynamic) -> bool {
    const LABELS: [&str; 9] = ["합계", "총계", "소계", "총합", "총합계", "계", "total", "subtotal", "grandtotal"];
    let is_label = |text: ImmutableString| LABELS.contains(&text.to_lowercase().replace([' ', ':'], "").as_str());
    row.as_map_ref()
        .is_ok_and(|row| row.values().filter_map(|cell| cell.clone().into_immutable_string().ok()).any(is_label))
}

/// `item in items`, which reports a search that could never succeed, such as for text among numbers.
fn contains(items: &mut Array, item: Dynamic) -> Result<bool, Error> {
    match items.iter().find(|other| !other.is_unit()) {
        Some(other) if items.iter().all(|other| value::kind(other) != value::kind(&item)) => {
            arithmetic::equal(&item, other).map_err(refuse)
        }
        _ => Ok(items.iter().any(|other| value::same(other, &item))),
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

/// rhai's own refuses whole numbers beside fractions, which `/` gives as the division falls.
fn sort(items: &mut Array) -> Result<(), Error> {
    if items.iter().any(Dynamic::is_unit) {
        return Err(missing());
    }
    items.iter().try_for_each(|item| arithmetic::order(item, &items[0]).map(drop)).map_err(refuse)?;
    items.sort_by(|one, other| match Number::of(one).zip(Number::of(other)) {
        Some((one, other)) => one.float().total_cmp(&other.float()),
        None => value::as_text(one).cmp(&value::as_text(other)),
    });
    Ok(())
}

/// rhai's own measures the result only after making it.
fn replace(text: &mut ImmutableString, from: &str, to: &str) -> Result<(), Error> {
    if text.matches(from).count().saturating_mul(to.len()) > limits::SCRIPT_TEXT_BYTES {
        return Err(refuse(fault::too_large()));
    }
    *text = text.as_str().replace(from, to).into();
    Ok(())
}
