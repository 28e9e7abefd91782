//! What a running script's operations can reach, and how they get at the values of their operands.

use std::cell::Cell;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use rhai::{Dynamic, EvalContext, Expr, Expression};

use super::fault::{self, Answer, Cause, Error, Fault, missing};
use super::library::Library;
use super::{Host, Refused};
use crate::limits;
use crate::value::shared::share;
use crate::value::size::Size;
use crate::value::{self, Blank};

/// One run of one script. It is kept in the tag of rhai's state.
#[derive(Clone)]
pub(super) struct Run {
    pub host: Arc<Mutex<dyn Host>>,
    pub library: Library,
    /// The last absent key that was passed on as a gap, to blame if the result is missing.
    pub absent: Option<Fault>,
    /// How many items closures have returned for `map` and `zip` to gather.
    pub gathered: usize,
}

pub(super) fn with_run<T>(context: &mut EvalContext, act: impl FnOnce(&mut Run) -> T) -> Result<T, Error> {
    let mut run = context.tag_mut().write_lock::<Run>().ok_or_else(missing)?;
    Ok(act(&mut run))
}

pub(super) fn with_host<T>(
    context: &mut EvalContext,
    act: impl FnOnce(&mut dyn Host) -> Result<T, Refused>,
) -> Result<T, Error> {
    with_run(context, |run| act(&mut *lock(&run.host)))?.map_err(|refused| Cause::from(refused).raise())
}

pub(super) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

thread_local! {
    /// When the running script was first seen to be more than a few steps long.
    static STARTED: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Why a script that has taken this many steps must stop, if it must.
#[expect(clippy::disallowed_methods, reason = "a backstop that decides nothing for a script within its limits")]
pub(super) fn overrun(steps: u64) -> Option<Cause> {
    if steps > limits::SCRIPT_OPERATIONS {
        return Some(Cause::OutOfSteps);
    }
    if steps < 32 || !steps.is_multiple_of(8) {
        return None;
    }

    let started = STARTED.get().unwrap_or_else(Instant::now);
    STARTED.set(Some(started));
    (started.elapsed() > limits::SCRIPT_TIME).then_some(Cause::OutOfTime)
}

/// Starts the backstop again, after time that was not the script's.
pub(super) fn restart_backstop() {
    STARTED.set(None);
}

/// Data's text on its way into a `let`, where rhai would intern it and lose its mark.
#[derive(Clone)]
pub(super) struct Sealed(pub Dynamic);

/// A value as rhai hands it over, in the form that operations work on.
pub(super) fn adopt(value: Dynamic) -> Dynamic {
    match value.try_cast_result::<Sealed>() {
        Ok(Sealed(text)) => text,
        Err(other) => share(other),
    }
}

/// The expression's value, which may be `()`.
pub(super) fn evaluate(context: &mut EvalContext, expr: &Expr) -> Answer {
    let value = adopt(context.eval_expression_tree(&Expression::from(expr))?.flatten());
    if Size::of(&value).is_over_limit() { Err(fault::too_large()) } else { Ok(value) }
}

pub(super) fn need(value: Dynamic) -> Answer {
    if value.is_unit() { Err(missing()) } else { Ok(value) }
}

/// A missing value as a gap, so that what is never used spoils nothing.
pub(super) fn hold(context: &mut EvalContext, answer: Answer, gap: Blank) -> Answer {
    match answer {
        Err(error) if fault::is_missing(&error) => {
            if let Some(absent) = fault::blame(&error) {
                with_run(context, |run| run.absent = Some(absent))?;
            }
            Ok(gap.value())
        }
        other => other,
    }
}

/// The values of operands. One that is missing is a gap, unless it is spelt `()`, or it stops them all.
/// Even then the rest are worked out, so that a `queue.shift()` among them is never skipped.
pub(super) fn operands<'e>(
    context: &mut EvalContext,
    exprs: impl IntoIterator<Item = &'e Expr>,
) -> Result<Vec<Dynamic>, Error> {
    let mut values = Vec::new();
    let mut first_missing = None;

    for expr in exprs {
        values.push(operand(context, expr, &mut first_missing)?);
    }
    first_missing.map_or(Ok(values), Err)
}

/// [`operands`] for the two sides of an operator.
pub(super) fn sides(context: &mut EvalContext, [left, right]: &[Expr; 2]) -> Result<[Dynamic; 2], Error> {
    let mut first_missing = None;
    let values = [operand(context, left, &mut first_missing)?, operand(context, right, &mut first_missing)?];
    first_missing.map_or(Ok(values), Err)
}

fn operand(context: &mut EvalContext, expr: &Expr, first_missing: &mut Option<Error>) -> Answer {
    match evaluate(context, expr) {
        Ok(value) if expr.is_unit() => Ok(value),
        Ok(value) => Ok(value::or_gap(value)),
        Err(error) if fault::is_missing(&error) => {
            first_missing.get_or_insert(error);
            Ok(Dynamic::UNIT)
        }
        Err(error) if fault::is_overrun(&error) => Err(error),
        Err(error) => Err(first_missing.take().unwrap_or(error)),
    }
}

/// The value of a condition.
pub(super) fn truth(value: &Dynamic) -> Result<bool, Error> {
    match value.as_bool() {
        Ok(truth) => Ok(truth),
        Err(_) if value.is_unit() => Err(missing()),
        Err(_) => Err(fault::mistake(
            format!("expected true or false, and found {}", value::kind(value)),
            "compare it, as in count > 0",
        )),
    }
}
