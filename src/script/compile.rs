//! Compiles a program's rhai code.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use rhai::{AST, Expr, ScriptFuncDef, Stmt};

use super::names::{Name, NameKind, Names, Purpose};
use super::rewrite::{Findings, Rewriter};
use super::site::Site;
use super::syntax::{is_closure, parse};
use super::{Library, Script};
use crate::diagnostic::{Diagnostic, Problem, Span};
use crate::model::id::{GlobalId, ScriptId};

#[derive(Default)]
pub(crate) struct Compiler {
    names: Names,
    scripts: usize,
    closures: usize,
    /// Every call of `relay` so far.
    pub pulses: Vec<super::Pulse>,
    /// Every environment variable that has been named so far.
    pub environment: BTreeSet<String>,
}

/// What a name stood for before it was bound.
#[must_use]
pub(crate) struct Hidden {
    name: String,
    before: Option<Name>,
}

/// One function calls another.
struct Call {
    caller: String,
    callee: String,
}

impl Compiler {
    pub(crate) fn declare(&mut self, name: &str, id: GlobalId, kind: NameKind) {
        self.names.globals.insert(name.to_owned(), Name { id, kind });
    }

    /// Lets a name stand for an item of a list or a place in a rotation, until the result is given to [`Self::unbind`].
    pub(crate) fn bind(&mut self, name: &str, id: GlobalId) -> Hidden {
        let before = self.names.globals.insert(name.to_owned(), Name { id, kind: NameKind::Derived });
        Hidden { name: name.to_owned(), before }
    }

    pub(crate) fn unbind(&mut self, Hidden { name, before }: Hidden) {
        match before {
            Some(before) => self.names.globals.insert(name, before),
            None => self.names.globals.remove(&name),
        };
    }

    /// Whether the name stands for a value or a function already.
    pub(crate) fn knows(&self, name: &str) -> bool {
        self.names.globals.contains_key(name) || self.names.functions.contains_key(name)
    }

    /// Compiles all the program's functions, and returns where each is named. A program's own
    /// function takes the place of a built-in one that came before it.
    pub(crate) fn functions(&mut self, sources: &[Span], problems: &mut Vec<Diagnostic>) -> Vec<Span> {
        let mut own = HashSet::new();
        let files: Vec<(&Span, AST)> =
            sources.iter().filter_map(|code| Some((code, self.declare_functions(code, &mut own, problems)?))).collect();

        // Only after one pass is it known which calls end in a pulse, which missing data must not skip unseen.
        let mut found = Vec::new();
        self.rewrite_functions(&files, &mut found);
        if !self.names.pulsing.is_empty() {
            found.clear();
            self.rewrite_functions(&files, &mut found);
        }

        problems.append(&mut found);
        sources.iter().flat_map(declared_names).collect()
    }

    fn rewrite_functions(&mut self, files: &[(&Span, AST)], problems: &mut Vec<Diagnostic>) {
        let mut calls = Vec::new();
        for (code, parsed) in files {
            for definition in named_functions(parsed) {
                let mut rewriter = Rewriter::new(&self.names, code, parsed, Purpose::Function, &mut self.closures);
                let function = rewriter.function(definition);
                let mut findings = rewriter.finish();
                self.take_in(&mut findings, problems);
                self.names.library.add(function);
                self.names.library.list(definition.clone());

                let name = definition.name.to_string();
                if findings.asks_age.is_some() {
                    self.names.ageing.insert(name.clone());
                }
                if !findings.pulses.is_empty() {
                    self.names.pulsing.insert(name.clone());
                }
                calls.extend(findings.calls.into_iter().map(|(callee, _)| Call { caller: name.clone(), callee }));
            }
        }

        add_callers(&mut self.names.ageing, &calls);
        add_callers(&mut self.names.pulsing, &calls);
    }

    /// Parses code that holds functions, and notes their names. `own` gathers those that are not built in.
    fn declare_functions(
        &mut self,
        code: &Span,
        own: &mut HashSet<(String, usize)>,
        problems: &mut Vec<Diagnostic>,
    ) -> Option<AST> {
        let parsed = match parse(code) {
            Ok(parsed) => parsed,
            Err(error) => {
                problems.push(error);
                // Its callers are not at fault.
                self.names
                    .functions
                    .extend(declared_names(code).map(|name| (name.text().to_owned(), (0..16).collect())));
                return None;
            }
        };

        if let Some(statement) = parsed.statements().iter().find(|statement| !statement.is_noop()) {
            let help = "move values to a `let` in the .sign file, or return them from a function";
            let place = Site::new(code, statement.position()).span();
            problems.push(Problem::new("a .rhai file may hold only functions", help).at(&place));
        }

        for function in named_functions(&parsed) {
            let name = function.name.to_string();
            self.names.functions.entry(name.clone()).or_default().push(function.params.len());

            if !code.file.built_in && !own.insert((name.clone(), function.params.len())) {
                let place = declared_names(code).find(|place| place.text() == name).unwrap_or_else(|| code.clone());
                problems.push(
                    Problem::new(format!("the function `{name}` is declared twice"), "rename one of them").at(&place),
                );
            }
        }
        Some(parsed)
    }

    /// Compiles an expression or a block; `None` if it has errors. Those and its warnings go to `problems`.
    pub(crate) fn script(
        &mut self,
        code: &Span,
        purpose: Purpose,
        problems: &mut Vec<Diagnostic>,
    ) -> Option<Arc<Script>> {
        let known = problems.len();
        let parsed = parse(code).map_err(|error| problems.push(error)).ok()?;
        for function in named_functions(&parsed) {
            let place = Site::new(code, function.body.start_position()).span();
            let help = "move the `fn` to the top level of the file";
            problems.push(Problem::new("a function cannot be declared here", help).at(&place));
        }

        let mut rewriter = Rewriter::new(&self.names, code, &parsed, purpose, &mut self.closures);
        let body = rewriter.script();
        let mut findings = rewriter.finish();
        let has_closures = !findings.closures.is_empty();
        self.take_in(&mut findings, problems);

        self.scripts += 1;
        if problems[known..].iter().any(Diagnostic::is_error) {
            return None;
        }

        let Findings { reads, variables, calls, asks_age, needed_variables, .. } = findings;
        let ageing_call = calls.into_iter().find(|(callee, _)| self.names.ageing.contains(callee));
        let asks_age = asks_age.or(ageing_call.map(|(_, place)| place));
        let id = ScriptId::new(self.scripts);
        Some(Arc::new(Script {
            id,
            span: code.clone(),
            reads,
            asks_age,
            variables,
            needed_variables,
            has_closures,
            is_lookup: matches!(parsed.statements(), [Stmt::Expr(only)] if is_lookup(only)),
            body,
        }))
    }

    fn take_in(&mut self, findings: &mut Findings, problems: &mut Vec<Diagnostic>) {
        problems.append(&mut findings.problems);
        self.pulses.extend(findings.pulses.iter().cloned());
        self.environment.extend(findings.environment.drain(..));
        for closure in findings.closures.drain(..) {
            self.names.library.add(closure);
        }
    }

    /// The functions compiled so far.
    pub(crate) fn library(&self) -> Library {
        self.names.library.clone()
    }
}

/// Adds every function that calls one of these, however indirectly.
fn add_callers(functions: &mut HashSet<String>, calls: &[Call]) {
    while let Some(call) =
        calls.iter().find(|call| functions.contains(&call.callee) && !functions.contains(&call.caller))
    {
        functions.insert(call.caller.clone());
    }
}

/// In the order of the code.
fn named_functions(parsed: &AST) -> Vec<&Arc<ScriptFuncDef>> {
    let mut functions: Vec<_> = parsed.iter_fn_def().filter(|function| !is_closure(function)).collect();
    functions.sort_by_key(|function| function.body.start_position());
    functions
}

/// The name after each `fn` that starts a line.
fn declared_names(code: &Span) -> impl Iterator<Item = Span> {
    let text = code.text();
    let starts =
        text.match_indices("fn ").filter(|(at, _)| *at == 0 || text[..*at].trim_end_matches(' ').ends_with('\n'));
    starts.map(|(at, _)| code.word_at(text.len() - text[at + 3..].trim_start().len()))
}

fn is_lookup(expr: &Expr) -> bool {
    match expr {
        Expr::Dot(link, ..) | Expr::Index(link, ..) => matches!(link.lhs, Expr::Variable(..)) && is_path(&link.rhs),
        _ => matches!(expr, Expr::Variable(..)),
    }
}

/// What follows a name, unless a key in it has itself to be looked up, as in `hours[row.shift]`.
fn is_path(expr: &Expr) -> bool {
    let is_key = |key: &Expr| matches!(key, Expr::Property(..) | Expr::StringConstant(..) | Expr::IntegerConstant(..));
    match expr {
        Expr::Dot(link, ..) | Expr::Index(link, ..) => is_key(&link.lhs) && is_path(&link.rhs),
        _ => is_key(expr) || matches!(expr, Expr::Variable(..)),
    }
}
