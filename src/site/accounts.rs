//! How each source's table was last read.

use std::collections::{HashMap, HashSet};

use super::{Output, Site};
use crate::data::{Account, Subject};
use crate::model::id::SourceId;
use crate::model::log::{Level, Log};
use crate::program::Program;

/// By the sources' names.
#[derive(Default)]
pub(super) struct Accounts(HashMap<String, Known>);

#[derive(Default)]
struct Known {
    account: Account,
    /// The doubts that have been logged. Their figures change with each save, and once is enough.
    logged: HashSet<Subject>,
}

impl Accounts {
    /// Forgets the sources that an edit has removed or changed.
    pub(super) fn reload(&mut self, old: &Program, new: &Program) {
        let origin = |program: &Program, name: &str| Some(program.sources[program.source_named(name)?].origin.clone());
        self.0.retain(|name, _| origin(old, name) == origin(new, name));
    }
}

impl Site {
    pub(crate) fn handle_account(&mut self, source: SourceId, account: Account) {
        let name = &self.evaluator.program().sources[source].name;
        if account.is_empty() && !self.accounts.0.contains_key(name) {
            return;
        }

        let known = self.accounts.0.entry(name.clone()).or_default();
        for doubt in account.doubts.iter().filter(|doubt| known.logged.insert(doubt.about)) {
            self.outputs.push(Output::Log(Log::new(Level::Warning, "source_doubt", name, doubt.one_line())));
        }
        known.account = account;
    }

    pub(crate) fn account(&self, source: SourceId) -> Option<&Account> {
        self.accounts.0.get(&self.program().sources[source].name).map(|known| &known.account)
    }
}
