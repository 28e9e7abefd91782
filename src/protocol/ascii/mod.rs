//! The ASCII protocol's frame.
//!
//! ```text
//! ![  a        b          c     data  !]  xx
//!     address  1 for BCC  code            BCC, if b is 1
//! ```
//!
//! The code is `0` for live text, `1` for a page, and two characters for a control command.

mod control;
mod message;
mod reply;

pub(crate) use control::{read_clock, spell_clock};
pub(crate) use message::{read_defaults, spell_defaults};

use super::capabilities::{Capabilities, Holds};
use super::{Codec, Dialect, Flaw, Framing, Lacks, Packet, Protocol, Receiver};
use crate::model::command::{Command, Reply};
use crate::model::{Generation, effect};

const START: &[u8] = b"![";
const END: &[u8] = b"!]";

pub(super) struct Ascii;

impl Codec for Ascii {
    fn capabilities(&self, generation: Generation) -> Capabilities {
        let board = match generation {
            Generation::Dabit => Capabilities {
                holds: Holds::DABIT_ASCII,
                max_glyph: Some(999),
                tokens: true,
                rgb: true,
                ..Capabilities::DABIT
            },
            Generation::Dibd => Capabilities {
                addresses: 9,
                font_codes: 2..=8,
                holds: Holds::DIBD_ASCII,
                effects: effect::Table::DibdAscii,
                counts_pages: true,
                rich_ink: false,
                slash: false,
                ..Capabilities::DIBD
            },
        };
        Capabilities { max_speed: 99, max_effect: 99, max_pixel: 396, ..board }
    }

    fn frame(&self, stream: &[u8]) -> Framing {
        if !stream.starts_with(START) {
            return if START.starts_with(stream) { Framing::Partial } else { Framing::Foreign };
        }
        let Some(at) = stream.windows(2).skip(2).position(|pair| pair == START || pair == END) else {
            return Framing::Partial;
        };
        let end = at + 4;
        if stream[..end].ends_with(START) {
            return Framing::Broken("a new `![` comes before this packet's `!]`".into());
        }
        let check = &stream[end..stream.len().min(end + 2)];
        match stream[3] {
            b'1' if !check.iter().all(u8::is_ascii_hexdigit) => Framing::Whole(end),
            b'1' if check.len() < 2 => Framing::Partial,
            b'1' => Framing::Whole(end + 2),
            _ => Framing::Whole(end),
        }
    }

    fn encode(&self, command: &Command, dialect: &Dialect) -> Result<Vec<u8>, Lacks> {
        let capabilities = self.capabilities(dialect.generation);
        let address = char::from_digit(dialect.address.into(), u32::from(capabilities.addresses) + 1)
            .ok_or_else(|| format!("address {}", dialect.address))?;
        let body = match command {
            Command::Message(text) => message::write(text, dialect, &capabilities)?,
            _ if dialect.generation == Generation::Dibd => return Err(command.to_string()),
            _ => control::write(command, &capabilities)?,
        };
        Ok(wrap(address.to_ascii_uppercase() as u8, dialect.checksum, &body))
    }

    fn decode(&self, frame: &[u8], receiver: &Receiver) -> Result<Packet, Flaw> {
        let Frame { address, checksum, code, data } = unwrap(frame)?;
        let dialect = Dialect { address, checksum, ..Dialect::new(Protocol::Ascii, receiver.generation) };
        let capabilities = self.capabilities(receiver.generation);
        let command = match code {
            b"0" | b"1" => message::read(code == b"1", data, receiver.defaults, &capabilities).map(Command::Message),
            _ => control::read(code, data, receiver.defaults),
        };
        Packet::single(dialect, code, command)
    }

    fn encode_reply(&self, request: &[u8], replies: &[Reply]) -> Vec<u8> {
        match (unwrap(request), replies.first()) {
            (Ok(request), Some(answer)) => wrap(b'0', request.checksum, &reply::write(&request, answer)),
            _ => Vec::new(),
        }
    }

    fn decode_reply(&self, frame: &[u8], request: Option<&[u8]>) -> Option<Reply> {
        let frame = unwrap(frame).ok().filter(|frame| frame.address == 0)?;
        let request = request.map(unwrap).transpose().ok()?;
        reply::read(&frame, request.as_ref())
    }
}

struct Frame<'a> {
    address: u8,
    checksum: bool,
    code: &'a [u8],
    data: &'a [u8],
}

fn bcc(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum ^ byte)
}

fn wrap(address: u8, checksum: bool, body: &[u8]) -> Vec<u8> {
    let mut frame = [START, &[address, b'0' + u8::from(checksum)], body, END].concat();
    if checksum {
        frame.extend(format!("{:02X}", bcc(&frame)).bytes());
    }
    frame
}

fn unwrap(frame: &[u8]) -> Result<Frame<'_>, String> {
    let end = frame.windows(2).rposition(|pair| pair == END).ok_or("the packet has no `!]`")?;
    let (checked, check) = frame.split_at(end + 2);
    let [b'!', b'[', address, flag, body @ ..] = &frame[..end] else {
        return Err("the packet is too short to hold an address, a check flag and a code".into());
    };
    let address = char::from(*address)
        .to_digit(32)
        .ok_or_else(|| format!("the address is `{}`, and must be 0-9 or A-V", address.escape_ascii()))?;
    let expected = format!("{:02X}", bcc(checked));
    match flag {
        b'0' => {}
        b'1' if check.eq_ignore_ascii_case(expected.as_bytes()) => {}
        b'1' if check.is_empty() => return Err(format!("the BCC is missing; it would be {expected}")),
        b'1' => return Err(format!("the BCC is {}, and the bytes give {expected}", check.escape_ascii())),
        _ => return Err(format!("the check flag is `{}`, and must be 0 or 1", flag.escape_ascii())),
    }
    let length = if matches!(body.first(), Some(b'0' | b'1')) { 1 } else { 2 };
    let (code, data) = body.split_at_checked(length).ok_or("the packet has no command code")?;
    Ok(Frame { address: address as u8, checksum: *flag == b'1', code, data })
}

/// Splits digits into numbers of these widths; `None` unless that uses them all.
fn numbers<const N: usize>(mut digits: &[u8], widths: [usize; N]) -> Option<[u32; N]> {
    let mut values = [0; N];
    for (value, width) in values.iter_mut().zip(widths) {
        let (field, rest) = digits.split_at_checked(width)?;
        *value = field.iter().try_fold(0, |sum, digit| Some(sum * 10 + char::from(*digit).to_digit(10)?))?;
        digits = rest;
    }
    digits.is_empty().then_some(values)
}
