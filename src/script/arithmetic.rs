//! Operators that never give a wrong answer quietly.

use rhai::Dynamic;

use super::compare::{equal, mismatch, order};
use super::fault::{Answer, Error, missing, mistake};
use super::join;
use crate::model::name_of;
use crate::value::number::Number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Add,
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

    pub(super) fn apply(self, left: Dynamic, right: Dynamic) -> Answer {
        if left.is_unit() || right.is_unit() {
            return Err(missing());
        }

        let truth = match self {
            Self::Equal => equal(&left, &right)?,
            Self::NotEqual => !equal(&left, &right)?,
            Self::Less => order(&left, &right)?.is_lt(),
            Self::AtMost => order(&left, &right)?.is_le(),
            Self::Greater => order(&left, &right)?.is_gt(),
            Self::AtLeast => order(&left, &right)?.is_ge(),
            _ => return self.combine(left, right),
        };
        Ok(truth.into())
    }

    /// `target += right` and its kin. If it fails, the target is as it was.
    pub(super) fn apply_to(self, target: &mut Dynamic, right: Dynamic) -> Result<(), Error> {
        match self {
            _ if target.is_unit() || right.is_unit() => return Err(missing()),
            Self::Add if Number::of(target).is_none() => join::append(target, right)?,
            // A total must not turn into text.
            Self::Add if Number::of(&right).is_none() => return Err(mismatch("add", target, &right)),
            _ => *target = self.combine(target.clone(), right)?,
        }
        Ok(())
    }

    fn combine(self, left: Dynamic, right: Dynamic) -> Answer {
        match (Number::of(&left), Number::of(&right)) {
            (Some(Number::Whole(left)), Some(Number::Whole(right))) => self.on_whole_numbers(left, right),
            (Some(left), Some(right)) => self.on_fractions(left.float(), right.float()),
            _ if self == Self::Add => join::join(left, right),
            _ => Err(mismatch(&format!("use `{}` on", name_of(Self::NAMES, &self)), &left, &right)),
        }
    }

    fn on_whole_numbers(self, left: i64, right: i64) -> Answer {
        let exact = match self {
            Self::Divide | Self::Remainder if right == 0 => return Err(division_by_zero()),
            Self::Add => left.checked_add(right),
            Self::Subtract => left.checked_sub(right),
            Self::Multiply => left.checked_mul(right),
            Self::Remainder => left.checked_rem(right),
            Self::Divide if left.checked_rem(right) == Some(0) => left.checked_div(right),
            Self::Power if let Ok(power) = u32::try_from(right) => left.checked_pow(power),
            _ => return self.on_fractions(left as f64, right as f64),
        };
        exact
            .map(Dynamic::from_int)
            .ok_or_else(|| mistake("the result is too large for a whole number", "whole numbers reach 9.2e18"))
    }

    fn on_fractions(self, left: f64, right: f64) -> Answer {
        let result = match self {
            Self::Add => denoised(left + right, left.abs().max(right.abs())),
            Self::Subtract => denoised(left - right, left.abs().max(right.abs())),
            Self::Multiply => left * right,
            Self::Divide => left / right,
            // A rest that is all but the divisor is noise too.
            Self::Remainder => match denoised(left % right, left.abs()) {
                rest if rest.abs() < right.abs() => rest,
                rest => rest * 0.0,
            },
            _ => left.powf(right),
        };

        // The age of data that never came is endless, in minutes as in seconds.
        let stays_endless = result.is_infinite() && (left.is_infinite() || right.is_infinite());
        if result.is_finite() || stays_endless { Ok(result.into()) } else { Err(missing()) }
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

pub(super) fn division_by_zero() -> Error {
    mistake(
        "division by zero",
        "test the divisor first, or use percent(part, whole), which is missing when the whole is 0",
    )
}
