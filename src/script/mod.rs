//! Embedded rhai, made safe for numbers on a sign.
//!
//! rhai parses the code. [`rewrite`] then replaces the nodes whose stock meaning could put a wrong
//! value on a sign with [`operation`]s of ours: reads of the program's names, arithmetic,
//! comparison, and the logic of missing values.

mod arithmetic;
mod collections;
mod compile;
mod engine;
mod fault;
mod natives;
mod operation;
mod pick;
mod rewrite;

#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use compile::{Compiler, Purpose, is_free_name};
pub(crate) use engine::run;
pub(crate) use pick::pick;

use crate::diagnostic::{Diagnostic, Problem, Span};
use crate::model::id::{GlobalId, ScriptId};
use crate::value::Dynamic;

/// A compiled expression or block.
#[derive(Debug)]
pub(crate) struct Script {
    /// Unique within its program.
    pub id: ScriptId,
    pub span: Span,
    /// Every name that it could read, in any branch.
    pub reads: Vec<Read>,
    /// Where it asks for a source's age, itself or through a function.
    pub asks_age: Option<Span>,
    /// The variables that a handler gets as its own, to read and assign.
    pub variables: Vec<Read>,
    body: rhai::Expr,
}

/// A use of one of the program's names.
#[derive(Clone, Debug)]
pub(crate) struct Read {
    pub global: GlobalId,
    pub span: Span,
}

/// A program's functions and closures.
#[derive(Clone, Debug, Default)]
pub(crate) struct Library(Arc<rhai::Module>);

/// Why a script has no value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stop {
    /// It needs data that is not there; this names the key, if one was absent from a map.
    Missing(Option<(String, Span)>),
    Failed(Arc<Diagnostic>),
    /// It was stopped for running too long.
    Overran(Arc<Diagnostic>),
}

pub(crate) type Outcome = Result<Dynamic, Stop>;

impl Stop {
    pub(crate) fn diagnostic(&self) -> Option<&Diagnostic> {
        match self {
            Self::Missing(_) => None,
            Self::Failed(diagnostic) | Self::Overran(diagnostic) => Some(diagnostic),
        }
    }
}

/// Why the host has no answer for a script.
#[derive(Clone, Debug)]
pub(crate) enum Refused {
    Stop(Stop),
    /// A map has no such key.
    NoKey(String),
    /// The script is at fault, at the place of its read or call.
    Problem(Problem),
}

impl Refused {
    pub(crate) const MISSING: Self = Self::Stop(Stop::Missing(None));
}

impl From<Problem> for Refused {
    fn from(problem: Problem) -> Self {
        Self::Problem(problem)
    }
}

/// The world outside a script.
pub(crate) trait Host: Send + 'static {
    /// The value of a name, or one key or index of it.
    fn read(&mut self, global: GlobalId, key: Option<&Dynamic>) -> Result<Dynamic, Refused>;

    fn call(&mut self, function: HostFn, arguments: &[Dynamic]) -> Result<Dynamic, Refused>;

    /// An error that did not decide the result, as in `broken || true`.
    fn note(&mut self, _error: Diagnostic) {}
}

/// The functions that need the [`Host`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum HostFn {
    Stale,
    Age,
    Env,
    Log,
    Relay,
    Clock,
    Wait,
    Feed,
    Shown,
    ScreenOn,
    RelayOn,
    Assert,
    AssertEq,
}

/// Each host function's name, its fewest and most arguments, and its signature and purpose.
pub(crate) const HOST_FUNCTIONS: &[(&str, HostFn, usize, usize, &str)] = &[
    ("stale", HostFn::Stale, 1, 1, "stale(\"lot\"): true while the source has no current value"),
    ("age", HostFn::Age, 1, 1, "age(\"lot\"): seconds since the source last gave a value"),
    ("env", HostFn::Env, 1, 1, "env(\"NAME\"): an environment variable"),
    ("log", HostFn::Log, 1, 16, "log(a, …): writes a line to the log"),
    ("print", HostFn::Log, 1, 16, "print(a, …): the same as log"),
    ("relay", HostFn::Relay, 3, 3, "relay(\"entrance\", 1, \"2s\"): pulses an output"),
    ("clock", HostFn::Clock, 1, 1, "clock(\"2026-03-02 09:00\"): sets the time in a test"),
    ("wait", HostFn::Wait, 1, 1, "wait(\"8s\"): lets simulated time pass"),
    ("feed", HostFn::Feed, 2, 2, "feed(\"lot\", value): gives a source a value"),
    ("shown", HostFn::Shown, 1, 2, "shown(\"entrance\", \"top\"): the text on a device or in a section"),
    ("screen_on", HostFn::ScreenOn, 1, 1, "screen_on(\"entrance\"): the name of the winning screen"),
    ("relay_on", HostFn::RelayOn, 2, 2, "relay_on(\"entrance\", 1): whether an output is on"),
    ("assert", HostFn::Assert, 1, 2, "assert(condition, \"why\"): fails the test unless true"),
    ("assert_eq", HostFn::AssertEq, 2, 2, "assert_eq(actual, expected): fails the test unless equal"),
];

impl HostFn {
    pub(crate) fn is_for_tests(self) -> bool {
        !matches!(self, Self::Stale | Self::Age | Self::Env | Self::Log | Self::Relay)
    }
}
