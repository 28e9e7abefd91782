//! Source files, and stretches of them.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

/// A file's text, already decoded and composed, with `\n` ending its lines.
pub(crate) struct SourceFile {
    pub path: PathBuf,
    pub text: String,
    /// It is part of the standard library.
    pub built_in: bool,
}

impl SourceFile {
    /// Both count from 1, the column in characters.
    pub(crate) fn line_and_column(&self, offset: usize) -> (usize, usize) {
        let before = &self.text[..offset];
        let line_start = before.rfind('\n').map_or(0, |at| at + 1);
        (before.matches('\n').count() + 1, before[line_start..].chars().count() + 1)
    }
}

/// A range of bytes in a file. It keeps the file alive, so an error outlives a reload.
#[derive(Clone)]
pub(crate) struct Span {
    pub file: Arc<SourceFile>,
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub(crate) fn whole(file: SourceFile) -> Self {
        Self { end: file.text.len(), start: 0, file: Arc::new(file) }
    }

    pub(crate) fn text(&self) -> &str {
        &self.file.text[self.start..self.end]
    }

    /// A part of this span, by offsets within it.
    pub(crate) fn slice(&self, range: Range<usize>) -> Self {
        Self { file: self.file.clone(), start: self.start + range.start, end: self.start + range.end }
    }

    /// From the start of this span to the end of `last`.
    pub(crate) fn to(&self, last: &Self) -> Self {
        Self { end: last.end, ..self.clone() }
    }

    pub(crate) fn trimmed(&self) -> Self {
        let text = self.text().trim_end();
        self.slice(text.len() - text.trim_start().len()..text.len())
    }

    /// The word, or else the one character, at an offset within this span.
    pub(crate) fn word_at(&self, offset: usize) -> Self {
        let rest = &self.text()[offset..];
        let word = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
        self.slice(offset..offset + word.max(rest.chars().next().map_or(0, char::len_utf8)))
    }
}

impl PartialEq for Span {
    fn eq(&self, other: &Self) -> bool {
        (self.start, self.end) == (other.start, other.end) && Arc::ptr_eq(&self.file, &other.file)
    }
}

/// `file:line:column`.
impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (line, column) = self.file.line_and_column(self.start);
        write!(f, "{}:{line}:{column}", self.file.path.display())
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
