//! How a board drives its LED modules. A wrong signal scrambles the picture, and leaves the link working.

use std::fmt;

/// Each scan, by the character that stands for it.
const SCANS: [(u8, u8); 6] = [(b'1', 1), (b'2', 2), (b'4', 4), (b'8', 8), (b'A', 16), (b'B', 32)];

pub(crate) const ORDERS: &[(&str, u8)] = &[("rgb", 1), ("rbg", 2), ("grb", 3), ("gbr", 4), ("brg", 5), ("bgr", 6)];
pub(crate) const DECODERS: &[(&str, u8)] =
    &[("74hc138", 1), ("l800", 2), ("none", 3), ("74hc595", 5), ("sum2017td", 6)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Signal {
    /// One row in this many is lit at a time.
    pub scan: u8,
    pub data_lines: u8,
    pub pattern: u8,
    /// One of [`ORDERS`].
    pub order: u8,
    /// Usually one of [`DECODERS`].
    pub decoder: u8,
}

const fn usual(scan: u8, data_lines: u8, pattern: u8) -> Signal {
    Signal { scan, data_lines, pattern, order: 1, decoder: 1 }
}

impl Signal {
    /// Those that the maker's client offers for modules of three LEDs, the commonest first.
    pub(crate) const USUAL: [Self; 19] = [
        usual(16, 1, 0x11),
        usual(32, 1, 0x11),
        usual(8, 2, 0x11),
        usual(8, 1, 0x11),
        usual(16, 1, 0x21),
        usual(16, 1, 0x31),
        usual(16, 1, 0x41),
        usual(8, 2, 0x21),
        usual(8, 2, 0x31),
        usual(8, 1, 0x21),
        usual(8, 1, 0x31),
        usual(8, 1, 0x61),
        usual(8, 1, 0x71),
        usual(4, 4, 0x11),
        usual(4, 2, 0x21),
        usual(4, 2, 0x41),
        usual(4, 2, 0x51),
        usual(4, 2, 0x61),
        usual(4, 2, 0x71),
    ];

    /// Reads the six characters of command `52`. A pattern's digits may also be hexadecimal.
    pub(crate) fn parse(code: &[u8]) -> Option<Self> {
        let &[scan, data_lines, high, low, order, decoder] = code else { return None };
        let nibble = |digit: u8| match digit {
            b'0'..=b'?' => Some(digit - b'0'),
            _ => char::from(digit).to_digit(16).map(|nibble| nibble as u8),
        };

        let (_, scan) = SCANS.into_iter().find(|(code, _)| code.eq_ignore_ascii_case(&scan))?;
        let pattern = nibble(high)? << 4 | nibble(low)?;
        Self { scan, data_lines: nibble(data_lines)?, pattern, order: nibble(order)?, decoder: nibble(decoder)? }
            .checked()
    }

    /// Itself, if each part is one that a board knows.
    pub(crate) fn checked(self) -> Option<Self> {
        let is_known = SCANS.iter().any(|&(_, scan)| scan == self.scan)
            && matches!(self.data_lines, 1 | 2 | 4)
            && (1..=6).contains(&self.order)
            && (1..=6).contains(&self.decoder);
        is_known.then_some(self)
    }

    /// `1/16 scan, 1 data line, pattern 11, RGB, decoder 74HC138`.
    pub(crate) fn in_words(self) -> String {
        let decoder = match DECODERS.iter().find(|&&(_, code)| code == self.decoder) {
            Some(("none", _)) => "no decoder".to_owned(),
            Some((name, _)) => format!("decoder {}", name.to_uppercase()),
            None => format!("decoder {}", self.decoder),
        };
        let lines = super::text::counted(self.data_lines.into(), "data line");
        let order = super::name_of(ORDERS, &self.order).to_uppercase();

        format!("1/{} scan, {lines}, pattern {:02X}, {order}, {decoder}", self.scan, self.pattern)
    }
}

/// The six characters of command `52`.
impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scan = SCANS.into_iter().find(|&(_, scan)| scan == self.scan).map_or(b'0', |(code, _)| code);
        let rest = [self.data_lines, self.pattern >> 4, self.pattern & 15, self.order, self.decoder];

        write!(f, "{}", char::from(scan))?;
        rest.iter().try_for_each(|nibble| write!(f, "{}", char::from(b'0' + nibble)))
    }
}
