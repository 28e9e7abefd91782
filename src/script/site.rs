//! Where in a `.sign` file a piece of rhai stands.

use rhai::Position;

use crate::diagnostic::Span;

/// A position within the code that rhai was given. Finding its span takes time, so that waits until it is needed.
#[derive(Clone, Debug)]
pub(super) struct Site {
    pub code: Span,
    pub position: Position,
}

impl Site {
    pub(super) fn new(code: &Span, position: Position) -> Self {
        Self { code: code.clone(), position }
    }

    pub(super) fn whole(code: &Span) -> Self {
        Self::new(code, Position::NONE)
    }

    /// The word at the position, or with no position, all the code.
    pub(super) fn span(&self) -> Span {
        let Some(line) = self.position.line() else { return self.code.clone() };
        let text = self.code.text();
        let start: usize = text.split_inclusive('\n').take(line - 1).map(str::len).sum();
        let column = self.position.position().unwrap_or(1) - 1;

        match text[start..].char_indices().nth(column) {
            Some((offset, _)) => self.code.word_at(start + offset),
            None => self.code.slice(text.char_indices().last().map_or(0, |(offset, _)| offset)..text.len()),
        }
    }
}
