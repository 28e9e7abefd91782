//! Turns rhai's errors into ours, each at its place in the `.sign` file.

use rhai::{Dynamic, EvalAltResult, ParseError, ParseErrorType, Position};

use super::{Refused, Stop};
use crate::diagnostic::{Diagnostic, Problem, Span};
use crate::limits;
use crate::model::text::excerpt;

pub(super) type Error = Box<EvalAltResult>;

/// The place of a position within the code that rhai was given.
pub(super) fn locate(code: &Span, position: Position) -> Span {
    let Some(line) = position.line() else { return code.clone() };
    let text = code.text();
    let start: usize = text.split_inclusive('\n').take(line - 1).map(str::len).sum();
    let column = position.position().unwrap_or(1) - 1;
    match text[start..].char_indices().nth(column) {
        Some((offset, _)) => code.word_at(start + offset),
        None => code.slice(text.char_indices().last().map_or(0, |last| last.0)..text.len()),
    }
}

/// Ends the script in a way that its own `try` cannot catch.
pub(super) fn raise(refused: impl Into<Refused>, position: Position) -> Error {
    EvalAltResult::ErrorTerminated(Dynamic::from(refused.into()), position).into()
}

pub(super) fn missing() -> Error {
    raise(Refused::MISSING, Position::NONE)
}

/// What an error means, given the code that its position refers to.
pub(super) fn stop(error: &EvalAltResult, code: &Span) -> Stop {
    // An error that a function's own body has not placed belongs to the outermost call.
    let outer = error.position();
    let error = error.unwrap_inner();
    let place = || locate(code, outer);
    let too_long = "a loop may never end; a script has to finish at once, so use `every` to repeat work";
    let problem = match error {
        EvalAltResult::ErrorTerminated(reason, _) => match reason.clone().try_cast::<Refused>() {
            Some(Refused::Stop(stop)) => return stop,
            Some(Refused::NoKey(key)) => return Stop::Missing(Some((key, place()))),
            Some(Refused::Problem(problem)) => problem,
            None if reason.is_int() => {
                Problem::new(format!("the script was stopped after {} operations", limits::SCRIPT_OPERATIONS), too_long)
            }
            None => {
                let message = format!("the script was stopped after {} seconds", limits::SCRIPT_TIME.as_secs());
                let help = "a loop may never end, or may copy a table each time round; `filter`, `map` and `by` do not";
                return Stop::Overran(Problem::new(message, help).at(&place()).into());
            }
        },
        EvalAltResult::ErrorPropertyNotFound(key, _) => return Stop::Missing(Some((key.clone(), place()))),
        EvalAltResult::ErrorArrayBounds(..) => return Stop::Missing(None),
        EvalAltResult::ErrorFunctionNotFound(call, _)
            if ["(()", " ()"].iter().any(|unit| call.split_once(' ').is_some_and(|call| call.1.contains(unit))) =>
        {
            return Stop::Missing(None);
        }
        EvalAltResult::ErrorFunctionNotFound(call, _) => Problem::new(
            format!("there is no `{}`", plain_types(call)),
            "check the number and the types of the arguments; number(x) reads a number from text",
        ),
        EvalAltResult::ErrorStackOverflow(_) => Problem::new(
            format!("functions call each other more than {} deep", limits::SCRIPT_CALLS),
            "end the recursion, or use a loop",
        ),
        EvalAltResult::ErrorDataTooLarge(..) | EvalAltResult::ErrorTooManyVariables(_) => too_large(),
        EvalAltResult::ErrorRuntime(thrown, _) => {
            Problem::new(excerpt(&thrown.to_string()), "the script threw this error")
        }
        EvalAltResult::ErrorMismatchDataType(expected, found, _) if expected == "i64" && found == "f64" => {
            Problem::new("expected a whole number, and found a fraction", "divide with div(a, b), or round it")
        }
        EvalAltResult::ErrorDotExpr(message, _) if message.contains("type 'char'") => Problem::new(
            "this is plain text, which has no rows or columns",
            "if the source is a table, set its `format`, as in format: tsv",
        ),
        EvalAltResult::ErrorMismatchDataType(expected, found, _) => Problem::new(
            plain_types(&format!("expected {expected}, and found {found}")),
            match expected.as_str() {
                "bool" => "a condition must be true or false, as in count > 0",
                _ => "number(x) reads a number from text, and `${x}` makes text, such as a map's key, of a number",
            },
        ),
        other => {
            let message = other.to_string();
            let message = message.rsplit_once(" (line ").map_or(&*message, |parts| parts.0);
            Problem::new(plain_types(&lower_first(message)), "check the values that this code works on")
        }
    };
    Stop::Failed(problem.at(&place()).into())
}

pub(super) fn too_large() -> Problem {
    let (items, text) = (limits::DATA_ITEMS, limits::size(limits::SCRIPT_TEXT_BYTES));
    Problem::new(
        "the script made too much data",
        format!(
            "the limits are {items} items, {text} of text and {} levels in a value, and {} variables",
            limits::DATA_DEPTH,
            limits::SCRIPT_VARIABLES
        ),
    )
}

fn plain_types(message: &str) -> String {
    [("&str | ImmutableString | String", "string"), ("i64", "number"), ("f64", "number")]
        .iter()
        .fold(message.to_owned(), |message, (from, to)| message.replace(from, to))
}

fn lower_first(message: &str) -> String {
    let mut characters = message.chars();
    characters.next().map_or(String::new(), |first| first.to_lowercase().chain(characters).collect())
}

pub(super) fn syntax_error(error: &ParseError, code: &Span) -> Diagnostic {
    let place = locate(code, error.position());
    let (word, before) = (place.text(), code.file.text[code.start..place.start].trim_end());
    let reserved = word.starts_with(char::is_alphabetic) && !super::is_free_name(word);
    let problem = match error.err_type() {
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
                _ if word.starts_with(['\'', '‘', '“']) => "rhai writes text in straight double quotes",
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
