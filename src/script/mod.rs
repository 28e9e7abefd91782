//! Embedded rhai, made safe for numbers on a sign.
//!
//! rhai parses the code, and runs its blocks, loops and variables. [`rewrite`] replaces every node whose stock
//! meaning could put a wrong value on a sign with an [`operation`] of ours.
//!
//! "Missing" has one form. A variable or an item stores it as `()`, and whatever needs such a value stops with
//! [`Stop::Missing`]. Nothing of rhai's is ever given a missing value to make sense of.
//!
//! Where a value is only passed on, as to a `let` or into an array, the stop is held back and a gap takes the
//! value's place. [`Blank`](crate::value::Blank) tells gaps from the nulls in data, which matters only when a
//! value is stored or written out.

mod arithmetic;
mod collections;
mod compare;
mod compile;
mod context;
mod engine;
mod fault;
mod function;
mod habits;
mod helpers;
mod host;
mod join;
mod library;
mod lookup;
mod methods;
mod names;
mod numbers;
mod operation;
mod part;
mod rewrite;
mod run;
mod sharing;
mod single;
mod site;
mod sorting;
mod stock;
mod syntax;
mod vote;

#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use compile::{Compiler, Hidden};
pub(crate) use helpers::HELPERS;
pub(crate) use host::{Grain, HOST_FUNCTIONS, Host, HostFn, PartId, Refused};
pub(crate) use library::Library;
pub(crate) use names::{NameKind, Purpose};
pub(crate) use run::{perform, run};
pub(crate) use syntax::is_free_name;

use crate::diagnostic::{Diagnostic, Span};
use crate::model::id::{GlobalId, ScriptId};
use crate::value::Dynamic;

/// A compiled expression or block.
#[derive(Debug)]
pub(crate) struct Script {
    /// Unique within its program.
    pub id: ScriptId,
    pub span: Span,
    /// Every name that it could read from the host, in any branch.
    pub reads: Vec<Read>,
    /// Where it asks for a source's age or topic, or counts from the present, itself or through a function.
    pub asks_age: Option<Span>,
    /// The variables that a handler gets as its own, to read and assign.
    pub variables: Vec<Read>,
    /// The environment variables that it names with no default.
    pub needed_variables: Vec<String>,
    /// Its value may be a closure, which does its reading only when another script calls it.
    pub has_closures: bool,
    /// It only looks a value up, as `row.hours` does, and makes nothing of it.
    pub is_lookup: bool,
    body: rhai::Expr,
}

impl Script {
    /// Every name that it uses.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = GlobalId> {
        self.reads.iter().chain(&self.variables).map(|read| read.global)
    }

    /// Where it reads this name.
    pub(crate) fn read_of(&self, global: GlobalId) -> Option<&Span> {
        self.reads.iter().find(|read| read.global == global).map(|read| &read.span)
    }

    /// Whether it is a handler that has this variable among its own.
    pub(crate) fn can_assign(&self, variable: GlobalId) -> bool {
        self.variables.iter().any(|read| read.global == variable)
    }
}

/// A use of one of the program's names.
#[derive(Clone, Debug)]
pub(crate) struct Read {
    pub global: GlobalId,
    pub span: Span,
}

/// A call of `relay`, with those of its arguments that are written out.
#[derive(Clone, Debug)]
pub(crate) struct Pulse {
    pub device: Option<String>,
    pub number: Option<i64>,
}

/// Why a script has no value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stop {
    /// It needs data that is not there.
    Missing(Option<AbsentKey>),
    Failed(Arc<Diagnostic>),
    /// It was stopped for running too long.
    Overran(Arc<Diagnostic>),
}

/// A key that a script asked a map for in vain.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct AbsentKey {
    pub key: String,
    /// The first of the keys that it has.
    pub among: Arc<[String]>,
    pub span: Span,
}

impl AbsentKey {
    /// How many of a map's keys are named.
    pub(crate) const LISTED: usize = 16;
}

/// A value is never `()`: that is [`Stop::Missing`].
pub(crate) type Outcome = Result<Dynamic, Stop>;

/// The outcome of reading a value that is stored.
pub(crate) fn outcome_of(value: Dynamic) -> Outcome {
    if value.is_unit() { Err(Stop::Missing(None)) } else { Ok(value) }
}
