//! Text made of numbers, lists and names.

use rhai::{Dynamic, EvalContext};

use crate::diagnostic::Problem;
use crate::limits;
use crate::model::text::excerpt;
use crate::script::fault::{self, Answer, Error, missing, mistake};
use crate::script::join::show;
use crate::value::number::Number;
use crate::value::{self, Items};

/// A sign and a counter can both draw these.
const FULL_CELL: &str = "=";
const EMPTY_CELL: &str = "_";

const UNITS: [(char, u64); 4] = [('d', 86_400), ('h', 3600), ('m', 60), ('s', 1)];

/// A number, or a figure in text.
fn amount(given: &Dynamic) -> Result<f64, Error> {
    match Number::of(given).or_else(|| Number::spelt_by(given)).map(Number::float) {
        Some(amount) if amount.is_finite() => Ok(amount),
        Some(_) => Err(missing()),
        None => Err(mistake(
            format!("expected a number, and found `{}`", excerpt(&value::describe(given))),
            "number(x) makes text that is no number missing",
        )),
    }
}

/// The whole part of a number as it prints, so that 0.29 * 100 counts 29. A negative one counts 0.
fn count(amount: f64) -> u64 {
    Number::Float(amount).rounded(None).map_or(amount, Number::float) as u64
}

fn repeated(text: &str, times: u64) -> Result<String, Error> {
    match usize::try_from(times) {
        Ok(times) if text.len().saturating_mul(times) <= limits::SCRIPT_TEXT_BYTES => Ok(text.repeat(times)),
        _ => Err(fault::too_large()),
    }
}

pub(super) fn repeat(_: &mut EvalContext, arguments: &[Dynamic]) -> Answer {
    Ok(repeated(&show(&arguments[0])?, count(amount(&arguments[1])?))?.into())
}

pub(super) fn join(_: &mut EvalContext, arguments: &[Dynamic]) -> Answer {
    let wrong = || {
        mistake(format!("`join` takes an array, and is given {}", value::kind(&arguments[0])), "as_list(x) makes one")
    };
    let items = Items::of(&arguments[0]).ok_or_else(wrong)?;
    let separator = show(&arguments[1])?;

    if separator.len().saturating_mul(items.len()) > limits::SCRIPT_TEXT_BYTES {
        return Err(fault::too_large());
    }
    Ok(items.iter().map(show).collect::<Result<Vec<_>, _>>()?.join(&separator).into())
}

/// It rounds down, so that a full bar means that the most has been reached.
pub(super) fn bar(_: &mut EvalContext, arguments: &[Dynamic]) -> Answer {
    let most = amount(&arguments[1])?;
    if most <= 0.0 {
        return Err(missing());
    }

    let cells = count(amount(&arguments[2])?);
    let full = count(amount(&arguments[0])? / most * cells as f64).min(cells);
    Ok((repeated(FULL_CELL, full)? + repeated(EMPTY_CELL, cells - full)?.as_str()).into())
}

/// It keeps the first letter and the last, and always hides one.
pub(super) fn mask_name(_: &mut EvalContext, arguments: &[Dynamic]) -> Answer {
    let letters: Vec<char> = show(&arguments[0])?.trim().chars().collect();

    let masked = match letters[..] {
        [] => String::new(),
        [_] => "*".to_owned(),
        [first, _] => format!("{first}*"),
        [first, ref between @ .., last] => format!("{first}{}{last}", "*".repeat(between.len())),
    };
    Ok(masked.into())
}

/// A stretch of a pattern such as `h:mm:ss`.
enum Stretch<'p> {
    Unit { seconds: u64, digits: usize },
    Literal(&'p str),
}

/// A word that has other letters than those of the units, such as `days`, is no unit.
fn stretches(mut pattern: &str) -> Vec<Stretch<'_>> {
    let unit_of = |letter: u8| UNITS.iter().find(|(name, _)| *name == char::from(letter.to_ascii_lowercase()));

    let mut stretches = Vec::new();
    while !pattern.is_empty() {
        let is_word = pattern.starts_with(|c: char| c.is_ascii_alphabetic());
        let end = pattern.find(|c: char| c.is_ascii_alphabetic() != is_word).unwrap_or(pattern.len());
        let (word, rest) = pattern.split_at(end);
        pattern = rest;

        let units = word.as_bytes().chunk_by(u8::eq_ignore_ascii_case).map(|letters| {
            unit_of(letters[0]).map(|&(_, seconds)| Stretch::Unit { seconds, digits: letters.len().min(20) })
        });
        stretches.extend(units.collect::<Option<Vec<_>>>().unwrap_or_else(|| vec![Stretch::Literal(word)]));
    }
    stretches
}

pub(super) fn doubt_of_pattern(pattern: &str) -> Option<Problem> {
    let has_code = pattern.split('%').skip(1).any(|after| after.starts_with(|c: char| c.is_ascii_alphabetic()));
    has_code.then(|| Problem::new("a `%` shows as it is in a length of time", "write it as in \"h:mm:ss\""))
}

pub(super) fn duration_text(_: &mut EvalContext, arguments: &[Dynamic]) -> Answer {
    let signed = amount(&arguments[0])?;
    let total = count(signed.abs());
    let pattern = value::describe(&arguments[1]);

    let stretches = stretches(&pattern);
    let units: std::collections::BTreeSet<u64> = stretches
        .iter()
        .filter_map(|stretch| if let Stretch::Unit { seconds, .. } = stretch { Some(*seconds) } else { None })
        .collect();
    let Some(&smallest) = units.first() else {
        let message = format!("`{}` has no unit of time", excerpt(&pattern));
        return Err(mistake(message, "use d, h, m and s, as in \"h:mm:ss\" or \"h시간 m분\""));
    };

    let mut text = String::from(if signed < 0.0 && total >= smallest { "-" } else { "" });
    for stretch in stretches {
        match stretch {
            Stretch::Literal(literal) => text += literal,
            Stretch::Unit { seconds, digits } => {
                let rest = units.range(seconds + 1..).next().map_or(total, |larger| total % larger);
                text += &format!("{:0digits$}", rest / seconds);
            }
        }
    }
    Ok(text.into())
}
