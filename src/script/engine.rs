//! The one rhai engine, with every limit set and every door shut.

use std::collections::HashSet;
use std::sync::LazyLock;

use rhai::{Engine, OptimizationLevel};

use super::fault::Cause;
use super::{context, numbers, operation, stock};
use crate::limits;
use crate::value::{Entries, Items};

pub(super) static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    let mut engine = Engine::new();
    engine
        // Folding would apply rhai's own `/` before ours takes its place.
        .set_optimization_level(OptimizationLevel::None)
        .set_max_expr_depths(limits::SCRIPT_DEPTH, limits::SCRIPT_DEPTH)
        .set_max_call_levels(limits::SCRIPT_CALLS)
        .set_max_variables(limits::SCRIPT_VARIABLES)
        .set_max_string_size(limits::SCRIPT_TEXT_BYTES)
        .set_max_array_size(limits::DATA_ITEMS)
        .set_max_map_size(limits::DATA_ITEMS)
        .set_module_resolver(rhai::module_resolvers::DummyModuleResolver)
        .on_print(|_| {})
        .on_debug(|_, _, _| {})
        .on_progress(|steps| context::overrun(steps).map(Cause::token))
        .register_type_with_name::<Items>("array")
        .register_type_with_name::<Entries>("map");
    for word in ["eval", "import", "export"] {
        engine.disable_symbol(word);
    }

    numbers::register(&mut engine);
    stock::register(&mut engine);
    operation::register(&mut engine);
    engine
});

/// The names of the functions that every script has, but for the host's and the standard library's.
pub(super) static BUILT_IN: LazyLock<HashSet<String>> = LazyLock::new(|| {
    let mut names = ENGINE.collect_fn_metadata(None, |function| Some(function.metadata.name.to_string()), true);
    names.retain(|name| rhai::is_valid_identifier(name));
    names.into_iter().chain(["type_of", "Fn", "call", "curry", "is_shared"].map(String::from)).collect()
});
