//! The one rhai engine, with every limit set and every door shut, and the way to run a script.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use rhai::{Caches, Dynamic, Engine, EvalAltResult, EvalContext, Expression, OptimizationLevel, Scope};

use super::{Host, Library, Outcome, Script, Stop, collections, fault, natives, operation};
use crate::diagnostic::{Diagnostic, Span};
use crate::limits;
use crate::value;

pub(super) static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    let mut engine = Engine::new();
    engine
        // Folding would apply rhai's own `/` before ours takes its place.
        .set_optimization_level(OptimizationLevel::None)
        .set_fail_on_invalid_map_property(true)
        .set_max_expr_depths(limits::SCRIPT_DEPTH, limits::SCRIPT_DEPTH)
        .set_max_call_levels(limits::SCRIPT_CALLS)
        .set_max_variables(limits::SCRIPT_VARIABLES)
        .set_max_string_size(limits::SCRIPT_TEXT_BYTES)
        .set_max_array_size(limits::DATA_ITEMS)
        .set_max_map_size(limits::DATA_ITEMS)
        .set_module_resolver(rhai::module_resolvers::DummyModuleResolver)
        .on_print(|_| {})
        .on_debug(|_, _, _| {})
        .on_progress(|_| overrun());
    for word in ["eval", "import", "export"] {
        engine.disable_symbol(word);
    }
    natives::register(&mut engine);
    collections::register(&mut engine);
    operation::register(&mut engine);
    engine
});

thread_local! {
    /// The running script's steps. rhai's own count forgets those of each closure that it has called.
    static STEPS: Cell<u64> = const { Cell::new(0) };
    /// How many items its closures have returned, which rhai measures only once `map` has them all.
    static MADE: Cell<usize> = const { Cell::new(0) };
    /// When the running script was first seen to be more than a few steps long.
    static STARTED: Cell<Option<Instant>> = const { Cell::new(None) };
    /// The last absent key that the running script passed on as `()`, to blame if it ends up missing.
    static ABSENT: Cell<Option<(String, Span)>> = const { Cell::new(None) };
}

pub(super) fn note_absent(key: Option<(String, Span)>) {
    ABSENT.set(key.or(ABSENT.take()));
}

/// Counts a step. The token that stops the script is the number of steps, or `()` for time.
fn overrun() -> Option<Dynamic> {
    let steps = STEPS.replace(STEPS.get() + 1);
    if steps > limits::SCRIPT_OPERATIONS {
        return Some(Dynamic::from_int(steps.cast_signed()));
    }
    (steps >= 32 && steps.is_multiple_of(8) && out_of_time()).then_some(Dynamic::UNIT)
}

/// Counts what a closure has returned. False once that is too much.
pub(super) fn afford(result: &Dynamic) -> bool {
    MADE.set(MADE.get() + value::weight(result));
    MADE.get() <= limits::CLOSURE_ITEMS
}

#[expect(clippy::disallowed_methods, reason = "a backstop that decides nothing for a script within its limits")]
fn out_of_time() -> bool {
    let started = STARTED.get().unwrap_or_else(Instant::now);
    STARTED.set(Some(started));
    started.elapsed() > limits::SCRIPT_TIME
}

/// Starts the backstop again, after time that was not the script's.
pub(super) fn restart_backstop() {
    STARTED.set(None);
}

/// What a running script's operations can reach.
#[derive(Clone)]
pub(super) struct Shared(pub Arc<Mutex<dyn Host>>);

pub(super) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs a script. `variables` holds a value for each of the script's own, and gets them back.
pub(crate) fn run<H: Host + Default>(
    script: &Script,
    library: &Library,
    host: &mut H,
    variables: &mut [Dynamic],
) -> Outcome {
    let shared = Arc::new(Mutex::new(std::mem::take(host)));
    let mut scope = Scope::new();
    for (variable, value) in script.variables.iter().zip(variables.iter_mut()) {
        scope.push_dynamic(variable.span.text().to_owned(), value.take());
    }
    let mut global = ENGINE.new_global_runtime_state();
    global.lib.push(library.0.clone());
    global.tag = Dynamic::from(Shared(shared.clone()));
    restart_backstop();
    let outer = (STEPS.take(), MADE.take());
    let result = catch_unwind(AssertUnwindSafe(|| {
        EvalContext::new(&ENGINE, &mut global, &mut Caches::new(), &mut scope, None)
            .eval_expression_tree(&Expression::from(&script.body))
    }));
    *host = std::mem::take(&mut *lock(&shared));
    for ((_, value, _), variable) in scope.into_iter().zip(variables) {
        *variable = value.flatten();
    }
    STEPS.set(outer.0);
    MADE.set(outer.1);
    let absent = ABSENT.take();
    match result.map(|result| result.map_err(|error| *error)) {
        Ok(Ok(value) | Err(EvalAltResult::Return(value, _) | EvalAltResult::Exit(value, _))) => Ok(value.flatten()),
        Ok(Err(error)) => match fault::stop(&error, &script.span) {
            Stop::Missing(None) => Err(Stop::Missing(absent)),
            stop => Err(stop),
        },
        Err(_) => {
            Err(Stop::Failed(Diagnostic::error(&script.span, "the script engine could not run this code").into()))
        }
    }
}
