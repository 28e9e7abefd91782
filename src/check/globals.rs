//! Sources, `let`, `var` and `keep` as names: their order, and what is known before running.

use std::sync::Arc;

use super::Checker;
use super::constants::Constants;
use super::property::Property;
use crate::diagnostic::{Problem, Span};
use crate::model::id::{GlobalId, List, ScreenId, ScriptId, Slice, SourceId};
use crate::program::screen::Screen;
use crate::program::source::Source;
use crate::program::{Global, GlobalKind, Locality, PAGING, SIGN, Setting, TURN};
use crate::script::{self, NameKind, Purpose, Read, Script, Stop};
use crate::syntax::{AtomKind, Node};
use crate::value::Dynamic;

#[derive(Default)]
pub(super) struct Globals {
    all: List<GlobalId, Global>,
    /// The declarations whose code has yet to be compiled.
    pending: Vec<(GlobalId, Node)>,
    order: Vec<GlobalId>,
    /// For each name: it can change while running.
    live: List<GlobalId, bool>,
    /// For each name: it differs between devices.
    local: List<GlobalId, bool>,
    constants: Constants,
    /// The reserved words that the program has tried to declare.
    reserved: Vec<String>,
}

impl Globals {
    pub(super) fn finish(self) -> (List<GlobalId, Global>, Vec<GlobalId>) {
        (self.all, self.order)
    }

    pub(super) fn uses_reserved_name(&self, code: &Span) -> bool {
        let mut words = code.text().split(|c: char| !c.is_alphanumeric() && c != '_');
        !self.reserved.is_empty() && words.any(|word| self.reserved.iter().any(|name| name == word))
    }

    pub(super) fn reserve(&mut self, word: &str) {
        self.reserved.push(word.to_owned());
    }

    /// A new name for the item of a list.
    pub(super) fn add_item(&mut self) -> GlobalId {
        self.live.push(true);
        self.local.push(false);
        self.all.push_and_get_key(Global { name: String::new(), kind: GlobalKind::Item })
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.all.iter().any(|global| global.name == name)
    }

    fn script(&self, id: GlobalId) -> Option<&Arc<Script>> {
        match &self.all[id].kind {
            GlobalKind::Let(script) | GlobalKind::Var { initial: script, .. } | GlobalKind::Condition(script) => {
                Some(script)
            }
            _ => None,
        }
    }

    /// Where a script reads something that changes while running.
    pub(super) fn live_read<'s>(&self, script: &'s Script) -> Option<&'s Span> {
        script.reads.iter().find(|read| self.live[read.global]).map(|read| &read.span).or(script.asks_age.as_ref())
    }

    /// Where a script reads `sign`, or a `let` that does.
    pub(super) fn local_read<'s>(&self, script: &'s Script) -> Option<&'s Span> {
        script.reads.iter().find(|read| self.local[read.global]).map(|read| &read.span)
    }
}

fn no_value() -> Problem {
    Problem::new("this has no value", "check the names and keys that it reads")
}

impl Checker<'_> {
    /// Gives every name its id, and returns the sources with theirs.
    pub(super) fn declare_globals<'n>(&mut self, nodes: &'n [Node]) -> Vec<(&'n Node, GlobalId)> {
        let mut sources = Vec::new();
        for name in ["now", "sign"] {
            self.compiler.declare(name, self.globals.all.next_key(), NameKind::Derived);
            self.globals.all.push(Global { name: name.to_owned(), kind: GlobalKind::BuiltIn });
        }
        for place in [TURN, PAGING] {
            let id = self.globals.add_item();
            debug_assert_eq!(id, place);
        }

        for node in self.declarations(nodes, &["source", "let", "var", "keep"], |node| node.keyword() != "source") {
            let name = node.name();
            let id = self.globals.all.next_key();
            let is_source = node.keyword() == "source";
            if name.starts_with(|c: char| c.is_numeric()) {
                let problem = Problem::new(format!("`{name}` cannot be a name"), "a name cannot start with a digit");
                self.error(node.name_span(), problem);
                continue;
            }

            if matches!(name, "now" | "sign") || !script::is_free_name(name) {
                let message = format!("`{name}` is a reserved word, and cannot be a name");
                self.error(node.name_span(), Problem::new(message, format!("choose another, such as `{name}_data`")));

                // It is declared all the same, so that those who use it are not at fault.
                self.globals.reserve(name);
            }

            let kind = match node.keyword() {
                "source" => NameKind::Source,
                "let" => NameKind::Derived,
                _ => NameKind::Variable,
            };
            self.compiler.declare(name, id, kind);

            let kind = if is_source { GlobalKind::Source } else { GlobalKind::BuiltIn };
            self.globals.all.push(Global { name: name.to_owned(), kind });
            if is_source {
                sources.push((node, id));
                let condition = node.entries().find(|entry| entry.keyword() == Property::Condition.name());
                self.globals.pending.extend(condition.map(|when| (id, when.clone())));
            } else {
                self.globals.pending.push((id, node.clone()));
            }
        }
        sources
    }

    /// Compiles the values, orders them, and works out those that never change.
    pub(super) fn define_globals(&mut self) {
        self.globals.live = self.globals.all.keys().map(|id| id != SIGN).collect();
        self.globals.local = self.globals.all.keys().map(|id| id == SIGN).collect();
        self.globals.constants.environment = self.options.environment.clone();
        self.globals.constants.zone = self.zone;

        for (id, node) in std::mem::take(&mut self.globals.pending) {
            if matches!(self.globals.all[id].kind, GlobalKind::Source) {
                if !node.broken
                    && let Some(script) = node.code().and_then(|code| self.script(code, Purpose::Expression))
                {
                    self.globals.all[id].kind = GlobalKind::Condition(script);
                }
                continue;
            }

            let script = match &node.atoms[..] {
                _ if node.broken => None,
                [_, equals, value]
                    if equals.word() == Some("=")
                        && let AtomKind::Code(code) = &value.kind
                        && !code.text().is_empty() =>
                {
                    self.script(code, Purpose::Expression)
                }
                _ => {
                    self.problems.push(node.malformed(format!("`{}` needs a value", node.name())));
                    None
                }
            };

            match (script, node.keyword()) {
                (Some(script), "let") => self.globals.all[id].kind = GlobalKind::Let(script),
                (Some(initial), keyword) => {
                    self.globals.all[id].kind = GlobalKind::Var { initial, keep: keyword == "keep" }
                }
                // Its readers are not at fault.
                (None, _) => self.globals.live[id] = false,
            }
        }

        self.globals.order = self.order();
        for id in self.globals.order.clone() {
            let Some(script) = self.globals.script(id).cloned() else { continue };
            if !matches!(self.globals.all[id].kind, GlobalKind::Let(_)) {
                let what = if self.globals.all[id].is_variable() { "`var`" } else { "source" };
                self.refuse_sign(&script, &format!("a {what} is shared by all devices"));
                continue;
            }

            self.globals.live[id] = self.globals.live_read(&script).is_some();
            self.globals.local[id] = self.globals.local_read(&script).is_some();
            if !self.globals.live[id] && !self.globals.local[id] {
                let outcome = script::run(&script, &self.compiler.library(), &mut self.globals.constants);
                self.globals.constants.values.insert(id, outcome);
            }
        }
    }

    pub(super) fn refuse_sign(&mut self, script: &Script, because: &str) {
        if let Some(read) = self.globals.local_read(script) {
            self.error(
                read,
                Problem::new(
                    format!("`{}` differs between devices, and {because}", read.text()),
                    "read `sign` in a screen, a page or a device",
                ),
            );
        }
    }

    /// Each value after those that it reads; a cycle is reported and left out.
    fn order(&mut self) -> Vec<GlobalId> {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            New,
            Open,
            Done,
        }
        let mut visits: List<GlobalId, Visit> = vec![Visit::New; self.globals.all.len()].into();
        let mut order = Vec::new();

        for root in visits.keys() {
            let mut path = vec![(root, 0)];
            while let Some((id, next)) = path.pop() {
                if visits[id] == Visit::Done {
                    continue;
                }
                let Some(script) = self.globals.script(id).cloned() else { continue };
                let Some(Read { global: read, span }) = script.reads.get(next) else {
                    visits[id] = Visit::Done;
                    order.push(id);
                    continue;
                };

                visits[id] = Visit::Open;
                path.push((id, next + 1));
                if visits[*read] == Visit::Open {
                    let cycle =
                        path.iter().map(|&(step, _)| step).skip_while(|step| step != read).take(12).chain([*read]);
                    let names: Vec<&str> = cycle.map(|id| self.globals.all[id].name.as_str()).collect();
                    let message = format!("`{}` depends on itself: {}", names[0], names.join(" → "));
                    self.error(
                        span,
                        Problem::new(
                            message,
                            "break the cycle; a value that builds on its past is a `var` that a handler assigns",
                        ),
                    );
                } else {
                    path.push((*read, 0));
                }
            }
        }
        order
    }

    /// Runs code now. `None` if it has no value, which is reported.
    pub(super) fn evaluate(&mut self, code: &Span, sign: Option<&Dynamic>) -> Option<Dynamic> {
        let script = self.script(code, Purpose::Expression)?;
        if let Some(read) = self.globals.live_read(&script) {
            self.error(
                read,
                Problem::new(
                    "this value is fixed when the program loads, and cannot follow live data",
                    "write it out, or read it with env(\"NAME\")",
                ),
            );
            return None;
        }
        self.evaluate_now(&script, sign)
    }

    /// Code that is worked out again while running if it reads anything that changes, and otherwise now.
    pub(super) fn live_or_fixed(&mut self, code: &Span) -> Option<Setting<Dynamic>> {
        let script = self.script(code, Purpose::Expression)?;
        if self.globals.live_read(&script).is_none() {
            return self.evaluate_now(&script, None).map(Setting::Fixed);
        }

        self.refuse_sign(&script, "a source is shared by all devices");

        // Without it, every poll would wait for good.
        if let Some(name) = script.needed_variables.iter().find(|name| !self.options.environment.contains_key(*name)) {
            self.globals.constants.unset = Some(name.clone());
            self.report_no_value(code);
        }
        Some(Setting::Computed(script))
    }

    fn evaluate_now(&mut self, script: &Script, sign: Option<&Dynamic>) -> Option<Dynamic> {
        let code = &script.span;
        let constants = &mut self.globals.constants;
        constants.values.remove(&SIGN);
        constants.values.extend(sign.map(|sign| (SIGN, Ok(sign.clone()))));

        match script::run(script, &self.compiler.library(), constants) {
            Ok(value) => return Some(value),
            Err(Stop::Failed(error) | Stop::Overran(error)) => self.problems.push((*error).clone()),
            Err(Stop::Missing(None)) => self.report_no_value(code),
            Err(Stop::Missing(Some(_))) => self.error(code, no_value()),
        }
        None
    }

    /// The likely cause is an environment variable, which a run that opens nothing can do without.
    pub(super) fn report_no_value(&mut self, code: &Span) {
        let Some(name) = self.globals.constants.unset.clone() else { return self.error(code, no_value()) };

        let problem = Problem::new(
            format!("the environment variable {name} is not set"),
            format!("set it, or give a default, as in env(\"{name}\") ?? \"…\""),
        );
        if self.options.offline || self.options.ignore_links {
            self.warn(code, problem)
        } else {
            self.error(code, problem)
        }
    }

    /// The value of a script that reads nothing that changes.
    pub(super) fn foregone(&mut self, script: &Script) -> Option<Dynamic> {
        let is_fixed = self.globals.live_read(script).or(self.globals.local_read(script)).is_none();
        if !is_fixed {
            return None;
        }
        script::run(script, &self.compiler.library(), &mut self.globals.constants).ok()
    }

    pub(super) fn locality(
        &self,
        screens: &Slice<ScreenId, Screen>,
        sources: &Slice<SourceId, Source>,
    ) -> List<ScriptId, Locality> {
        // For each name, the sources behind it that some screen keeps for each sign.
        let mut kept: List<GlobalId, Vec<GlobalId>> = vec![Vec::new(); self.globals.all.len()].into();
        for after in screens.iter().filter_map(Screen::kept) {
            kept[sources[after.source].global] = vec![sources[after.source].global];
        }

        let gather = |script: &Script, kept: &Slice<GlobalId, Vec<GlobalId>>| {
            let mut sources: Vec<GlobalId> = script.reads.iter().flat_map(|read| &kept[read.global]).copied().collect();
            sources.sort_unstable();
            sources.dedup();
            sources
        };
        for &id in &self.globals.order {
            if let GlobalKind::Let(script) = &self.globals.all[id].kind {
                kept[id] = gather(script, &kept);
            }
        }

        let count = self.scripts.last().map_or(0, |script| usize::from(script.id) + 1);
        let mut locality: List<ScriptId, Locality> = vec![Locality::default(); count].into();
        for script in &self.scripts {
            locality[script.id] = Locality {
                reads_sign: self.globals.local_read(script).is_some(),
                reads_item: script.inputs().any(|global| matches!(self.globals.all[global].kind, GlobalKind::Item)),
                kept_sources: gather(script, &kept),
            };
        }
        locality
    }
}
