//! Packets in words: what each field means, and what is wrong with a bad one.

mod fields;
pub(crate) mod to_sign;

use serde_json::{Map, Value, json};

pub(crate) use fields::{of_reply, of_unit};

use crate::model::Generation;
use crate::model::command::{Command, Reply};
use crate::model::text::{characters, printable};
use crate::protocol::deframe::{Piece, split};
use crate::protocol::{Dialect, Packet, Protocol, Receiver, dbnet, json, typed};

/// What is known of a stream before reading it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Context {
    /// Signs' protocols tell themselves apart; a counter's has to be named or guessed.
    pub protocol: Option<Protocol>,
    pub generation: Generation,
    /// Whether it goes to the device, if that is known.
    pub outgoing: Option<bool>,
}

impl Context {
    pub(crate) fn sent_as(dialect: &Dialect) -> Self {
        Self { protocol: Some(dialect.protocol), generation: dialect.generation, outgoing: Some(true) }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Meaning {
    Request(Packet),
    Reply(Protocol, Reply),
    Lan(dbnet::Packet),
    Bad(String),
}

#[derive(Clone, Debug)]
pub(crate) struct Explained {
    pub bytes: Vec<u8>,
    pub meaning: Meaning,
    /// Another way to read the same bytes.
    pub note: Option<&'static str>,
}

/// Reads streams one after another, remembering what the packets so far have changed.
#[derive(Default)]
pub(crate) struct Reader {
    receiver: Receiver,
    /// The last command, while it has had no reply.
    unanswered: Option<Vec<u8>>,
}

/// Every packet of one stream.
pub(crate) fn stream(bytes: &[u8], context: &Context) -> Vec<Explained> {
    Reader::default().read(bytes, context)
}

/// The protocol that leaves the fewest bytes unexplained; a sign's, if there is nothing to choose.
pub(crate) fn guess_protocol(bytes: &[u8]) -> Protocol {
    let unexplained = |&protocol: &Protocol| {
        let wasted = |piece: &Piece| match piece {
            Piece::Frame(protocol, frame) if protocol.is_counter() => {
                let packet = protocol.codec().decode(frame, &Receiver::default());
                if packet.is_ok_and(|packet| matches!(packet.commands[..], [Command::Counter(_)])) {
                    0
                } else {
                    frame.len() - 1
                }
            }
            Piece::Frame(..) => 0,
            Piece::Garbage(bytes, _) => bytes.len(),
        };
        let wasted: usize = split(protocol, bytes).iter().map(wasted).sum();
        // Noise is full of bytes that look like a counter's id.
        if protocol.is_counter() && wasted * 2 > bytes.len() { usize::MAX } else { wasted }
    };
    [Protocol::Ascii, Protocol::Ocs, Protocol::Sgn].into_iter().min_by_key(unexplained).unwrap_or_default()
}

impl Reader {
    pub(crate) fn read(&mut self, mut bytes: &[u8], context: &Context) -> Vec<Explained> {
        // The LAN packets go first, so that no part of a password is ever quoted as garbage.
        let mut explained = Vec::new();
        while let Some(place) = dbnet::find(bytes) {
            explained.extend(self.read_frames(&bytes[..place.start], context));
            explained.push(Explained::of_lan(&bytes[place.clone()]));
            bytes = &bytes[place.end..];
        }

        explained.extend(self.read_frames(bytes, context));
        explained
    }

    fn read_frames(&mut self, bytes: &[u8], context: &Context) -> Vec<Explained> {
        split(context.protocol.unwrap_or_else(|| guess_protocol(bytes)), bytes)
            .into_iter()
            .filter(|piece| !matches!(piece, Piece::Garbage(bytes, _) if bytes.trim_ascii().is_empty()))
            .map(|piece| self.piece(piece, context))
            .collect()
    }

    pub(crate) fn piece(&mut self, piece: Piece, context: &Context) -> Explained {
        if self.receiver.generation != context.generation {
            self.receiver = Receiver::new(context.generation);
        }
        let (protocol, bytes) = match piece {
            Piece::Frame(protocol, bytes) => (protocol, bytes),
            Piece::Garbage(bytes, why) => {
                let why = why.unwrap_or_else(|| {
                    format!("{} outside any packet", crate::model::text::counted(bytes.len(), "byte"))
                });
                return Explained { bytes, meaning: Meaning::Bad(why), note: None };
            }
        };
        let codec = protocol.codec();
        let request = codec.decode(&bytes, &self.receiver);
        let answer = self.unanswered.take().and_then(|asked| codec.decode_reply(&bytes, Some(&asked)));
        let answers = answer.is_some();

        // A JSON tree that sets something is a command, whatever came before it.
        let sets = protocol == Protocol::Json && request.as_ref().is_ok_and(|packet| !packet.commands.is_empty());
        let may_be_reply = match context.outgoing {
            Some(is_outgoing) => !is_outgoing,
            None => !sets,
        };
        let reply = if may_be_reply { answer.or_else(|| codec.decode_reply(&bytes, None)) } else { None };

        let is_ambiguous = request.is_ok() && reply.is_some() && context.outgoing.is_none();
        let (meaning, note) = match (request, reply) {
            (request, Some(reply))
                if answers
                    || request.is_err()
                    || context.outgoing == Some(false)
                    || reply == Reply::Refused(crate::model::command::Refusal::Failed) =>
            {
                (
                    Meaning::Reply(protocol, reply),
                    is_ambiguous.then_some("the same bytes can be a command; --commands reads them so"),
                )
            }
            (Ok(packet), _) => {
                for command in &packet.commands {
                    if let Command::SetDefaults(defaults) = command {
                        self.receiver.defaults = *defaults;
                    }
                }
                self.unanswered = Some(bytes.clone());
                let is_4a = protocol == Protocol::Hex && matches!(packet.commands[..], [Command::FactoryReset(_)]);
                let note = is_4a.then_some("on a 2013 board (--generation dibd) the same command sets the size");
                (Meaning::Request(packet), note.or(is_ambiguous.then_some("the same bytes can be a sign's reply")))
            }
            (Err(flaw), _) => (Meaning::Bad(flaw.why), None),
        };
        Explained { bytes, meaning, note }
    }
}

impl Explained {
    fn of_lan(packet: &[u8]) -> Self {
        let meaning = dbnet::Packet::decode(packet).map_or_else(Meaning::Bad, Meaning::Lan);
        Self { bytes: dbnet::without_password(packet), meaning, note: None }
    }

    /// One line: `live section 0 "주차 42"`.
    pub(crate) fn summary(&self) -> String {
        let command = |command: &Command| match command {
            Command::Message(message) if !message.text.is_empty() => {
                format!("{command} \"{}\"", characters(&message.text, None))
            }
            _ => command.to_string(),
        };
        printable(&match &self.meaning {
            Meaning::Request(packet) if packet.commands.is_empty() => "no command".to_owned(),
            Meaning::Request(packet) => packet.commands.iter().map(command).collect::<Vec<_>>().join("; "),
            Meaning::Reply(_, Reply::Done) => "reply: done".to_owned(),
            Meaning::Reply(_, Reply::Refused(why)) => format!("reply: refused ({why})"),
            Meaning::Reply(..) => "reply".to_owned(),
            Meaning::Lan(packet) => packet.to_string(),
            Meaning::Bad(why) => format!("error: {why}"),
        })
    }

    /// Every field by name. A packet with several commands lists them under `commands`.
    pub(crate) fn fields(&self) -> Map<String, Value> {
        let mut all = Map::new();
        let mut put = |name: &str, value: Value| _ = all.insert(name.to_owned(), value);
        match &self.meaning {
            Meaning::Request(Packet { dialect, commands }) => {
                put("kind", "command".into());
                fields::of_dialect(dialect).into_iter().for_each(|(name, value)| put(name, value));
                let each: Vec<Map<String, Value>> = commands
                    .iter()
                    .map(|command| fields::of_command(command, dialect.capabilities().effects))
                    .collect();
                match &each[..] {
                    [only] => only.iter().for_each(|(name, value)| put(name, value.clone())),
                    _ => {
                        let texts: Vec<&str> =
                            each.iter().filter_map(|command| command.get("text")?.as_str()).collect();
                        if !texts.is_empty() {
                            put("text", texts.join("\n").into());
                        }
                        put("commands", json!(each));
                    }
                }
                if dialect.protocol == Protocol::Json
                    && let Some(report) = json::report_in(&self.bytes)
                {
                    put("status", of_reply(&report.into()).into());
                }
            }
            Meaning::Reply(protocol, reply) => {
                put("kind", "reply".into());
                put("protocol", protocol.to_string().into());
                of_reply(reply).into_iter().for_each(|(name, value)| put(&name, value));
            }
            Meaning::Lan(packet) => {
                put("kind", if matches!(packet, dbnet::Packet::Answer(_)) { "reply" } else { "command" }.into());
                put("protocol", "dbnet".into());
                put("what", packet.to_string().into());
                if let dbnet::Packet::Answer(unit) | dbnet::Packet::Set(unit) = packet {
                    of_unit(unit).into_iter().for_each(|(name, value)| put(&name, value));
                }
            }
            Meaning::Bad(why) => {
                put("kind", "error".into());
                put("error", why.as_str().into());
            }
        }

        if let Some(note) = self.note {
            put("note", note.into());
        }
        put("hex", typed::hex(&self.bytes).into());
        all
    }
}

/// Fields as indented lines of `name  value`.
pub(crate) fn in_words(fields: &Map<String, Value>, indent: usize) -> Vec<String> {
    let plain = |value: &Value| printable(&value.as_str().map_or_else(|| value.to_string(), str::to_owned));
    let mut lines = Vec::new();
    for (name, value) in fields {
        let label = format!("{:indent$}{:<12}", "", name.replace('_', " "));
        match value {
            Value::Object(inner) => {
                lines.extend(std::iter::once(label.trim_end().to_owned()).chain(in_words(inner, indent + 2)))
            }
            Value::Array(items) if items.iter().all(Value::is_object) => {
                lines.extend(items.iter().filter_map(Value::as_object).flat_map(|inner| in_words(inner, indent + 2)))
            }
            Value::Array(items) => {
                lines.push(format!("{label} {}", items.iter().map(plain).collect::<Vec<_>>().join(", ")))
            }
            Value::String(text) if name == "firmware" => {
                lines.extend(text.lines().map(|line| format!("{label} {}", printable(line))))
            }
            _ => lines.push(format!("{label} {}", plain(value))),
        }
    }
    lines
}
