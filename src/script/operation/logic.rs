//! Operators, and the ways in which a missing value is passed on or absorbed.

use rhai::{Dynamic, EvalContext, Expr};

use super::Operation;
use crate::script::arithmetic::Operator;
use crate::script::context::{Sealed, evaluate, hold, operands};
use crate::script::fault::{self, Answer, Error};
use crate::script::join;
use crate::script::site::Site;
use crate::script::vote::Vote;
use crate::value;
use crate::value::number::Number;

pub(in crate::script) struct Binary {
    pub operator: Operator,
    pub sides: [Expr; 2],
}

impl Operation for Binary {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        let mut values = operands(context, &self.sides)?.into_iter();
        self.operator.apply(values.next().unwrap_or_default(), values.next().unwrap_or_default())
    }
}

/// A read of a `var` or a `keep` beside a `+`. After a restart nobody knows where its text came from.
pub(in crate::script) struct Stored(pub Expr);

impl Operation for Stored {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        let value = evaluate(context, &self.0)?;
        Ok(if value.is_string() { value::as_data(value) } else { value })
    }
}

/// A value that is only passed on: to a `let`, to a function, or into an array or a map.
pub(in crate::script) struct Carried {
    pub value: Expr,
    pub holding: Holding,
    pub is_for_let: bool,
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

impl Holding {
    fn holds(self, error: &Error) -> bool {
        match self {
            Self::Always => true,
            Self::UnlessOutOfRange => !fault::is_out_of_range(error),
            Self::UnlessCatchable => fault::caught(error).is_none(),
            Self::Never => false,
        }
    }
}

impl Operation for Carried {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        let value = match evaluate(context, &self.value) {
            Err(error) if self.holding.holds(&error) => hold(context, Err(error)),
            other => other,
        }?;

        Ok(if value.is_unit() {
            value::gap()
        } else if self.is_for_let && value::is_data_text(&value) {
            Dynamic::from(Sealed(value))
        } else {
            value
        })
    }
}

/// A value that rhai is to hand on, in the form that operations work on.
pub(in crate::script) struct Plain(pub Expr);

impl Operation for Plain {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        evaluate(context, &self.0)
    }
}

/// One `${…}` of a string.
pub(in crate::script) struct Show(pub Expr);

impl Operation for Show {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        Ok(join::show(&evaluate(context, &self.0)?)?.into())
    }
}

/// `&&` or `||`.
pub(in crate::script) struct Logic {
    pub conditions: Vec<Expr>,
    /// True for `||`.
    pub decisive: bool,
    pub has_effects: bool,
}

impl Operation for Logic {
    fn perform(&self, context: &mut EvalContext, site: &Site) -> Answer {
        let mut vote = Vote::new(self.decisive, self.has_effects);
        for condition in &self.conditions {
            let answer = evaluate(context, condition).map(|truth| truth.as_bool() == Ok(true));
            if vote.count(context, answer, site)? {
                return Ok(self.decisive.into());
            }
        }
        vote.close()
    }
}

/// The value, or `None` if it is missing.
pub(super) fn attempt(context: &mut EvalContext, expr: &Expr) -> Result<Option<Dynamic>, Error> {
    match evaluate(context, expr) {
        Ok(value) => Ok(Some(value).filter(|value| !value.is_unit())),
        Err(error) if fault::is_missing(&error) => Ok(None),
        Err(error) => Err(error),
    }
}

/// `??`.
pub(in crate::script) struct FirstPresent {
    pub choices: Vec<Expr>,
    pub last_resort: Expr,
}

impl Operation for FirstPresent {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        for choice in &self.choices {
            if let Some(value) = attempt(context, choice)? {
                return Ok(value);
            }
        }

        // A figure that stands in for data, as in `lot.free ?? "0"`, must not be joined any more than the data.
        let value = evaluate(context, &self.last_resort)?;
        Ok(if Number::spelt_by(&value).is_some() { value::as_data(value) } else { value })
    }
}

/// `== ()`, or with `negated`, `!= ()`.
pub(in crate::script) struct IsMissing {
    pub value: Expr,
    pub negated: bool,
}

impl Operation for IsMissing {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        Ok((attempt(context, &self.value)?.is_none() != self.negated).into())
    }
}

/// `type_of` of a variable, which like `== ()` can tell that it is missing.
pub(in crate::script) struct TypeOf(pub Expr);

impl Operation for TypeOf {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        let type_name = evaluate(context, &self.0)?.type_name();
        Ok(context.engine().map_type_name(type_name).into())
    }
}
