//! One section's text with its attributes: the payload of a live or page message.

use std::time::Duration;

use super::charset::Encoding;
use super::color::Color;
use super::effect::STILL;
use super::text::{Ink, Mark, Symbol};

/// A panel's size in pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Size {
    pub width: u16,
    pub height: u16,
}

impl Size {
    /// Reads `96x32`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (width, height) = text.split_once(['x', 'X', '×'])?;
        let side = |text: &str| text.parse().ok().filter(|pixels| (8..=4096).contains(pixels));
        Some(Self { width: side(width)?, height: side(height)? })
    }
}

impl std::fmt::Display for Size {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

/// A rectangle in pixels, as on the wire: an end of 0 means the panel's edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Area {
    pub x0: u16,
    pub x1: u16,
    pub y0: u16,
    pub y1: u16,
}

/// Coordinates travel in steps of this many pixels.
pub(crate) const GRID: u16 = 4;

impl Area {
    /// The same rectangle with real ends, cut to the panel.
    pub(crate) fn within(self, panel: Size) -> Self {
        let end = |end: u16, edge: u16| if end == 0 { edge } else { end.min(edge) };
        let x1 = end(self.x1, panel.width);
        let y1 = end(self.y1, panel.height);
        Self { x0: self.x0.min(x1), x1, y0: self.y0.min(y1), y1 }
    }

    pub(crate) fn size(self, panel: Size) -> Size {
        let area = self.within(panel);
        Size { width: area.x1 - area.x0, height: area.y1 - area.y0 }
    }
}

/// How long text rests between its entry and its exit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Hold {
    pub half_seconds: u32,
}

impl Hold {
    pub(crate) const NONE: Self = Self { half_seconds: 0 };

    /// The nine long holds, in the order of their codes.
    pub(crate) fn long() -> impl Iterator<Item = Self> {
        [2, 3, 5, 10, 30, 60, 180, 300, 540].into_iter().map(|minutes| Self { half_seconds: minutes * 120 })
    }

    pub(crate) fn duration(self) -> Duration {
        Duration::from_millis(u64::from(self.half_seconds) * 500)
    }
}

/// The repeat count that means "until replaced"; 0 turns a section off.
pub(crate) const FOREVER: u8 = 99;

/// Everything about a message but its place and its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Attributes {
    pub repeat: u8,
    /// Replace the current text at once, instead of when it has finished.
    pub immediate: bool,
    pub encoding: Encoding,
    /// Height in pixels.
    pub font: u8,
    pub enter: u8,
    pub exit: u8,
    pub speed: u8,
    pub hold: Hold,
    pub area: Area,
    pub image: u8,
    /// Ask for a second reply once the text has been shown.
    pub confirm: bool,
}

impl Default for Attributes {
    fn default() -> Self {
        Self {
            repeat: FOREVER,
            immediate: true,
            encoding: Encoding::EucKr,
            font: 16,
            enter: STILL,
            exit: STILL,
            speed: 20,
            hold: Hold { half_seconds: 2 },
            area: Area::default(),
            image: 0,
            confirm: false,
        }
    }
}

/// The wire code of a font height.
pub(crate) fn font_code(height: u8) -> Option<u8> {
    (1..=15).find(|&code| font_height(code) == Some(height))
}

/// The height of the font with this wire code.
pub(crate) fn font_height(code: u8) -> Option<u8> {
    match code {
        1 => Some(14),
        2..=15 => Some((code + 1) * 4),
        _ => None,
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Message {
    /// The stored page, counted from 0; `None` for live text.
    pub page: Option<u8>,
    pub section: u8,
    pub attributes: Attributes,
    pub text: Vec<Mark>,
}

impl Message {
    /// The message that turns a section off.
    pub(crate) fn off(page: Option<u8>, section: u8) -> Self {
        let attributes = Attributes { repeat: 0, ..Attributes::default() };
        Self { page, section, attributes, text: Vec::new() }
    }

    pub(crate) fn is_off(&self) -> bool {
        self.attributes.repeat == 0
    }

    /// A digest of what the message shows. State files hold it, so it must never change.
    pub(crate) fn fingerprint(&self) -> u64 {
        let Attributes { repeat, encoding, font, enter, exit, speed, hold, area, image, .. } = self.attributes;
        let color = |color: Color| match color {
            Color::Basic(code) => 0x0100_0000 | u32::from(code),
            Color::Rgb([red, green, blue]) => u32::from_be_bytes([0, red, green, blue]),
        };
        let marks = self.text.iter().flat_map(|mark| {
            let symbol = match mark.symbol {
                Symbol::Char(character) => u32::from(character),
                Symbol::Glyph(number) => 0x0100_0000 | u32::from(number),
                Symbol::Token(code) => 0x0200_0000 | u32::from(code),
            };
            [symbol, color(mark.ink.color), color(mark.ink.background), mark.ink.font_group.into()]
        });
        let small = [repeat, encoding as u8, font, enter, exit, speed, image].map(u32::from);
        let corners = [area.x0, area.x1, area.y0, area.y1].map(u32::from);
        let words = small.into_iter().chain(corners).chain([hold.half_seconds]).chain(marks);
        // FNV-1a.
        words
            .flat_map(u32::to_le_bytes)
            .fold(0xCBF2_9CE4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3))
    }
}

/// What a board assumes for attributes that an ASCII message leaves out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Defaults {
    pub page: u8,
    pub section: u8,
    pub attributes: Attributes,
    pub ink: Ink,
}

impl Defaults {
    pub(crate) fn factory(generation: super::Generation) -> Self {
        let mut defaults = Self::default();
        if generation == super::Generation::Dibd {
            defaults.attributes.speed = 10;
        }
        defaults
    }
}
