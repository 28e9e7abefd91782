//! The JSON protocol's document: the manual's tree, bare or in the envelope of the maker's drafts.
//!
//! ```text
//! {"2": {NAME: {"1": summary, "2": {page: {section: …}}, "3": status, "4": configuration}}}
//! {"MSG_TYPE": "SET", "MSG_VER": 20241028, "MSG_ID": n, "MOID": {"2.NAME.2.0.1": …}}
//! ```
//!
//! The manual has no form for a question, so we ask by sending the block empty.

mod message;
mod settings;

use serde_json::{Map, Value, json};

use super::capabilities::{Capabilities, Holds};
use super::{Codec, Dialect, Flaw, Framing, Lacks, Packet, Protocol, Receiver};
use crate::limits;
use crate::model::command::{Command, Question, Refusal, Reply, Report};
use crate::model::{Generation, effect};

const VERSION: u32 = 20_241_028;
const SUMMARY: &str = "1";
const TEXT: &str = "2";
const STATUS: &str = "3";
const CONFIGURATION: &str = "4";

pub(super) struct Json;

impl Codec for Json {
    fn capabilities(&self, generation: Generation) -> Capabilities {
        Capabilities {
            pages: 10,
            usual_pages: 10,
            counts_pages: true,
            only_utf8: true,
            effects: if generation == Generation::Dibd { effect::Table::DibdAscii } else { effect::Table::Json },
            sections: 4,
            font_codes: 3..=7,
            holds: Holds { max_half_seconds: 2 * 9 * 3600, step: 2, long_from: None, documented_up_to: 2 * 9 * 3600 },
            any_effect: true,
            max_runs: 10,
            named: true,
            ..Capabilities::NONE
        }
    }

    fn frame(&self, stream: &[u8]) -> Framing {
        if stream.first() != Some(&b'{') {
            return Framing::Foreign;
        }
        let mut depth = 0;
        let mut at = 0;
        while at < stream.len() {
            let rest = &stream[at..];
            let through =
                |end: &[u8]| rest[2..].windows(end.len()).position(|seen| seen == end).map(|at| at + 2 + end.len());
            let length = match rest {
                [b'"', text @ ..] => string_length(text),
                [b'/', b'/', ..] => through(b"\n"),
                [b'/', b'*', ..] => through(b"*/"),
                [b'{' | b'[', ..] if depth == limits::DATA_DEPTH => {
                    return Framing::Broken("the JSON is nested too deeply".into());
                }
                [b'{' | b'[', ..] => {
                    depth += 1;
                    Some(1)
                }
                [b'}' | b']', ..] if depth == 1 => return Framing::Whole(at + 1),
                [b'}' | b']', ..] => {
                    depth -= 1;
                    Some(1)
                }
                // A stray `{` in line noise must not swallow the packets after it.
                [b'!' | 0x10, ..] => return Framing::Broken("another packet starts before this JSON ends".into()),
                _ => Some(1),
            };
            match length {
                Some(length) => at += length,
                None => break,
            }
        }
        Framing::Partial
    }

    fn encode(&self, command: &Command, dialect: &Dialect) -> Result<Vec<u8>, Lacks> {
        let (path, value) = match command {
            Command::Message(text) => message::write(text, dialect.short, &self.capabilities(dialect.generation))?,
            Command::Read(Question::Summary) => (vec![SUMMARY.into()], json!([])),
            Command::Read(
                Question::Status | Question::Clock | Question::Size | Question::Brightness | Question::Firmware,
            ) => (vec![STATUS.into()], json!({})),
            Command::Read(Question::Text) => (vec![TEXT.into()], json!({})),
            Command::Read(Question::Configuration) => (vec![CONFIGURATION.into()], json!({})),
            _ => settings::write(command).ok_or_else(|| command.to_string())?,
        };
        let path = [vec!["2".to_owned(), dialect.json_name.clone()], path].concat();
        let document = match dialect.envelope {
            Some(id) if matches!(command, Command::Read(_)) => {
                envelope("GET", id.into(), "MOID", json!([path.join(".")]))
            }
            Some(id) => envelope("SET", id.into(), "MOID", json!({ path.join("."): value })),
            None => nest(&path, value),
        };
        Ok(document.to_string().into_bytes())
    }

    fn decode(&self, frame: &[u8], receiver: &Receiver) -> Result<Packet, Flaw> {
        let document = Document::parse(frame)?;
        let (name, blocks) = document.sign()?;
        let envelope = document.id.as_ref().map(|id| id.as_u64().unwrap_or(0));
        let dialect =
            Dialect { json_name: name.clone(), envelope, ..Dialect::new(Protocol::Json, receiver.generation) };
        match read_commands(blocks) {
            Ok(commands) if commands.is_empty() && document.report().is_some() => {
                Err("the JSON reports a status, and commands nothing".into())
            }
            Ok(commands) => Ok(Packet { dialect, commands }),
            Err(why) => Packet::single(dialect, b"JSON", Err(why)),
        }
    }

    fn encode_reply(&self, request: &[u8], replies: &[Reply]) -> Vec<u8> {
        let Ok(document) = Document::parse(request) else { return Vec::new() };
        let Ok((name, _)) = document.sign() else { return Vec::new() };
        let refused = replies.iter().any(|reply| matches!(reply, Reply::Refused(_)));
        let mut blocks = Map::new();
        for reply in replies {
            if let Reply::Report(report) = reply {
                blocks.extend(settings::write_report(report));
                if let Some(messages) = &report.messages {
                    blocks.insert(TEXT.into(), message::write_all(messages, &self.capabilities(Generation::Dabit)));
                }
            }
        }
        let answer = match &document.id {
            Some(id) if blocks.is_empty() => {
                let results = document.paths.iter().map(|path| (path.clone(), json!(u8::from(refused))));
                envelope("SET_RESPONSE", id.clone(), "RESULT", results.collect())
            }
            Some(id) => {
                let values = blocks.into_iter().map(|(block, value)| (format!("2.{name}.{block}"), value));
                envelope("GET_RESPONSE", id.clone(), "MOID", values.collect())
            }
            None if refused => return Vec::new(),
            // The bare tree has no acknowledgement, so the virtual sign repeats what it took.
            None if blocks.is_empty() => document.tree.clone(),
            None => json!({ "2": { name: blocks } }),
        };
        answer.to_string().into_bytes()
    }

    fn decode_reply(&self, frame: &[u8], request: Option<&[u8]>) -> Option<Reply> {
        let document = Document::parse(frame).ok()?;
        let request = request.map(Document::parse).transpose().ok()?;
        if request.as_ref().is_some_and(|request| request.id != document.id)
            || document.id.is_some() != document.is_response
        {
            return None;
        }
        if document.failed {
            return Some(Reply::Refused(Refusal::Failed));
        }
        let asked = request.as_ref().and_then(|request| read_commands(request.sign().ok()?.1).ok());
        match asked.as_deref() {
            Some([Command::Read(Question::Text), ..]) => {
                let messages = Some(message::read(document.block(TEXT)?).ok()?);
                Some(Report { messages, ..Report::default() }.into())
            }
            Some([Command::Read(Question::Configuration), ..]) => {
                settings::read_configuration(document.block(CONFIGURATION)?).map(Reply::from)
            }
            Some([Command::Read(_), ..]) => document.report().map(Reply::from),
            Some(_) => Some(Reply::Done),
            None => document.report().map(Reply::from).or(document.is_response.then_some(Reply::Done)),
        }
    }
}

/// The length of a string from its opening quote, given what follows that quote.
fn string_length(text: &[u8]) -> Option<usize> {
    let mut escaped = false;
    let end = text.iter().position(|&byte| {
        // No JSON string holds a control character, so one ends what noise began.
        let ends = (byte == b'"' && !escaped) || byte < b'\t' || byte == 0x10;
        escaped = byte == b'\\' && !escaped;
        ends
    })?;
    Some(end + 1 + usize::from(text[end] == b'"'))
}

fn envelope(kind: &str, id: Value, key: &str, content: Value) -> Value {
    json!({ "MSG_TYPE": kind, "MSG_VER": VERSION, "MSG_ID": id, key: content })
}

fn nest(path: &[String], value: Value) -> Value {
    path.iter().rev().fold(value, |inner, key| json!({ key: inner }))
}

/// A document with its envelope, if it had one, unfolded into the manual's tree.
#[derive(Default)]
struct Document {
    tree: Value,
    id: Option<Value>,
    paths: Vec<String>,
    is_response: bool,
    failed: bool,
}

impl Document {
    fn parse(frame: &[u8]) -> Result<Self, String> {
        if let Framing::Broken(why) = Json.frame(frame) {
            return Err(why);
        }
        let text = std::str::from_utf8(frame).map_err(|_| "the JSON is not UTF-8")?;
        let root: Value = jsonc_parser::parse_to_serde_value(text, &Default::default())
            .map_err(|error| format!("bad JSON: {error}"))?;
        let Some(kind) = root.get("MSG_TYPE").and_then(Value::as_str) else {
            return Ok(Self { tree: root, ..Self::default() });
        };
        let is_response = kind.ends_with("_RESPONSE") || kind.starts_with("RESP_");
        let mut document = Self {
            tree: json!({}),
            id: Some(root["MSG_ID"].clone()),
            is_response,
            failed: failed(&root, false),
            ..Self::default()
        };
        let entries: Vec<(&str, Value)> = match &root["MOID"] {
            Value::Array(paths) => paths.iter().filter_map(Value::as_str).map(|path| (path, Value::Null)).collect(),
            Value::Object(values) => values
                .iter()
                .map(|(path, value)| (path.as_str(), if kind == "GET" { Value::Null } else { value.clone() }))
                .collect(),
            _ => Vec::new(),
        };
        for (path, value) in entries {
            let mut place = &mut document.tree;
            for key in path.splitn(8, '.') {
                if !place.is_object() {
                    *place = json!({});
                }
                place = &mut place[key];
            }
            *place = value;
            document.paths.push(path.to_owned());
        }
        Ok(document)
    }

    fn sign(&self) -> Result<(&String, &Map<String, Value>), String> {
        match self.tree["2"].as_object().map(|signs| signs.iter().collect::<Vec<_>>()).as_deref() {
            Some(&[(name, Value::Object(blocks))]) if !self.is_response => Ok((name, blocks)),
            _ => Err("the JSON is not a tree of the form {\"2\": {\"NAME\": {…}}} for one sign".into()),
        }
    }

    fn block(&self, number: &str) -> Option<&Value> {
        self.tree["2"].as_object()?.values().next()?.get(number)
    }

    fn report(&self) -> Option<Report> {
        let blocks = self.tree["2"].as_object()?.values().next()?;
        Some(settings::read_report(&blocks[SUMMARY], &blocks[STATUS])).filter(|report| *report != Report::default())
    }
}

/// The drafts do not settle where `RESULT` stands, so any result but 0 counts, wherever it is.
fn failed(value: &Value, in_result: bool) -> bool {
    match value {
        Value::Object(entries) => {
            entries.iter().any(|(key, value)| failed(value, in_result || key.starts_with("RESULT")))
        }
        Value::Array(items) => items.iter().any(|item| failed(item, in_result)),
        Value::Number(number) => in_result && number.as_f64() != Some(0.0),
        _ => false,
    }
}

/// The status that a document carries beside its commands, as the manual's full example does.
pub(crate) fn report_in(frame: &[u8]) -> Option<Report> {
    Document::parse(frame).ok()?.report()
}

fn read_commands(blocks: &Map<String, Value>) -> Result<Vec<Command>, String> {
    let mut commands = Vec::new();
    for (block, value) in blocks {
        let asks = |value: &Value| value.is_null() || *value == json!([]) || *value == json!({});
        let asks = asks(value) || value.as_object().is_some_and(|fields| fields.values().all(Value::is_null));
        match block.as_str() {
            SUMMARY if asks => commands.push(Command::Read(Question::Summary)),
            STATUS if asks => commands.push(Command::Read(Question::Status)),
            TEXT if asks => commands.push(Command::Read(Question::Text)),
            CONFIGURATION if asks => commands.push(Command::Read(Question::Configuration)),
            SUMMARY | STATUS => {}
            TEXT => commands.extend(message::read(value)?.into_iter().map(Command::Message)),
            // Deleting pages has to come before the pages that the same document writes.
            CONFIGURATION => drop(commands.splice(..0, settings::read(value)?)),
            _ => commands.push(Command::Unknown { code: format!("block {block}").into_bytes(), data: Vec::new() }),
        }
    }
    Ok(commands)
}

/// An array of small whole numbers, as many as `defaults` or fewer.
fn small_numbers<const N: usize>(value: &Value, mut defaults: [u16; N], what: &str) -> Result<[u16; N], String> {
    let wrong = || format!("{what} must be an array of up to {N} whole numbers");
    let items = match value {
        Value::Null => &[][..],
        Value::Array(items) if items.len() <= N => items,
        _ => return Err(wrong()),
    };
    for (slot, item) in defaults.iter_mut().zip(items) {
        *slot = item.as_u64().and_then(|number| number.try_into().ok()).ok_or_else(wrong)?;
    }
    Ok(defaults)
}

fn byte(number: u16, max: u8, what: &str) -> Result<u8, String> {
    u8::try_from(number)
        .ok()
        .filter(|&number| number <= max)
        .ok_or_else(|| format!("{what} is {number}, and the most is {max}"))
}
