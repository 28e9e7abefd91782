//! The properties that one block is given.

use super::Checker;
use super::property::{Block, Property};
use crate::diagnostic::{Diagnostic, Problem, nearest};
use crate::syntax::{Node, NodeKind};

/// A block's properties, each given once.
#[derive(Default)]
pub(super) struct Properties<'n> {
    known: Vec<(Property, &'n Node)>,
    /// Names that no block has.
    unknown: Vec<&'n str>,
}

impl<'n> Properties<'n> {
    /// A property whose value is worth reading.
    pub(super) fn get(&self, wanted: Property) -> Option<&'n Node> {
        self.iter().find(|(property, _)| *property == wanted).map(|(_, node)| node)
    }

    /// Whether the property is written, however badly.
    pub(super) fn has(&self, wanted: Property) -> bool {
        self.known.iter().any(|(property, _)| *property == wanted)
    }

    /// Whether the property is absent, and nothing here is a slip for it.
    pub(super) fn lacks(&self, wanted: Property) -> bool {
        !self.has(wanted) && nearest(wanted.name(), self.unknown.iter().copied()).is_none()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Property, &'n Node)> {
        self.known.iter().copied().filter(|(_, node)| !node.broken)
    }
}

impl Checker<'_> {
    pub(super) fn properties<'n>(&mut self, declaration: &'n Node) -> Properties<'n> {
        let mut found = Properties::default();
        let keyword = declaration.keyword();
        let Some(block) = Block::of(keyword) else { return found };

        for node in declaration.entries() {
            if !matches!(node.kind, NodeKind::Property) {
                if !block.has_sections() {
                    let problem =
                        Problem::new(format!("a {keyword} has no sections"), "move it into a screen or a page");
                    self.error(&node.keyword, problem);
                }
                continue;
            }

            let name = node.keyword();
            let homes_of =
                |property: Property| if property.is_for_reading() { &[Block::Source] } else { property.blocks() };
            let homes: Vec<&str> = Property::named(name).flat_map(homes_of).map(|home| home.keyword()).collect();
            match block.property(name) {
                Some(property) if block.properties_for(keyword).all(|own| own != property) => {
                    let help = format!("it belongs in a source, or in `{keyword}s NAME from \"table.csv\"`");
                    self.error(&node.keyword, Problem::new(format!("a {keyword} has no `{name}`"), help));
                }
                Some(property) if found.has(property) => {
                    self.error(&node.keyword, Problem::new(format!("`{name}` is given twice"), "keep one of them"));
                }
                Some(property) => found.known.push((property, node)),
                None if homes.is_empty() => {
                    let known = block.properties_for(keyword).map(Property::name);
                    self.problems.push(Diagnostic::unknown(&node.keyword, "property", name, known));
                    found.unknown.push(name);
                }
                None => {
                    let help = format!("it belongs in a {}", homes.join(" or "));
                    self.error(&node.keyword, Problem::new(format!("a {keyword} has no `{name}`"), help));
                }
            }
        }
        found
    }
}
