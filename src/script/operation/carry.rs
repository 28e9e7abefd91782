//! Values that are handed on without being looked at.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rhai::{Dynamic, EvalContext, Expr};

use super::Operation;
use crate::script::context::{Sealed, evaluate, hold};
use crate::script::fault::{self, Answer, Error};
use crate::script::site::Site;
use crate::value::{self, Blank};

/// A value that is only passed on: to a `let`, to a function, or into an array or a map.
pub(in crate::script) struct Carried {
    pub value: Expr,
    pub holding: Holding,
    /// What takes the place of a missing value.
    pub gap: Blank,
    /// The value is a variable's, whose `()` is a gap already if it is to be one.
    pub is_variable: bool,
    pub target: Target,
}

pub(in crate::script) enum Target {
    ItemOrArgument,
    Let,
    /// A handler stops at a `let` that is missing, unless it goes on to allow for that.
    HandlersLet(Allowance),
}

/// Whether the code allows for a variable to be missing. The rewriter learns that only after the `let`.
#[derive(Clone, Default)]
pub(in crate::script) struct Allowance(Arc<AtomicBool>);

impl Allowance {
    pub(in crate::script) fn make(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    fn is_made(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// When a missing value is left as a gap. Otherwise it stops the code around it.
#[derive(Clone, Copy)]
pub(in crate::script) enum Holding {
    Always,
    /// A `try` around it is waiting for that.
    UnlessOutOfRange,
    /// A handler's `try` is waiting for an absent key too, as in `let n = counts[key]; counts[key] = n + 1;`.
    UnlessCatchable,
    /// An assignment may have been skipped.
    Never,
}

impl Carried {
    fn holds(&self, error: &Error) -> bool {
        if matches!(&self.target, Target::HandlersLet(allowance) if !allowance.is_made()) {
            return false;
        }

        match self.holding {
            Holding::Always => true,
            Holding::UnlessOutOfRange => !fault::is_out_of_range(error),
            Holding::UnlessCatchable => fault::caught(error).is_none(),
            Holding::Never => false,
        }
    }
}

impl Operation for Carried {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        let is_for_let = !matches!(self.target, Target::ItemOrArgument);

        match evaluate(context, &self.value) {
            Ok(value) if is_for_let && value::is_data_text(&value) => Ok(Dynamic::from(Sealed(value))),
            Ok(value) if self.is_variable => Ok(value),
            Ok(value) => Ok(value::or_gap(value)),
            Err(error) if self.holds(&error) => hold(context, Err(error), self.gap),
            Err(error) => Err(error),
        }
    }
}

/// A value that rhai is to hand on, in the form that operations work on.
pub(in crate::script) struct Plain(pub Expr);

impl Operation for Plain {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        evaluate(context, &self.0)
    }
}

/// A function's last statement, of a kind that need not have a value.
pub(in crate::script) struct Ending(pub Expr);

impl Operation for Ending {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        let value = evaluate(context, &self.0)?;
        Ok(if value.is_unit() && !value::is_gap(&value) { Blank::NoResult.value() } else { value })
    }
}
