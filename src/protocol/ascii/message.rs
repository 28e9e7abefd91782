//! The body of an ASCII message: `/X…` attributes among the text.

use std::io::Write;

use super::numbers;
use crate::model::charset::Encoding;
use crate::model::color::Color;
use crate::model::message::{Defaults, GRID, Message, font_code, font_height};
use crate::model::text::{Ink, Mark, Symbol};
use crate::model::{name_of, token};
use crate::protocol::capabilities::Capabilities;
use crate::protocol::{Dialect, Lacks};

/// The colours `8` to `Z` of firmware V4.5.4 and later.
const MORE_COLORS: [u32; 28] = [
    0xB62400, 0xFF4900, 0xFFB600, 0xFFB655, 0xB6FF00, 0x9224FF, 0xFF92FF, 0xDB00AA, 0xFF2455, 0x6D0055, 0xFF49AA,
    0xB66D55, 0x929200, 0x496D00, 0x009200, 0x49B655, 0x92FF55, 0x00FF55, 0x6DFFAA, 0x0092AA, 0x004955, 0x92FFFF,
    0x49B6FF, 0x006DFF, 0x2400AA, 0xB66DFF, 0xB6B6AA, 0x496DAA,
];

pub(super) fn write(message: &Message, dialect: &Dialect, can: &Capabilities) -> Result<Vec<u8>, Lacks> {
    let Message { page, section, attributes, text } = message;
    if attributes.confirm {
        return Err("a request for a second reply".into());
    }
    let factory = Defaults::factory(dialect.generation);
    let mut ink = text.first().map_or(factory.ink, |mark| mark.ink);
    let head = Defaults { page: page.unwrap_or(0), section: *section, attributes: *attributes, ink };
    let mut body = Vec::with_capacity(64 + 2 * text.len());
    body.push(b'0' + u8::from(page.is_some()));
    write_head(&mut body, &head, dialect.short.then_some(&factory), can)?;
    let mut after_slash = false;
    for mark in text {
        let length = body.len();
        write_ink(&mut body, mark.ink, Some(ink), can)?;
        ink = mark.ink;
        match mark.symbol {
            Symbol::Char(character) => {
                let bytes =
                    attributes.encoding.encode(character).ok_or_else(|| format!("the character {character:?}"))?;
                // `![` and `!]` have no escape, and a board that lacks `//` would read `/C` as an
                // attribute. Repeating the colour keeps each pair apart and changes nothing.
                let frames = body.ends_with(b"!") && matches!(bytes[0], b'[' | b']');
                let escapes = after_slash && !can.slash && length == body.len() && bytes[0].is_ascii_alphabetic();
                if frames || escapes {
                    write_color(&mut body, 'C', ink.color, can)?;
                }
                body.extend_from_slice(if *bytes == *b"/" { b"//" } else { &bytes });
            }
            Symbol::Glyph(number) if can.max_glyph.is_some_and(|max| number <= max) => {
                body.extend(format!("/U{number:03}").bytes());
            }
            Symbol::Token(code) if can.tokens && code < 100 => body.extend(format!("/i{code:02}").bytes()),
            Symbol::Glyph(number) => return Err(format!("glyph {number}")),
            Symbol::Token(code) => return Err(format!("token {code}")),
        }
        after_slash = mark.symbol == Symbol::Char('/');
    }
    Ok(body)
}

/// Each two-part attribute's letter and numbers, in the maker's order.
fn pairs(head: &Defaults, can: &Capabilities) -> Result<[(u8, u16, u16); 7], Lacks> {
    let attributes = &head.attributes;
    let font = font_code(attributes.font).filter(|code| can.font_codes.contains(code));
    let font = font.ok_or_else(|| format!("a font of {} pixels", attributes.font))?;
    let area = attributes.area;
    Ok([
        (b'P', head.page.into(), head.section.into()),
        (b'D', attributes.repeat.into(), attributes.immediate.into()),
        (b'F', attributes.encoding as u16, font.into()),
        (b'E', attributes.enter.into(), attributes.exit.into()),
        (b'S', attributes.speed.into(), can.holds.code(attributes.hold)?.into()),
        (b'X', area.x0 / GRID, area.x1 / GRID),
        (b'Y', area.y0 / GRID, area.y1 / GRID),
    ])
}

/// Writes the attributes that differ from `assumed`, or all of them.
pub(super) fn write_head(
    body: &mut Vec<u8>,
    head: &Defaults,
    assumed: Option<&Defaults>,
    can: &Capabilities,
) -> Result<(), Lacks> {
    let known = assumed.map(|assumed| pairs(assumed, can)).transpose()?;
    for pair @ (letter, first, second) in pairs(head, can)? {
        if first.max(second) > 99 {
            return Err(format!("a value above 99 in /{}", char::from(letter)));
        }
        if known.is_none_or(|known| !known.contains(&pair)) {
            body.extend([b'/', letter]);
            body.extend([first / 10, first % 10, second / 10, second % 10].map(|digit| b'0' + digit as u8));
        }
    }
    if assumed.is_none_or(|assumed| assumed.attributes.image != head.attributes.image) {
        let _ = write!(body, "/B{:03}", head.attributes.image);
    }
    write_ink(body, head.ink, assumed.map(|assumed| assumed.ink), can)
}

fn write_ink(body: &mut Vec<u8>, ink: Ink, current: Option<Ink>, can: &Capabilities) -> Result<(), Lacks> {
    if current.is_none_or(|current| current.color != ink.color) {
        write_color(body, 'C', ink.color, can)?;
    }
    if !can.rich_ink {
        let plain = ink.background == Color::BLACK && ink.font_group == 0;
        return if plain { Ok(()) } else { Err("a background or a font group".into()) };
    }
    if current.is_none_or(|current| current.background != ink.background) {
        write_color(body, 'G', ink.background, can)?;
    }
    if current.is_none_or(|current| current.font_group != ink.font_group) {
        body.extend([b'/', b'T', b'0' + ink.font_group]);
    }
    Ok(())
}

fn write_color(body: &mut Vec<u8>, letter: char, color: Color, can: &Capabilities) -> Result<(), Lacks> {
    match color {
        Color::Rgb(_) if can.rgb => body.extend(format!("/{letter}{color}").bytes()),
        _ => body.extend([b'/', letter as u8, b'0' + color.basic_code()?]),
    }
    Ok(())
}

pub(super) fn read(stored: bool, data: &[u8], defaults: Defaults, can: &Capabilities) -> Result<Message, String> {
    let (head, text) = read_body(data, defaults, can)?;
    Ok(Message { page: stored.then_some(head.page), section: head.section, attributes: head.attributes, text })
}

/// Reads attributes such as `/P0000/C3` on top of `base`.
pub(crate) fn read_defaults(data: &[u8], base: Defaults) -> Result<Defaults, String> {
    match read_body(data.trim_ascii(), base, &current_board())? {
        (head, text) if text.is_empty() => Ok(head),
        _ => Err("default attributes hold no text; write them as /S2002/C3".into()),
    }
}

/// All the attributes, as in `/P0000/D9901/…`.
pub(crate) fn spell_defaults(defaults: &Defaults) -> String {
    let mut body = Vec::new();
    let written = write_head(&mut body, defaults, None, &current_board());
    written.map(|()| String::from_utf8_lossy(&body).into_owned()).unwrap_or_default()
}

fn current_board() -> Capabilities {
    crate::protocol::Codec::capabilities(&super::Ascii, crate::model::Generation::Dabit)
}

fn read_body(mut data: &[u8], mut head: Defaults, can: &Capabilities) -> Result<(Defaults, Vec<Mark>), String> {
    let mut text = Vec::new();
    while !data.is_empty() {
        let (symbol, length) = match data {
            [b'/', b'/', ..] => (Some(Symbol::Char('/')), 2),
            [b'/', letter, value @ ..] => {
                let (symbol, length) = read_attribute(*letter, value, &mut head, can).map_err(|expected| {
                    let seen = &data[..data.len().min(7)];
                    format!("`{}` is not an attribute: {expected}", seen.escape_ascii())
                })?;
                (symbol, length + 2)
            }
            [b'/'] => return Err("the text ends in a lone `/`; a slash is written `//`".into()),
            _ => {
                let encoding = head.attributes.encoding;
                let (character, length) = encoding.decode(data).ok_or_else(|| {
                    let name = name_of(Encoding::NAMES, &encoding);
                    format!("the text is not {name} at byte {:02X}; /F must name the encoding that it is in", data[0])
                })?;
                (Some(Symbol::Char(character)), length)
            }
        };
        text.extend(symbol.map(|symbol| Mark::new(symbol, head.ink)));
        data = &data[length..];
    }
    Ok((head, text))
}

/// Applies one attribute. Returns the symbol that it stands for, if any, and its value's length.
fn read_attribute(
    letter: u8,
    value: &[u8],
    head: &mut Defaults,
    can: &Capabilities,
) -> Result<(Option<Symbol>, usize), &'static str> {
    let number = |width| value.get(..width).and_then(|digits| numbers(digits, [width])).map(|[number]| number);
    let letter = letter.to_ascii_uppercase();
    let length = match letter {
        b'C' | b'G' => {
            let (color, length) = read_color(value).ok_or("a colour is one of 0-9 and A-Z, or #RRGGBB")?;
            *(if letter == b'C' { &mut head.ink.color } else { &mut head.ink.background }) = color;
            length
        }
        b'T' => {
            head.ink.font_group = number(1).filter(|&group| group < 4).ok_or("a font group is 0 to 3")? as u8;
            1
        }
        b'B' => {
            head.attributes.image = number(3).and_then(|n| n.try_into().ok()).ok_or("an image is 000 to 255")?;
            3
        }
        b'U' => return Ok((Some(Symbol::Glyph(number(3).ok_or("a glyph takes three digits")? as u16)), 3)),
        b'I' => {
            let code = number(2).map(|code| code as u8).filter(|&code| token::describe(code).is_some());
            return Ok((Some(Symbol::Token(code.ok_or("no manual lists this token")?)), 2));
        }
        b'P' | b'D' | b'F' | b'E' | b'S' | b'X' | b'Y' => {
            let both = number(4).ok_or("it takes four digits")?;
            read_pair(letter, (both / 100) as u8, (both % 100) as u8, head, can)?;
            4
        }
        _ => return Err("no attribute has this letter, and a slash is written `//`"),
    };
    Ok((None, length))
}

fn read_pair(letter: u8, first: u8, second: u8, head: &mut Defaults, can: &Capabilities) -> Result<(), &'static str> {
    let attributes = &mut head.attributes;
    let pixels = (u16::from(first) * GRID, u16::from(second) * GRID);
    match letter {
        b'P' => (head.page, head.section) = (first, second),
        b'D' => (attributes.repeat, attributes.immediate) = (first, second != 0),
        b'F' => {
            attributes.encoding = Encoding::from_code(first).ok_or("the character code is 00 to 03")?;
            attributes.font = font_height(second).ok_or("the font is 01 to 15")?;
        }
        b'E' => (attributes.enter, attributes.exit) = (first, second),
        b'S' => (attributes.speed, attributes.hold) = (first, can.holds.hold(second)),
        b'X' => (attributes.area.x0, attributes.area.x1) = pixels,
        _ => (attributes.area.y0, attributes.area.y1) = pixels,
    }
    Ok(())
}

fn read_color(value: &[u8]) -> Option<(Color, usize)> {
    if value.starts_with(b"#") {
        return Color::parse(std::str::from_utf8(value.get(..7)?).ok()?).map(|color| (color, 7));
    }
    let color = match char::from(*value.first()?).to_digit(36)? {
        code @ 0..8 => Color::Basic(code as u8),
        code => Color::from_rgb(MORE_COLORS[code as usize - 8]),
    };
    Some((color, 1))
}
