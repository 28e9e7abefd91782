//! Calls the program's functions and closures, by name or through a pointer.

use std::sync::Arc;

use rhai::{Caches, Dynamic, EvalAltResult, EvalContext, FnPtr, ImmutableString, Scope};

use super::context::{evaluate, truth, with_run};
use super::fault::{self, Answer, Cause, Error, missing, mistake};
use super::habits;
use super::library::{Equality, Function};
use super::stock;
use crate::diagnostic::Problem;
use crate::limits;
use crate::model::text::counted;
use crate::value::{self, Blank};

/// Runs a function, which sees only its arguments and `this`.
pub(super) fn invoke(
    context: &mut EvalContext,
    function: &Function,
    this: Option<&mut Dynamic>,
    arguments: impl IntoIterator<Item = Dynamic>,
) -> Answer {
    let engine = context.engine();
    let global = context.global_runtime_state_mut();
    if global.level >= limits::SCRIPT_CALLS {
        let message = format!("functions call each other more than {} deep", limits::SCRIPT_CALLS);
        return Err(Cause::Fatal(Problem::new(message, "end the recursion, or use a loop")).raise());
    }

    let mut scope = Scope::new();
    for (name, value) in function.parameters.iter().zip(arguments) {
        scope.push_dynamic(name.as_str(), value);
    }

    global.level += 1;
    let result = evaluate(&mut EvalContext::new(engine, global, &mut Caches::new(), &mut scope, this), &function.body);
    global.level -= 1;

    result.or_else(|error| match *error {
        EvalAltResult::Return(value, _) => Ok(value),
        _ => {
            let error = fault::make_uncatchable(fault::settle(error, &function.site));
            Err(if function.has_effects { fault::cutting_assignments(error) } else { error })
        }
    })
}

/// A function that was given as a value: a closure, a function's name, or `Fn("name")`.
pub(super) struct Callback {
    pub name: ImmutableString,
    captured: Vec<Dynamic>,
    /// Empty for one of rhai's own.
    overloads: Vec<Arc<Function>>,
}

impl Callback {
    /// rhai still takes a function's name as text, too.
    pub(super) fn new(context: &mut EvalContext, function: &Dynamic) -> Result<Self, Error> {
        let (name, captured) = match (function.read_lock::<FnPtr>(), value::as_text(function)) {
            (Some(pointer), _) => (ImmutableString::from(pointer.fn_name()), pointer.curry().to_vec()),
            (_, Some(name)) => (name, Vec::new()),
            _ if function.is_unit() => return Err(missing()),
            _ => {
                let message = format!("expected a function, and found {}", value::kind(function));
                return Err(mistake(message, "write a closure, as in |row| row.count > 0"));
            }
        };

        let overloads = with_run(context, |run| run.library.overloads(&name).to_vec())?;
        Ok(Self { name, captured, overloads })
    }

    pub(super) fn has_effects(&self) -> bool {
        self.overloads.iter().any(|function| function.has_effects)
    }

    pub(super) fn changes_this(&self) -> bool {
        self.overloads.iter().any(|function| function.changes_this) || habits::is_in_place(&self.name)
    }

    pub(super) fn is_stock(&self) -> bool {
        self.overloads.is_empty()
    }

    /// Whether the user wrote it, and neither rhai nor the standard library.
    pub(super) fn is_users(&self) -> bool {
        self.overloads.iter().any(|function| !function.site.code.file.built_in)
    }

    /// Whether it is the program's own, and takes this many arguments.
    pub(super) fn takes(&self, arguments: usize) -> bool {
        self.taking(arguments).is_some()
    }

    fn taking(&self, arguments: usize) -> Option<&Arc<Function>> {
        self.overloads.iter().find(|function| function.parameters.len() == self.captured.len() + arguments)
    }

    /// One of rhai's own takes `this` as its first argument.
    pub(super) fn call(
        &self,
        context: &mut EvalContext,
        this: Option<&mut Dynamic>,
        mut arguments: Vec<Dynamic>,
    ) -> Answer {
        if let Some(function) = self.taking(arguments.len()) {
            return invoke(context, function, this, self.captured.iter().cloned().chain(arguments));
        }
        if let Some(function) = self.overloads.first().filter(|function| !rhai::is_valid_identifier(&function.name)) {
            let takes = counted(function.parameters.len().saturating_sub(self.captured.len()), "argument");
            let message = format!("the closure takes {takes}, and is given {}", arguments.len());
            return Err(mistake(message, "name one parameter for each value that it is given"));
        }

        arguments.splice(..0, this.as_deref().cloned());
        if arguments.iter().any(Dynamic::is_unit) {
            return Err(missing());
        }
        let result = stock::call(context, &self.name, &mut arguments);
        if let Some(this) = this.filter(|this| habits::changes(&self.name, this)) {
            *this = arguments.swap_remove(0);
        }
        result
    }

    /// Calls it on one item, in the first of rhai's three ways that it takes: with the item as `this`, as an
    /// argument after `leading`, or as that and with its index.
    pub(super) fn on_item(
        &self,
        context: &mut EvalContext,
        leading: Option<Dynamic>,
        item: &Dynamic,
        index: usize,
    ) -> Answer {
        let mut item = item.clone();
        let mut arguments = Vec::from_iter(leading);
        if self.takes(arguments.len()) {
            return self.call(context, Some(&mut item), arguments);
        }

        arguments.push(item);
        if !self.takes(arguments.len()) && self.takes(arguments.len() + 1) {
            arguments.push((index as i64).into());
        }
        self.call(context, None, arguments)
    }

    /// The column and the key, if it begins by comparing those and the key has a value.
    pub(super) fn equality(&self, context: &mut EvalContext) -> Option<(ImmutableString, Dynamic)> {
        let [function] = &self.overloads[..] else { return None };
        let Equality { column, key } = function.equality.as_deref()?;

        // It may change its key from one row to the next.
        if function.has_effects {
            return None;
        }

        let arguments = self.captured.iter().cloned().chain(std::iter::repeat(Dynamic::UNIT));
        Some((column.clone(), invoke(context, key, None, arguments).ok()?))
    }

    /// [`Self::on_item`], for a condition.
    pub(super) fn test(
        &self,
        context: &mut EvalContext,
        key: Option<Dynamic>,
        item: &Dynamic,
        index: usize,
    ) -> Result<bool, Error> {
        let answer = self.on_item(context, key, &value::or_gap(item.clone()), index)?;
        if Blank::NoResult.is(&answer) { Ok(false) } else { truth(&answer) }
    }
}
