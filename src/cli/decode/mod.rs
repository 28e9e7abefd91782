//! `decode`.

mod input;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;
use serde_json::{Map, Value};

use super::output::Format;
use super::{Failure, one_of, verdict};
use crate::check::{Files, check};
use crate::explain::{self, Explained, Meaning, Reader};
use crate::host::console::{print, print_diagnostic, print_error, print_line};
use crate::host::disk::{Disk, Overlay, read_limited};
use crate::host::{machine, trace};
use crate::model::Generation;
use crate::model::command::Command;
use crate::model::message::Size;
use crate::model::text::{counted, printable};
use crate::protocol::{Protocol, typed};
use input::{Input, Stretch, stretches};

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
    /// A capture, typed packets, or a trace or its folder; standard input if left out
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

fn read_file(file: &Path) -> Result<Vec<u8>, String> {
    Disk.read(file, LARGEST_INPUT).map_err(|error| format!("cannot read {}: {error}", file.display()))
}

/// The files of `--trace DIR/`, one after the other.
fn read_days(folder: &Path, arguments: &Arguments) -> Result<Vec<Stretch>, String> {
    let mut days = Vec::new();
    let mut size = 0;
    for file in trace::reader::files(folder, NaiveDate::MIN, NaiveDate::MAX)? {
        let bytes = read_file(&file)?;
        size += bytes.len();
        if size > LARGEST_INPUT {
            return Err(format!("{} is too large to decode at once; name one day's file in it", folder.display()));
        }

        let placed = |why: String| format!("{}: {why}", file.display());
        let day = stretches(bytes, arguments, Some(Input::Trace)).map_err(placed)?;
        days.extend(day.into_iter().map(|stretch| Stretch { bytes: stretch.bytes.map_err(placed), ..stretch }));
    }
    Ok(days)
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let stretches = match arguments.file.as_ref().filter(|file| file.as_os_str() != "-") {
        Some(folder) if folder.is_dir() => read_days(folder, arguments)?,
        Some(file) => stretches(read_file(file)?, arguments, arguments.input)?,
        None => {
            let bytes = read_limited(std::io::stdin(), LARGEST_INPUT)
                .map_err(|error| format!("cannot read standard input: {error}"))?;
            stretches(bytes, arguments, arguments.input)?
        }
    };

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

    if !arguments.to_sign {
        return verdict(is_sound);
    }

    unused.warn();
    let program = explain::to_sign::program(packets.iter(), arguments.size)
        .ok_or_else(|| "the input holds no command to make a program of".to_owned())?;
    print_program(program)
}

/// Prints a program that was made of packets, with what `check` would say of it.
fn print_program(program: String) -> Result<(), Failure> {
    let path = PathBuf::from("decoded.sign");
    let files = Overlay([(Disk.identity(&path), program.clone())].into());
    let problems = check(&path, &files, &machine::options()).diagnostics;

    for line in program.lines() {
        if let Some(why) = line.trim_start().strip_prefix(explain::to_sign::DIFFERS) {
            print_error(format_args!("warning: the program differs from a packet:{why}"));
        }
    }

    print(program);
    problems.iter().for_each(print_diagnostic);
    verdict(!problems.iter().any(|problem| problem.is_error))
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
