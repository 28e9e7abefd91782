//! Operators that never give a wrong answer quietly.

use std::cmp::Ordering;

use rhai::Dynamic;

use super::{Refused, fault};
use crate::diagnostic::Problem;
use crate::limits;
use crate::model::text::excerpt;
use crate::value;
use crate::value::number::{self, Number};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Add,
    /// `+` between two values that were only read.
    AddData,
    /// `+=`.
    AddTo,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Operator {
    pub(super) const NAMES: &[(&str, Self)] = &[
        ("+", Self::Add),
        ("-", Self::Subtract),
        ("*", Self::Multiply),
        ("/", Self::Divide),
        ("%", Self::Remainder),
        ("**", Self::Power),
        ("==", Self::Equal),
        ("!=", Self::NotEqual),
        ("<", Self::Less),
        ("<=", Self::AtMost),
        (">", Self::Greater),
        (">=", Self::AtLeast),
    ];

    pub(super) fn apply(self, left: Dynamic, right: Dynamic) -> Result<Dynamic, Refused> {
        let ordered = |accept: fn(Ordering) -> bool| Ok(accept(order(&left, &right)?).into());
        match self {
            Self::Equal | Self::NotEqual => Ok((equal(&left, &right)? == (self == Self::Equal)).into()),
            Self::Less => ordered(Ordering::is_lt),
            Self::AtMost => ordered(Ordering::is_le),
            Self::Greater => ordered(Ordering::is_gt),
            Self::AtLeast => ordered(Ordering::is_ge),
            Self::AddTo if Number::of(&left).is_some() && Number::of(&right).is_none() => {
                Err(mismatch("add", &left, &right))
            }
            Self::AddData if joins_figures(&left, &right) => Err(Problem::new(
                format!(
                    "`+` would join `{}` and `{}` as text",
                    excerpt(&value::describe(&left)),
                    excerpt(&value::describe(&right))
                ),
                "to add, write number(a) + number(b); to join, write `${a}${b}`",
            )
            .into()),
            Self::AddData | Self::AddTo => Self::Add.apply(left, right),
            _ => match (Number::of(&left), Number::of(&right)) {
                (Some(left), Some(right)) => self.calculate(left, right),
                _ if self == Self::Add => join(left, right),
                _ => Err(mismatch(&format!("use `{}` on", crate::model::name_of(Self::NAMES, &self)), &left, &right)),
            },
        }
    }

    fn calculate(self, left: Number, right: Number) -> Result<Dynamic, Refused> {
        if let (Number::Whole(left), Number::Whole(right)) = (left, right) {
            let exact = match self {
                Self::Divide | Self::Remainder if right == 0 => return Err(division_by_zero().into()),
                Self::Add => Some(left.checked_add(right)),
                Self::Subtract => Some(left.checked_sub(right)),
                Self::Multiply => Some(left.checked_mul(right)),
                Self::Remainder => Some(left.checked_rem(right)),
                Self::Divide => (left.checked_rem(right) == Some(0)).then(|| left.checked_div(right)),
                _ => u32::try_from(right).ok().map(|power| left.checked_pow(power)),
            };
            if let Some(exact) = exact {
                let overflow =
                    || Problem::new("the result is too large for a whole number", "whole numbers reach 9.2e18").into();
                return exact.map(Dynamic::from_int).ok_or_else(overflow);
            }
        }
        let (left, right) = (left.float(), right.float());
        let result = match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Remainder => left % right,
            _ => left.powf(right),
        };
        let result = match self {
            Self::Add | Self::Subtract => denoised(result, left.abs().max(right.abs())),
            Self::Remainder => {
                Some(denoised(result, left.abs())).filter(|rest| rest.abs() < right.abs()).unwrap_or(result * 0.0)
            }
            _ => result,
        };
        if result.is_finite() { Ok(result.into()) } else { Err(Refused::MISSING) }
    }
}

/// What is left of large operands, without the binary noise below their fifteenth digit.
fn denoised(result: f64, operand: f64) -> f64 {
    let places = 14.0 - operand.log10().floor();
    if (0.0..30.0).contains(&places) {
        format!("{result:.*}", places as usize).parse().unwrap_or(result)
    } else {
        result
    }
}

/// Whether joining these would pass for a number, as "-" and 5 or "12" and "30" would.
fn joins_figures(left: &Dynamic, right: &Dynamic) -> bool {
    let is_figure = |side: &Dynamic| {
        let is_bare = |text: &str| text.chars().all(|c| c.is_ascii_digit() || "+-.,".contains(c));
        Number::of(side).is_some() || value::as_text(side).is_some_and(|text| is_bare(&text))
    };
    let is_empty = |side: &Dynamic| value::as_text(side).is_some_and(|text| text.is_empty());
    let texts = [left, right].into_iter().filter(|side| Number::of(side).is_none()).count();
    is_figure(left) && is_figure(right) && (texts == 1 || (texts == 2 && !is_empty(left) && !is_empty(right)))
}

pub(super) fn division_by_zero() -> Problem {
    Problem::new(
        "division by zero",
        "test the divisor first, or use percent(part, whole), which is missing when the whole is 0",
    )
}

fn mismatch(verb: &str, left: &Dynamic, right: &Dynamic) -> Refused {
    let text = [left, right]
        .into_iter()
        .find_map(value::as_text)
        .filter(|_| [left, right].into_iter().any(|side| Number::of(side).is_some()));
    let help = match text {
        Some(text) => format!(
            "the text is \"{}\"; read a number from it with number(x), or write the number as text",
            excerpt(&text)
        ),
        None => "both sides must be of one kind".to_owned(),
    };
    Problem::new(format!("cannot {verb} {} and {}", value::kind(left), value::kind(right)), help).into()
}

pub(super) fn order(left: &Dynamic, right: &Dynamic) -> Result<Ordering, Refused> {
    if let Some((left, right)) = Number::of(left).zip(Number::of(right)) {
        return left.compare(right).ok_or(Refused::MISSING);
    }
    let texts = value::as_text(left).zip(value::as_text(right));
    texts.map(|(left, right)| left.cmp(&right)).ok_or_else(|| mismatch("compare", left, right))
}

pub(super) fn equal(left: &Dynamic, right: &Dynamic) -> Result<bool, Refused> {
    match value::kind(left) {
        kind if kind != value::kind(right) => Err(mismatch("compare", left, right)),
        _ if Number::of(left).is_some() => order(left, right).map(Ordering::is_eq),
        _ if [left, right]
            .iter()
            .any(|side| side.as_array_ref().is_ok_and(|items| items.iter().any(Dynamic::is_unit))) =>
        {
            Err(Refused::MISSING)
        }
        _ => Ok(value::same(left, right)),
    }
}

/// `+` on anything but two numbers.
fn join(left: Dynamic, right: Dynamic) -> Result<Dynamic, Refused> {
    if left.is_array() {
        let mut items = left.into_array().unwrap_or_default();
        items.extend(if right.is_array() { right.into_array().unwrap_or_default() } else { vec![right] });
        return Ok(items.into());
    }
    if left.is_map() && right.is_map() {
        let mut entries = left.cast::<rhai::Map>();
        entries.extend(right.cast::<rhai::Map>());
        return Ok(entries.into());
    }
    // "12" + 5 would be "125", and "1 200" + 5 no better.
    let is_figure = |text: &str| {
        let digits: String = text.split([' ', '\u{A0}', '\u{202F}', ',', '.']).collect();
        text.ends_with(char::is_numeric)
            && text.trim() == text
            && number::parse(&digits).or_else(|| number::parse(text)).is_some()
    };
    let sums = |text: &Dynamic, other: &Dynamic| {
        Number::of(other).is_some() && value::as_text(text).is_some_and(|text| is_figure(&text))
    };
    let has_text = value::as_text(&left).or_else(|| value::as_text(&right)).is_some();
    let pads = value::as_text(&left).is_some_and(|text| text.bytes().all(|digit| digit == b'0'));
    if !has_text || (sums(&left, &right) && !pads) || sums(&right, &left) {
        return Err(mismatch("add", &left, &right));
    }
    let joined = value::describe(&left) + value::describe(&right).as_str();
    if joined.len() > limits::SCRIPT_TEXT_BYTES { Err(fault::too_large().into()) } else { Ok(joined.into()) }
}
