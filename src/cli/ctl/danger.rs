//! What a packet would destroy. It is read from the bytes, so that a raw one is caught too.

use crate::model::Generation;
use crate::model::command::Command;
use crate::model::counter::CounterOp;
use crate::protocol::deframe::{Piece, split};
use crate::protocol::{Dialect, Flaw, Protocol, Receiver, dbnet};

const RESTARTS: &str = "restarts the board";
const ERASES: &str = "erases the board's messages and settings";
const RESIZES: &str = "changes the board's size, and a wrong one scrambles its picture";
const RESIZES_OR_ERASES: &str = "sets the size of a 2013 board, and erases all of a current one";
const DELETES: &str = "deletes stored pages";
pub(super) const CHANGES_PORTS: &str = "changes the board's ports, which can cut the link in use";

/// It follows the word "this".
pub(super) fn of(packet: &[u8], dialect: &Dialect) -> Option<&'static str> {
    if let Some(place) = dbnet::find(packet)
        && !matches!(dbnet::Packet::decode(&packet[place]), Ok(dbnet::Packet::Search { .. }))
    {
        return Some("changes or restarts a unit on the network");
    }

    split(dialect.protocol, packet).into_iter().find_map(|piece| {
        let Piece::Frame(protocol, frame) = piece else { return None };

        // Read as a current board would, since that is where a 2013 command does harm.
        let commands = match protocol.codec().decode(&frame, &Receiver::new(Generation::Dabit)) {
            Ok(packet) => packet.commands,
            Err(Flaw { header, .. }) => header?.commands,
        };
        commands.iter().find_map(|command| of_command(command, protocol))
    })
}

fn of_command(command: &Command, protocol: Protocol) -> Option<&'static str> {
    match command {
        Command::FactoryReset(Some(_)) => Some(RESIZES_OR_ERASES),
        Command::FactoryReset(None) => Some(ERASES),
        Command::SetSize(_) => Some(RESIZES),
        Command::DeletePages(_) => Some(DELETES),
        Command::SetPorts(_) => Some(CHANGES_PORTS),
        Command::Reset => Some(RESTARTS),
        Command::Counter(ops) if ops.contains(&CounterOp::Reset) => Some(RESTARTS),
        Command::Unknown { code, .. } => of_code(code, protocol),
        _ => None,
    }
}

/// A board may go by the code alone, whatever data follows it.
fn of_code(code: &[u8], protocol: Protocol) -> Option<&'static str> {
    match (protocol, code) {
        (Protocol::Ascii, b"41" | b"47") | (Protocol::Hex, [0x89]) => Some(RESTARTS),
        (Protocol::Ascii, b"42") => Some(ERASES),
        (Protocol::Ascii, b"40") | (Protocol::Hex, [0x40]) => Some(RESIZES),
        (Protocol::Ascii, b"61" | b"L1") | (Protocol::Hex, [0x4B]) => Some(DELETES),
        (Protocol::Hex, [0x4A]) => Some(RESIZES_OR_ERASES),
        // It reads two delays.
        (Protocol::Ascii, b"B5") => None,
        // The maker's pages and its Python package give the same letters different meanings.
        (Protocol::Ascii, [letter, _]) if letter.is_ascii_alphabetic() => {
            Some("is a lettered command, which on some firmware restarts or erases the board")
        }
        _ => None,
    }
}
