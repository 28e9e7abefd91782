//! Our functions on numbers: the few that rhai lacks, and replacements for those it gets wrong for us.

use rhai::{Dynamic, Engine};

use super::arithmetic::{self, Operator};
use super::fault::{Answer, Cause, Error, missing, mistake};
use crate::model::charset;
use crate::value;
use crate::value::number::{self, Number};
use crate::value::spec::Spec;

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
        for name in [name.to_owned(), format!("get${name}")] {
            engine.register_fn(&name, move |number: i64| number);
            engine.register_fn(&name, move |number: f64| to_whole(&number.into(), round));
        }
    }

    engine
        .register_fn("round", round)
        .register_fn("div", div)
        .register_fn("parse_number", |text: &str| number::parse(text).map_or(Dynamic::UNIT, Into::into))
        .register_fn("format", format)
        .register_fn("to_string", |number: f64| Number::Float(number).digits(None).ok_or_else(missing));
}

fn number_of(value: &Dynamic) -> Result<Number, Error> {
    match Number::of(value) {
        Some(number) => Ok(number),
        None if value.is_unit() => Err(missing()),
        None => Err(mistake(
            format!("expected a number, and found {}", value::kind(value)),
            "read a number from text with number(x)",
        )),
    }
}

/// The number as it prints. One without end stays as it is.
fn rounded(number: Number, places: Option<usize>) -> Result<Number, Error> {
    if number.float().is_infinite() { Ok(number) } else { number.rounded(places).ok_or_else(missing) }
}

/// Rounds to a whole number what the value prints as, so that 0.29 * 100 floors to 29.
fn to_whole(value: &Dynamic, round: fn(f64) -> f64) -> Answer {
    match rounded(number_of(value)?, None)? {
        Number::Float(float) => Ok(value::whole(round(float).into())),
        whole => Ok(whole.into()),
    }
}

fn round(value: Dynamic, places: i64) -> Answer {
    if places < 0 {
        let unit = 10_f64.powi(places.unsigned_abs().min(18) as i32);
        return to_whole(&((number_of(&value)?.float() / unit).round() * unit).into(), f64::round);
    }
    Ok(rounded(number_of(&value)?, Some(places.min(12) as usize))?.into())
}

/// Division that drops the fraction.
fn div(left: Dynamic, right: Dynamic) -> Answer {
    match (number_of(&left)?, number_of(&right)?) {
        (Number::Whole(left), Number::Whole(right)) => {
            left.checked_div(right).map(Dynamic::from).ok_or_else(arithmetic::division_by_zero)
        }
        _ => to_whole(&Operator::Divide.apply(left, right)?, f64::trunc),
    }
}

/// The text that a field with this spec would show.
fn format(value: Dynamic, spec: &str) -> Answer {
    let refuse = |problem| Cause::Mistake(problem).raise();
    let spec = Spec::parse(spec).map_err(refuse)?;
    let (content, is_number) = spec.content(&value::shared::share(value)).map_err(refuse)?.ok_or_else(missing)?;

    let (before, after) = spec.padding(content.chars().map(charset::width).sum(), is_number);
    Ok([before, content, after].concat().into())
}
