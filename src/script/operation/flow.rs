//! The values that `if`, `while` and `for` go by, and `try`.

use rhai::{Dynamic, EvalContext, Expr, ImmutableString};

use super::Operation;
use crate::script::context::{evaluate, need, truth};
use crate::script::fault::{self, Answer};
use crate::script::site::Site;
use crate::value::{self, Items};

/// True or false, and never missing.
pub(in crate::script) struct Condition(pub Expr);

impl Operation for Condition {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        Ok(truth(&evaluate(context, &self.0)?)?.into())
    }
}

/// What a `for` goes through.
pub(in crate::script) struct Sequence(pub Expr);

impl Operation for Sequence {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        let sequence = need(evaluate(context, &self.0)?)?;
        let items = match value::as_text(&sequence) {
            Some(text) if value::is_data_text(&sequence) => {
                Some(Items::new(text.chars().map(|character| value::as_data(character.into())).collect()))
            }
            _ => Items::of(&sequence),
        };
        Ok(items.map_or(sequence, |items| Dynamic::from(Walk { items, next: 0 })))
    }
}

/// The items of a shared array, one by one.
#[derive(Clone)]
pub(super) struct Walk {
    items: Items,
    next: usize,
}

impl Iterator for Walk {
    type Item = Dynamic;

    fn next(&mut self) -> Option<Dynamic> {
        self.next += 1;
        self.items.get(self.next - 1).cloned()
    }
}

/// `try` and `catch`.
pub(in crate::script) struct Try {
    pub body: Expr,
    /// The name that `catch` gives to the error.
    pub variable: Option<ImmutableString>,
    pub recovery: Expr,
}

impl Operation for Try {
    fn perform(&self, context: &mut EvalContext, site: &Site) -> Answer {
        let error = match evaluate(context, &self.body) {
            Ok(value) => return Ok(value),
            Err(error) => fault::settle(error, site),
        };
        let Some(caught) = fault::caught(&error) else { return Err(error) };

        let variables = context.scope().len();
        if let Some(name) = &self.variable {
            context.scope_mut().push_dynamic(name.as_str(), caught);
        }
        let recovered = evaluate(context, &self.recovery);
        context.scope_mut().rewind(variables);

        match recovered {
            Ok(_) => Ok(Dynamic::UNIT),
            // A bare `throw` passes the error on.
            Err(again) => {
                let again = fault::settle(again, site);
                Err(if fault::caught(&again).is_some_and(|thrown| thrown.is_unit()) { error } else { again })
            }
        }
    }
}
