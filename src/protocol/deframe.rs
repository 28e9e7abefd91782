//! Cuts a byte stream into frames, however it was split, and finds its way again after garbage.

use super::{Framing, Protocol};
use crate::limits;

/// A stretch of the stream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Piece {
    Frame(Protocol, Vec<u8>),
    /// Bytes that are no frame, and why not if they began as one.
    Garbage(Vec<u8>, Option<String>),
}

#[derive(Clone, Debug)]
pub(crate) struct Deframer {
    protocols: Vec<Protocol>,
    buffer: Vec<u8>,
    /// Bytes before this have been handed out.
    start: usize,
}

impl Deframer {
    /// A deframer for everything that a device of this protocol takes on one link.
    pub(crate) fn new(protocol: Protocol) -> Self {
        let protocols =
            if protocol.is_counter() { vec![protocol] } else { Protocol::SIGNS.iter().map(|entry| entry.1).collect() };
        Self { protocols, buffer: Vec::new(), start: 0 }
    }

    pub(crate) fn push(&mut self, bytes: &[u8]) {
        self.buffer.drain(..self.start);
        self.start = 0;
        self.buffer.extend_from_slice(bytes);
    }

    pub(crate) fn clear(&mut self) {
        self.start = self.buffer.len();
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.start == self.buffer.len()
    }

    /// The next piece. Once the stream has `ended` or paused, an unfinished frame is garbage.
    pub(crate) fn next(&mut self, ended: bool) -> Option<Piece> {
        let stream = &self.buffer[self.start..];
        let mut first_flaw = None;
        for skipped in 0..=stream.len() {
            let rest = &stream[skipped..];
            let (protocol, framing) = self.framing(rest, ended);
            match framing {
                Framing::Whole(length) if skipped == 0 => {
                    self.start += length;
                    return Some(Piece::Frame(protocol, rest[..length].to_vec()));
                }
                Framing::Broken(why) if skipped == 0 => first_flaw = Some(why),
                Framing::Foreign if !rest.is_empty() => {}
                _ if skipped == 0 => return None,
                _ => {
                    self.start += skipped;
                    return Some(Piece::Garbage(stream[..skipped].to_vec(), first_flaw));
                }
            }
        }
        None
    }

    fn framing(&self, stream: &[u8], ended: bool) -> (Protocol, Framing) {
        let window = &stream[..stream.len().min(limits::PACKET_BYTES)];
        let mut claims = self.protocols.iter().map(|&protocol| (protocol, protocol.codec().frame(window)));
        match claims.find(|claim| !stream.is_empty() && claim.1 != Framing::Foreign) {
            Some((protocol, Framing::Partial)) if ended || window.len() == limits::PACKET_BYTES => {
                (protocol, Framing::Broken(format!("the {protocol} packet stops before its end")))
            }
            claim => claim.unwrap_or((Protocol::default(), Framing::Foreign)),
        }
    }
}

/// Every piece of a complete stream.
pub(crate) fn split(protocol: Protocol, stream: &[u8]) -> Vec<Piece> {
    let mut deframer = Deframer::new(protocol);
    deframer.push(stream);
    std::iter::from_fn(|| deframer.next(true)).collect()
}

/// The protocol that a sign's packet is in, by its first byte.
pub(crate) fn protocol_of(packet: &[u8]) -> Option<Protocol> {
    let mut signs = Protocol::SIGNS.iter().map(|entry| entry.1);
    signs.find(|protocol| !packet.is_empty() && protocol.codec().frame(&packet[..1]) != Framing::Foreign)
}
