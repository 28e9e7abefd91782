//! The HEX protocol's frame.
//!
//! ```text
//! 10 02  DST  LEN LEN  CMD  DATA…  [CRC CRC]  10 03
//! ```
//!
//! LEN is big-endian. Its low 12 bits count CMD, DATA and the CRC; the rest are flags. Nothing is
//! stuffed, so only LEN tells where a frame ends.

mod control;
mod message;

use super::capabilities::{Capabilities, Holds, MOST_PAGES};
use super::{Codec, Dialect, Flaw, Framing, Lacks, Packet, Protocol, Receiver};
use crate::model::command::{Command, Reply};
use crate::model::{Generation, effect};

const START: &[u8] = &[0x10, 0x02];
const END: &[u8] = &[0x10, 0x03];
const LENGTH_MASK: u16 = 0x0FFF;
const NO_REPLY: u16 = 0x2000;
const WITH_CRC: u16 = 0x4000;
const STUFFED: u16 = 0x8000;
const CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_ARC);

/// What the manual's link test sends.
pub(crate) const PING: &[u8] = b"0123456789";

pub(super) struct Hex;

impl Codec for Hex {
    fn capabilities(&self, generation: Generation) -> Capabilities {
        let board = match generation {
            Generation::Dabit => Capabilities::DABIT,
            Generation::Dibd => {
                // The maker builds these boards with more pages on request.
                Capabilities {
                    addresses: 15,
                    pages: MOST_PAGES,
                    effects: effect::Table::DibdHex,
                    font_codes: 2..=15,
                    holds: Holds::DIBD_HEX,
                    ..Capabilities::DIBD
                }
            }
        };
        Capabilities { max_pixel: 1020, max_glyph: Some(255), confirm: true, ..board }
    }

    fn frame(&self, stream: &[u8]) -> Framing {
        let word = match *stream {
            [0x10, 0x02, _, high, low, ..] => u16::from_be_bytes([high, low]),
            [0x10] | [0x10, 0x02, ..] => return Framing::Partial,
            _ => return Framing::Foreign,
        };
        if word & STUFFED != 0 {
            return Framing::Broken(
                "LEN asks for byte stuffing (80), whose rules are unpublished; send without it".into(),
            );
        }
        let length = usize::from(word & LENGTH_MASK);
        match stream.get(5 + length..7 + length) {
            None => Framing::Partial,
            Some(END) => Framing::Whole(7 + length),
            Some(_) => {
                let counted = stream[5..].windows(2).position(|pair| pair == END);
                let found =
                    counted.map_or(String::new(), |counted| format!("; the first 10 03 would make it {counted}"));
                Framing::Broken(format!("LEN is {length}, and no 10 03 follows that many bytes{found}"))
            }
        }
    }

    fn encode(&self, command: &Command, dialect: &Dialect) -> Result<Vec<u8>, Lacks> {
        let capabilities = self.capabilities(dialect.generation);
        if dialect.address > capabilities.addresses {
            return Err(format!("address {}", dialect.address));
        }
        let body = match command {
            Command::Message(text) => message::write(text, dialect.generation, &capabilities)?,
            _ => control::write(command, dialect.generation).ok_or_else(|| command.to_string())?,
        };
        if body.len() + 2 > usize::from(LENGTH_MASK) {
            return Err(format!("{} bytes in one packet", body.len()));
        }
        Ok(wrap(dialect.address, dialect.checksum, dialect.one_way, &body))
    }

    fn decode(&self, frame: &[u8], receiver: &Receiver) -> Result<Packet, Flaw> {
        let Frame { address, checksum, one_way, code, data } = unwrap(frame)?;
        let generation = receiver.generation;
        let dialect = Dialect { address, checksum, one_way, ..Dialect::new(Protocol::Hex, generation) };
        let command = match code {
            message::LIVE | message::PAGE => {
                message::read(code, data, generation, &self.capabilities(generation)).map(Command::Message)
            }
            _ => control::read(code, data, generation),
        };
        Packet::single(dialect, &[code], command)
    }

    fn encode_reply(&self, request: &[u8], replies: &[Reply]) -> Vec<u8> {
        match (unwrap(request), replies.first()) {
            (Ok(request), Some(reply)) if !request.one_way => {
                wrap(0, request.checksum, false, &control::write_reply(request.code, reply))
            }
            _ => Vec::new(),
        }
    }

    fn decode_reply(&self, frame: &[u8], request: Option<&[u8]>) -> Option<Reply> {
        let frame = unwrap(frame).ok().filter(|frame| frame.address == 0)?;
        let request = request.map(unwrap).transpose().ok()?;
        match request {
            Some(request) if request.code != frame.code => None,
            _ => control::read_reply(frame.code, frame.data, request.map(|request| request.data)),
        }
    }
}

struct Frame<'a> {
    address: u8,
    checksum: bool,
    one_way: bool,
    code: u8,
    data: &'a [u8],
}

fn wrap(address: u8, checksum: bool, one_way: bool, body: &[u8]) -> Vec<u8> {
    let word = body.len() as u16 + if checksum { WITH_CRC + 2 } else { 0 } + if one_way { NO_REPLY } else { 0 };
    let mut frame = [START, &[address], &word.to_be_bytes(), body].concat();
    if checksum {
        frame.extend(CRC.checksum(&frame[2..]).to_le_bytes());
    }
    frame.extend(END);
    frame
}

fn unwrap(frame: &[u8]) -> Result<Frame<'_>, String> {
    let [0x10, 0x02, address, high, low, ref body @ .., 0x10, 0x03] = *frame else {
        return Err("the packet is not framed by 10 02 and 10 03".into());
    };
    let word = u16::from_be_bytes([high, low]);
    let checksum = word & WITH_CRC != 0;
    let body = match body.split_last_chunk::<2>() {
        Some((body, sent)) if checksum => {
            let expected = CRC.checksum(&frame[2..5 + body.len()]).to_le_bytes();
            if *sent != expected {
                let spell = super::typed::hex;
                return Err(format!("the CRC is {}, and the bytes give {}", spell(sent), spell(&expected)));
            }
            body
        }
        None if checksum => &[],
        _ => body,
    };
    let (&code, data) = body.split_first().ok_or("the packet has no command")?;
    Ok(Frame { address, checksum, one_way: word & NO_REPLY != 0, code, data })
}
