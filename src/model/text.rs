//! Styled text as a sign holds it: one mark for each character, glyph or token.

use chrono::NaiveDateTime;

use super::charset::{self, Encoding};
use super::color::Color;
use super::{glyph, token};

/// How one mark is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Ink {
    pub color: Color,
    pub background: Color,
    pub font_group: u8,
    /// Its font group has Latin as wide as Hangul. That is a fact of the board, and is not sent.
    pub is_full_width: bool,
}

impl Default for Ink {
    fn default() -> Self {
        Self { color: Color::YELLOW, background: Color::BLACK, font_group: 0, is_full_width: false }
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
    pub typed: Typed,
}

/// How a mark reads in words. It is not sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Typed {
    /// As its symbol.
    AsSent,
    /// As this character, which it stands for.
    As(char),
    /// Not at all, since it belongs to the look-alike that an earlier mark began.
    Rest,
    /// As its glyph's number.
    ByNumber,
}

impl Mark {
    pub(crate) fn new(symbol: Symbol, ink: Ink) -> Self {
        Self { symbol, ink, typed: Typed::AsSent }
    }

    /// Width in display cells.
    pub(crate) fn width(self) -> usize {
        match self.symbol {
            symbol if !self.ink.is_full_width => symbol.width(),
            Symbol::Token(code) => 2 * token::text(code, NaiveDateTime::default()).chars().count(),
            _ => 2,
        }
    }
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
        match (mark.typed, mark.symbol, clock) {
            (Typed::Rest, ..) => {}
            (Typed::As(character), ..) | (_, Symbol::Char(character), _) => seen.push(character),
            (Typed::AsSent, Symbol::Glyph(number), _) if let Some(character) = glyph::character(number) => {
                seen.push(character)
            }
            (_, Symbol::Glyph(number), _) => seen += &format!("{{@{number}}}"),
            (_, Symbol::Token(code), Some(now)) if token::is_temperature(code) => {
                seen += token::text(code, now).trim_start()
            }
            (_, Symbol::Token(code), Some(now)) => seen += &token::text(code, now),
            (_, Symbol::Token(code), None) => seen += &format!("{{@i{code:02}}}"),
        }
    }
    seen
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
