//! What can be written at a place, and what the word there means.

use gen_lsp_types::{CompletionItem, CompletionItemKind as Kind};

use crate::check::load::MODULES;
use crate::check::property::{Block, Property};
use crate::diagnostic::{SourceFile, Span};
use crate::evaluate::CLOCK_KEYS;
use crate::model::effect::{EFFECTS, Effect, Table};
use crate::model::{Generation, names};
use crate::script::{HELPERS, HOST_FUNCTIONS};
use crate::syntax::{self, AtomKind, DECLARATIONS, Node, NodeKind, Piece};

const DEVICES: &[&str] = &["sign", "signs", "counter", "counters", "group"];
const CODE_NAMES: &[&str] = &["source", "let", "var", "keep", "fn", "item"];

/// A built-in name whose parts are known.
#[derive(Debug, PartialEq)]
struct Record {
    name: &'static str,
    parts: &'static [&'static str],
    meaning: &'static str,
}

const RECORDS: &[Record] = &[
    Record {
        name: "now",
        parts: &CLOCK_KEYS,
        meaning: "now.hour, now.date and the like: the time in the program's zone",
    },
    Record {
        name: "turn",
        parts: &["number", "count"],
        meaning: "turn.number and turn.count: the screen's place in its rotation, from 1",
    },
    Record {
        name: "paging",
        parts: &["number", "count"],
        meaning: "paging.number and paging.count: the place among the pages of `rows`, from 1",
    },
];

/// Each built-in function's name, with an example of a call.
fn functions() -> impl Iterator<Item = (&'static str, &'static str)> {
    let of_host = HOST_FUNCTIONS.iter().map(|function| (function.name, function.usage));
    of_host.chain(HELPERS.iter().map(|helper| (helper.name, helper.usage)))
}

/// What the cursor is in.
#[derive(Debug, PartialEq)]
enum Place {
    TopLevel,
    /// Where a property's name goes, in a block with this keyword.
    Block(String),
    /// The value of a property, or what follows a keyword; with the block's keyword, if there is one.
    Value {
        name: String,
        block: String,
    },
    Code,
    /// After the dot of `now.` or the like.
    PartOf(&'static Record),
    /// After `{@`.
    Symbol,
    /// A comment, or the characters of a string.
    Prose,
}

pub(super) struct Cursor {
    place: Place,
    word: String,
    declared: Vec<(String, Span)>,
}

/// Something that may be written at the cursor.
struct Offer<'a> {
    label: &'a str,
    kind: Kind,
    detail: &'a str,
}

impl Offer<'_> {
    fn into_item(self) -> CompletionItem {
        let Self { label, kind, detail } = self;
        let inserted = if kind == Kind::Property { format!("{label}: ") } else { label.to_owned() };
        CompletionItem {
            label: label.into(),
            kind: Some(kind),
            detail: Some(detail.to_owned()),
            insert_text: Some(inserted),
            ..Default::default()
        }
    }
}

fn property(keyword: &str, name: &str) -> Option<Property> {
    Block::of(keyword)?.property(name)
}

fn is_letter(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The built-in name that this text ends with, followed by a dot.
fn record_before(text: &str) -> Option<&'static Record> {
    let text = text.strip_suffix('.')?;
    let before = text.trim_end_matches(is_letter);
    RECORDS.iter().find(|record| record.name == &text[before.len()..] && !before.ends_with('.'))
}

impl Cursor {
    pub(super) fn new(text: &str, offset: usize, declared: Vec<(String, Span)>) -> Self {
        let start = text[..offset].trim_end_matches(is_letter).len();
        let end = text.len() - text[offset..].trim_start_matches(is_letter).len();

        // The text up to the cursor parses like any file that was cut short there; a letter marks the spot.
        let cut =
            Span::whole(SourceFile { path: "".into(), text: text[..start].replace('\r', "") + "x", built_in: false });
        let place = if text[..start].ends_with("{@") {
            Place::Symbol
        } else {
            place_at_end(&syntax::parse(&cut, &mut Vec::new()), "", cut.end)
        };
        let place = match record_before(&text[..start]) {
            Some(record) if place == Place::Code && !declared.iter().any(|(_, name)| name.text() == record.name) => {
                Place::PartOf(record)
            }
            _ => place,
        };
        Self { place, word: text[start..end].to_owned(), declared }
    }

    /// The keywords of the declarations that may be named here.
    fn nameable(&self) -> &'static [&'static str] {
        match &self.place {
            Place::Symbol => &["token", "glyph"],
            Place::Code => CODE_NAMES,
            Place::Value { name, block } => match (property(block, name), name.as_str()) {
                (Some(Property::Layout), _) => &["layout"],
                (Some(Property::Style), _) => &["style"],
                (Some(Property::For | Property::Until | Property::Rotate), _) | (None, "on") => &["source"],
                (Some(Property::On | Property::Sensor), _) | (None, "group") => DEVICES,
                (None, "section") => &["area"],
                _ => &[],
            },
            _ => &[],
        }
    }

    /// The fixed words that may stand here.
    fn words(&self) -> Vec<&'static str> {
        match &self.place {
            Place::Code => vec!["now", "sign", "turn", "paging", "true", "false"],
            Place::PartOf(record) => record.parts.to_vec(),
            Place::Value { name, block } if let Some(property) = property(block, name) => property.words(),
            Place::Value { name, .. } if name == "use" => names(MODULES),
            Place::Value { name, .. } if name == "at" => Property::During.words(),
            _ => Vec::new(),
        }
    }

    pub(super) fn completions(&self) -> Vec<CompletionItem> {
        let mut offers: Vec<Offer<'_>> =
            self.words().into_iter().map(|label| Offer { label, kind: Kind::Value, detail: "" }).collect();

        match &self.place {
            Place::TopLevel => {
                for &(label, detail) in DECLARATIONS {
                    if label != "section" {
                        offers.push(Offer { label, kind: Kind::Keyword, detail });
                    }
                }
            }
            Place::Block(keyword) if let Some(block) = Block::of(keyword) => {
                for property in block.properties_for(keyword) {
                    offers.push(Offer { label: property.name(), kind: Kind::Property, detail: property.meaning() });
                }
                if block.has_sections() {
                    offers.push(Offer { label: "section", kind: Kind::Keyword, detail: "" });
                }
            }
            Place::Code => {
                for (label, detail) in functions() {
                    offers.push(Offer { label, kind: Kind::Function, detail });
                }
            }
            _ => {}
        }

        for (keyword, name) in &self.declared {
            if self.nameable().contains(&keyword.as_str()) {
                let kind = if keyword == "fn" { Kind::Function } else { Kind::Variable };
                offers.push(Offer { label: name.text(), kind, detail: line_of(name) });
            }
        }

        offers.sort_by_key(|offer| offer.label);
        offers.dedup_by_key(|offer| offer.label);
        offers.into_iter().map(Offer::into_item).collect()
    }

    /// The declaration that the word names; a program's own before a built-in one.
    pub(super) fn declaration(&self) -> Option<&(String, Span)> {
        let fits = |keyword: &str| {
            self.nameable().contains(&keyword)
                || (self.nameable().is_empty() && matches!(self.place, Place::Value { .. }))
        };

        let candidates = self.declared.iter().filter(|(keyword, name)| {
            let is_device_in_code = self.place == Place::Code && DEVICES.contains(&keyword.as_str());
            name.text() == self.word && (fits(keyword.as_str()) || is_device_in_code)
        });
        candidates
            .filter(|(_, name)| !(self.nameable().is_empty() && name.file.built_in))
            .min_by_key(|(keyword, name)| (!fits(keyword.as_str()), name.file.built_in))
    }

    /// Markdown about the word.
    pub(super) fn explanation(&self) -> Option<String> {
        let word = self.word.as_str();
        let effects: Vec<String> = EFFECTS.iter().filter(|effect| effect.name == word).map(spell_code).collect();
        let meaning = |block, name| Some(format!("`{name}`: {}", property(block, name)?.meaning()));
        let form = || crate::model::named(DECLARATIONS, word).map(|form| format!("```sign\n{form}\n```"));

        match &self.place {
            Place::TopLevel => form(),
            Place::PartOf(record) => Some(record.meaning.to_owned()),
            Place::Block(block) => meaning(block, word).or_else(form),
            Place::Value { name, .. } if matches!(name.as_str(), "enter" | "exit") && !effects.is_empty() => {
                Some(format!("`{word}`: effect {}", effects.join(", ")))
            }
            _ => match (self.declaration(), &self.place) {
                (Some((_, name)), _) => Some(
                    format!("```sign\n{}\n```\n{}", crate::model::secrets::hide(line_of(name)), comment_above(name))
                        .trim_end()
                        .to_owned(),
                ),
                (_, Place::Value { name, block }) => meaning(block, name),
                (_, Place::Code) => {
                    let mut known = functions().chain(RECORDS.iter().map(|record| (record.name, record.meaning)));
                    known.find(|(name, _)| *name == word).map(|(_, usage)| usage.to_owned())
                }
                _ => None,
            },
        }
    }
}

/// An effect's code, with the boards that it holds for unless that is all.
fn spell_code(effect: &Effect) -> String {
    let generations: Vec<Generation> = effect.listed_in.iter().map(|table| table.generation()).collect();
    let only = match effect.listed_in {
        [Table::DibdAscii] => " on dibd ascii",
        [Table::DibdHex] => " on dibd hex",
        _ if !generations.contains(&Generation::Dabit) => " on dibd",
        _ if !generations.contains(&Generation::Dibd) => " on dabit",
        _ => "",
    };
    format!("{}{only}", effect.code)
}

fn line_of(span: &Span) -> &str {
    let text = &span.file.text;
    text[text[..span.start].rfind('\n').map_or(0, |at| at + 1)..]
        .lines()
        .next()
        .unwrap_or("")
        .trim()
        .trim_end_matches(" {")
}

fn comment_above(span: &Span) -> String {
    let above = span.file.text[..span.start].split('\n').rev().skip(1).map_while(|line| line.trim().strip_prefix("//"));
    above.map(str::trim).collect::<Vec<_>>().into_iter().rev().collect::<Vec<_>>().join(" ")
}

/// Where the last character of a file lies, among nodes in a block with this keyword.
fn place_at_end(nodes: &[Node], block: &str, end: usize) -> Place {
    let Some(node) = nodes.last().filter(|node| node.span.end == end) else {
        return if block.is_empty() { Place::TopLevel } else { Place::Block(block.to_owned()) };
    };
    match (&node.kind, node.atoms.last().filter(|atom| atom.span.end == end)) {
        (NodeKind::Comment, _) => Place::Prose,
        (NodeKind::Block(entries), _) => place_at_end(entries, node.keyword(), end),
        (NodeKind::Script(_), _) => Place::Code,
        (_, Some(atom)) if matches!(atom.kind, AtomKind::Code(_)) => Place::Code,
        (_, Some(atom)) if atom.span.text().starts_with(['"', '\'']) => {
            // An open string is not taken apart, so it is closed and read again.
            let closed = Span::whole(SourceFile {
                path: "".into(),
                text: format!("token t = {}}}\"", atom.span.text()),
                built_in: false,
            });
            let last = syntax::parse(&closed, &mut Vec::new()).pop().and_then(|mut node| node.atoms.pop());
            let Some(AtomKind::Template(pieces)) = last.map(|atom| atom.kind) else { return Place::Prose };
            let in_field = matches!(pieces.last(), Some(Piece::Field { spec: None, .. }));
            if in_field && matches!(node.keyword(), "text" | "otherwise") { Place::Code } else { Place::Prose }
        }
        _ => Place::Value { name: node.keyword().to_owned(), block: block.to_owned() },
    }
}
