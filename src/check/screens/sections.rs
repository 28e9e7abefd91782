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
        let layout = properties.get(Property::Layout).map(|name| {
            self.read(name, |name| {
                catalogue
                    .layouts
                    .get(name)
                    .ok_or_else(|| Problem::unknown("layout", name, catalogue.layouts.keys().copied()))
            })
        });
        let blocks: Vec<Node> =
            node.entries().filter(|entry| !matches!(entry.kind, NodeKind::Property)).cloned().collect();
        let blank = |node: &Node| Text { runs: Vec::new(), span: node.name_span().clone() };
        self.check_paging(properties, &blocks);

        if blocks.is_empty() {
            if let Some(layout) = properties.get(Property::Layout) {
                self.error(
                    &layout.span,
                    Problem::new(
                        "a layout needs sections to fill its areas",
                        "add one, as in section top { text: \"…\" }, or leave `layout` out",
                    ),
                );
            }
            let region = properties
                .get(Property::Area)
                .and_then(|area| self.region(area))
                .unwrap_or_else(|| Region::whole(node.name_span()));
            let Content { rows, look, text, otherwise, .. } = content;
            let text = text.unwrap_or_else(|| blank(node));
            return vec![Section {
                name: node.name().into(),
                span: node.name_span().clone(),
                number: 0,
                region,
                look,
                rows,
                text,
                otherwise,
            }];
        }
        for own in
            [Property::Text, Property::Area, Property::Rows].into_iter().filter_map(|property| properties.get(property))
        {
            self.error(
                &own.keyword,
                Problem::new(
                    format!("a {} with sections has no `{}` of its own", node.keyword(), own.keyword()),
                    "move it into a section",
                ),
            );
        }

        let areas = layout.flatten().map_or(&[][..], Vec::as_slice);
        let mut sections = Vec::new();
        let mut next = areas.len();
        for block in self.declarations(&blocks, &["section"], |_| false) {
            let own = self.properties(block);
            let name = block.name();
            let span = block.name_span();

            let (number, region) =
                match (own.get(Property::Area), areas.iter().position(|area| area.name == name), layout) {
                    (Some(area), ..) => {
                        next += 1;
                        (next - 1, self.region(area))
                    }
                    (_, Some(index), _) => (index, areas[index].region.clone()),
                    _ if own.has(Property::Area) => (0, None),
                    (.., None) if blocks.len() == 1 => (0, Some(Region::whole(span))),
                    (.., None) => (
                        0,
                        self.accept(
                            span,
                            Err(Problem::new(
                                format!("the section `{name}` has no area"),
                                "name a `layout`, as in layout: two_rows, or give it an `area`",
                            )),
                        ),
                    ),
                    (.., Some(None)) => (0, None),
                    (.., Some(Some(_))) => (
                        0,
                        self.accept(
                            span,
                            Err(Problem::unknown("area", name, areas.iter().map(|area| area.name.as_str()))),
                        ),
                    ),
                };

            self.check_paging(&own, &[]);
            if let Some(rows) = own.get(Property::Rows)
                && node.keyword() == "page"
            {
                self.error(
                    &rows.keyword,
                    Problem::new("a page has no `rows`", "make it a `screen`, which can take turns"),
                );
            }

            let Content { rows, look, text, otherwise, .. } = self.content(&own, Some(&content), catalogue);
            let text = text.unwrap_or_else(|| blank(block));
            let number = u8::try_from(number).unwrap_or(u8::MAX);
            sections.extend(region.map(|region| Section {
                name: name.into(),
                span: span.clone(),
                number,
                region,
                look,
                rows,
                text,
                otherwise,
            }));
        }
        sections.sort_by_key(|section| section.number);
        sections
    }
}
