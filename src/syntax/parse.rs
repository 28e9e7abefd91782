//! Runs the grammar, and turns its pairs into nodes and its gaps into errors.

use pest::Parser;
use pest::iterators::Pair;

use super::strings::unescape;
use super::{Atom, AtomKind, Node, NodeKind, Piece};
use crate::diagnostic::{Diagnostic, Span};

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/sign.pest"]
struct Grammar;

/// Each keyword, with the form of its declaration.
pub(crate) const DECLARATIONS: &[(&str, &str)] = &[
    ("sign", "sign NAME { size: 96x32 }"),
    ("signs", "signs NAME from \"signs.csv\" { size: 96x32 }"),
    ("counter", "counter NAME { text: \"{count}\" }"),
    ("counters", "counters NAME from \"counters.csv\" { text: \"{count}\" }"),
    ("group", "group NAME = a, b"),
    ("layout", "layout NAME { top: y ..50% }"),
    ("style", "style NAME { color: red }"),
    ("screen", "screen NAME { text: \"Hello\" }"),
    ("page", "page NAME { text: \"Hello\" }"),
    ("section", "section NAME { text: \"Hello\" }"),
    ("source", "source NAME { file: \"data.json\" }"),
    ("let", "let NAME = expression"),
    ("var", "var NAME = expression"),
    ("keep", "keep NAME = expression"),
    ("fn", "fn NAME(a, b) { a + b }"),
    ("every", "every 10s { … }"),
    ("at", "at mon-fri 06:00 { … }"),
    ("on", "on SOURCE { … }"),
    ("test", "test \"what it shows\" { … }"),
    ("use", "use \"common.sign\", or use std.parking"),
    ("timezone", "timezone \"Asia/Seoul\""),
    ("glyph", "glyph NAME = 196"),
    ("token", "token NAME = \"{@hour}:{@minute}\""),
];

impl Node {
    /// An error that shows how this declaration is written.
    pub(crate) fn malformed(&self, message: impl Into<String>) -> Diagnostic {
        let form = crate::model::named(DECLARATIONS, self.keyword()).unwrap_or("name: value");
        Diagnostic::error(&self.keyword.to(&self.value_span()), message).with_help(format!("write it as {form}"))
    }
}

/// The declarations and comments of a file, adding every syntax error to `problems`.
pub(crate) fn parse(file: &Span, problems: &mut Vec<Diagnostic>) -> Vec<Node> {
    match Grammar::parse(Rule::file, file.text()).ok().and_then(|mut pairs| pairs.next()) {
        Some(root) => Builder { file, problems }.nodes(root, false),
        None => {
            problems.push(Diagnostic::error(&file.slice(0..0), "this is not a .sign program"));
            Vec::new()
        }
    }
}

struct Builder<'a> {
    file: &'a Span,
    problems: &'a mut Vec<Diagnostic>,
}

impl Builder<'_> {
    fn span(&self, pair: &Pair<'_, Rule>) -> Span {
        self.file.slice(pair.as_span().start()..pair.as_span().end())
    }

    fn error(&mut self, span: &Span, message: impl Into<String>, help: impl Into<String>) {
        self.problems.push(Diagnostic::error(span, message).with_help(help));
    }

    fn nodes(&mut self, parent: Pair<'_, Rule>, in_block: bool) -> Vec<Node> {
        let mut nodes = Vec::new();
        for pair in parent.into_inner() {
            let span = self.span(&pair);
            match pair.as_rule() {
                Rule::EOI | Rule::closer => {}
                Rule::stray => self.stray(&span.trimmed(), in_block),
                Rule::stray_brace => {
                    self.error(&span, "this `}` closes nothing", "remove it, or add the `{` that it belongs to")
                }
                Rule::comment => {
                    if span.text().strip_prefix("/*").is_some_and(|rest| !rest.ends_with("*/")) {
                        self.error(&span.slice(0..2), "this comment is never closed", "end it with `*/`");
                    }
                    let span = span.trimmed();
                    nodes.push(Node {
                        keyword: span.clone(),
                        span,
                        atoms: Vec::new(),
                        kind: NodeKind::Comment,
                        broken: false,
                    });
                }
                _ => nodes.push(self.node(pair)),
            }
        }
        nodes
    }

    fn stray(&mut self, span: &Span, in_block: bool) {
        let word = span.word_at(0);
        let name = word.text();
        let is_keyword = DECLARATIONS.iter().any(|entry| entry.0 == name);
        let is_property = span.text()[name.len()..].trim_start().starts_with(':');
        if name.starts_with(['"', '\'']) {
            self.error(
                span,
                "this text belongs to no property",
                "keep a value on the line of its name, as in text: \"Hello\"",
            );
        } else if !name.starts_with(char::is_alphabetic) {
            let expected =
                if in_block { "a property, as in color: red" } else { "a declaration, such as sign or screen" };
            self.error(
                &word,
                format!("unexpected `{}`", name.escape_debug()),
                format!("expected {expected}; a comment starts with //"),
            );
        } else if !in_block && (is_property || name == "section") {
            self.error(
                &word,
                format!("`{name}` stands outside any block"),
                "move it between the braces of its sign, screen or source",
            );
        } else if !in_block {
            self.problems.push(Diagnostic::unknown(
                &word,
                "declaration",
                name,
                DECLARATIONS.iter().map(|entry| entry.0),
            ));
        } else if span.text().ends_with('}') && crate::diagnostic::nearest(name, ["section"]).is_some() {
            self.problems.push(Diagnostic::unknown(&word, "word", name, ["section"]));
        } else if is_keyword && span.text().contains(['{', '=']) {
            self.error(&word, format!("`{name}` cannot stand inside a block"), "close the block above it with `}`");
        } else {
            self.error(&word, format!("expected `:` after `{name}`"), format!("write a property as {name}: value"));
        }
    }

    fn node(&mut self, pair: Pair<'_, Rule>) -> Node {
        let (rule, span) = (pair.as_rule(), self.span(&pair).trimmed());
        let mut inner = pair.into_inner();
        let keyword = inner.next().map_or_else(|| span.clone(), |first| self.span(&first));
        let kind = if rule == Rule::property { NodeKind::Property } else { NodeKind::Line };
        let mut node = Node { span, keyword, atoms: Vec::new(), kind, broken: false };
        for pair in inner {
            let known = self.problems.len();
            match pair.as_rule() {
                Rule::body | Rule::section_body => {
                    let open = self.span(&pair).slice(0..1);
                    let closed = pair.clone().into_inner().any(|last| last.as_rule() == Rule::closer);
                    let entries = self.nodes(pair, true);
                    // A string or a bracket that ran on has swallowed the brace, and is the real error.
                    if !closed && !entries.last().is_some_and(|last| last.broken && last.span.text().ends_with('}')) {
                        self.error(&open, "this `{` is never closed", format!("end the {} with `}}`", node.keyword()));
                    }
                    node.kind = NodeKind::Block(entries);
                    continue;
                }
                Rule::braces if rule == Rule::script => node.kind = NodeKind::Script(self.code(&pair, 1)),
                // A space of a kind that the grammar does not list, such as an em space.
                Rule::word if pair.as_str().trim().is_empty() => {}
                _ => node.atoms.push(self.atom(pair)),
            }
            node.broken |= self.problems.len() > known;
        }
        if !node.broken {
            let flaw = flaw(&node, rule);
            node.broken = flaw.is_some();
            self.problems.extend(flaw);
        }
        node
    }

    /// The code of a pair, without `margin` bytes of brackets at each end.
    fn code(&mut self, pair: &Pair<'_, Rule>, margin: usize) -> Span {
        let span = self.span(pair);
        if pair.clone().into_inner().any(|inner| inner.as_rule() == Rule::unclosed) {
            let open = span.text().find(['(', '[', '{']).unwrap_or(0);
            self.error(
                &span.word_at(open),
                "this bracket is never closed",
                "every `(`, `[` and `{` in the code needs its partner",
            );
            return span;
        }
        span.slice(margin..span.text().len() - margin).trimmed()
    }

    fn atom(&mut self, pair: Pair<'_, Rule>) -> Atom {
        let mut span = self.span(&pair).trimmed();
        let rule = pair.as_rule();
        let closed = pair.clone().into_inner().any(|last| matches!(last.as_rule(), Rule::quote | Rule::apostrophe));
        let kind = match rule {
            Rule::comma => {
                span = span.slice(0..1);
                AtomKind::Comma
            }
            Rule::braces => AtomKind::Code(self.code(&pair, 1)),
            Rule::bare | Rule::literal => AtomKind::Code(self.code(&pair, 0)),
            Rule::string | Rule::raw_string | Rule::template if !closed => {
                self.error(
                    &span,
                    "this string is never closed",
                    "end it on the same line; \\n starts a new row, and \\\" is a quote",
                );
                AtomKind::Word
            }
            Rule::template => AtomKind::Template(pair.into_inner().filter_map(|piece| self.piece(piece)).collect()),
            Rule::string => AtomKind::Text(unescape(&span.slice(1..span.text().len() - 1), false, self.problems)),
            Rule::raw_string => AtomKind::Text(span.text()[1..span.text().len() - 1].to_owned()),
            _ => AtomKind::Word,
        };
        Atom { span, kind }
    }

    fn piece(&mut self, pair: Pair<'_, Rule>) -> Option<Piece> {
        let span = self.span(&pair);
        match pair.as_rule() {
            Rule::piece => Some(Piece::Literal(unescape(&span, true, self.problems), span)),
            Rule::field => {
                let part =
                    |rule| pair.clone().into_inner().find(|part| part.as_rule() == rule).map(|part| self.span(&part));
                let (code, spec, closed) =
                    (part(Rule::field_code)?.trimmed(), part(Rule::spec), part(Rule::closer).is_some());
                if !closed {
                    self.error(&span, "this field is never closed", "end it with `}`, or write `{{` to show a brace");
                } else if code.text().is_empty() {
                    self.error(
                        &span,
                        "this field is empty",
                        "name a value, as in {free}, or write `{{}}` to show braces",
                    );
                }
                Some(Piece::Field { code, spec })
            }
            _ => None,
        }
    }
}

/// What is wrong with the shape of a node whose parts are each sound.
fn flaw(node: &Node, rule: Rule) -> Option<Diagnostic> {
    let name = node.keyword();
    if matches!(rule, Rule::block | Rule::section | Rule::script) && matches!(node.kind, NodeKind::Line) {
        return Some(node.malformed(format!("this `{name}` has no `{{ }}` block")));
    }
    if rule != Rule::property {
        return None;
    }
    if node.value_span().text().is_empty() || node.atoms.is_empty() {
        return Some(
            Diagnostic::error(&node.keyword, format!("`{name}` has no value"))
                .with_help("write it after the `:`, on the same line"),
        );
    }
    let runs_on = node.atoms.iter().find(|atom| atom.word().is_some_and(|word| word.ends_with(':')))?;
    Some(if runs_on.span.file.text[runs_on.span.end..].starts_with("//") {
        Diagnostic::error(&runs_on.span, "`//` starts a comment here").with_help("put the address in quotes")
    } else {
        Diagnostic::error(&runs_on.span, format!("the value of `{name}` runs into another property"))
            .with_help("separate properties with `;` or a new line")
    })
}
