//! Operators, and the ways in which a missing value is passed on or absorbed.

use rhai::{Dynamic, EvalContext, Expr};

use super::Operation;
use crate::script::arithmetic::Operator;
use crate::script::context::{evaluate, sides};
use crate::script::fault::{self, Answer, Error};
use crate::script::join;
use crate::script::site::Site;
use crate::script::vote::Vote;
use crate::value;
use crate::value::number::Number;

pub(in crate::script) struct Binary {
    pub operator: Operator,
    pub sides: [Expr; 2],
    /// For `+`, which sides only read a variable. Beside data's text, such a figure counts as data, since it may be a sum
    /// that began as "0".
    pub from_variable: [bool; 2],
}

impl Operation for Binary {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        let [mut left, mut right] = sides(context, &self.sides)?;
        let is_beside_data =
            |side: &Dynamic, other| value::is_data_text(other) && Number::spelt_by(side).is_some() && !is_list(side);

        match self.from_variable {
            [true, _] if is_beside_data(&left, &right) => left = value::as_data(left),
            [_, true] if is_beside_data(&right, &left) => right = value::as_data(right),
            _ => {}
        }
        self.operator.apply(left, right)
    }
}

/// A read of a `var` or a `keep` beside a `+`. After a restart nobody knows where its text came from.
pub(in crate::script) struct Stored(pub Expr);

impl Operation for Stored {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        let value = evaluate(context, &self.0)?;
        Ok(if value.is_string() && !is_list(&value) { value::as_data(value) } else { value })
    }
}

/// Whether it is text such as "101, " or "101 ", which ends in a separator and is waiting for its next item.
fn is_list(value: &Dynamic) -> bool {
    let is_separator = |character: char| character == ',' || character.is_whitespace();
    value::as_text(value).is_some_and(|text| text.ends_with(is_separator) && text.contains(char::is_numeric))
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

/// A value that the script allows to be missing.
pub(in crate::script) struct Optional {
    pub value: Expr,
    /// It assigns something outside itself. Missing data that cuts this short is not absorbed.
    pub has_assignments: bool,
}

impl Optional {
    /// The value, or `None` if it is missing.
    pub(super) fn attempt(&self, context: &mut EvalContext) -> Result<Option<Dynamic>, Error> {
        match evaluate(context, &self.value) {
            Err(error) if self.has_assignments && fault::has_cut_assignments(&error) => Err(error),
            answer => unless_missing(answer),
        }
    }
}

pub(super) fn unless_missing(answer: Answer) -> Result<Option<Dynamic>, Error> {
    match answer {
        Ok(value) if value.is_unit() => Ok(None),
        Ok(value) => Ok(Some(value)),
        Err(error) if fault::is_missing(&error) => Ok(None),
        Err(error) => Err(error),
    }
}

/// A block that assigns, within an [`Optional`].
pub(in crate::script) struct Assigning(pub Expr);

impl Operation for Assigning {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        evaluate(context, &self.0).map_err(fault::cutting_assignments)
    }
}

/// `??`.
pub(in crate::script) struct FirstPresent {
    pub choices: Vec<Optional>,
    pub last_resort: Expr,
}

impl Operation for FirstPresent {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        for choice in &self.choices {
            if let Some(value) = choice.attempt(context)? {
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
    pub value: Optional,
    pub negated: bool,
}

impl Operation for IsMissing {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        Ok((self.value.attempt(context)?.is_none() != self.negated).into())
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
