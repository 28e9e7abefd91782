//! Styled text as a sign holds it: one mark for each character, glyph or token.

use chrono::NaiveDateTime;

use super::charset::{self, Encoding};
use super::color::Color;
use super::token;

/// How one mark is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Ink {
    pub color: Color,
    pub background: Color,
    pub font_group: u8,
}

impl Default for Ink {
    fn default() -> Self {
        Self { color: Color::YELLOW, background: Color::BLACK, font_group: 0 }
    }
}

/// What one mark shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Symbol {
    Char(char),
    /// A character of the board's user font.
    Glyph(u16),
    /// An info token, by its `/i` code.
    Token(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Mark {
    pub symbol: Symbol,
    pub ink: Ink,
}

impl Symbol {
    pub(crate) const SPACE: Self = Self::Char(' ');

    /// Width in display cells; a cell is half the font's height wide.
    pub(crate) fn width(self) -> usize {
        match self {
            Self::Char(character) => charset::width(character),
            Self::Glyph(_) => 2,
            Self::Token(code) => token::describe(code).map_or(0, |found| found.1),
        }
    }

    /// What the symbol takes of a board's text buffer.
    pub(crate) fn bytes(self, encoding: Encoding) -> usize {
        match (self, encoding) {
            (Self::Token(_), Encoding::Utf16) => 2 * self.width(),
            (Self::Token(_), _) | (_, Encoding::EucKr) => self.width(),
            (_, Encoding::Utf16) => 2,
            (Self::Char(character), _) => character.len_utf8(),
            (Self::Glyph(_), _) => 3,
        }
    }
}

/// The characters that a reader sees. Without a clock, tokens appear as `{@i20}`.
pub(crate) fn characters(text: &[Mark], clock: Option<NaiveDateTime>) -> String {
    let mut seen = String::new();
    for mark in text {
        match (mark.symbol, clock) {
            (Symbol::Char(character), _) => seen.push(character),
            (Symbol::Glyph(number), _) => match stock_glyph(number) {
                Some(character) => seen.push(character),
                None => seen += &format!("{{@{number}}}"),
            },
            (Symbol::Token(code), Some(now)) => seen += &token::text(code, now),
            (Symbol::Token(code), None) => seen += &format!("{{@i{code:02}}}"),
        }
    }
    seen
}

/// The character nearest to a glyph of the stock user font.
pub(crate) fn stock_glyph(number: u16) -> Option<char> {
    let (first, all) = match number {
        92 => return Some('₩'),
        32..=126 => return char::from_u32(number.into()),
        0..=19 => (0, "☺☻♥♣♠☎◀▶▲▼⬅➡⬆⬇←→↑↓↔✖"),
        22..=31 => (22, "0123456789"),
        127..=134 => (127, "∼≈±≥≤÷½¼"),
        164..=165 => (164, "℃℉"),
        193..=201 => (193, "🚹🚺🚶♿🚌🚕🚧⚠👍"),
        _ => return None,
    };
    all.chars().nth(usize::from(number - first))
}

/// Text from a file, a device or the network, made safe for a terminal or a log.
pub(crate) fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => safe.extend(character.escape_unicode()),
            _ if character.is_control() => safe.extend(character.escape_default()),
            _ => safe.push(character),
        }
    }
    safe
}

/// The start of some outside text, short and safe enough to quote in a message.
pub(crate) fn excerpt(text: &str) -> String {
    // Half a secret would no longer be recognised.
    let text = &super::secrets::hide(&text[..text.floor_char_boundary(1024)]);
    match text.char_indices().nth(60) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}

/// `1 page`, `2 pages`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
