//! The data of a HEX message.
//!
//! ```text
//! page section repeat method code font enter exit 00 speed hold x0 y0 x1 y1 image  colours…  text…
//! ```
//!
//! There is one colour byte for each byte of text: bits 0-2 the colour, 4-6 the background, 3 and
//! 7 the font group. Only a character's first colour byte counts.

use crate::model::Generation;
use crate::model::charset::{Bytes, Encoding, GLYPH_LEAD};
use crate::model::color::Color;
use crate::model::message::{Area, Attributes, GRID, Message, font_code, font_height};
use crate::model::text::{Ink, Mark, Symbol};
use crate::protocol::Lacks;
use crate::protocol::capabilities::Capabilities;

pub(super) const LIVE: u8 = 0x94;
/// Pages on `dibd`; current boards take them in [`LIVE`], with the page counted from 1.
pub(super) const PAGE: u8 = 0x95;
/// In the character code: answer again once the text has been shown.
const CONFIRM: u8 = 0x04;
const FIRST_GLYPH: u32 = 0xE000;

pub(super) fn write(message: &Message, generation: Generation, can: &Capabilities) -> Result<Vec<u8>, Lacks> {
    let Attributes { repeat, immediate, encoding, font, enter, exit, speed, hold, area, image, confirm } =
        message.attributes;
    let (code, page) = match (message.page, generation) {
        (None, _) => (LIVE, 0),
        (Some(page), Generation::Dibd) => (PAGE, page),
        (Some(page), Generation::Dabit) => (LIVE, page.saturating_add(1)),
    };
    let font = font_code(font).ok_or_else(|| format!("a font of {font} pixels"))?;
    let character_code = encoding as u8 | if confirm { CONFIRM } else { 0 };
    let mut body = vec![code, page, message.section, repeat, immediate.into(), character_code, font];
    body.extend([enter, exit, 0, speed, can.holds.code(hold)?]);
    for pixel in [area.x0, area.y0, area.x1, area.y1] {
        body.push((pixel / GRID).try_into().map_err(|_| format!("the coordinate {pixel}"))?);
    }
    body.push(image);
    let mut text = Vec::with_capacity(2 * message.text.len());
    for Mark { symbol, ink, .. } in &message.text {
        let bytes = symbol_bytes(*symbol, encoding)?;
        let group = (ink.font_group & 1) << 3 | (ink.font_group & 2) << 6;
        body.push(ink.color.basic_code()? | ink.background.basic_code()? << 4 | group);
        body.extend(std::iter::repeat_n(0, bytes.len() - 1));
        text.extend_from_slice(&bytes);
    }
    body.append(&mut text);
    Ok(body)
}

fn symbol_bytes(symbol: Symbol, encoding: Encoding) -> Result<Bytes, Lacks> {
    match (symbol, encoding) {
        (Symbol::Char(character), _) => {
            encoding.encode(character).ok_or_else(|| format!("the character {character:?}"))
        }
        (Symbol::Glyph(number @ 0..256), Encoding::EucKr | Encoding::Utf16) => {
            Ok(Bytes::new(&[GLYPH_LEAD, number as u8]))
        }
        // U+E0nn in UTF-8.
        (Symbol::Glyph(number @ 0..256), _) => {
            Ok(Bytes::new(&[0xEE, 0x80 | (number >> 6) as u8, 0x80 | (number & 0x3F) as u8]))
        }
        (Symbol::Glyph(number), _) => Err(format!("glyph {number}")),
        (Symbol::Token(code), _) => Err(format!("token {code}")),
    }
}

pub(super) fn read(code: u8, data: &[u8], generation: Generation, can: &Capabilities) -> Result<Message, String> {
    let (head, rest) = data
        .split_first_chunk::<16>()
        .ok_or_else(|| format!("a message has 16 attribute bytes, and this has {}", data.len()))?;
    let [page, section, repeat, method, character_code, font, enter, exit, _, speed, hold, x0, y0, x1, y1, image] =
        *head;
    if rest.len() % 2 != 0 {
        return Err(format!(
            "{} bytes follow the attributes, so the colours cannot be as long as the text",
            rest.len()
        ));
    }
    let encoding = Encoding::from_code(character_code & !CONFIRM)
        .ok_or_else(|| format!("the character code {character_code:02X} is unknown"))?;
    let [x0, y0, x1, y1] = [x0, y0, x1, y1].map(|steps| u16::from(steps) * GRID);
    let attributes = Attributes {
        repeat,
        immediate: method != 0,
        encoding,
        font: font_height(font).ok_or_else(|| format!("the font code {font:02X} is not 01 to 0F"))?,
        enter,
        exit,
        speed,
        hold: can.holds.hold(hold),
        area: Area { x0, x1, y0, y1 },
        image,
        confirm: character_code & CONFIRM != 0,
    };
    let page = match (code, generation) {
        (PAGE, _) => Some(page.min(u8::MAX - 1)),
        (_, Generation::Dabit) => page.checked_sub(1),
        (_, Generation::Dibd) => None,
    };
    let (colors, bytes) = rest.split_at(rest.len() / 2);
    Ok(Message { page, section, attributes, text: read_text(colors, bytes, encoding)? })
}

fn read_text(colors: &[u8], bytes: &[u8], encoding: Encoding) -> Result<Vec<Mark>, String> {
    let mut text = Vec::new();
    let mut at = 0;
    while let Some(&color) = colors.get(at) {
        let (symbol, length) = match (&bytes[at..], encoding) {
            ([GLYPH_LEAD, number, ..], Encoding::EucKr) => (Symbol::Glyph((*number).into()), 2),
            (rest, _) => {
                let (character, length) = encoding.decode(rest).ok_or_else(|| {
                    format!(
                        "the text is not {} at byte {:02X}",
                        crate::model::name_of(Encoding::NAMES, &encoding),
                        rest[0]
                    )
                })?;
                let glyph = u32::from(character).checked_sub(FIRST_GLYPH).filter(|&number| number < 256);
                (glyph.map_or(Symbol::Char(character), |number| Symbol::Glyph(number as u16)), length)
            }
        };
        let font_group = (color >> 3 & 1) | (color >> 6 & 2);
        let (color, background) = (Color::Basic(color & 7), Color::Basic(color >> 4 & 7));
        text.push(Mark::new(symbol, Ink { color, background, font_group, ..Ink::default() }));
        at += length;
    }
    Ok(text)
}
