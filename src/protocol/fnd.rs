//! The two command sets of BIG FND counter boards. Neither has replies.
//!
//! ```text
//! OCS:  E0+board  command  data  00        or  E0+board  CA|CB  position  high  low
//! SGN:  E0+board  command  [data…]
//! ```
//!
//! Data can look like a board's id, so only the command tells where a frame ends.

use super::capabilities::Capabilities;
use super::{Codec, Dialect, Flaw, Framing, Lacks, Packet, Protocol, Receiver};
use crate::model::Generation;
use crate::model::command::Command;
use crate::model::counter::{CounterOp, Digit, Lamp, POSITIONS};

const FIRST_ID: u8 = 0xE0;
const LAST_BOARD: u8 = 7;

pub(super) struct Ocs;
pub(super) struct Sgn;

/// What differs between the two sets. A body is a frame without its id.
trait CommandSet: Sync {
    const PROTOCOL: Protocol;

    fn write(op: CounterOp) -> Option<Vec<u8>>;
    fn body_length(code: u8) -> Option<usize>;
    fn read(body: &[u8]) -> Option<CounterOp>;
}

impl<T: CommandSet> Codec for T {
    fn capabilities(&self, _generation: Generation) -> Capabilities {
        Capabilities { addresses: LAST_BOARD, ..Capabilities::NONE }
    }

    fn frame(&self, stream: &[u8]) -> Framing {
        match *stream {
            [id, ..] if !is_id(id) => Framing::Foreign,
            [_, code, ..] => match T::body_length(code) {
                Some(length) if stream.len() > length => Framing::Whole(length + 1),
                Some(_) => Framing::Partial,
                None => Framing::Broken(format!("{} has no command {code:02X}", T::PROTOCOL)),
            },
            _ => Framing::Partial,
        }
    }

    fn encode(&self, command: &Command, dialect: &Dialect) -> Result<Vec<u8>, Lacks> {
        let Command::Counter(ops) = command else { return Err(command.to_string()) };
        if dialect.address > LAST_BOARD {
            return Err(format!("board {}", dialect.address));
        }
        let mut bytes = Vec::new();
        for &op in ops {
            bytes.push(FIRST_ID + dialect.address);
            bytes.extend(T::write(op).ok_or_else(|| op.to_string())?);
        }
        Ok(bytes)
    }

    fn decode(&self, frame: &[u8], receiver: &Receiver) -> Result<Packet, Flaw> {
        let [id @ FIRST_ID..=0xE7, code, ref data @ ..] = *frame else {
            return Err("the packet has no board id".into());
        };
        let command = match T::read(&frame[1..]) {
            Some(op) => Command::Counter(vec![op]),
            None if data.is_empty() => Command::Unknown { code: vec![code], data: Vec::new() },
            None => return Err(format!("command {code:02X} cannot take `{}`", super::typed::hex(data)).into()),
        };
        let dialect = Dialect { address: id - FIRST_ID, ..Dialect::new(T::PROTOCOL, receiver.generation) };
        Ok(Packet { dialect, commands: vec![command] })
    }
}

fn is_id(byte: u8) -> bool {
    (FIRST_ID..=FIRST_ID + LAST_BOARD).contains(&byte)
}

/// The high nibble of each switch's OCS command; the low one is the position, or F for all.
const OCS_LAMPS: [(u8, Lamp); 3] = [(0xD0, Lamp::Dot), (0xE0, Lamp::DotBlink), (0xF0, Lamp::Blink)];

impl CommandSet for Ocs {
    const PROTOCOL: Protocol = Protocol::Ocs;

    fn write(op: CounterOp) -> Option<Vec<u8>> {
        let (code, data) = match op {
            CounterOp::Put { position, digit: Digit::Segments(lit) } => (position, lit),
            CounterOp::Put { position, digit: Digit::Char(code) } => (0xA0 + position, code),
            CounterOp::Put { position, digit: Digit::Flipped(code) } => (0xB0 + position, code),
            CounterOp::Hex { position, value } => return Some([[0xCA, position], value.to_be_bytes()].concat()),
            CounterOp::Decimal { position, value } => return Some([[0xCB, position], value.to_be_bytes()].concat()),
            CounterOp::Switch { lamp, position, on } => {
                (OCS_LAMPS.iter().find(|entry| entry.1 == lamp)?.0 + position.unwrap_or(0x0F), on.into())
            }
            CounterOp::FastRate(fast) => (0xC0, fast.into()),
            CounterOp::Clear => (0xCC, 0x33),
            CounterOp::Reset => (0xCE, 0x31),
        };
        // The checksum that may stand in the last byte is unpublished; 00 always passes.
        Some(vec![code, data, 0])
    }

    fn body_length(code: u8) -> Option<usize> {
        match (code & 0xF0, code & 0x0F) {
            (0xC0, 0x0A | 0x0B) => Some(4),
            (0xC0, 0x00 | 0x0C | 0x0E) | (0x00 | 0xA0 | 0xB0, 1..=POSITIONS) | (0xD0.., 1..=POSITIONS | 0x0F) => {
                Some(3)
            }
            _ => None,
        }
    }

    fn read(body: &[u8]) -> Option<CounterOp> {
        Some(match *body {
            [0xCA, position @ 1..=POSITIONS, high, low] => {
                CounterOp::Hex { position, value: u16::from_be_bytes([high, low]) }
            }
            [0xCB, position @ 1..=POSITIONS, high, low] => {
                CounterOp::Decimal { position, value: u16::from_be_bytes([high, low]) }
            }
            [0xC0, fast @ 0..2, _] => CounterOp::FastRate(fast == 1),
            [0xCC, 0x33, _] => CounterOp::Clear,
            [0xCE, 0x31, _] => CounterOp::Reset,
            [code, data, _] => match (code & 0xF0, code & 0x0F) {
                (0x00, position @ 1..=POSITIONS) => CounterOp::Put { position, digit: Digit::Segments(data) },
                (0xA0, position @ 1..=POSITIONS) => CounterOp::Put { position, digit: Digit::Char(data) },
                (0xB0, position @ 1..=POSITIONS) => CounterOp::Put { position, digit: Digit::Flipped(data) },
                (family, position @ (1..=POSITIONS | 0x0F)) if data < 2 => CounterOp::Switch {
                    lamp: OCS_LAMPS.iter().find(|entry| entry.0 == family)?.1,
                    position: (position != 0x0F).then_some(position),
                    on: data == 1,
                },
                _ => return None,
            },
            _ => return None,
        })
    }
}

/// For each SGN switch: the code before that of position 1, and the code that turns all off.
const SGN_LAMPS: [(Lamp, u8, u8); 3] =
    [(Lamp::Dot, 0xD0, 0xD0), (Lamp::DotBlink, 0xD5, 0xDF), (Lamp::Blink, 0xF0, 0xFF)];

impl CommandSet for Sgn {
    const PROTOCOL: Protocol = Protocol::Sgn;

    fn write(op: CounterOp) -> Option<Vec<u8>> {
        Some(match op {
            CounterOp::Put { position, digit: Digit::Char(code) } => vec![position, code],
            CounterOp::Hex { position: 2, value } => [&[0xFA][..], &value.to_be_bytes()].concat(),
            CounterOp::Decimal { position: 1, value } => [&[0xFB][..], &value.to_be_bytes()].concat(),
            CounterOp::Switch { lamp: Lamp::Blink, position: None, on: true } => vec![0xF0],
            CounterOp::Switch { lamp, position, on } => {
                let &(_, base, all_off) = SGN_LAMPS.iter().find(|entry| entry.0 == lamp)?;
                match (position, on) {
                    (Some(position), true) => vec![base + position],
                    (None, false) => vec![all_off],
                    _ => return None,
                }
            }
            _ => return None,
        })
    }

    fn body_length(code: u8) -> Option<usize> {
        match code {
            1..=POSITIONS => Some(2),
            0xFA | 0xFB => Some(3),
            // Boards have further one-byte commands that the manual leaves out.
            0xA0.. if !is_id(code) => Some(1),
            _ => None,
        }
    }

    fn read(body: &[u8]) -> Option<CounterOp> {
        match *body {
            [position @ 1..=POSITIONS, code] => Some(CounterOp::Put { position, digit: Digit::Char(code) }),
            [0xFA, high, low] => Some(CounterOp::Hex { position: 2, value: u16::from_be_bytes([high, low]) }),
            [0xFB, high, low] => Some(CounterOp::Decimal { position: 1, value: u16::from_be_bytes([high, low]) }),
            [0xF0] => Some(CounterOp::Switch { lamp: Lamp::Blink, position: None, on: true }),
            [code] => SGN_LAMPS.iter().find_map(|&(lamp, base, all_off)| match code.wrapping_sub(base) {
                _ if code == all_off => Some(CounterOp::Switch { lamp, position: None, on: false }),
                position @ 1..=POSITIONS => Some(CounterOp::Switch { lamp, position: Some(position), on: true }),
                _ => None,
            }),
            _ => None,
        }
    }
}
