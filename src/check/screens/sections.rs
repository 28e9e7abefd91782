//! The sections of a screen or a page, and where each lies.

use std::time::Duration;

use super::Catalogue;
use crate::check::Checker;
use crate::check::layouts::Layout;
use crate::check::properties::Properties;
use crate::check::property::Property;
use crate::diagnostic::Problem;
use crate::program::Setting;
use crate::program::screen::{LookSetting, Region, Section};
use crate::program::text::Text;
use crate::program::turns::Rows;
use crate::syntax::{Node, NodeKind};

/// What a section has, or a screen has for all its sections.
struct Content {
    rows: Option<Rows>,
    paging: Setting<Duration>,
    look: Vec<LookSetting>,
    text: Option<Text>,
    otherwise: Option<Text>,
}

impl Content {
    /// `node` is the section's block, or that of a screen which has no sections.
    fn into_section(self, node: &Node, Placement { number, region }: Placement) -> Section {
        let Self { rows, look, text, otherwise, .. } = self;
        let span = node.name_span();
        Section {
            name: node.name().into(),
            span: span.clone(),
            number: u8::try_from(number).unwrap_or(u8::MAX),
            region,
            look,
            rows,
            text: text.unwrap_or_else(|| Text { runs: Vec::new(), span: span.clone() }),
            otherwise,
        }
    }
}

/// What a screen's `layout` names.
#[derive(Clone, Copy)]
enum Named<'c> {
    Nothing,
    /// That has been reported.
    Unknown,
    Layout(&'c Layout),
}

struct Placement {
    /// On the wire.
    number: usize,
    region: Region,
}

impl Checker<'_> {
    fn content(&mut self, properties: &Properties<'_>, screen: Option<&Content>, catalogue: &Catalogue<'_>) -> Content {
        let paging = self.paging(properties, screen.map(|screen| &screen.paging));
        let otherwise = self.text(properties.get(Property::Otherwise)).or_else(|| screen?.otherwise.clone());

        let bound = self.bind_list(properties.get(Property::Rows));
        let look = self.look(properties, screen.map_or(&[], |screen| &screen.look), catalogue);
        let text = self.text(properties.get(Property::Text));
        let rows = self.unbind(bound).map(|listing| Rows { listing, paging: paging.clone() });

        Content { rows, paging, look, text, otherwise }
    }

    /// `paging` needs `rows`, in its own block or in one of the `sections` within that.
    fn check_paging(&mut self, properties: &Properties<'_>, sections: &[Node]) {
        let is_listed = sections.iter().flat_map(Node::entries).any(|entry| entry.keyword() == Property::Rows.name());
        if !is_listed {
            self.needs_beside(properties, Property::Paging, Property::Rows, "rows: room in rooms");
        }
    }

    pub(super) fn sections(
        &mut self,
        node: &Node,
        properties: &Properties<'_>,
        catalogue: &Catalogue<'_>,
    ) -> Vec<Section> {
        let content = self.content(properties, None, catalogue);
        let layout = self.named_layout(properties, catalogue);
        let blocks: Vec<Node> =
            node.entries().filter(|entry| !matches!(entry.kind, NodeKind::Property)).cloned().collect();
        self.check_paging(properties, &blocks);

        if blocks.is_empty() {
            return vec![self.only_section(node, properties, content)];
        }

        for property in [Property::Text, Property::Area, Property::Rows] {
            if let Some(own) = properties.get(property) {
                let message = format!("a {} with sections has no `{}` of its own", node.keyword(), own.keyword());
                self.error(&own.keyword, Problem::new(message, "move it into a section"));
            }
        }

        // A section with an area of its own is numbered after all the layout's.
        let mut next = if let Named::Layout(areas) = layout { areas.len() } else { 0 };
        let mut sections = Vec::new();
        for block in self.declarations(&blocks, &["section"], |_| false) {
            let own = self.properties(block);
            let placement = self.placement(block, &own, layout, blocks.len() == 1, &mut next);

            self.check_paging(&own, &[]);
            if let Some(rows) = own.get(Property::Rows)
                && node.keyword() == "page"
            {
                let problem = Problem::new("a page has no `rows`", "make it a `screen`, which can take turns");
                self.error(&rows.keyword, problem);
            }

            // One that has no place is read all the same, for its other errors.
            let own_content = self.content(&own, Some(&content), catalogue);
            if let Some(placement) = placement {
                sections.push(own_content.into_section(block, placement));
            }
        }

        sections.sort_by_key(|section| section.number);
        sections
    }

    fn named_layout<'c>(&mut self, properties: &Properties<'_>, catalogue: &'c Catalogue<'_>) -> Named<'c> {
        let Some(node) = properties.get(Property::Layout) else { return Named::Nothing };

        let layouts = &catalogue.layouts;
        let found = self.read(node, |name| {
            layouts.get(name).ok_or_else(|| Problem::unknown("layout", name, layouts.keys().copied()))
        });
        found.map_or(Named::Unknown, Named::Layout)
    }

    /// A screen that has no sections is one itself.
    fn only_section(&mut self, node: &Node, properties: &Properties<'_>, content: Content) -> Section {
        if let Some(layout) = properties.get(Property::Layout) {
            let help = "add one, as in section top { text: \"…\" }, or leave `layout` out";
            self.error(&layout.span, Problem::new("a layout needs sections to fill its areas", help));
        }

        let written = properties.get(Property::Area).and_then(|area| self.region(area));
        let region = written.unwrap_or_else(|| Region::whole(node.name_span()));
        content.into_section(node, Placement { number: 0, region })
    }

    /// `None` once a problem has been reported. `next` is the number for an area that is not the layout's.
    fn placement(
        &mut self,
        block: &Node,
        own: &Properties<'_>,
        layout: Named<'_>,
        is_alone: bool,
        next: &mut usize,
    ) -> Option<Placement> {
        let name = block.name();
        let span = block.name_span();

        if let Some(area) = own.get(Property::Area) {
            let number = *next;
            *next += 1;
            return Some(Placement { number, region: self.region(area)? });
        }
        if let Named::Layout(areas) = layout
            && let Some(number) = areas.iter().position(|area| area.name == name)
        {
            return Some(Placement { number, region: areas[number].region.clone()? });
        }

        let problem = match layout {
            _ if own.has(Property::Area) => return None,
            Named::Unknown => return None,
            Named::Nothing if is_alone => return Some(Placement { number: 0, region: Region::whole(span) }),
            Named::Nothing => Problem::new(
                format!("the section `{name}` has no area"),
                "name a `layout`, as in layout: two_rows, or give it an `area`",
            ),
            Named::Layout(areas) => Problem::unknown("area", name, areas.iter().map(|area| area.name.as_str())),
        };
        self.error(span, problem);
        None
    }
}
