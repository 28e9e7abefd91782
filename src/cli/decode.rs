//! `decode`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde_json::{Map, Value};

use super::{Failure, one_of, verdict};
use crate::check::{Files, check};
use crate::data;
use crate::explain::{self, Context, Explained, Meaning, Reader};
use crate::host::console::{print, print_diagnostic, print_error, print_line};
use crate::host::disk::{Disk, Overlay, read_limited};
use crate::host::machine;
use crate::model::command::Command;
use crate::model::effect::Table;
use crate::model::message::Size;
use crate::model::text::{counted, printable};
use crate::model::{Generation, named};
use crate::protocol::{Protocol, dbnet, typed};

/// As large as a trace gets.
const LARGEST_INPUT: usize = 80 << 20;

/// A LAN packet is told by its own bytes, like a sign's, so its name asks for nothing else.
const PROTOCOLS: &[(&str, Protocol)] = &[
    ("ascii", Protocol::Ascii),
    ("hex", Protocol::Hex),
    ("json", Protocol::Json),
    ("ocs", Protocol::Ocs),
    ("sgn", Protocol::Sgn),
    ("dbnet", Protocol::Ascii),
];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A capture, typed packets or a trace; standard input if left out
    file: Option<PathBuf>,
    /// How the packets are written [default: worked out from the input]
    #[arg(long, value_enum)]
    input: Option<Input>,
    /// How to print them
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Print a program that shows what the packets leave showing
    #[arg(long)]
    to_sign: bool,
    /// The counters' command set; a sign's protocols are told apart by themselves
    #[arg(long, value_parser = one_of(PROTOCOLS))]
    protocol: Option<Protocol>,
    /// The board's generation [default: dibd if a packet shows that, or else dabit]
    #[arg(long, value_parser = one_of(Generation::NAMES))]
    generation: Option<Generation>,
    /// The sign's size, for --to-sign
    #[arg(long, value_parser = super::size)]
    size: Option<Size>,
    /// There are no replies in the input
    #[arg(long)]
    commands: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Input {
    /// The bytes themselves
    Raw,
    /// One packet to a line, as the manuals print them
    Text,
    /// One packet to a line, in hexadecimal
    Hex,
    /// The lines of --trace, or of `build --format json`
    Trace,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum Format {
    Text,
    Json,
}

/// Some bytes, or why a line holds none, with what the input says about them.
struct Stretch {
    bytes: Result<Vec<u8>, String>,
    context: Context,
    labels: Map<String, Value>,
}

/// The packets that a program cannot say: what each does, why not, and how often it came.
#[derive(Default)]
struct Unused(BTreeMap<(String, &'static str), usize>);

impl Unused {
    fn note(&mut self, command: &Command) {
        if let Some(why) = explain::to_sign::unusable(command) {
            self.add(command.to_string(), why);
        }
    }

    fn add(&mut self, what: String, why: &'static str) {
        *self.0.entry((what, why)).or_default() += 1;
    }

    fn warn(&self) {
        for ((what, why), count) in &self.0 {
            let packets = counted(*count, "packet");
            print_error(format_args!("warning: the program leaves out {} ({packets}): {why}", printable(what)));
        }
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let bytes = match arguments.file.as_ref().filter(|file| file.as_os_str() != "-") {
        Some(file) => {
            Disk.read(file, LARGEST_INPUT).map_err(|error| format!("cannot read {}: {error}", file.display()))?
        }
        None => read_limited(std::io::stdin(), LARGEST_INPUT)
            .map_err(|error| format!("cannot read standard input: {error}"))?,
    };
    let stretches = stretches(bytes, arguments)?;
    let mut reader = Reader::default();
    let mut packets = Vec::new();
    let mut is_sound = true;
    let mut unused = Unused::default();
    for Stretch { bytes, context, labels } in stretches {
        let unreadable = |why| vec![Explained { bytes: Vec::new(), meaning: Meaning::Bad(why), note: None }];
        for explained in bytes.map_or_else(unreadable, |bytes| reader.read(&bytes, &context)) {
            is_sound &= !matches!(explained.meaning, Meaning::Bad(_));
            match (&explained.meaning, arguments.to_sign) {
                (Meaning::Request(packet), true) => {
                    packet.commands.iter().for_each(|command| unused.note(command));
                    packets.push(packet.clone());
                }
                (Meaning::Lan(packet), true) => unused.add(packet.to_string(), "it says nothing of what a sign shows"),
                (Meaning::Bad(_), true) => print_error(format_args!("{}; it is left out", explained.summary())),
                (_, true) => {}
                (_, false) => show(&explained, &labels, arguments.format),
            }
        }
    }
    if arguments.to_sign {
        unused.warn();
        let program = explain::to_sign::program(packets.iter(), arguments.size)
            .ok_or_else(|| "the input holds no command to make a program of".to_owned())?;
        let path = PathBuf::from("decoded.sign");
        let problems =
            check(&path, &Overlay([(Disk.identity(&path), program.clone())].into()), &machine::options()).diagnostics;
        let differences = program.lines().filter_map(|line| line.trim_start().strip_prefix(explain::to_sign::DIFFERS));
        differences.for_each(|why| print_error(format_args!("warning: the program differs from a packet:{why}")));
        print(program);
        problems.iter().for_each(print_diagnostic);
        return verdict(!problems.iter().any(|problem| problem.is_error));
    }
    verdict(is_sound)
}

fn show(explained: &Explained, labels: &Map<String, Value>, format: Format) {
    let mut fields = labels.clone();
    fields.extend(explained.fields());
    if format == Format::Json {
        return print_line(Value::Object(fields));
    }
    fields.retain(|name, _| !["kind", "what", "error", "hex", "result", "reason"].contains(&name.as_str()));
    let mut lines = vec![explained.summary()];
    let shown = &explained.bytes[..explained.bytes.len().min(4096)];
    fields.extend((!shown.is_empty()).then(|| ("packet".to_owned(), typed::text(shown).into())));
    lines.extend(explain::in_words(&fields, 2));
    print_line(lines.join("\n") + "\n");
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

fn stretches(bytes: Vec<u8>, arguments: &Arguments) -> Result<Vec<Stretch>, String> {
    // Bytes that are no UTF-8, or hold control characters, were captured and not typed.
    let typed_text = || {
        std::str::from_utf8(&bytes).ok().filter(|text| !text.contains(|c: char| c.is_control() && !c.is_whitespace()))
    };
    let marked = || encoding_rs::Encoding::for_bom(&bytes).and_then(|_| data::text::decode(&bytes, None).ok());
    let input = arguments.input.or_else(|| marked().as_deref().or(typed_text()).map(guess)).unwrap_or(Input::Raw);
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
    let plain = |bytes| Stretch { bytes, context, labels: Map::new() };
    let mut stretches = if input == Input::Raw {
        vec![plain(Ok(bytes))]
    } else {
        let text = data::text::decode(&bytes, None).map_err(|why| format!("the input is not typed text: {why}"))?;
        // A JSON document may run over several lines.
        let is_document = input == Input::Text
            && text.trim_start().starts_with('{')
            && text.lines().next().is_some_and(|first| !first.trim_end().ends_with('}'));
        let lines: Vec<&str> = if is_document { vec![&text] } else { text.lines().collect() };
        let lines =
            (1..).zip(lines).filter(|entry| !entry.1.trim().is_empty() && !entry.1.trim_start().starts_with('#'));
        let read = |(number, line): (usize, &str)| {
            let mut stretch = match input {
                Input::Trace => {
                    record(line, context).unwrap_or_else(|| plain(Err("it is not a record of a trace".into())))
                }
                Input::Hex => plain(typed::parse_hex(line)),
                _ => plain(typed::parse_text(line)),
            };
            stretch.bytes = stretch.bytes.map_err(|why| format!("line {number}: {why}"));
            stretch
        };
        lines.map(read).collect()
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
