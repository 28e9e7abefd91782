//! `switch`, which compares as `==` does.

use rhai::{Dynamic, EvalContext, Expr};

use super::Operation;
use super::logic::Optional;
use crate::script::compare::alike;
use crate::script::context::{evaluate, need};
use crate::script::fault::{Answer, Error, missing};
use crate::script::methods::range_contains;
use crate::script::site::Site;
use crate::value::Blank;
use crate::value::number::Number;

pub(in crate::script) struct Switch {
    pub subject: Optional,
    /// In the order of the program.
    pub cases: Vec<Case>,
    pub arms: Vec<Arm>,
    pub default: Option<usize>,
}

/// A literal or a range, and the arm that it leads to.
pub(in crate::script) struct Case {
    pub pattern: Dynamic,
    pub arm: usize,
}

pub(in crate::script) struct Arm {
    pub guard: Expr,
    pub body: Expr,
}

/// How well a case fits. The best is tried first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Exact,
    /// Equal, but of another type, as 1 and 1.0 or 1 and "1" are.
    Equal,
    InRange,
}

impl Case {
    fn fit(&self, subject: &Dynamic) -> Result<Option<Fit>, Error> {
        if subject.is_unit() || self.pattern.is_unit() {
            return Ok((subject.is_unit() && self.pattern.is_unit()).then_some(Fit::Exact));
        }
        if let Some(number) = Number::spelt_by(subject)
            && let Some(is_within) = range_contains(&self.pattern, &number.into())
        {
            return Ok((is_within?.as_bool() == Ok(true)).then_some(Fit::InRange));
        }

        let fit = if subject.type_id() == self.pattern.type_id() { Fit::Exact } else { Fit::Equal };
        Ok(alike(subject, &self.pattern).ok_or_else(missing)?.then_some(fit))
    }
}

impl Operation for Switch {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        // A case for `()` absorbs a missing subject. The default does not.
        let subject = if self.cases.iter().any(|case| case.pattern.is_unit()) {
            self.subject.attempt(context)?.unwrap_or_default()
        } else {
            need(evaluate(context, &self.subject.value)?)?
        };

        let mut fitting = Vec::new();
        for case in &self.cases {
            fitting.extend(case.fit(&subject)?.map(|fit| (fit, case.arm)));
        }
        fitting.sort();
        fitting.dedup_by_key(|(_, arm)| *arm);

        for arm in fitting.into_iter().map(|(_, arm)| arm).chain(self.default) {
            if evaluate(context, &self.arms[arm].guard)?.as_bool() == Ok(true) {
                return evaluate(context, &self.arms[arm].body);
            }
        }
        Ok(Blank::NoResult.value())
    }
}
