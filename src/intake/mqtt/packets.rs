//! Cuts a broker's bytes into packets. A message past the limit streams by without being held.

use bytes::{Buf, Bytes, BytesMut};
use rumqttc::mqttbytes::{self, FixedHeader};
use rumqttc::{Packet, Publish};

use super::DIGEST;
use crate::limits;

/// The fixed header, the longest topic and a packet id. This much of a large message is enough to answer it.
const LONGEST_HEAD: usize = 5 + 2 + u16::MAX as usize + 2;
const PUBLISH: u8 = 3;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Message {
    pub envelope: Envelope,
    /// `None` if it was too large.
    pub payload: Option<Bytes>,
}

/// All of a message that tells whether it is news.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Envelope {
    pub topic: String,
    /// Of its payload.
    pub digest: u64,
    /// The broker replays it, however old, because we have subscribed.
    pub is_replay: bool,
    /// It may have waited in the broker while we could not hear.
    pub is_backlog: bool,
    /// What its acknowledgement has to name, if it wants one.
    pub id: Option<u16>,
    /// The broker may have sent it before.
    pub is_repeat: bool,
}

pub(super) enum Incoming {
    Message(Message),
    Other(Packet),
}

#[derive(Default)]
pub(super) struct Deframer {
    buffer: BytesMut,
    passing: Option<Passing>,
}

/// A message that is too large.
struct Passing {
    message: Message,
    bytes_left: usize,
    digest: crc::Digest<'static, u64>,
}

impl Deframer {
    pub(super) fn push(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
    }

    pub(super) fn next(&mut self) -> Result<Option<Incoming>, mqttbytes::Error> {
        if self.passing.is_none() {
            match Packet::read(&mut self.buffer, limits::MQTT_BYTES + LONGEST_HEAD) {
                Ok(Packet::Publish(publish)) => return Ok(Some(Incoming::Message(publish.into()))),
                Ok(other) => return Ok(Some(Incoming::Other(other))),
                Err(mqttbytes::Error::InsufficientBytes(_)) => return Ok(None),
                Err(mqttbytes::Error::PayloadSizeLimitExceeded(length)) if self.buffer[0] >> 4 == PUBLISH => {
                    self.begin_passing(length)?;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(self.pass().map(Incoming::Message))
    }

    fn begin_passing(&mut self, length: usize) -> Result<(), mqttbytes::Error> {
        if self.buffer.len() < LONGEST_HEAD {
            return Ok(());
        }

        let head = self.buffer.split_to(LONGEST_HEAD).freeze();
        let length_bytes = 1 + head[1..].iter().take_while(|&&byte| byte >= 0x80).count();
        let header = FixedHeader::new(head[0], length_bytes, length);
        let start = Publish::read(header, head)?;

        let mut digest = DIGEST.digest();
        digest.update(&start.payload);
        let message = Message { payload: None, ..start.into() };
        self.passing = Some(Passing { message, bytes_left: header.frame_length() - LONGEST_HEAD, digest });
        Ok(())
    }

    fn pass(&mut self) -> Option<Message> {
        let passing = self.passing.as_mut()?;
        let length = passing.bytes_left.min(self.buffer.len());
        passing.digest.update(&self.buffer[..length]);
        passing.bytes_left -= length;
        self.buffer.advance(length);

        let Passing { mut message, digest, .. } = self.passing.take_if(|passing| passing.bytes_left == 0)?;
        message.envelope.digest = digest.finalize();
        Some(message)
    }
}

impl From<Publish> for Message {
    fn from(publish: Publish) -> Self {
        let Publish { dup, retain, topic, pkid, payload, .. } = publish;
        Self {
            envelope: Envelope {
                topic,
                digest: DIGEST.checksum(&payload),
                is_replay: retain,
                is_backlog: false,
                id: (pkid != 0).then_some(pkid),
                is_repeat: dup,
            },
            payload: (payload.len() <= limits::MQTT_BYTES).then_some(payload),
        }
    }
}
