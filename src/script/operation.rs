//! The operations that stand in a rewritten script, and what each does.

use std::sync::Arc;

use rhai::{CustomExpr, Dynamic, Engine, EvalAltResult, EvalContext, Expr, Expression, Position};

use super::arithmetic::Operator;
use super::engine::{Shared, afford, lock, note_absent, restart_backstop};
use super::fault::{self, Error, missing, raise};
use super::{Host, HostFn, Refused, Stop};
use crate::diagnostic::{Problem, Span};
use crate::model::id::GlobalId;
use crate::value;

/// The name under which rhai knows all our operations.
const KEY: &str = "__signscript";

/// rhai does not tell an operation where it stands, so `Read`, `Binary` and `Call` have a first
/// input that is never evaluated and only carries that position.
#[derive(Clone, Debug)]
pub(super) enum Operation {
    /// A name of the program's, or one key or index of it.
    Read(GlobalId),
    /// Its input, which must not be missing.
    Need,
    /// Its input, or `()` if that is missing, so that what is never used spoils nothing.
    Maybe(Span),
    /// Its input, with a whole float as the integer that an index or a `switch` expects.
    Whole,
    /// Its input as text.
    Show,
    /// `&&` or `||`: the first input with this value decides, even after a missing one.
    Until(bool, Span),
    /// `??`.
    First(Span),
    /// `== ()` when true, `!= ()` when false.
    IsMissing(bool, Span),
    Binary(Operator),
    Call(HostFn, Span),
    /// Its input, which a closure returns.
    Counted,
    /// A function's rewritten statements, and the code that their positions refer to.
    Body(Arc<(Expr, Span)>),
}

impl Operation {
    pub(super) fn node(self, inputs: impl IntoIterator<Item = Expr>, position: Position) -> Expr {
        let custom = CustomExpr {
            inputs: inputs.into_iter().collect(),
            tokens: std::iter::once(KEY.into()).collect(),
            state: Dynamic::from(self),
            scope_may_be_changed: false,
            self_terminated: false,
        };
        Expr::Custom(Box::new(custom), position)
    }

    /// A function that only runs this operation. rhai offers no way to build one but parsing.
    pub(super) fn function(self) -> Option<rhai::ScriptFuncDef> {
        let mut parser = Engine::new_raw();
        parser.set_optimization_level(rhai::OptimizationLevel::None);
        let parse = move |_: &[_], _: &str, state: &mut Dynamic| {
            *state = Dynamic::from(self.clone());
            Ok(None)
        };
        parser.register_custom_syntax_with_state_raw(KEY, parse, false, |_, _, _| Ok(Dynamic::UNIT));
        let parsed = parser.compile(format!("fn f() {{ {KEY} }}")).ok()?;
        parsed.iter_fn_def().next().map(|function| (**function).clone())
    }
}

pub(super) fn register(engine: &mut Engine) {
    let refuse = |_: &[_], _: &str, _: &mut Dynamic| {
        Err(rhai::ParseError(Box::new(rhai::ParseErrorType::Reserved(KEY.into())), Position::NONE))
    };
    engine.register_custom_syntax_with_state_raw(KEY, refuse, false, |context, inputs, state| {
        match state.read_lock::<Operation>() {
            Some(operation) => perform(&operation, context, inputs),
            None => Err(missing()),
        }
    });
}

fn with_host<T>(context: &EvalContext, act: impl FnOnce(&mut dyn Host) -> Result<T, Refused>) -> Result<T, Error> {
    let shared = context.tag().read_lock::<Shared>().ok_or_else(missing)?;
    act(&mut *lock(&shared.0)).map_err(|refused| raise(refused, Position::NONE))
}

fn perform(operation: &Operation, context: &mut EvalContext, inputs: &[Expression<'_>]) -> Result<Dynamic, Error> {
    let mut need = |index: usize| match context.eval_expression_tree(&inputs[index])?.flatten() {
        value if value.is_unit() => Err(missing()),
        value if value::is_too_deep(&value) => Err(raise(fault::too_large(), inputs[index].position())),
        value => Ok(value),
    };
    match operation {
        Operation::Read(global) => {
            let key = (1 < inputs.len()).then(|| need(1)).transpose()?;
            let value = with_host(context, |host| host.read(*global, key.as_ref())).map_err(placed(inputs.last()))?;
            if value.is_unit() { Err(missing()) } else { Ok(value) }
        }
        Operation::Need => need(0),
        Operation::Counted => match context.eval_expression_tree(&inputs[0]).map_err(|error| *error) {
            Ok(value) | Err(EvalAltResult::Return(value, _)) if afford(&value) => Ok(value),
            Ok(_) | Err(EvalAltResult::Return(..)) => Err(raise(fault::too_large(), inputs[0].position())),
            Err(error) => Err(error.into()),
        },
        Operation::Maybe(code) => match context.eval_expression_tree(&inputs[0]).map(Dynamic::flatten) {
            Ok(value) if value::is_too_deep(&value) => Err(raise(fault::too_large(), inputs[0].position())),
            Err(error)
                if !error.is_pseudo_error()
                    && let Stop::Missing(key) = fault::stop(&error, code) =>
            {
                note_absent(key);
                Ok(Dynamic::UNIT)
            }
            other => other,
        },
        Operation::Whole => need(0).map(value::whole),
        Operation::Show => Ok(value::describe(&need(0)?).into()),
        Operation::Binary(operator) => {
            let (left, right) = (need(1)?, need(2)?);
            operator.apply(left, right).map_err(|refused| raise(refused, inputs[0].position()))
        }
        Operation::Until(decisive, code) => until(*decisive, code, context, inputs),
        Operation::First(code) => {
            for input in &inputs[..inputs.len() - 1] {
                if let Some(value) = attempt(context, input, code)? {
                    return Ok(value);
                }
            }
            context.eval_expression_tree(&inputs[inputs.len() - 1])
        }
        Operation::IsMissing(expected, code) => Ok((attempt(context, &inputs[0], code)?.is_none() == *expected).into()),
        Operation::Call(function, code) => {
            let lenient = matches!(function, HostFn::Log | HostFn::Feed | HostFn::Assert | HostFn::AssertEq);
            let argument = |input| match attempt(context, input, code)? {
                None if !lenient => Err(missing()),
                value => Ok(value.unwrap_or_default()),
            };
            let arguments = inputs[1..].iter().map(argument).collect::<Result<Vec<_>, _>>()?;
            let result = with_host(context, |host| host.call(*function, &arguments)).map_err(placed(inputs.first()));
            if function.is_for_tests() {
                restart_backstop();
            }
            result
        }
        Operation::Body(body) => {
            context.eval_expression_tree(&Expression::from(&body.0)).map_err(|error| match *error {
                EvalAltResult::Return(..) | EvalAltResult::Exit(..) => error,
                // What the function throws stays catchable, and the standard library's faults are its caller's.
                _ if body.1.file.built_in || matches!(error.unwrap_inner(), EvalAltResult::ErrorRuntime(..)) => error,
                _ => raise(Refused::Stop(fault::stop(&error, &body.1)), Position::NONE),
            })
        }
    }
}

fn placed<'a>(at: Option<&'a Expression<'_>>) -> impl FnOnce(Error) -> Error + 'a {
    move |mut error| {
        error.set_position(at.map_or(Position::NONE, Expression::position));
        error
    }
}

/// The input's value, or `None` if it is missing.
fn attempt(context: &mut EvalContext, input: &Expression<'_>, code: &Span) -> Result<Option<Dynamic>, Error> {
    match context.eval_expression_tree(input) {
        Ok(value) => Ok(Some(value.flatten()).filter(|value| !value.is_unit())),
        Err(error) if !error.is_pseudo_error() && matches!(fault::stop(&error, code), Stop::Missing(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Three-valued logic, so that one dead or garbled sensor never hides another's alarm.
fn until(decisive: bool, code: &Span, context: &mut EvalContext, inputs: &[Expression<'_>]) -> Result<Dynamic, Error> {
    let mut undecided: Option<Stop> = None;
    for input in inputs {
        let truth = context.eval_expression_tree(input).and_then(|value| match value.as_bool() {
            Ok(truth) => Ok(truth),
            Err(_) if value.is_unit() => Err(missing()),
            Err(_) => {
                let message = format!("expected true or false, and found {}", value::kind(&value));
                Err(raise(Problem::new(message, "compare it, as in count > 0"), input.position()))
            }
        });
        match truth {
            Ok(truth) if truth == decisive => {
                if let Some(error) = undecided.as_ref().and_then(Stop::diagnostic) {
                    with_host(context, |host| {
                        host.note(error.clone());
                        Ok(())
                    })?;
                }
                return Ok(decisive.into());
            }
            Ok(_) => {}
            Err(error) if error.is_pseudo_error() => return Err(error),
            Err(error) => {
                let stop = fault::stop(&error, code);
                undecided = undecided.filter(|first| first.diagnostic().is_some()).or(Some(stop));
            }
        }
    }
    undecided.map_or(Ok((!decisive).into()), |stop| Err(raise(Refused::Stop(stop), Position::NONE)))
}
