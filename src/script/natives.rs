//! Functions written in Rust: the few that rhai lacks, and replacements for those it gets wrong for us.

use rhai::{Dynamic, Engine, ImmutableString, Position};

use super::arithmetic::{self, Operator};
use super::fault::{self, Error, missing, raise};
use crate::diagnostic::Problem;
use crate::limits;
use crate::model::charset;
use crate::value;
use crate::value::number::{self, Number};
use crate::value::spec::Spec;

/// rhai's own functions that would block, read the clock, or make values whose size it does not count.
pub(super) const FORBIDDEN: [&str; 3] = ["sleep", "timestamp", "curry"];

type Answer = Result<Dynamic, Error>;

pub(super) fn refuse(problem: impl Into<super::Refused>) -> Error {
    raise(problem, Position::NONE)
}

pub(super) fn forbidden(name: &str) -> Problem {
    let help =
        if name == "curry" { "write a closure" } else { "read the time from `now`, and wait with `every` or `at`" };
    Problem::new(format!("`{name}` is not available"), help)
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

/// rhai's own measures the result only after making it.
fn replace(text: &mut ImmutableString, from: &str, to: &str) -> Result<(), Error> {
    if text.matches(from).count().saturating_mul(to.len()) > limits::SCRIPT_TEXT_BYTES {
        return Err(refuse(fault::too_large()));
    }
    *text = text.as_str().replace(from, to).into();
    Ok(())
}
