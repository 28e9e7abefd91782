//! Colours, and which of them a panel can light.

use std::fmt;

/// The eight colours of every protocol, in wire order: bit 0 is red, bit 1 green, bit 2 blue.
pub(crate) const COLOR_NAMES: [&str; 8] = ["black", "red", "green", "yellow", "blue", "magenta", "cyan", "white"];

/// A text or background colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Color {
    /// An index into [`COLOR_NAMES`].
    Basic(u8),
    Rgb([u8; 3]),
}

impl Color {
    pub(crate) const BLACK: Self = Self::Basic(0);
    pub(crate) const YELLOW: Self = Self::Basic(3);

    /// Reads a colour's name or `#RRGGBB`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        match text.strip_prefix('#') {
            Some(hex) if hex.len() == 6 && hex.bytes().all(|byte| byte.is_ascii_hexdigit()) => {
                u32::from_str_radix(hex, 16).ok().map(Self::from_rgb)
            }
            Some(_) => None,
            None => (0..8).find(|&code| COLOR_NAMES[usize::from(code)] == text).map(Self::Basic),
        }
    }

    pub(crate) const fn from_rgb(rgb: u32) -> Self {
        let [_, red, green, blue] = rgb.to_be_bytes();
        Self::Rgb([red, green, blue])
    }

    pub(crate) fn rgb(self) -> [u8; 3] {
        match self {
            Self::Basic(code) => [1, 2, 4].map(|bit| if code & bit == 0 { 0 } else { 255 }),
            Self::Rgb(rgb) => rgb,
        }
    }

    /// The wire code of a basic colour, or why there is none.
    pub(crate) fn basic_code(self) -> Result<u8, String> {
        match self {
            Self::Basic(code) => Ok(code),
            Self::Rgb(_) => Err(format!("the colour {self}")),
        }
    }
}

impl fmt::Display for Color {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Basic(code) => f.write_str(COLOR_NAMES[usize::from(code & 7)]),
            Self::Rgb([red, green, blue]) => write!(f, "#{red:02X}{green:02X}{blue:02X}"),
        }
    }
}

/// The colours that a panel's LEDs can make.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Palette {
    /// Red and green LEDs only.
    Three,
    #[default]
    Eight,
    /// Three bits of red, three of green and two of blue.
    Byte,
    Full,
}

impl Palette {
    pub(crate) const NAMES: &[(&str, Self)] =
        &[("3", Self::Three), ("8", Self::Eight), ("256", Self::Byte), ("full", Self::Full)];

    pub(crate) fn holds(self, color: Color) -> bool {
        match (self, color) {
            (Self::Byte | Self::Full, _) | (Self::Eight, Color::Basic(_)) => true,
            (Self::Three, Color::Basic(code)) => code < 4,
            (_, Color::Rgb(_)) => false,
        }
    }

    /// What such a panel lights when asked for `color`.
    pub(crate) fn light(self, color: Color) -> [u8; 3] {
        let rgb = color.rgb();
        let [red, green, blue] = rgb.map(|level| if level < 128 { 0 } else { 255 });
        match self {
            Self::Three => [red, green, 0],
            Self::Eight => [red, green, blue],
            // The firmware that takes `#RRGGBB` keeps 256 colours, whatever the panel could light.
            Self::Byte | Self::Full => [coarse(rgb[0], 3), coarse(rgb[1], 3), coarse(rgb[2], 2)],
        }
    }

    /// Bits for each pixel, as the size commands state it.
    pub(crate) fn depth(self) -> u8 {
        match self {
            Self::Three => 2,
            Self::Eight => 3,
            Self::Byte => 8,
            Self::Full => 24,
        }
    }
}

/// The level that is left when only its highest bits are kept.
fn coarse(level: u8, bits: u8) -> u8 {
    let steps = f64::from((1_u8 << bits) - 1);
    (f64::from(level >> (8 - bits)) * 255.0 / steps).round() as u8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_board_of_256_colours_has_the_levels_of_the_makers_table() {
        for listed in [0xB62400, 0xFF4900, 0xDB00AA, 0x6D0055, 0x92FFFF].map(Color::from_rgb) {
            assert_eq!(Palette::Byte.light(listed), listed.rgb());
        }
        assert_eq!(Palette::Byte.light(Color::from_rgb(0xFF8010)), [0xFF, 0x92, 0x00]);
    }
}
