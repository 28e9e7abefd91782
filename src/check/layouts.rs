//! Layouts and areas, as they are written.

use std::collections::HashMap;

use super::Checker;
use crate::diagnostic::Problem;
use crate::program::screen::{Length, Region};
use crate::syntax::{Node, NodeKind};

/// In wire order.
pub(super) type Layout = Vec<NamedArea>;

pub(super) struct NamedArea {
    pub name: String,
    /// `None` if it could not be read.
    pub region: Option<Region>,
}

const FORM: &str = "write an area as x 32.., y ..50%: a range of pixels or percentages on each axis";

impl Checker<'_> {
    pub(super) fn layouts<'n>(&mut self, nodes: &'n [Node]) -> HashMap<&'n str, Layout> {
        let declared = self.declarations(nodes, &["layout"], |_| false);
        declared.into_iter().map(|node| (node.name(), self.layout(node))).collect()
    }

    fn layout(&mut self, node: &Node) -> Layout {
        let mut layout = Layout::new();
        for entry in node.entries().take(64) {
            let name = entry.keyword();
            if !matches!(entry.kind, NodeKind::Property) {
                self.error(
                    &entry.keyword,
                    Problem::new("a layout holds only named areas", "write NAME: x ..32, y 16.."),
                );
            } else if layout.iter().any(|known| known.name == name) {
                self.error(
                    &entry.keyword,
                    Problem::new(format!("the area `{name}` is given twice"), "keep one of them"),
                );
            } else {
                self.declared.push(("area".to_owned(), entry.keyword.clone()));
                layout.push(NamedArea { name: name.to_owned(), region: self.region(entry) });
            }
        }
        layout
    }

    pub(super) fn region(&mut self, node: &Node) -> Option<Region> {
        let mut region = Region::whole(&node.value_span());
        let mut atoms = node.atoms.iter().filter(|atom| !atom.is_comma() && !node.broken);
        let mut seen = Vec::new();

        while let Some(axis) = atoms.next() {
            let ends = match axis.word().filter(|axis| !seen.contains(axis)) {
                Some("x") => &mut region.x,
                Some("y") => &mut region.y,
                _ => {
                    return self.accept(
                        &axis.span,
                        Err(Problem::new(format!("expected `x` or `y` once, and found `{}`", axis.span.text()), FORM)),
                    );
                }
            };
            seen.push(axis.span.text());

            let range = atoms.next().unwrap_or(axis);
            let read = range
                .word()
                .and_then(|word| word.split_once("..").or_else(|| word.split_once(crate::syntax::TILDES)))
                .and_then(|(start, end)| Some([length(start)?, length(end)?]));
            *ends = self.accept(
                &range.span,
                read.ok_or_else(|| Problem::new(format!("`{}` is not a range", range.span.text()), FORM)),
            )?;
        }
        (!node.broken).then_some(region)
    }
}

/// `Some(None)` for an end that is left out.
fn length(text: &str) -> Option<Option<Length>> {
    match text.strip_suffix('%') {
        _ if text.is_empty() => Some(None),
        Some(percent) => percent
            .parse()
            .ok()
            .filter(|percent| (0.0..=100.0).contains(percent))
            .map(|percent| Some(Length::Percent(percent))),
        None => text.parse().ok().map(|pixels| Some(Length::Pixels(pixels))),
    }
}
