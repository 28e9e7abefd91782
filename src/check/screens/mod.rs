//! Screens, pages, and the styles that they name.

mod sections;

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
use crate::program::screen::{LookSetting, Screen};
use crate::program::source::Source;
use crate::script::Purpose;
use crate::syntax::{Atom, Node};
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
}
