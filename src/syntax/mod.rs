//! From a file's text to a tree of declarations, and from the tree back to tidy text.

pub(crate) mod format;
mod causes;
mod parse;
mod strings;

pub(crate) use causes::{look_alike, name_causes};
pub(crate) use parse::{DECLARATIONS, parse};
pub(crate) use strings::quote;

use crate::diagnostic::Span;

/// How a range is written in Korean. Keyboards and word processors each have their own.
pub(crate) const TILDES: [char; 4] = ['~', '～', '∼', '〜'];

/// A declaration, a section, a property or a comment.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub span: Span,
    /// The declaration's keyword, or the property's name.
    pub keyword: Span,
    /// What stands between the keyword and the body: a name, a schedule, a property's value.
    pub atoms: Vec<Atom>,
    pub kind: NodeKind,
    /// An error in its atoms has been reported, so that they are not worth checking.
    pub broken: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum NodeKind {
    Comment,
    Property,
    /// A declaration with no body.
    Line,
    Block(Vec<Node>),
    /// A rhai block, without its braces.
    Script(Span),
}

/// The smallest part of a value.
#[derive(Clone, Debug)]
pub(crate) struct Atom {
    pub span: Span,
    pub kind: AtomKind,
}

#[derive(Clone, Debug)]
pub(crate) enum AtomKind {
    Word,
    Comma,
    /// A string, with its escapes resolved.
    Text(String),
    /// A string that may have fields.
    Template(Vec<Piece>),
    /// rhai code, without its braces if it had any.
    Code(Span),
}

#[derive(Clone, Debug)]
pub(crate) enum Piece {
    Literal(String, Span),
    Field { code: Span, spec: Option<Span> },
}

impl Node {
    pub(crate) fn keyword(&self) -> &str {
        self.keyword.text()
    }

    /// All the atoms, or the keyword if there are none.
    pub(crate) fn value_span(&self) -> Span {
        span_of(&self.atoms).unwrap_or_else(|| self.keyword.clone())
    }

    /// The declared name, or the keyword if there is none.
    pub(crate) fn name_span(&self) -> &Span {
        self.atoms.first().map_or(&self.keyword, |atom| &atom.span)
    }

    pub(crate) fn name(&self) -> &str {
        self.name_span().text()
    }

    /// The properties and sections of a block.
    pub(crate) fn entries(&self) -> impl Iterator<Item = &Self> {
        let entries = if let NodeKind::Block(entries) = &self.kind { &entries[..] } else { &[] };
        entries.iter().filter(|entry| !matches!(entry.kind, NodeKind::Comment))
    }

    /// The value, if it is just rhai code.
    pub(crate) fn code(&self) -> Option<&Span> {
        match &self.atoms[..] {
            [Atom { kind: AtomKind::Code(code), .. }] => Some(code),
            _ => None,
        }
    }
}

impl Atom {
    pub(crate) fn word(&self) -> Option<&str> {
        matches!(self.kind, AtomKind::Word).then(|| self.span.text())
    }

    /// A word, or the content of a string.
    pub(crate) fn plain(&self) -> Option<&str> {
        match &self.kind {
            AtomKind::Text(text) => Some(text),
            _ => self.word(),
        }
    }

    pub(crate) fn is_comma(&self) -> bool {
        matches!(self.kind, AtomKind::Comma)
    }
}

pub(crate) fn span_of(atoms: &[Atom]) -> Option<Span> {
    Some(atoms.first()?.span.to(&atoms.last()?.span))
}

/// The stretches between commas, leaving out empty ones.
pub(crate) fn comma_separated(atoms: &[Atom]) -> impl Iterator<Item = &[Atom]> {
    atoms.split(Atom::is_comma).filter(|item| !item.is_empty())
}
