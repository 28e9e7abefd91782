//! Reads a property's atoms as the kind of value that it takes.

use std::time::Duration;

use serde_json::Value;

use super::Checker;
use super::property::FLAGS;
use crate::data;
use crate::diagnostic::Problem;
use crate::model::time::spell_duration;
use crate::program::{Setting, look};
use crate::script::Purpose;
use crate::syntax::{Atom, AtomKind, Node, comma_separated};
use crate::value::{self, Dynamic};

/// The word or string that is a property's whole value.
pub(super) fn single(node: &Node) -> Result<&str, Problem> {
    let name = node.keyword();
    match &node.atoms[..] {
        [only] => {
            only.plain().ok_or_else(|| Problem::new(format!("`{name}` cannot be computed"), "write its value out"))
        }
        _ => Err(Problem::new(
            format!("`{name}` takes one value"),
            "write it with no spaces, as in 96x32 or 2s, or put text in quotes",
        )),
    }
}

fn literal(atom: &Atom) -> Option<Value> {
    match &atom.kind {
        AtomKind::Text(text) => Some(text.as_str().into()),
        _ => {
            let word = atom.word()?;
            let radix =
                |prefix: &str, radix: u32| i64::from_str_radix(word.strip_prefix(prefix)?, radix).ok().map(Value::from);
            radix("0x", 16).or_else(|| radix("0b", 2)).or_else(|| Some(data::scalar(word)))
        }
    }
}

impl Checker<'_> {
    pub(super) fn read<T>(&mut self, node: &Node, read: impl FnOnce(&str) -> Result<T, Problem>) -> Option<T> {
        self.accept(&node.value_span(), single(node).and_then(read))
    }

    pub(super) fn choice<T: Copy>(&mut self, node: Option<&Node>, table: &[(&str, T)]) -> Option<T> {
        let node = node?;
        self.read(node, |word| look::choice(&format!("`{}` value", node.keyword()), word, table))
    }

    pub(super) fn flag(&mut self, node: Option<&Node>) -> Option<bool> {
        self.choice(node, FLAGS)
    }

    pub(super) fn whole<T: std::str::FromStr + PartialOrd + std::fmt::Display>(
        &mut self,
        node: Option<&Node>,
        least: T,
        most: T,
    ) -> Option<T> {
        let node = node?;
        self.read(node, |word| look::whole(node.keyword(), word, least, most))
    }

    pub(super) fn duration(&mut self, node: Option<&Node>, least_millis: u64) -> Option<Duration> {
        let node = node?;
        let least = Duration::from_millis(least_millis);
        self.read(node, |word| match look::duration(word)? {
            length if length < least => Err(Problem::new(
                format!("`{}` is too short", node.keyword()),
                format!("give {} or more", spell_duration(least)),
            )),
            length => Ok(length),
        })
    }

    /// A duration, or `Some(None)` for `never`.
    pub(super) fn duration_or_never(&mut self, node: Option<&Node>, least_millis: u64) -> Option<Option<Duration>> {
        if single(node?) == Ok("never") { Some(None) } else { self.duration(node, least_millis).map(Some) }
    }

    /// A value that is fixed once the program is loaded: a word, a string, rhai code, or a list of those.
    pub(super) fn constant(&mut self, node: &Node, sign: Option<&Dynamic>) -> Option<Dynamic> {
        let mut items = Vec::new();
        for item in comma_separated(&node.atoms) {
            items.push(match item {
                [Atom { kind: AtomKind::Code(code), .. }] => self.evaluate(code, sign),
                [atom] => literal(atom).map(|json| value::from_json(&json)),
                _ => self.accept(
                    &node.value_span(),
                    Err(Problem::new("these are several values", "put commas between them, or quotes around text")),
                ),
            });
        }
        let mut items: Vec<Dynamic> = items.into_iter().collect::<Option<_>>()?;
        if node.atoms.len() == 1 { items.pop() } else { Some(value::array(items)) }
    }

    /// A constant that is text, such as a path or a link.
    pub(super) fn string(&mut self, node: Option<&Node>, sign: Option<&Dynamic>) -> Option<String> {
        let node = node?;
        if node.code().is_none() {
            return self.read(node, |text| Ok(text.to_owned()));
        }
        let value = self.constant(node, sign)?;
        let wrong = || {
            Problem::new(format!("`{}` must be text, and is {}", node.keyword(), value::kind(&value)), "give a string")
        };
        self.accept(&node.value_span(), value::as_text(&value).map(Into::into).ok_or_else(wrong))
    }

    /// A property that may be computed while running; `read` checks it now if it is written out.
    pub(super) fn setting<T>(
        &mut self,
        node: Option<&Node>,
        read: impl FnOnce(&Dynamic) -> Result<T, Problem>,
    ) -> Option<Setting<T>> {
        let node = node?;
        if let Some(code) = node.code() {
            return self.script(code, Purpose::Expression).map(Setting::Computed);
        }
        let value = self.constant(node, None)?;
        self.accept(&node.value_span(), read(&value)).map(Setting::Fixed)
    }
}
