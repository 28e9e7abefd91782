//! The lines of `history`, for a person, for Excel or for a program.

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use serde_json::json;

use crate::model::text::printable;
use crate::review::history::Entry;
use crate::review::record::spell_time;
use crate::view::in_words;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum Format {
    Text,
    /// For Excel
    Csv,
    /// One object to a line
    Json,
}

pub(super) struct Listing {
    format: Format,
    sink: BufWriter<Box<dyn Write>>,
    /// `None` for standard output, whose reader may go away.
    path: Option<PathBuf>,
    result: std::io::Result<()>,
}

impl Listing {
    pub(super) fn open(path: Option<PathBuf>, format: Format) -> Result<Self, String> {
        let sink: Box<dyn Write> = match &path {
            Some(path) => Box::new(
                std::fs::File::create(path).map_err(|error| format!("cannot write {}: {error}", path.display()))?,
            ),
            None => Box::new(std::io::stdout()),
        };

        let mut listing = Self { format, sink: BufWriter::new(sink), path, result: Ok(()) };
        if format == Format::Csv {
            // Without the mark, Excel reads it in the system's code page.
            listing.write("\u{FEFF}time,device,text,state,power,zone\r\n");
        }
        Ok(listing)
    }

    pub(super) fn write(&mut self, text: &str) {
        if self.result.is_ok() {
            self.result = self.sink.write_all(text.as_bytes());
        }
    }

    pub(super) fn add(&mut self, entry: &Entry) {
        let Entry { time, device, standing, is_on, text } = entry;
        let line = match self.format {
            Format::Json => {
                let record = json!({"time": spell_time(time), "device": device, "text": text, "state": standing.name(), "power": is_on});
                format!("{record}\n")
            }
            Format::Csv => {
                let power = crate::model::on_off(*is_on);
                let device = cell(device);
                let text = cell(text);
                let state = standing.name();
                format!("{},{device},{text},{state},{power},{}\r\n", time.format("%F %T"), time.format("UTC%:z"))
            }
            Format::Text => format!("{}  {}: {}\n", time.format("%F %T %:z"), printable(device), sentence(entry)),
        };
        self.write(&line);
    }

    pub(super) fn finish(mut self) -> Result<(), String> {
        match (self.result.and_then(|()| self.sink.flush()), &self.path) {
            (Err(error), Some(path)) => Err(format!("cannot write {}: {error}", path.display())),
            _ => Ok(()),
        }
    }
}

fn sentence(Entry { standing, is_on, text, .. }: &Entry) -> String {
    let screens: Vec<String> = text.split("\n\n").map(|screen| format!("\"{}\"", in_words(screen))).collect();
    let content = match text.as_str() {
        _ if !is_on => "power off".to_owned(),
        "" if standing.is_unsure() => return standing.in_words().to_owned(),
        "" => "nothing".to_owned(),
        _ => screens.join(", "),
    };

    if standing.is_unsure() {
        format!("{}; before that, {content}", standing.in_words())
    } else {
        format!("{content} ({})", standing.in_words())
    }
}

/// Excel takes a cell that begins with one of these for a formula, even in quotes, unless an apostrophe comes first.
fn cell(text: &str) -> String {
    let safe = text.split('\n').map(printable).collect::<Vec<_>>().join("\n");
    let guard = if safe.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) { "'" } else { "" };
    format!("\"{guard}{}\"", safe.replace('"', "\"\""))
}
