//! What `decode` is given: a capture, typed packets or a trace.

use serde_json::{Map, Value};

use super::Arguments;
use crate::data;
use crate::explain::{self, Context, Explained, Meaning};
use crate::model::command::Command;
use crate::model::effect::Table;
use crate::model::{Generation, named};
use crate::protocol::{Protocol, dbnet, typed};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum Input {
    /// The bytes themselves
    Raw,
    /// One packet to a line, as the manuals print them
    Text,
    /// One packet to a line, in hexadecimal
    Hex,
    /// The lines of --trace, or of `build --format json`
    Trace,
}

/// Some bytes, or why a line holds none, with what the input says about them.
pub(super) struct Stretch {
    pub bytes: Result<Vec<u8>, String>,
    pub context: Context,
    pub labels: Map<String, Value>,
}

impl Stretch {
    fn unlabelled(bytes: Result<Vec<u8>, String>, context: Context) -> Self {
        Self { bytes, context, labels: Map::new() }
    }
}

fn guess(text: &str) -> Input {
    let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    match lines.next() {
        Some(first) if serde_json::from_str::<Value>(first).is_ok_and(|record| record["hex"].is_string()) => {
            Input::Trace
        }
        Some(first)
            if typed::parse_hex(first).is_ok()
                || (first.starts_with("![") && text.contains(|c| c == '\n' || ('가'..='힣').contains(&c))) =>
        {
            Input::Text
        }
        _ => Input::Raw,
    }
}

/// With no `input`, how the packets are written is worked out from them.
pub(super) fn stretches(bytes: Vec<u8>, arguments: &Arguments, input: Option<Input>) -> Result<Vec<Stretch>, String> {
    // Bytes that are no UTF-8, or hold control characters, were captured and not typed.
    let typed_text = || {
        std::str::from_utf8(&bytes).ok().filter(|text| !text.contains(|c: char| c.is_control() && !c.is_whitespace()))
    };
    let marked = || encoding_rs::Encoding::for_bom(&bytes).and_then(|_| data::text::decode(&bytes, None).ok());
    let input = input.or_else(|| marked().as_deref().or(typed_text()).map(guess)).unwrap_or(Input::Raw);

    // Read line by line, a unit's answer would have its password quoted as a bad packet.
    let joined =
        typed_text().and_then(|text| typed::parse_hex(text).ok()).filter(|joined| dbnet::find(joined).is_some());
    let bytes = joined.unwrap_or(bytes);
    let input = if dbnet::find(&bytes).is_some() { Input::Raw } else { input };

    let context = Context {
        protocol: arguments.protocol,
        generation: Generation::default(),
        outgoing: arguments.commands.then_some(true),
    };
    let mut stretches = if input == Input::Raw {
        vec![Stretch::unlabelled(Ok(bytes), context)]
    } else {
        let text = data::text::decode(&bytes, None).map_err(|why| format!("the input is not typed text: {why}"))?;
        of_lines(&text, input, context)
    };

    // A trace names each packet's generation itself.
    let generation = arguments.generation.or_else(|| {
        let mut streams = stretches.iter().filter_map(|stretch| stretch.bytes.as_ref().ok());
        (input != Input::Trace && streams.any(|bytes| is_for_dibd(bytes, &context))).then_some(Generation::Dibd)
    });
    if let Some(generation) = generation {
        stretches.iter_mut().for_each(|stretch| stretch.context.generation = generation);
    }
    Ok(stretches)
}

/// A stretch for each line that is neither blank nor a comment.
fn of_lines(text: &str, input: Input, context: Context) -> Vec<Stretch> {
    // A JSON document may run over several lines.
    let is_document = input == Input::Text
        && text.trim_start().starts_with('{')
        && text.lines().next().is_some_and(|first| !first.trim_end().ends_with('}'));
    let lines: Vec<&str> = if is_document { vec![text] } else { text.lines().collect() };

    let mut stretches = Vec::new();
    for (number, line) in (1_usize..).zip(lines) {
        if line.trim().is_empty() || line.trim_start().starts_with('#') {
            continue;
        }

        let mut stretch = match input {
            Input::Trace => record(line, context)
                .unwrap_or_else(|| Stretch::unlabelled(Err("it is not a record of a trace".into()), context)),
            Input::Hex => Stretch::unlabelled(typed::parse_hex(line), context),
            Input::Raw | Input::Text => Stretch::unlabelled(typed::parse_text(line), context),
        };
        stretch.bytes = stretch.bytes.map_err(|why| format!("line {number}: {why}"));
        stretches.push(stretch);
    }
    stretches
}

/// Only the 2013 boards take pages as command 95, or have certain effects.
fn is_for_dibd(bytes: &[u8], context: &Context) -> bool {
    let is_old_effect = |code| Table::DibdAscii.by_code(code).is_some() && Table::Dabit.by_code(code).is_none();
    let has_old_effect = |explained: Explained| {
        let Meaning::Request(packet) = explained.meaning else { return false };
        let is_old =
            |command: &Command| matches!(command, Command::Message(message) if is_old_effect(message.attributes.enter));
        packet.dialect.protocol != Protocol::Json && packet.commands.iter().any(is_old)
    };
    bytes.windows(6).any(|seen| matches!(seen, [0x10, 0x02, _, _, _, 0x95]))
        || explain::stream(bytes, context).into_iter().any(has_old_effect)
}

fn record(line: &str, mut context: Context) -> Option<Stretch> {
    let Value::Object(mut labels) = serde_json::from_str(line).ok()? else { return None };
    let text = |name: &str| labels.get(name).and_then(Value::as_str);
    let bytes = typed::parse_hex(text("hex")?);

    context.protocol = context.protocol.or_else(|| named(Protocol::NAMES, text("protocol")?));
    context.generation = text("generation").and_then(|name| named(Generation::NAMES, name)).unwrap_or_default();
    context.outgoing = Some(text("direction") != Some("in"));

    labels.retain(|name, _| ["time", "link", "device"].contains(&name.as_str()));
    Some(Stretch { bytes, context, labels })
}
