//! Compiles a program's rhai code, and knows the names that the code may use.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, LazyLock};

use rhai::{AST, ASTNode, Expr, Module, Position, ScriptFuncDef, Stmt, StmtBlock};

use super::engine::ENGINE;
use super::fault::{locate, syntax_error};
use super::operation::Operation;
use super::rewrite::Rewriter;
use super::{Library, Script};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::id::{GlobalId, ScriptId};

/// What a piece of code is for, which decides what it may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Expression,
    Handler,
    Test,
    Function,
}

/// A name that code can read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Name {
    pub id: GlobalId,
    pub is_source: bool,
    pub assignable: bool,
}

#[derive(Default)]
pub(crate) struct Compiler {
    pub(super) names: HashMap<String, Name>,
    /// Each function of the program, with the numbers of arguments that it takes.
    pub(super) functions: HashMap<String, Vec<usize>>,
    /// The functions that ask for a source's age, themselves or through another.
    ageing: HashSet<String>,
    module: Arc<Module>,
    scripts: usize,
}

/// The names of rhai's functions and our native ones.
pub(super) static NATIVES: LazyLock<HashSet<String>> = LazyLock::new(|| {
    let mut names = ENGINE.collect_fn_metadata(None, |function| Some(function.metadata.name.to_string()), true);
    names.retain(|name| rhai::is_valid_identifier(name));
    names.into_iter().chain(["type_of", "Fn", "call", "curry", "is_shared"].map(String::from)).collect()
});

/// Whether rhai takes the word as the name of a variable.
pub(crate) fn is_free_name(word: &str) -> bool {
    rhai::is_valid_identifier(word) && ENGINE.compile(format!("let {word} = 0;")).is_ok()
}

impl Compiler {
    pub(crate) fn declare(&mut self, name: &str, id: GlobalId, is_source: bool, assignable: bool) {
        self.names.insert(name.to_owned(), Name { id, is_source, assignable });
    }

    /// Compiles all the program's functions, and returns where each is named. A program's own
    /// function takes the place of a built-in one that came before it.
    pub(crate) fn functions(&mut self, sources: &[Span], problems: &mut Vec<Diagnostic>) -> Vec<Span> {
        let mut definitions = Vec::new();
        for code in sources {
            let Some(parsed) = parse(code, problems) else {
                // Its callers are not at fault.
                self.functions.extend(declared_names(code).map(|name| (name.text().to_owned(), (0..16).collect())));
                continue;
            };
            if let Some(statement) = parsed.statements().iter().find(|statement| !statement.is_noop()) {
                let error =
                    Diagnostic::error(&locate(code, statement.position()), "a .rhai file may hold only functions");
                problems
                    .push(error.with_help("move values to a `let` in the .sign file, or return them from a function"));
            }
            let mut functions: Vec<_> = parsed.iter_fn_def().cloned().collect();
            functions.sort_by_key(|function| function.body.start_position());
            definitions.extend(functions.into_iter().map(|function| (function, code)));
        }
        let mut own = HashSet::new();
        for (function, code) in definitions.iter().filter(|(function, _)| !is_closure(function)) {
            self.functions.entry(function.name.to_string()).or_default().push(function.params.len());
            if !code.file.built_in && !own.insert((&function.name, function.params.len())) {
                let place =
                    declared_names(code).find(|name| name.text() == function.name).unwrap_or_else(|| (*code).clone());
                problems.push(
                    Diagnostic::error(&place, format!("the function `{}` is declared twice", function.name))
                        .with_help("rename one of them"),
                );
            }
        }
        let mut calls = Vec::new();
        for (function, code) in &definitions {
            let (called, asks_age) = self.define(function, code, Purpose::Function, &mut Vec::new(), problems);
            let caller = if is_closure(function) {
                declared_names(code).map(|name| name.text().to_owned()).collect()
            } else {
                vec![function.name.to_string()]
            };
            self.ageing.extend(caller.iter().filter(|_| asks_age.is_some()).cloned());
            calls.extend(
                called
                    .into_iter()
                    .flat_map(|(callee, _)| caller.iter().map(move |caller| (caller.clone(), callee.clone()))),
            );
        }
        while let Some(index) = calls.iter().position(|(_, callee)| self.ageing.contains(callee)) {
            self.ageing.insert(calls.swap_remove(index).0);
        }
        sources.iter().flat_map(declared_names).collect()
    }

    /// Rewrites a function into the library. Returns what it calls, and where it asks for an age.
    fn define(
        &mut self,
        function: &Arc<ScriptFuncDef>,
        code: &Span,
        purpose: Purpose,
        read_directly: &mut Vec<(String, String)>,
        problems: &mut Vec<Diagnostic>,
    ) -> (Vec<(String, Span)>, Option<Span>) {
        let mut rewriter = Rewriter::new(self, code, purpose, problems);
        if is_closure(function) {
            let is_read = |name: &String| read_directly.contains(&(function.name.to_string(), name.clone()));
            rewriter.captured = function.params.iter().map(ToString::to_string).filter(|name| !is_read(name)).collect();
        }
        let mut body = rewriter.body(statements(function));
        if is_closure(function) {
            body = Operation::Counted.node([body], Position::NONE);
        }
        read_directly.append(&mut rewriter.read_directly);
        let (calls, asks_age) = (rewriter.calls, rewriter.asks_age);
        if let Some(shell) = Operation::Body(Arc::new((body, code.clone()))).function() {
            Arc::make_mut(&mut self.module).set_script_fn(ScriptFuncDef { body: shell.body, ..(**function).clone() });
        }
        (calls, asks_age)
    }

    /// Compiles an expression or a block; `None` if it has errors, which go to `problems`.
    pub(crate) fn script(
        &mut self,
        code: &Span,
        purpose: Purpose,
        problems: &mut Vec<Diagnostic>,
    ) -> Option<Arc<Script>> {
        let known = problems.len();
        let parsed = parse(code, problems)?;
        let mut rewriter = Rewriter::new(self, code, purpose, problems);
        let body = rewriter.body(parsed.statements().to_vec());
        let Rewriter { reads, variables, mut calls, mut asks_age, mut read_directly, .. } = rewriter;
        // A closure comes before those inside it.
        let mut closures: Vec<_> = parsed.iter_fn_def().collect();
        closures.sort_by_key(|function| function.body.start_position());
        for function in closures {
            if !is_closure(function) {
                let error = Diagnostic::error(
                    &locate(code, function.body.start_position()),
                    "a function cannot be declared here",
                );
                problems.push(error.with_help("move the `fn` to the top level of the file"));
            }
            let (called, asks) = self.define(function, code, purpose, &mut read_directly, problems);
            calls.extend(called);
            asks_age = asks_age.or(asks);
        }
        let asks_age =
            asks_age.or_else(|| calls.into_iter().find(|call| self.ageing.contains(&call.0)).map(|call| call.1));
        self.scripts += 1;
        (problems.len() == known).then(|| {
            Arc::new(Script { id: ScriptId::new(self.scripts), span: code.clone(), reads, asks_age, variables, body })
        })
    }

    /// The functions compiled so far.
    pub(crate) fn library(&self) -> Library {
        Library(self.module.clone())
    }
}

fn parse(code: &Span, problems: &mut Vec<Diagnostic>) -> Option<AST> {
    ENGINE.compile(code.text()).map_err(|error| problems.push(syntax_error(&error, code))).ok()
}

fn is_closure(function: &ScriptFuncDef) -> bool {
    !rhai::is_valid_identifier(&function.name)
}

/// The name after each `fn` that starts a line.
fn declared_names(code: &Span) -> impl Iterator<Item = Span> {
    let text = code.text();
    let starts =
        text.match_indices("fn ").filter(|(at, _)| *at == 0 || text[..*at].trim_end_matches(' ').ends_with('\n'));
    starts.map(|(at, _)| code.word_at(text.len() - text[at + 3..].trim_start().len()))
}

/// A function's statements, which rhai shows only to a walk.
fn statements(function: &Arc<ScriptFuncDef>) -> Vec<Stmt> {
    let (mut alone, mut statements) = (Module::new(), Vec::new());
    alone.set_script_fn(function.clone());
    AST::new_from_module(alone).walk(&mut |path| {
        if let [ASTNode::Stmt(statement)] = path {
            statements.push((*statement).clone());
        }
        true
    });
    statements
}

/// Statements as one expression, whose value is that of the last.
pub(super) fn block(mut statements: Vec<Stmt>) -> Expr {
    match &mut statements[..] {
        [Stmt::Expr(only)] => only.take(),
        _ => Expr::Stmt(Box::new(StmtBlock::new(statements, Position::NONE, Position::NONE))),
    }
}
