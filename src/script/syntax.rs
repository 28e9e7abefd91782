//! Has rhai parse code, and puts its objections in our words.

use std::sync::Arc;

use rhai::{AST, ASTNode, Module, ParseError, ParseErrorType, ScriptFuncDef, Stmt};

use super::engine::ENGINE;
use super::fault::lower_first;
use super::site::Site;
use crate::diagnostic::{Diagnostic, Problem, Span};
use crate::limits;

/// The operators that other languages spell out.
const WORDED_OPERATORS: &[(&str, &str)] =
    &[("and", "&&"), ("or", "||"), ("not", "!"), ("그리고", "&&"), ("또는", "||")];

pub(super) fn parse(code: &Span) -> Result<AST, Diagnostic> {
    ENGINE.compile(code.text()).map_err(|error| syntax_error(&error, code))
}

/// Whether rhai takes the word as the name of a variable.
pub(crate) fn is_free_name(word: &str) -> bool {
    rhai::is_valid_identifier(word) && ENGINE.compile(format!("let {word} = 0;")).is_ok()
}

pub(super) fn is_closure(function: &ScriptFuncDef) -> bool {
    !rhai::is_valid_identifier(&function.name)
}

/// A function's statements, which rhai shows only to a walk.
pub(super) fn statements(function: &Arc<ScriptFuncDef>) -> Vec<Stmt> {
    let mut alone = Module::new();
    alone.set_script_fn(function.clone());

    let mut statements = Vec::new();
    AST::new_from_module(alone).walk(&mut |path| {
        if let [ASTNode::Stmt(statement)] = path {
            statements.push((*statement).clone());
        }
        true
    });
    statements
}

fn syntax_error(error: &ParseError, code: &Span) -> Diagnostic {
    let place = Site::new(code, error.position()).span();
    let word = place.text();
    let before = code.file.text[code.start..place.start].trim_end();
    let reserved = word.starts_with(char::is_alphabetic) && !is_free_name(word);

    let first = word.chars().next().unwrap_or(' ');
    let previous = before.rsplit(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or("");
    let operator = |word: &str| crate::model::named(WORDED_OPERATORS, &word.to_lowercase());

    let problem = match error.err_type() {
        _ if let Some(problem) = crate::syntax::look_alike(first) => problem,
        _ if first.is_whitespace() && !first.is_ascii() => Problem::new(
            format!("this is a special space, U+{:04X}, which rhai does not take", u32::from(first)),
            "type an ordinary one in its place; such spaces come with text copied from a web page or a document",
        ),
        _ if let Some((word, sign)) = [word, previous].into_iter().find_map(|word| Some((word, operator(word)?))) => {
            Problem::new(format!("rhai has no `{word}`"), format!("write `{sign}`"))
        }
        _ if reserved && before.ends_with('.') => {
            let owner =
                before.trim_end_matches('.').rsplit(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or("");
            Problem::new(format!("rhai reserves the word `{word}`"), format!("write {owner}[\"{word}\"]"))
        }
        _ if matches!(word, "eval" | "import" | "export") => Problem::new(
            format!("`{word}` is not available"),
            "bring in other files with `use` at the top of the program",
        ),
        ParseErrorType::Reserved(_) | ParseErrorType::VariableExpected | ParseErrorType::PropertyExpected
            if reserved =>
        {
            Problem::new(
                format!("rhai reserves the word `{word}`"),
                "choose another name, or put a map's key in quotes",
            )
        }
        ParseErrorType::ExprTooDeep => Problem::new(
            format!("this code is nested more than {} levels deep", limits::SCRIPT_DEPTH),
            "split it with `let` or `fn`",
        ),
        ParseErrorType::UnexpectedEOF => {
            Problem::new("the expression stops short", "finish it; to go on in the next line, put it in parentheses")
        }
        other => {
            let help = match word {
                "\\" => "quotes inside a field need no backslash",
                _ if word.starts_with('\'') => "rhai writes text in straight double quotes",
                _ if word.starts_with(char::is_alphabetic) && before.ends_with(|c: char| c.is_ascii_digit()) => {
                    "in rhai a time is a number of seconds, or text such as \"2s\""
                }
                _ => "this is rhai code; check its brackets, operators and semicolons",
            };
            Problem::new(lower_first(&other.to_string()), help)
        }
    };
    problem.at(&place)
}
