//! The one table of properties, which serves the checker, the language server and the docs' test.

use super::Checker;
use crate::diagnostic::{Diagnostic, Problem};
use crate::syntax::{Node, NodeKind};

pub(crate) struct Property {
    pub name: &'static str,
    /// The blocks that take it.
    pub blocks: &'static [&'static str],
    pub meaning: &'static str,
}

const SIGN: &[&str] = &["sign"];
const COUNTER: &[&str] = &["counter"];
const DEVICE: &[&str] = &["sign", "counter"];
const SCREEN: &[&str] = &["screen"];
const CONTENT: &[&str] = &["screen", "page"];
const LOOK: &[&str] = &["screen", "page", "section", "style"];
const PLACED: &[&str] = &["screen", "page", "section"];
const TEXT: &[&str] = &["screen", "page", "section", "counter"];
const SOURCE: &[&str] = &["source"];

const fn property(name: &'static str, blocks: &'static [&'static str], meaning: &'static str) -> Property {
    Property { name, blocks, meaning }
}

pub(crate) const PROPERTIES: &[Property] = &[
    property("size", SIGN, "The panel's width and height in pixels, as in 96x32."),
    property("protocol", DEVICE, "ascii, hex or json for a sign; ocs or sgn for a counter."),
    property("generation", SIGN, "dabit for the 2021 manual and later, dibd for the 2013 manuals."),
    property(
        "link",
        DEVICE,
        "Where the device is, as in \"tcp://HOST\" or \"serial:COM3\". Without one it is virtual.",
    ),
    property("address", SIGN, "The sign's address on a shared line."),
    property("colors", SIGN, "What the panel can light: 3, 8 or full."),
    property("encoding", SIGN, "euc_kr, utf8, unicode or utf16."),
    property("checksum", SIGN, "true adds a BCC on ASCII and a CRC-16 on HEX."),
    property("attributes", SIGN, "full sends every attribute; short leaves out those at the factory default."),
    property("sections", SIGN, "How many sections this board holds."),
    property("text_limit", SIGN, "How many bytes of text a section holds."),
    property("brightness", SIGN, "1 to 100, or auto."),
    property("power", SIGN, "on, off, or a schedule."),
    property("relay1", SIGN, "The first output, held on while the value is true."),
    property("relay2", SIGN, "The second output, held on while the value is true."),
    property("confirm", SIGN, "received, or shown to wait for HEX's second reply too."),
    property("json_name", SIGN, "The sign's name in the JSON tree."),
    property("envelope", SIGN, "true wraps the JSON tree as SET."),
    property("replies", SIGN, "false for a one-way line."),
    property("timeout", SIGN, "How long to wait for a reply."),
    property("retries", SIGN, "How many more times to try a packet."),
    property("gap", DEVICE, "The pause after each packet."),
    property("refresh", DEVICE, "How often live content is repeated, or never."),
    property("failsafe", SIGN, "The sign drops live content about this long after the host dies."),
    property("data", DEVICE, "A map that expressions read as sign.data."),
    property("board", COUNTER, "The board's number, 0 to 7."),
    property("digits", COUNTER, "How many digits are fitted, 1 to 5."),
    property("blink", COUNTER, "true, or the positions whose digits blink."),
    property("blink_dots", COUNTER, "true, or the positions whose dots blink."),
    property("flip", COUNTER, "true, or the positions that are mounted upside down."),
    property("segments", COUNTER, "Raw segment patterns, in place of text."),
    property("rate", COUNTER, "The board's refresh rate in Hz: 100 or 200."),
    property("on", CONTENT, "The signs or groups that show it; all by default."),
    property("when", SCREEN, "The screen is eligible while this is true."),
    property("during", SCREEN, "The screen is eligible in these windows, as in mon-fri 08:00-18:00."),
    property("except", SCREEN, "The screen is not eligible in these windows."),
    property("for", SCREEN, "The screen is eligible for a time after each arrival, as in 7s after car."),
    property("wake", SCREEN, "true turns the sign on while the screen wins."),
    property("rotate", SCREEN, "The screen takes turns of this length with the others that have it."),
    property("image", CONTENT, "The number of a stored background image."),
    property("layout", CONTENT, "The layout that names its sections' areas."),
    property("area", PLACED, "An area of its own, as in x 32.., y ..50%."),
    property("style", PLACED, "Styles to take properties from; a later one wins."),
    property("text", TEXT, "What to show: strings, each with optional colours before it."),
    property("otherwise", TEXT, "What to show while the text's data is missing or stale."),
    property("color", LOOK, "The text's colour: a name, or #RRGGBB."),
    property("background", LOOK, "The colour behind each character."),
    property("font", LOOK, "The font's height in pixels."),
    property("font_group", LOOK, "Which of the board's font groups, 0 to 3."),
    property("enter", LOOK, "The effect that brings the text in."),
    property("exit", LOOK, "The effect that takes the text out."),
    property("speed", LOOK, "The effects' speed; smaller is faster."),
    property("hold", LOOK, "How long the text rests between its effects."),
    property("repeat", LOOK, "1 to 98 plays, or forever."),
    property("align", LOOK, "left, center or right."),
    property("overflow", LOOK, "For text that does not fit: scroll, clip, shrink or native."),
    property("update", LOOK, "When new text replaces old: now, after or auto."),
    property("file", SOURCE, "A data file, read again whenever it changes."),
    property("http", SOURCE, "A URL to poll."),
    property("push", SOURCE, "true takes values from POST /data/NAME."),
    property("mqtt", SOURCE, "A broker and a topic, as in \"mqtt://HOST/site/lot\"."),
    property("modbus", SOURCE, "A Modbus device, as in \"tcp://HOST\" or \"serial:COM3?baud=9600\"."),
    property("sql", SOURCE, "A database: \"sqlite:FILE\", \"postgres://…\" or \"mysql://…\"."),
    property("lines", SOURCE, "A stream of lines: stdin, \"tcp://HOST:PORT\" or \"serial:PORT\"."),
    property("command", SOURCE, "A program and its arguments, whose output is the value."),
    property("sensor", SOURCE, "The sign whose temperature and humidity to read."),
    property("every", SOURCE, "How often to poll."),
    property("timeout", SOURCE, "How long one poll may take."),
    property("stale", SOURCE, "The age at which a value stops counting, or never."),
    property("sample", SOURCE, "A value for checks, previews and tests; never used on a real link."),
    property("format", SOURCE, "json, csv, tsv, xlsx, toml, xml or text."),
    property("encoding", SOURCE, "The data's encoding, as in cp949."),
    property("sheet", SOURCE, "The workbook's sheet; the first by default."),
    property("header", SOURCE, "The line of a table's header."),
    property("delimiter", SOURCE, "The character between a table's cells."),
    property("decimal", SOURCE, "A table's decimal mark: point or comma."),
    property("dates", SOURCE, "How a table spells 03/02/2026: month_first or day_first."),
    property("method", SOURCE, "GET or POST."),
    property("headers", SOURCE, "A map of HTTP headers."),
    property("body", SOURCE, "What to POST: text, or a map to send as JSON."),
    property("ca", SOURCE, "A PEM file of certificates to trust in place of the system's."),
    property("username", SOURCE, "The user for a broker or a database."),
    property("password", SOURCE, "The password for a broker or a database."),
    property("query", SOURCE, "The SQL to run."),
    property("unit", SOURCE, "The Modbus unit id; 1 by default."),
    property("read", SOURCE, "What to read, as in holding 100 f32, or a map of such."),
    property("word_order", SOURCE, "The order of a 32-bit value's registers: high_first or low_first."),
    property("parity", SOURCE, "For Modbus RTU: none, even or odd."),
];

/// The properties that a block with this keyword takes.
pub(crate) fn of_block(keyword: &str) -> impl Iterator<Item = &'static Property> {
    let block = keyword.strip_suffix('s').unwrap_or(keyword);
    PROPERTIES.iter().filter(move |property| property.blocks.contains(&block))
}

/// A block's properties, each known and given once.
pub(super) struct Properties<'n>(Vec<&'n Node>);

impl<'n> Properties<'n> {
    /// A property whose value is worth reading.
    pub(super) fn get(&self, name: &str) -> Option<&'n Node> {
        self.iter().find(|node| node.keyword() == name)
    }

    /// Whether the property is written, however badly.
    pub(super) fn has(&self, name: &str) -> bool {
        self.0.iter().any(|node| node.keyword() == name)
    }

    /// Whether the property is absent, and nothing here is a slip for it.
    pub(super) fn lacks(&self, name: &str) -> bool {
        !self.has(name)
            && crate::diagnostic::nearest(
                name,
                self.0
                    .iter()
                    .map(|node| node.keyword())
                    .filter(|other| PROPERTIES.iter().all(|known| known.name != *other)),
            )
            .is_none()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &'n Node> {
        self.0.iter().copied().filter(|node| !node.broken)
    }
}

impl Checker<'_> {
    pub(super) fn properties<'n>(&mut self, block: &'n Node) -> Properties<'n> {
        let (kind, mut found) = (block.keyword(), Properties(Vec::new()));
        for node in block.entries() {
            let name = node.keyword();
            let elsewhere = PROPERTIES.iter().find(|property| property.name == name);
            if !matches!(node.kind, NodeKind::Property) {
                if !CONTENT.contains(&kind) {
                    self.error(
                        &node.keyword,
                        Problem::new(format!("a {kind} has no sections"), "move it into a screen or a page"),
                    );
                }
            } else if found.has(name) {
                self.error(&node.keyword, Problem::new(format!("`{name}` is given twice"), "keep one of them"));
            } else if of_block(kind).any(|property| property.name == name) {
                found.0.push(node);
            } else if let Some(property) = elsewhere {
                self.error(
                    &node.keyword,
                    Problem::new(
                        format!("a {kind} has no `{name}`"),
                        format!("it belongs in a {}", property.blocks.join(" or ")),
                    ),
                );
            } else {
                self.problems.push(Diagnostic::unknown(
                    &node.keyword,
                    "property",
                    name,
                    of_block(kind).map(|property| property.name),
                ));
                // What it was meant to be should not be reported as missing too.
                found.0.push(node);
            }
        }
        found
    }
}
