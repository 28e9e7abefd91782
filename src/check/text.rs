//! `text` and `otherwise`: strings with their colours, fields, tokens and glyphs.

use std::collections::HashMap;

use super::Checker;
use crate::diagnostic::{Problem, Span, nearest};
use crate::model::color::COLOR_NAMES;
use crate::model::token;
use crate::program::text::{Part, Run, Text, TypedGlyph};
use crate::program::{Setting, look};
use crate::script::Purpose;
use crate::syntax::{Atom, AtomKind, Node, Piece};
use crate::value::spec::Spec;

/// What can follow `@`, and the typed characters that become glyphs.
#[derive(Default)]
pub(super) struct Symbols {
    named: HashMap<String, Symbol>,
    pub typed: HashMap<char, TypedGlyph>,
}

#[derive(Clone)]
enum Symbol {
    One(Part),
    /// A token made of others, such as `@date`.
    Phrase(Vec<Piece>),
}

/// What a token has yet to be expanded into.
enum Pending<'a> {
    Literal(&'a str),
    Name(&'a str),
}

/// The steps that expanding one token may take, which also ends a token that names itself.
const PHRASE_PARTS: usize = 64;

impl Checker<'_> {
    pub(super) fn declare_symbols(&mut self, nodes: &[Node]) {
        let (typed, named): (Vec<Node>, Vec<Node>) =
            nodes.iter().filter(|node| matches!(node.keyword(), "glyph" | "token") && !node.broken).cloned().partition(
                |node| node.keyword() == "glyph" && node.atoms.first().is_some_and(|atom| atom.word().is_none()),
            );

        for node in &typed {
            let characters: Vec<char> = node.atoms[0].plain().unwrap_or("").chars().collect();
            let (atoms, is_for_stock) = match &node.atoms[..] {
                [atoms @ .., on, stock] if on.word() == Some("on") && stock.word() == Some("stock") => (atoms, true),
                atoms => (atoms, false),
            };

            match (&characters[..], self.symbol(node, atoms)) {
                (&[character], Some(Symbol::One(Part::Glyph(number)))) => {
                    _ = self.symbols.typed.insert(character, TypedGlyph { number, is_for_stock })
                }
                (_, Some(_)) => self.error(
                    &node.atoms[0].span,
                    Problem::new("a typed glyph is one character", "write glyph \"←\" = 14"),
                ),
                _ => {}
            }
        }

        for node in self.declarations(&named, &["glyph", "token"], |_| true) {
            let symbol = self.symbol(node, &node.atoms).unwrap_or(Symbol::Phrase(Vec::new()));
            self.symbols.named.insert(node.name().to_owned(), symbol);
        }
    }

    fn symbol(&mut self, node: &Node, atoms: &[Atom]) -> Option<Symbol> {
        let value = match atoms {
            [_, equals, value] if equals.word() == Some("=") => value,
            _ => {
                self.problems.push(node.malformed(format!("this {} needs a number", node.keyword())));
                return None;
            }
        };

        let part = match (&value.kind, node.keyword()) {
            (AtomKind::Template(pieces), _) => return Some(Symbol::Phrase(pieces.clone())),
            (_, "glyph") => glyph(value.span.text()),
            _ => token_code(value.span.text()),
        };
        self.accept(&value.span, part).map(Symbol::One)
    }

    pub(super) fn text(&mut self, node: Option<&Node>) -> Option<Text> {
        let node = node?;
        let mut runs = Vec::new();
        let mut run = Run::default();
        let mut atoms = node.atoms.iter().peekable();

        while let Some(atom) = atoms.next() {
            match &atom.kind {
                AtomKind::Template(pieces) => pieces.iter().for_each(|piece| self.piece(piece, &mut run.parts)),
                AtomKind::Text(raw) => run.parts.push((Part::Literal(raw.clone()), atom.span.clone())),
                // With no string after it, code is a field and not a colour.
                AtomKind::Code(code) if atoms.peek().is_none() => {
                    self.piece(&Piece::Field { code: code.clone(), spec: None }, &mut run.parts)
                }
                _ => {
                    let takes_value = matches!(atom.word(), Some("on" | "font_group"));
                    let value = if takes_value { atoms.next().unwrap_or(atom) } else { atom };
                    if atoms.peek().is_none() {
                        let help = "text goes in double quotes, after its colour, as in red \"만차\"";
                        return self.accept(
                            &value.span,
                            Err(Problem::new(format!("`{}` has no string after it", value.span.text()), help)),
                        );
                    }
                    self.modify(&mut run, atom, value);
                    continue;
                }
            }
            runs.push(std::mem::take(&mut run));
        }
        Some(Text { runs, span: node.value_span() })
    }

    /// Applies one of the words before a string; `value` is what follows `on` or `font_group`.
    fn modify(&mut self, run: &mut Run, word: &Atom, value: &Atom) {
        let span = &value.span;
        let spelling = value.span.text();
        let slot = match word.word() {
            Some("wide") => {
                run.wide = Some(span.clone());
                return;
            }
            Some("font_group") => {
                let group = self.accept(span, look::whole("font_group", spelling, 0, 3));
                run.font_group = group.map(|group| (group, span.clone()));
                return;
            }
            Some("on") => &mut run.background,
            _ if word.is_comma() => {
                return self.error(
                    span,
                    Problem::new(
                        "the strings of a text take no commas",
                        "write them one after another, as in red \"A\" green \"B\"",
                    ),
                );
            }
            _ => &mut run.color,
        };

        let color = match &value.kind {
            AtomKind::Code(code) => self.script(code, Purpose::Expression).map(Setting::Computed),
            _ => {
                let words = COLOR_NAMES.into_iter().chain(["wide", "on", "font_group"]);
                let color = look::color(spelling).map_err(|wrong| {
                    nearest(spelling, words).map_or(wrong, |near| Problem::unknown("colour", spelling, [near]))
                });
                self.accept(span, color).map(Setting::Fixed)
            }
        };

        if std::mem::replace(slot, color.map(|color| (color, span.clone()))).is_some() {
            self.error(
                span,
                Problem::new(
                    "this string already has a colour",
                    "for a background write white on blue \"P\"; a value goes inside the string, as in \"{free}\"",
                ),
            );
        }
    }

    fn piece(&mut self, piece: &Piece, parts: &mut Vec<(Part, Span)>) {
        let (code, spec) = match piece {
            Piece::Literal(text, span) => return parts.push((Part::Literal(text.clone()), span.clone())),
            Piece::Field { code, spec } => (code, spec),
        };

        if let Some(name) = code.text().strip_prefix('@') {
            if let Some(spec) = spec {
                self.error(
                    spec,
                    Problem::new("a token or a glyph takes no format spec", "put spaces around it in the string"),
                );
            }
            let expanded = self.symbols.expand(name);
            return parts.extend(self.accept(code, expanded).into_iter().flatten().map(|part| (part, code.clone())));
        }

        let spec = spec.as_ref().map_or(Some(Spec::default()), |spec| self.accept(spec, Spec::parse(spec.text())));
        if let (Some(script), Some(spec)) = (self.script(code, Purpose::Expression), spec) {
            parts.push((Part::Field(script, spec), code.clone()));
        }
    }
}

impl Symbols {
    fn expand(&self, name: &str) -> Result<Vec<Part>, Problem> {
        let mut parts = Vec::new();
        let mut steps = 0;
        let mut waiting = vec![Pending::Name(name)];

        while let Some(next) = waiting.pop() {
            steps += 1;
            let name = match next {
                _ if steps > PHRASE_PARTS => {
                    return Err(Problem::new(
                        format!("the token `{name}` names itself, or is too long"),
                        "shorten its declaration",
                    ));
                }
                Pending::Literal(literal) => {
                    parts.push(Part::Literal(String::from(literal)));
                    continue;
                }
                Pending::Name(name) => name,
            };

            let is_number = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
            match self.named.get(name) {
                Some(Symbol::One(part)) => parts.push(part.clone()),
                Some(Symbol::Phrase(pieces)) => waiting.extend(pieces.iter().rev().map(|piece| match piece {
                    Piece::Literal(text, _) => Pending::Literal(text.as_str()),
                    Piece::Field { code, .. } => Pending::Name(code.text().trim_start_matches('@')),
                })),
                None if is_number(name) => parts.push(glyph(name)?),
                None if let Some(code) = name.strip_prefix('i').filter(|code| is_number(code)) => {
                    parts.push(token_code(code)?)
                }
                None => return Err(Problem::unknown("token or glyph", name, self.named.keys().map(String::as_str))),
            }
        }
        Ok(parts)
    }
}

fn glyph(number: &str) -> Result<Part, Problem> {
    look::whole("glyph", number, 0, 999).map(Part::Glyph)
}

fn token_code(code: &str) -> Result<Part, Problem> {
    let known = code.parse().ok().filter(|&code| token::describe(code).is_some());
    known.map(Part::Token).ok_or_else(|| {
        Problem::new(format!("no manual lists the token code `{code}`"), "use a token by name, such as {@hour}")
    })
}
