//! Problems in a program: where they are, what is wrong, and what to do about it.

mod render;
mod span;

use std::fmt;
use std::path::Path;

pub(crate) use span::{SourceFile, Span};

use crate::model::secrets;

/// One error or warning. Its `Display` form shows the source line with a caret.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub(crate) is_error: bool,
    pub(crate) message: String,
    pub(crate) help: Option<String>,
    pub(crate) span: Option<Span>,
}

impl Diagnostic {
    pub(crate) fn error(span: &Span, message: impl Into<String>) -> Self {
        Self { span: Some(span.clone()), ..Self::unplaced(message) }
    }

    pub(crate) fn warning(span: &Span, message: impl Into<String>) -> Self {
        Self { is_error: false, ..Self::error(span, message) }
    }

    /// An error that belongs to no line.
    pub(crate) fn unplaced(message: impl Into<String>) -> Self {
        Self { is_error: true, message: secrets::hide(&message.into()), help: None, span: None }
    }

    pub(crate) fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(secrets::hide_in_advice(&help.into())), ..self }
    }

    /// An error for a name that is none of `known`, with the nearest of them as its remedy.
    pub(crate) fn unknown<'a>(span: &Span, what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        Problem::unknown(what, name, known).at(span)
    }

    /// False for a warning.
    pub fn is_error(&self) -> bool {
        self.is_error
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The remedy.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// The file, with the line and the column in characters, both counted from 1.
    pub fn place(&self) -> Option<(&Path, usize, usize)> {
        self.span.as_ref().map(|span| {
            let (line, column) = span.file.line_and_column(span.start);
            (span.file.path.as_path(), line, column)
        })
    }

    /// `file:line:column: message (remedy)`, for a log.
    pub(crate) fn one_line(&self) -> String {
        let place = self.span.as_ref().map_or(String::new(), |span| format!("{span}: "));
        let help = self.help.as_ref().map_or(String::new(), |help| format!(" ({help})"));
        format!("{place}{}{help}", self.message)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl std::error::Error for Diagnostic {}

/// A cause and its remedy, from code that does not know the place.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Problem {
    pub message: String,
    pub help: String,
}

impl Problem {
    pub(crate) fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { message: message.into(), help: help.into() }
    }

    pub(crate) fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let mut known: Vec<&str> = known.into_iter().collect();
        let help = match nearest(name, known.iter().copied()) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None if known.is_empty() => format!("declare the {what}"),
            None => {
                known.sort_unstable();
                known.dedup();
                let more = if known.len() > 12 { ", …" } else { "" };
                format!("choose from {}{more}", known[..known.len().min(12)].join(", "))
            }
        };
        Self::new(format!("unknown {what} `{}`", crate::model::text::excerpt(name)), help)
    }

    pub(crate) fn unplaced(self) -> Diagnostic {
        Diagnostic::unplaced(self.message).with_help(self.help)
    }

    pub(crate) fn at(self, span: &Span) -> Diagnostic {
        Diagnostic::error(span, self.message).with_help(self.help)
    }

    pub(crate) fn warning_at(self, span: &Span) -> Diagnostic {
        Diagnostic::warning(span, self.message).with_help(self.help)
    }
}

/// The known name that `name` is most likely a slip for.
pub(crate) fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = name.chars().count();
    let name = name.to_lowercase();
    let allowed = length.div_ceil(3).min(3);
    let near = known.into_iter().filter(|known| length < 64 && known.chars().count().abs_diff(length) <= allowed);
    let distances = near.map(|known| (strsim::osa_distance(&name, &known.to_lowercase()), known));
    distances.filter(|entry| entry.0 <= allowed && entry.0 < length).min().map(|entry| entry.1)
}
