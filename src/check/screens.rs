//! Screens, pages, their sections, and the styles that those name.

use std::collections::HashMap;

use super::Checker;
use super::fleet::Devices;
use super::layouts::Layout;
use super::properties::Properties;
use super::property::Property;
use crate::diagnostic::{Diagnostic, Problem};
use crate::model::id::{DeclaredId, List, PageId, ScreenId, Slice, SourceId};
use crate::program::Setting;
use crate::program::look::{self, LookKey};
use crate::program::screen::{After, LookSetting, Region, Screen, Section};
use crate::program::source::Source;
use crate::program::text::Text;
use crate::script::Purpose;
use crate::syntax::{Atom, AtomKind, Node, NodeKind};
use crate::value;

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
        let screen = Screen {
            name: node.name().into(),
            span: node.name_span().clone(),
            when: get(Property::When).and_then(|when| self.script(when.code()?, Purpose::Expression)),
            during: self.schedule(get(Property::During)),
            except: self.schedule(get(Property::Except)),
            after: get(Property::For).and_then(|node| self.after(node, catalogue.sources)),
            wake: self.flag(get(Property::Wake)) == Some(true),
            rotate: self.duration(get(Property::Rotate), 100),
            image: self.setting(get(Property::Image), |number| look::whole("image", &value::describe(number), 0, 255)),
            sections: self.sections(node, properties, catalogue),
        };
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

    fn after(&mut self, node: &Node, sources: &Slice<SourceId, Source>) -> Option<After> {
        let is = |atom: &Atom, word: &str| atom.word() == Some(word);
        let (length, source, filter) = match &node.atoms[..] {
            [length, after, source] if is(after, "after") => (length, source, None),
            [length, after, source, _, Atom { kind: AtomKind::Code(code), .. }]
                if is(after, "after") && !code.text().is_empty() =>
            {
                (length, source, Some(code))
            }
            _ => {
                let help = "write for: 7s after car, or for: 7s after car where car.lane == 1";
                return self.accept(&node.value_span(), Err(Problem::new("`for` needs a time and a source", help)));
            }
        };

        let length = self.accept(&length.span, look::duration(length.span.text()));
        let source = self.source_index(source, sources);
        let filter = filter.map(|code| self.script(code, Purpose::Expression).ok_or(())).transpose().ok()?;
        Some(After { length: length?, source: source?, filter })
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

    fn sections(&mut self, node: &Node, properties: &Properties<'_>, catalogue: &Catalogue<'_>) -> Vec<Section> {
        let look = self.look(properties, &[], catalogue);
        let text = self.text(properties.get(Property::Text));
        let otherwise = self.text(properties.get(Property::Otherwise));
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
            let text = text.unwrap_or_else(|| blank(node));
            return vec![Section {
                name: node.name().into(),
                span: node.name_span().clone(),
                number: 0,
                region,
                look,
                text,
                otherwise,
            }];
        }
        for own in [Property::Text, Property::Area].into_iter().filter_map(|property| properties.get(property)) {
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
                match (own.get(Property::Area), areas.iter().position(|(area, _)| *area == name), layout) {
                    (Some(area), ..) => {
                        next += 1;
                        (next - 1, self.region(area))
                    }
                    (_, Some(index), _) => (index, areas[index].1.clone()),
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
                            Err(Problem::unknown("area", name, areas.iter().map(|(area, _)| area.as_str()))),
                        ),
                    ),
                };

            let look = self.look(&own, &look, catalogue);
            let text = self.text(own.get(Property::Text)).unwrap_or_else(|| blank(block));
            let otherwise = self.text(own.get(Property::Otherwise)).or_else(|| otherwise.clone());
            let number = u8::try_from(number).unwrap_or(u8::MAX);
            sections.extend(region.map(|region| Section {
                name: name.into(),
                span: span.clone(),
                number,
                region,
                look,
                text,
                otherwise,
            }));
        }
        sections.sort_by_key(|section| section.number);
        sections
    }
}
