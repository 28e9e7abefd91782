//! The manuals' own packets, and properties that hold for every codec.

mod ascii;
mod commissioning;
mod fnd;
mod hex;
mod json;
mod properties;

use super::deframe::{Piece, split};
use super::*;
use crate::model::message::Message;

fn decode_as(protocol: Protocol, generation: Generation, bytes: &[u8]) -> Result<Packet, String> {
    match &split(protocol, bytes)[..] {
        [Piece::Frame(protocol, frame)] => {
            protocol.codec().decode(frame, &Receiver::new(generation)).map_err(|flaw| flaw.why)
        }
        [Piece::Garbage(_, Some(why)), ..] => Err(why.clone()),
        pieces => Err(format!("not one frame: {pieces:?}")),
    }
}

fn bytes(typed: &str) -> Vec<u8> {
    typed::parse_text(typed).unwrap()
}

fn decode(generation: Generation, typed: &str) -> Result<Packet, String> {
    decode_as(Protocol::Ascii, generation, &bytes(typed))
}

fn message(packet: &Packet) -> &Message {
    match &packet.commands[0] {
        Command::Message(message) => message,
        other => panic!("not a message: {other}"),
    }
}

fn characters(packet: &Packet) -> String {
    crate::model::text::characters(&message(packet).text, None)
}

fn time(text: &str) -> chrono::NaiveDateTime {
    text.parse().unwrap()
}

/// Checks a command and its reply against the printed bytes, in both directions.
#[track_caller]
fn exchange(dialect: &Dialect, command: Command, request: &str, reply: Reply, answer: &str) {
    let (request, answer, codec) = (bytes(request), bytes(answer), dialect.protocol.codec());
    assert_eq!(typed::text(&dialect.encode(&command).unwrap()), typed::text(&request));
    assert_eq!(decode_as(dialect.protocol, dialect.generation, &request).unwrap().commands, [command]);
    assert_eq!(codec.decode_reply(&answer, Some(&request)).as_ref(), Some(&reply));
    assert_eq!(typed::text(&codec.encode_reply(&request, &[reply])), typed::text(&answer));
}
