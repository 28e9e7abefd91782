//! A seven-segment counter: what it shows, and the operations that change it.

use std::fmt;

use super::on_off;

/// Digits on a board; positions count from 1, at the left.
pub(crate) const POSITIONS: u8 = 5;

/// What one position holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Digit {
    Char(u8),
    /// A character turned round, for a module that is mounted upside down.
    Flipped(u8),
    /// Raw segments: bit 0 is `a`, bit 6 is `g`, bit 7 the dot.
    Segments(u8),
}

impl Digit {
    pub(crate) const BLANK: Self = Self::Char(b' ');
    pub(crate) const DASH: Self = Self::Char(b'-');

    /// The segments that light.
    pub(crate) fn segments(self) -> u8 {
        match self {
            Self::Char(code) => segments_of(code).unwrap_or(0),
            Self::Flipped(code) => {
                let lit = segments_of(code).unwrap_or(0);
                (lit & 0x40) | (lit & 0x07) << 3 | (lit & 0x38) >> 3
            }
            Self::Segments(lit) => lit,
        }
    }
}

/// Where the board's table has `=`. The rest of it is in the order of ASCII.
const EQUALS: u8 = 0x23;

/// The board's code for a character, if it draws that.
pub(crate) fn code_of(character: char) -> Option<u8> {
    match character {
        '=' => Some(EQUALS),
        _ => u8::try_from(character).ok().filter(|&code| code != EQUALS && segments_of(code).is_some()),
    }
}

fn character_of(code: u8) -> char {
    if code == EQUALS { '=' } else { code.into() }
}

/// The shape of a code that the manual's table lists legibly.
fn segments_of(code: u8) -> Option<u8> {
    const NUMERALS: [u8; 10] = [0x3F, 0x06, 0x5B, 0x4F, 0x66, 0x6D, 0x7D, 0x07, 0x7F, 0x6F];
    Some(match (code, code.to_ascii_uppercase()) {
        (b'0'..=b'9', _) => NUMERALS[usize::from(code - b'0')],
        (b' ', _) => 0,
        (b'-', _) => 0x40,
        (b'_', _) => 0x08,
        (EQUALS, _) => 0x48,
        (b'[', _) => 0x39,
        (b']', _) => 0x0F,
        (b'c', _) => 0x58,
        (b'e', _) => 0x7B,
        (b'h', _) => 0x74,
        (b'l', _) | (_, b'I') => 0x30,
        (b'o', _) => 0x5C,
        (b'u', _) => 0x1C,
        (_, b'A') => 0x77,
        (_, b'B') => 0x7C,
        (_, b'C') => 0x39,
        (_, b'D') => 0x5E,
        (_, b'E') => 0x79,
        (_, b'F') => 0x71,
        (_, b'G') => 0x6F,
        (_, b'H') => 0x76,
        (_, b'J') => 0x1E,
        (_, b'L') => 0x38,
        (_, b'M') => 0x55,
        (_, b'N') => 0x54,
        (_, b'O') => 0x3F,
        (_, b'P') => 0x73,
        (_, b'Q') => 0x67,
        (_, b'R') => 0x50,
        (_, b'S') => 0x6D,
        (_, b'T') => 0x78,
        (_, b'U') => 0x3E,
        (_, b'Y') => 0x6E,
        _ => return None,
    })
}

/// A switch that each position has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lamp {
    Dot = 0,
    Blink = 1,
    DotBlink = 2,
}

impl Lamp {
    /// In the order to set them: a dot blinks only once it is on.
    pub(crate) const ALL: [Self; 3] = [Self::Dot, Self::Blink, Self::DotBlink];
}

/// The bit of a position in a set of positions.
pub(crate) fn bit(position: u8) -> u8 {
    1 << (position - 1)
}

/// The set of the first `count` positions.
pub(crate) fn first(count: u8) -> u8 {
    (1 << count) - 1
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CounterOp {
    Put {
        position: u8,
        digit: Digit,
    },
    /// Four hexadecimal digits, from this position on.
    Hex {
        position: u8,
        value: u16,
    },
    /// Five decimal digits with leading zeros, from this position on.
    Decimal {
        position: u8,
        value: u16,
    },
    /// One position's switch, or every position's.
    Switch {
        lamp: Lamp,
        position: Option<u8>,
        on: bool,
    },
    /// 200 Hz instead of 100 Hz.
    FastRate(bool),
    /// Blanks the characters, and leaves dots and blinking.
    Clear,
    Reset,
}

/// Everything that a board shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Face {
    pub digits: [Digit; POSITIONS as usize],
    /// For each [`Lamp`], the positions where it is on.
    pub lamps: [u8; 3],
    /// `None` where nobody has set it.
    pub fast_rate: Option<bool>,
}

impl Default for Face {
    fn default() -> Self {
        Self { digits: [Digit::BLANK; POSITIONS as usize], lamps: [0; 3], fast_rate: None }
    }
}

impl Face {
    pub(crate) fn is_on(&self, lamp: Lamp, position: u8) -> bool {
        self.lamps[lamp as usize] & bit(position) != 0
    }

    pub(crate) fn apply(&mut self, op: CounterOp) {
        match op {
            CounterOp::Put { position, digit } => self.put(position, [digit]),
            CounterOp::Hex { position, value } => {
                self.put(position, format!("{value:04X}").bytes().map(Digit::Char));
            }
            CounterOp::Decimal { position, value } => {
                self.put(position, format!("{value:05}").bytes().map(Digit::Char));
            }
            CounterOp::Switch { lamp, position, on } => {
                let lit = &mut self.lamps[lamp as usize];
                let chosen = position.map_or(first(POSITIONS), bit);
                *lit = if on { *lit | chosen } else { *lit & !chosen };
            }
            CounterOp::FastRate(fast) => self.fast_rate = Some(fast),
            CounterOp::Clear => self.digits = Self::default().digits,
            CounterOp::Reset => *self = Self::default(),
        }
    }

    fn put(&mut self, position: u8, digits: impl IntoIterator<Item = Digit>) {
        for (slot, digit) in self.digits.iter_mut().skip(usize::from(position - 1)).zip(digits) {
            *slot = digit;
        }
    }

    /// The characters and dots, as a reader would copy them down.
    pub(crate) fn text(&self) -> String {
        let mut text = String::new();
        for (position, digit) in (1..).zip(self.digits) {
            let code = match digit {
                Digit::Char(code) | Digit::Flipped(code) => Some(code).filter(u8::is_ascii_graphic),
                Digit::Segments(lit) => (b' '..=b'z').find(|&c| segments_of(c) == Some(lit & 0x7F)).or(Some(b'?')),
            };
            text.push(code.map_or(' ', character_of));
            if self.is_on(Lamp::Dot, position) || digit.segments() & 0x80 != 0 {
                text.push('.');
            }
        }
        text
    }
}

impl fmt::Display for CounterOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Put { position, digit } => match digit {
                Digit::Char(EQUALS) => write!(f, "digit {position} '='"),
                Digit::Char(code) => write!(f, "digit {position} '{}'", code.escape_ascii()),
                Digit::Flipped(code) => write!(f, "digit {position} '{}' flipped", code.escape_ascii()),
                Digit::Segments(lit) => write!(f, "digit {position} segments {lit:02X}"),
            },
            Self::Hex { position, value } => write!(f, "hex {value:04X} at digit {position}"),
            Self::Decimal { position, value } => write!(f, "decimal {value:05} at digit {position}"),
            Self::Switch { lamp, position, on } => {
                let lamp = ["dot", "blink", "dot blink"][lamp as usize];
                let position = position.map_or("all".to_owned(), |position| position.to_string());
                write!(f, "{lamp} {position} {}", on_off(on))
            }
            Self::FastRate(fast) => write!(f, "rate {} Hz", if fast { 200 } else { 100 }),
            Self::Clear => f.write_str("clear"),
            Self::Reset => f.write_str("reset"),
        }
    }
}
