//! Screens, pages, their sections, and the styles that those name.

use std::collections::HashMap;
use std::time::Duration;

use super::Checker;
use super::fleet::Devices;
use super::layouts::Layout;
use super::properties::Properties;
use super::property::Property;
use crate::diagnostic::{Diagnostic, Problem};
use crate::model::id::{DeclaredId, List, PageId, ScreenId, Slice, SourceId};
use crate::program::Setting;
use crate::program::look::{self, LookKey};
use crate::program::screen::{LookSetting, Region, Screen, Section};
use crate::program::source::Source;
use crate::program::text::Text;
use crate::program::turns::Rows;
use crate::script::Purpose;
use crate::syntax::{Atom, Node, NodeKind};
use crate::value;

/// What a section has, or a screen has for all its sections.
struct Content {
    rows: Option<Rows>,
    paging: Setting<Duration>,
    look: Vec<LookSetting>,
    text: Option<Text>,
    otherwise: Option<Text>,
}

/// What a screen can name.
struct Catalogue<'n> {
    layouts: HashMap<&'n str, Layout>,
    styles: HashMap<&'n str, Vec<LookSetting>>,
    sources: &'n Slice<SourceId, Source>,
}

impl Checker<'_> {
    /// The screens and the pages; each is also entered on the signs that show it.
    pub(super) fn screens(
        &mut self,
        nodes: &[Node],
        sources: &Slice<SourceId, Source>,
        devices: &mut Devices,
    ) -> (List<ScreenId, Screen>, List<PageId, Screen>) {
        let mut catalogue = Catalogue { layouts: self.layouts(nodes), styles: HashMap::new(), sources };
        for node in self.declarations(nodes, &["style"], |_| false) {
            let properties = self.properties(node);
            let look = self.look(&properties, &[], &catalogue);
            catalogue.styles.insert(node.name(), look);
        }

        let mut screens = List::new();
        for node in self.declarations(nodes, &["screen"], |_| false) {
            let properties = self.properties(node);
            let audience = self.audience(node, &properties, devices);
            let screen = self.screen(node, &properties, &catalogue);

            let sections = screen.sections.iter().fold(0, |bits, section| bits | 1 << section.number.min(7));
            for device in audience {
                devices.all[device].screens.push(screens.next_key());
                devices.all[device].live_sections |= sections;
            }
            screens.push(screen);
        }

        let mut pages = List::new();
        for node in self.declarations(nodes, &["page"], |_| false) {
            let properties = self.properties(node);
            for device in self.audience(node, &properties, devices) {
                devices.all[device].pages.push(pages.next_key());
            }
            pages.push(self.screen(node, &properties, &catalogue));
        }
        (screens, pages)
    }

    fn audience(&mut self, node: &Node, properties: &Properties<'_>, devices: &Devices) -> Vec<DeclaredId> {
        let is_sign = |index: &DeclaredId| devices.all[*index].sign().is_some();
        let Some(on) = properties.get(Property::On) else {
            if !devices.all.is_empty() && devices.all.iter().all(|device| device.sign().is_none()) {
                self.warn(
                    node.name_span(),
                    Problem::new(
                        format!("there is no sign to show the {} `{}`", node.keyword(), node.name()),
                        "a counter shows its own `text`",
                    ),
                );
            }
            return devices.all.keys().filter(is_sign).collect();
        };
        let mut signs = Vec::new();
        for (span, members) in self.members(&on.atoms, devices) {
            if !members.is_empty() && !members.iter().any(is_sign) {
                self.error(
                    &span,
                    Problem::new(format!("`{}` is not a sign", span.text()), "a counter shows its own `text`"),
                );
            }
            signs.extend(members.into_iter().filter(is_sign));
        }
        signs.sort_unstable();
        signs.dedup();
        signs
    }

    fn screen(&mut self, node: &Node, properties: &Properties<'_>, catalogue: &Catalogue<'_>) -> Screen {
        let get = |property| properties.get(property);
        // One arrival serves all the items, so it is read before they have a name.
        let after = self.after(properties, catalogue.sources);
        let places = if node.keyword() == "screen" { self.bind_places() } else { Vec::new() };
        let each = self.bind_list(get(Property::Each));

        let screen = Screen {
            name: node.name().into(),
            span: node.name_span().clone(),
            when: get(Property::When).and_then(|when| self.script(when.code()?, Purpose::Expression)),
            during: self.schedule_setting(get(Property::During)),
            except: self.schedule_setting(get(Property::Except)),
            after,
            wake: self.flag(get(Property::Wake)) == Some(true),
            rotate: self.rotate(node, properties, catalogue.sources),
            image: self.setting(get(Property::Image), |number| look::whole("image", &value::describe(number), 0, 255)),
            sections: self.sections(node, properties, catalogue),
            each: self.unbind(each),
        };
        places.into_iter().for_each(|hidden| self.compiler.unbind(hidden));

        let schedules = screen.during.iter().chain(&screen.except).filter_map(Setting::script);
        let length = screen.rotate.as_ref().and_then(|rotate| rotate.length.script());
        self.refuse_places(
            schedules.chain(length).chain(&screen.when).chain(screen.each.as_ref().map(|each| &each.list)),
        );
        screen.sections.iter().for_each(|section| self.check_rows(section));

        if let Some(image) = get(Property::Image)
            && screen.sections.first().is_some_and(|first| first.number != 0)
        {
            self.error(
                &image.span,
                Problem::new(
                    "only the first section of a layout can carry an image",
                    "give that section some text, even \"\"",
                ),
            );
        }
        screen
    }

    pub(super) fn source_index(&mut self, atom: &Atom, sources: &Slice<SourceId, Source>) -> Option<SourceId> {
        let name = atom.span.text();
        let found = sources.position(|source| source.name == name);
        self.accept(
            &atom.span,
            found.ok_or_else(|| Problem::unknown("source", name, sources.iter().map(|source| source.name.as_str()))),
        )
    }

    /// The block's own settings, over those of its styles, over `inherited`.
    fn look(
        &mut self,
        properties: &Properties<'_>,
        inherited: &[LookSetting],
        catalogue: &Catalogue<'_>,
    ) -> Vec<LookSetting> {
        let mut settings = inherited.to_vec();
        for atom in
            properties.get(Property::Style).iter().flat_map(|style| &style.atoms).filter(|atom| !atom.is_comma())
        {
            match catalogue.styles.get(atom.span.text()) {
                Some(style) => settings.extend_from_slice(style),
                None => self.problems.push(Diagnostic::unknown(
                    &atom.span,
                    "style",
                    atom.span.text(),
                    catalogue.styles.keys().copied(),
                )),
            }
        }
        for (key, node) in properties.iter().filter_map(|(property, node)| Some((property.look()?, node))) {
            let value = match node.code() {
                Some(code) => self.script(code, Purpose::Expression).map(Setting::Computed),
                None => {
                    self.read(node, |word| look::check_spelling(key, word).map(|()| Setting::Fixed(word.to_owned())))
                }
            };
            settings.extend(value.map(|value| LookSetting { key, value, span: node.value_span() }));
        }
        LookKey::NAMES
            .iter()
            .filter_map(|(_, key)| settings.iter().rfind(|setting| setting.key == *key).cloned())
            .collect()
    }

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

    fn sections(&mut self, node: &Node, properties: &Properties<'_>, catalogue: &Catalogue<'_>) -> Vec<Section> {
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
