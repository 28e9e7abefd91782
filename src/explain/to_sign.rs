//! Turns an old system's packets into a program that builds to the same picture.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use crate::check::load::PRELUDE;
use crate::model::charset::{Charset, Encoding};
use crate::model::color::Color;
use crate::model::command::{Command, Output};
use crate::model::counter::{Digit, Face, Lamp, POSITIONS, first};
use crate::model::message::{Area, Attributes, Message, Size};
use crate::model::motion::Timeline;
use crate::model::text::{Ink, Mark, Symbol};
use crate::model::time::spell_duration;
use crate::model::{Generation, name_of};
use crate::protocol::{Dialect, Packet, Protocol};
use crate::syntax::quote;

/// Screens that later packets replaced are kept as comments, up to this many.
const EARLIER_SCREENS: usize = 20;

/// Starts a comment on something that a program cannot say as the packet did.
pub(crate) const DIFFERS: &str = "// Differs from the packet:";

type Sections = BTreeMap<u8, Message>;

/// What the packets have left on one device.
#[derive(Default)]
struct Found {
    dialect: Dialect,
    size: Option<Size>,
    settings: BTreeMap<&'static str, String>,
    live: Sections,
    earlier: Vec<Sections>,
    pages: BTreeMap<u8, Sections>,
    page_count: Option<u8>,
    face: Face,
}

/// The program, for signs of this size unless the packets tell.
pub(crate) fn program<'a>(packets: impl Iterator<Item = &'a Packet>, size: Option<Size>) -> Option<String> {
    let mut devices: BTreeMap<(bool, u8, &str), Found> = BTreeMap::new();
    for Packet { dialect, commands } in packets {
        let found = devices
            .entry((dialect.protocol.is_counter(), dialect.address, &dialect.json_name))
            .or_insert_with(|| Found { dialect: dialect.clone(), ..Found::default() });
        commands.iter().for_each(|command| found.apply(command, dialect));
    }
    let several = devices.len() > 1;
    let write = |(index, found): (usize, &Found)| {
        let suffix = if several { format!("_{}", index + 1) } else { String::new() };
        if found.dialect.protocol.is_counter() {
            found.counter(&format!("counter{suffix}"))
        } else {
            found.sign(&suffix, size)
        }
    };
    let parts: Vec<String> = devices.values().enumerate().map(write).collect();
    (!parts.is_empty()).then(|| {
        format!(
            "// What the packets leave showing. Give each device its `link`, and turn numbers into fields.\n\n{}",
            parts.join("\n")
        )
    })
}

/// Why a program has no way to say this command. `None` if it has, or if the command changes nothing.
pub(crate) fn unusable(command: &Command) -> Option<&'static str> {
    match command {
        Command::Unknown { .. } | Command::Raw(_) => Some("signscript does not know it"),
        Command::Relay(_) if command.pulse().is_some() => Some("a pulse belongs in a handler, as `relay(…)`"),
        Command::Image(_) => Some("give `image` to the screens that should have it"),
        Command::Fill { .. }
        | Command::Drawing(_)
        | Command::BlinkCount(_)
        | Command::Key(_)
        | Command::IndependentSections(false)
        | Command::SetSignal(_)
        | Command::SetStroke { .. }
        | Command::SetPorts(_) => Some("only `ctl` sends it"),
        // A program sets the clock, and frees the sections, by itself when it needs to.
        Command::SetClock(_) | Command::IndependentSections(true) | Command::Read(_) | Command::Ping(_) => None,
        Command::Message(_)
        | Command::Power(_)
        | Command::Brightness(_)
        | Command::Relay(_)
        | Command::PageCount(_)
        | Command::DeletePages(_)
        | Command::ClearLive
        | Command::SetDefaults(_)
        | Command::SetSize(_)
        | Command::Reset
        | Command::FactoryReset(_)
        | Command::Counter(_) => None,
    }
}

fn block(head: &str, properties: &[String], indent: &str) -> String {
    let lines: String = properties.iter().map(|property| format!("{indent}  {property}\n")).collect();
    format!("{head} {{\n{lines}{indent}}}")
}

impl Found {
    fn apply(&mut self, command: &Command, dialect: &Dialect) {
        match command {
            Command::Message(message) => {
                self.dialect = dialect.clone();
                let replaces = message.page.is_none()
                    && self.live.get(&message.section).is_some_and(|old| old.text != message.text);
                // The sections of one screen come one after another, so the first of them marks its start.
                let is_whole = self.earlier.last().is_none_or(|last| {
                    self.live.keys().next() == Some(&message.section)
                        || last.get(&message.section) != self.live.get(&message.section)
                });
                if replaces && is_whole && self.earlier.len() < EARLIER_SCREENS && !self.earlier.contains(&self.live) {
                    self.earlier.push(self.live.clone());
                }
                let sections = message.page.map_or(&mut self.live, |page| self.pages.entry(page).or_default());
                sections.insert(message.section, message.clone());
                sections.retain(|_, message| !message.is_off());
            }
            Command::ClearLive | Command::Reset => self.live.clear(),
            Command::FactoryReset(_) => (self.live, self.pages) = Default::default(),
            Command::DeletePages(page) => self.pages.retain(|number, _| page.is_some_and(|page| page != *number)),
            Command::PageCount(count) => self.page_count = Some(*count),
            Command::SetSize(modules) => self.size = Size::parse(&modules.size().to_string()),
            Command::Power(on) => _ = self.settings.insert("power", crate::model::on_off(*on).to_owned()),
            Command::Brightness(level) => _ = self.settings.insert("brightness", level.to_string()),
            Command::Relay(outputs) => {
                for (name, output) in ["relay1", "relay2", "relay3", "relay4"].into_iter().zip(outputs) {
                    if matches!(*output, Output::ON | Output::OFF) {
                        self.settings.insert(name, (*output == Output::ON).to_string());
                    }
                }
            }
            Command::Counter(ops) => ops.iter().for_each(|&op| self.face.apply(op)),
            _ => {}
        }
    }

    fn sign(&self, suffix: &str, size: Option<Size>) -> String {
        let pages: Vec<&Sections> = self
            .pages
            .range(..self.page_count.unwrap_or(u8::MAX))
            .map(|entry| entry.1)
            .filter(|sections| !sections.is_empty())
            .collect();
        let messages = || pages.iter().copied().chain([&self.live]).flat_map(Sections::values);
        let reach = |least: u16, far: fn(&Attributes) -> u16| {
            messages().map(|message| far(&message.attributes)).fold(least, u16::max).next_multiple_of(16)
        };
        let guessed = Size {
            width: reach(96, |at| at.area.x1.max(at.area.x0 + u16::from(at.font))),
            height: reach(32, |at| at.area.y1.max(at.area.y0 + u16::from(at.font))),
        };
        let dialect = &self.dialect;
        let known = size.or(self.size);
        let size = known.unwrap_or(guessed);
        let encoding = messages()
            .map(|message| message.attributes.encoding)
            .max_by_key(|&encoding| [0, 3, 1, 2][encoding as usize])
            .unwrap_or_default();
        let marks = || messages().flat_map(|message| &message.text);
        let encoding = if encoding == Encoding::EucKr
            && marks().any(|mark| matches!(mark.symbol, Symbol::Char(c @ '가'..='힣') if !encoding.holds(c)))
        {
            Encoding::Utf8
        } else {
            encoding
        };
        let longest = messages()
            .map(|message| message.text.iter().map(|mark| mark.symbol.bytes(encoding)).sum::<usize>())
            .max()
            .unwrap_or(0);
        let sections = pages.iter().copied().chain([&self.live]).map(Sections::len).max().unwrap_or(0);
        let is_rgb = |ink: Ink| matches!(ink.color, Color::Rgb(_)) || matches!(ink.background, Color::Rgb(_));
        let needs_full_font =
            |mark: &Mark| matches!(mark.symbol, Symbol::Char(c) if !Charset::usual_with(encoding).draws(c));
        let properties = [
            Some(format!("size: {size}{}", if known.is_some() { "" } else { " // A guess: the packets do not say." })),
            (dialect.protocol != Protocol::Ascii).then(|| format!("protocol: {}", dialect.protocol)),
            (dialect.generation == Generation::Dibd).then(|| "generation: dibd".to_owned()),
            (dialect.address != 0).then(|| format!("address: {}", dialect.address)),
            (dialect.protocol == Protocol::Json)
                .then(|| format!("json_name: \"{}\"", quote(&dialect.json_name).replace("{{", "{").replace("}}", "}"))),
            dialect.envelope.map(|_| "envelope: true".to_owned()),
            dialect.checksum.then(|| "checksum: true".to_owned()),
            dialect.one_way.then(|| "replies: false".to_owned()),
            (encoding != Encoding::EucKr).then(|| format!("encoding: {}", name_of(Encoding::NAMES, &encoding))),
            marks().any(needs_full_font).then(|| "charset: full".to_owned()),
            (pages.len() > dialect.capabilities().usual_pages.into()).then(|| format!("pages: {}", pages.len())),
            marks().any(|mark| is_rgb(mark.ink)).then(|| "colors: 256".to_owned()),
            (sections > 2 && size.height <= 32).then(|| format!("sections: {sections}")),
            (longest > 160).then(|| format!("text_limit: {longest}")),
        ];
        let properties: Vec<String> = properties
            .into_iter()
            .flatten()
            .chain(self.settings.iter().map(|(name, value)| format!("{name}: {value}")))
            .collect();
        let on = (!suffix.is_empty()).then(|| format!("on: display{suffix}"));
        let content = |head: String, sections: &Sections| {
            block(&head, &on.iter().cloned().chain(self.content(sections, size)).collect::<Vec<_>>(), "")
        };
        let mut parts = vec![block(&format!("sign display{suffix}"), &properties, "")];
        parts.extend((!self.live.is_empty()).then(|| content(format!("screen main{suffix}"), &self.live)));
        parts.extend((1..).zip(&pages).map(|(number, page)| content(format!("page stored{number}{suffix}"), page)));
        for (number, earlier) in (1..).zip(self.earlier.iter().filter(|earlier| **earlier != self.live)) {
            let lines: Vec<String> = content(format!("screen earlier{number}{suffix}"), earlier)
                .lines()
                .map(|line| format!("// {line}"))
                .collect();
            parts.push(format!("// Shown earlier; give it a `when` and move it up to use it.\n{}", lines.join("\n")));
        }
        parts.join("\n\n") + "\n"
    }

    /// The properties and sections of a screen or a page.
    fn content(&self, sections: &Sections, size: Size) -> Vec<String> {
        let image = sections.get(&0).map(|first| first.attributes.image).filter(|&image| image != 0);
        let mut lines = Vec::from_iter(image.map(|image| format!("image: {image}")));
        for (&number, message) in sections {
            let others = sections.values().filter(|other| other.section != number).map(|other| other.attributes.area);
            let area = others.fold(message.attributes.area, |area, other| clear_of(area, other, size));
            let properties = self.section(message, area, size, sections.len() > 1);
            if sections.len() == 1 {
                lines.extend(properties)
            } else {
                lines.push(block(&format!("section part{}", u16::from(number) + 1), &properties, "  "))
            }
        }
        lines
    }

    fn section(&self, message: &Message, area: Area, size: Size, needs_area: bool) -> Vec<String> {
        let is = &message.attributes;
        let usual = Attributes::default();
        let effects = self.dialect.capabilities().effects;
        let axis = |name: &str, start: u16, end: u16, edge: u16| {
            let number = |pixel: u16| if pixel == 0 { String::new() } else { pixel.min(edge).to_string() };
            (start != 0 || end != 0).then(|| format!("{name} {}..{}", number(start), number(end)))
        };
        let axes: Vec<String> = [axis("x", area.x0, area.x1, size.width), axis("y", area.y0, area.y1, size.height)]
            .into_iter()
            .flatten()
            .collect();
        let holds = self.dialect.capabilities().holds;
        let hold = Some(holds.at_least(is.hold))
            .filter(|&hold| hold == is.hold)
            .or(holds.is_documented(is.hold).then_some(is.hold))
            .unwrap_or(crate::model::message::Hold { half_seconds: is.hold.half_seconds.min(holds.max_half_seconds) });
        let timeline =
            Timeline::new(&Message { attributes: Attributes { area, ..*is }, ..message.clone() }, size, effects);
        let base = message
            .text
            .first()
            .map_or(Ink::default(), |mark| Ink { font_group: mark.ink.font_group, ..Ink::default() });
        let whole = Timeline::new(message, size, effects);
        let rows =
            |timeline: &Timeline| timeline.grid.wrap(&message.text).iter().map(|row| row.len()).collect::<Vec<_>>();
        let properties = [
            (timeline.screenfuls != whole.screenfuls || rows(&timeline) != rows(&whole)).then(|| {
                format!("{DIFFERS} sections may not overlap, and in this smaller area the text lies otherwise.")
            }),
            (hold != is.hold).then(|| {
                format!("{DIFFERS} its hold of {} cannot be sent safely.", spell_duration(is.hold.duration()))
            }),
            (needs_area || !axes.is_empty())
                .then(|| format!("area: {}", if axes.is_empty() { "x ..".to_owned() } else { axes.join(", ") })),
            Some(format!("text: {}", spans(&message.text, base))),
            (is.font != usual.font).then(|| format!("font: {}", is.font)),
            (base.font_group != 0).then(|| format!("font_group: {}", base.font_group)),
            (is.enter != usual.enter).then(|| format!("enter: {}", effects.spell(is.enter))),
            (is.exit != usual.exit).then(|| format!("exit: {}", effects.spell(is.exit))),
            (is.speed != usual.speed).then(|| format!("speed: {}", is.speed)),
            (hold != usual.hold).then(|| format!("hold: {}", spell_duration(hold.duration()))),
            (is.repeat < usual.repeat).then(|| format!("repeat: {}", is.repeat)),
            (!is.immediate).then(|| "update: after".to_owned()),
            (timeline.screenfuls > 1 || (is.enter == is.exit && is.hold.half_seconds == 0 && timeline.moves()))
                .then(|| "overflow: native".to_owned()),
        ];
        properties.into_iter().flatten().collect()
    }

    fn counter(&self, name: &str) -> String {
        let face = &self.face;
        let dialect = &self.dialect;
        let set = |name: &str, positions: u8| {
            let listed: Vec<String> = (1..=POSITIONS)
                .filter(|position| positions >> (position - 1) & 1 == 1)
                .map(|position| position.to_string())
                .collect();
            (positions != 0).then(|| {
                format!("{name}: {}", if positions == first(POSITIONS) { "true".to_owned() } else { listed.join(", ") })
            })
        };
        let is_raw = face.digits.iter().any(|digit| matches!(digit, Digit::Segments(_)));
        let pattern = |(position, digit): (u8, Digit)| {
            format!("0x{:02X}", digit.segments() | u8::from(face.is_on(Lamp::Dot, position)) << 7)
        };
        let flipped = face
            .digits
            .iter()
            .rev()
            .fold(0, |set, digit| set << 1 | u8::from(matches!(digit, Digit::Flipped(_)) && !is_raw));
        let text = face.text();
        let properties = [
            Some(format!("protocol: {}", dialect.protocol)),
            Some(format!("board: {}", dialect.address)),
            Some(if is_raw {
                format!("segments: {}", (1..).zip(face.digits).map(pattern).collect::<Vec<_>>().join(", "))
            } else {
                format!("text: \"{}\"", quote(text.trim_start_matches(' ')))
            }),
            set("flip", flipped),
            set("blink", face.lamps[Lamp::Blink as usize]),
            set("blink_dots", face.lamps[Lamp::DotBlink as usize]),
            face.fast_rate.map(|fast| format!("rate: {}", if fast { 200 } else { 100 })),
        ];
        block(&format!("counter {name}"), &properties.into_iter().flatten().collect::<Vec<_>>(), "") + "\n"
    }
}

/// Old systems let a section run on under the next, which a program may not, so it ends where that starts.
fn clear_of(mut area: Area, other: Area, size: Size) -> Area {
    let own = area.within(size);
    let other = other.within(size);
    if own.x0 < other.x1 && other.x0 < own.x1 && own.y0 < other.y1 && other.y0 < own.y1 {
        if own.y0 < other.y0 {
            area.y1 = other.y0;
        } else if own.x0 < other.x0 {
            area.x1 = other.x0;
        }
    }
    area
}

/// The standard name of each token and glyph, read from the library's `token NAME = CODE` lines.
static NAMES: LazyLock<Vec<(Symbol, &str)>> = LazyLock::new(|| {
    let declared = |line: &'static str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["token", name, "=", code] => Some((Symbol::Token(code.parse().ok()?), name)),
        ["glyph", name, "=", code] if !name.starts_with('"') => Some((Symbol::Glyph(code.parse().ok()?), name)),
        _ => None,
    };
    PRELUDE.iter().flat_map(|file| file.1.lines()).filter_map(declared).collect()
});

/// Text as the value of `text:`, in a section whose own ink is `base`.
pub(super) fn spans(text: &[Mark], base: Ink) -> String {
    let is_wide = |mark: &Mark| matches!(mark.symbol, Symbol::Glyph(32..=91 | 93..=126));
    let span = |run: &[Mark]| {
        let ink = run[0].ink;
        let words = [
            (ink.color != base.color || ink.background != base.background).then(|| ink.color.to_string()),
            (ink.background != base.background).then(|| format!("on {}", ink.background)),
            (ink.font_group != base.font_group).then(|| format!("font_group {}", ink.font_group)),
            is_wide(&run[0]).then(|| "wide".to_owned()),
        ];
        let piece = |mark: &Mark| match (mark.symbol, NAMES.iter().find(|entry| entry.0 == mark.symbol)) {
            (Symbol::Char(character), _) => quote(&character.to_string()),
            (_, Some((_, name))) => format!("{{@{name}}}"),
            (Symbol::Glyph(number), _) if is_wide(mark) => quote(&char::from(number as u8).to_string()),
            (Symbol::Glyph(number), _) => format!("{{@{number}}}"),
            (Symbol::Token(code), _) => format!("{{@i{code:02}}}"),
        };
        words
            .into_iter()
            .flatten()
            .chain([format!("\"{}\"", run.iter().map(piece).collect::<String>())])
            .collect::<Vec<_>>()
            .join(" ")
    };
    let runs: Vec<String> =
        text.chunk_by(|one, next| one.ink == next.ink && is_wide(one) == is_wide(next)).map(span).collect();
    if runs.is_empty() { "\"\"".to_owned() } else { runs.join(" ") }
}
