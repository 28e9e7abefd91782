//! Sorting that stops at an error or a missing value, and that no comparison can make panic.

use rhai::{Array, Dynamic, EvalContext};

use super::compare::plain_order;
use super::fault::{Error, missing, mistake};
use super::function::Callback;
use crate::value::number::Number;

pub(super) fn plainly(items: Array, descends: bool) -> Result<Array, Error> {
    if items.iter().any(Dynamic::is_unit) {
        return Err(missing());
    }
    merge_sort(items, &mut |one, next| {
        let order = plain_order(one, next)?;
        Ok(if descends { order.is_lt() } else { order.is_gt() })
    })
}

/// rhai's own leaves the array in some other order if the comparison fails, or gives a fraction.
pub(super) fn by(context: &mut EvalContext, items: Array, compare: &Callback) -> Result<Array, Error> {
    merge_sort(items, &mut |one, next| {
        let answer = compare.call(context, None, vec![one.clone(), next.clone()])?;
        match (Number::of(&answer), answer.as_bool()) {
            (Some(number), _) if !number.float().is_nan() => Ok(number.float() > 0.0),
            (None, Ok(true)) => Ok(false),
            // `a < b` is false for equals too, and those keep their order.
            (None, Ok(false)) => {
                Ok(compare.call(context, None, vec![next.clone(), one.clone()])?.as_bool() == Ok(true))
            }
            (None, _) if !answer.is_unit() => {
                Err(mistake("a comparison must give a number", "write it as |a, b| a.n - b.n"))
            }
            _ => Err(missing()),
        }
    })
}

/// Unlike the standard library's sort, it can stop at an error, and takes any order.
fn merge_sort(
    mut items: Array,
    must_swap: &mut dyn FnMut(&Dynamic, &Dynamic) -> Result<bool, Error>,
) -> Result<Array, Error> {
    if items.len() < 2 {
        return Ok(items);
    }

    let second_half = items.split_off(items.len() / 2);
    let mut earlier = merge_sort(items, must_swap)?.into_iter().peekable();
    let mut later = merge_sort(second_half, must_swap)?.into_iter().peekable();

    let mut merged = Array::new();
    while let (Some(one), Some(next)) = (earlier.peek(), later.peek()) {
        merged.extend(if must_swap(one, next)? { later.next() } else { earlier.next() });
    }
    merged.extend(earlier.chain(later));
    Ok(merged)
}
