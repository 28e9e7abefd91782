//! What a program has declared, as far as its code needs to know.

use std::collections::{HashMap, HashSet};

use super::library::Library;
use crate::model::id::GlobalId;

/// What a piece of code is for, which decides what it may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Expression,
    Handler,
    Test,
    Function,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NameKind {
    Source,
    /// A `var` or a `keep`.
    Variable,
    /// A `let`, `now` or `sign`.
    Derived,
}

/// A name that code can read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Name {
    pub id: GlobalId,
    pub kind: NameKind,
}

#[derive(Default)]
pub(super) struct Names {
    pub globals: HashMap<String, Name>,
    /// Each function of the program, with the numbers of arguments that it takes.
    pub functions: HashMap<String, Vec<usize>>,
    /// The functions that ask for a source's age, themselves or through another.
    pub ageing: HashSet<String>,
    /// Likewise, those that pulse a relay.
    pub pulsing: HashSet<String>,
    pub library: Library,
}

impl Names {
    pub(super) fn has_function(&self, name: &str, arguments: usize) -> bool {
        self.functions.get(name).is_some_and(|counts| counts.contains(&arguments))
    }
}
