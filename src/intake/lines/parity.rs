//! The parity of a line's characters.
//!
//! A port that is set to 7 bits checks and strips it. A network converter that is set to 8 passes it on in each top bit.

use crate::model::link::{Framing, Parity};

/// CR with even parity, and LF with odd.
const EVEN_CR: u8 = 0x8D;
const ODD_LF: u8 = 0x8A;

#[derive(Default)]
pub(super) struct ParityCheck {
    has_top_bit: bool,
    has_wrong_bit: bool,
    has_failed_at_port: bool,
}

impl ParityCheck {
    pub(super) fn add(&mut self, raw: u8, is_damaged: bool, framing: Framing) {
        self.has_top_bit |= raw >= 0x80;
        self.has_wrong_bit |= raw != 0 && parity_of(raw) != framing.parity;
        self.has_failed_at_port |= is_damaged;
    }

    /// Why the line cannot be believed.
    pub(super) fn complaint(&self, line: &[u8], framing: Framing) -> Option<&'static str> {
        if framing.parity == Parity::None {
            return if framing.data_bits == 8 { missing_setting(line) } else { None };
        }

        let is_damaged = self.has_failed_at_port || (framing.data_bits == 7 && self.has_top_bit && self.has_wrong_bit);
        is_damaged
            .then_some("a character has the wrong parity, or is a NUL; check the wiring, the baud rate and `parity`")
    }
}

fn parity_of(byte: u8) -> Parity {
    if byte.count_ones().is_multiple_of(2) { Parity::Even } else { Parity::Odd }
}

/// Read as 8 bits, digits with parity can pass for Korean. Half of their CR LF gives them away.
fn missing_setting(line: &[u8]) -> Option<&'static str> {
    let all_have =
        |parity| line.len() > 2 && line.iter().all(|&byte| parity_of(byte) == parity) && str::from_utf8(line).is_err();

    if line.ends_with(&[EVEN_CR]) && all_have(Parity::Even) {
        Some("it looks like 7 bits with even parity; set data_bits: 7 and parity: even")
    } else if line.starts_with(&[ODD_LF]) && all_have(Parity::Odd) {
        Some("it looks like 7 bits with odd parity; set data_bits: 7 and parity: odd")
    } else {
        None
    }
}
