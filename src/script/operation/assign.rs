//! `=` and the operators that assign.

use rhai::{Dynamic, EvalContext, Expr, ImmutableString};

use super::Operation;
use super::variable::{Change, Variable};
use crate::script::arithmetic::Operator;
use crate::script::context::operands;
use crate::script::fault::{Answer, missing};
use crate::script::site::Site;
use crate::script::stock;
use crate::value;

pub(in crate::script) struct Assign {
    pub variable: Variable,
    /// The keys that lead to the part, each worked out once.
    pub path: Vec<Expr>,
    pub how: How,
    pub value: Expr,
}

pub(in crate::script) enum How {
    Plainly,
    With(Operator),
    /// An operator on bits, which is rhai's own.
    WithStock(ImmutableString),
}

impl Operation for Assign {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        // As in rhai, the value comes before the keys.
        let mut path = operands(context, std::iter::once(&self.value).chain(&self.path))?;
        let value = path.remove(0);
        if value::is_gap(&value) {
            return Err(missing());
        }

        let change = Change { path: &path, may_add: matches!(self.how, How::Plainly), is_watched: false };
        self.variable.change(context, &change, |context, target| {
            match &self.how {
                How::Plainly => *target = value,
                How::With(operator) => operator.apply_to(target, value)?,
                How::WithStock(operator) => *target = stock::call(context, operator, &mut [target.clone(), value])?,
            }
            Ok(Dynamic::UNIT)
        })
    }
}
