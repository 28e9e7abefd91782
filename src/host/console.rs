//! The terminal: log lines that scroll, and a picture that stays below them.

use std::io::{IsTerminal, Write};

use serde_json::json;

use crate::diagnostic::Diagnostic;
use crate::diagnostic::redact::redact;
use crate::model::log::{Level, Log};
use crate::model::text::printable;
use crate::render::terminal::Terminal;

const HIDE_CURSOR: &str = "\x1b[?25l";
const SHOW_CURSOR: &str = "\x1b[?25h";

fn wants_color(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// Columns and rows, if standard output is a window that knows them.
fn window() -> Option<(usize, usize)> {
    terminal_size::terminal_size_of(std::io::stdout()).map(|(columns, rows)| (columns.0.into(), rows.0.into()))
}

/// How to draw on standard output.
pub(crate) fn terminal() -> Terminal {
    let columns = window().map(|size| size.0).or_else(|| std::env::var("COLUMNS").ok()?.parse().ok());
    Terminal { columns: columns.unwrap_or(200), color: wants_color(&std::io::stdout()) }
}

/// Whether standard output can hold a moving picture.
pub(crate) fn can_animate() -> bool {
    std::io::stdout().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// Prints a result. A reader that has gone away is no error.
pub(crate) fn print(text: impl AsRef<[u8]>) {
    let mut output = std::io::stdout().lock();
    let _ = output.write_all(text.as_ref()).and_then(|()| output.flush());
}

pub(crate) fn print_line(text: impl std::fmt::Display) {
    print(format!("{text}\n"));
}

pub(crate) fn print_error(text: impl std::fmt::Display) {
    let _ = std::io::stderr().write_all(format!("{text}\n").as_bytes());
}

pub(crate) fn print_diagnostic(diagnostic: &Diagnostic) {
    print_error(format_args!("{}\n", diagnostic.render(wants_color(&std::io::stderr()))));
}

/// Where a run's log goes.
#[derive(Default)]
pub(crate) enum Sink {
    #[default]
    Text,
    Json,
    /// To a program that embeds us.
    Callback(Box<dyn FnMut(&str) + Send>),
}

#[derive(Default)]
pub(crate) struct Console {
    pub sink: Sink,
    /// The lines of the picture that is on the screen.
    picture: Vec<String>,
    has_drawn: bool,
}

impl Console {
    pub(crate) fn new(sink: Sink) -> Self {
        Self { sink, picture: Vec::new(), has_drawn: false }
    }

    pub(crate) fn log(&mut self, log: &Log, time: chrono::DateTime<chrono_tz::Tz>) {
        // What a device was sent is ours to show; any other message may quote an address.
        let message = if log.level == Level::Detail { log.message.clone() } else { redact(&log.message) };
        let level = if log.level >= Level::Warning { format!("{}: ", log.level.name()) } else { String::new() };
        let subject = if log.subject.is_empty() { String::new() } else { format!("{}: ", log.subject) };
        let line = printable(&format!("{level}{subject}{message}"));
        match &mut self.sink {
            Sink::Text => self.above_picture(|| print_error(format_args!("{} {line}", time.format("%F %T")))),
            Sink::Json => {
                let time = time.to_rfc3339_opts(chrono::SecondsFormat::Millis, false);
                let record = json!({
                    "time": time,
                    "level": log.level.name(),
                    "event": log.event,
                    "subject": printable(&log.subject),
                    "message": printable(&message),
                });
                self.above_picture(|| print_error(record));
            }
            Sink::Callback(callback) => callback(&line),
        }
    }

    pub(crate) fn problem(&mut self, problem: &Diagnostic, time: chrono::DateTime<chrono_tz::Tz>) {
        match self.sink {
            Sink::Text => self.above_picture(|| print_diagnostic(problem)),
            _ => self.log(
                &Log::new(
                    if problem.is_error { Level::Error } else { Level::Warning },
                    "problem",
                    "",
                    problem.one_line(),
                ),
                time,
            ),
        }
    }

    /// Prints something where the picture was, and the picture again below it.
    pub(crate) fn above_picture(&mut self, write: impl FnOnce()) {
        let picture = std::mem::take(&mut self.picture);
        if !picture.is_empty() {
            print(format!("\r\x1b[{}A\x1b[J", picture.len()));
        }
        write();
        self.draw(picture);
    }

    /// Rows that a picture may take, leaving a few for the log.
    pub(crate) fn rows(&self) -> usize {
        window().map_or(60, |size| size.1.saturating_sub(4).max(1))
    }

    /// Replaces the picture, writing only the lines that differ.
    pub(crate) fn draw(&mut self, mut lines: Vec<String>) {
        lines.truncate(self.rows());
        if lines == self.picture {
            return;
        }
        let mut text = if self.picture.is_empty() { String::new() } else { format!("\r\x1b[{}A", self.picture.len()) };
        text += if std::mem::replace(&mut self.has_drawn, true) { "" } else { HIDE_CURSOR };
        // With wrapping off, a line that is too long cannot push the others out of place.
        text += "\x1b[?7l";
        for (index, line) in lines.iter().enumerate() {
            text.extend(if self.picture.get(index) == Some(line) { ["", "", "\n"] } else { ["\x1b[2K", line, "\n"] });
        }
        print(text + "\x1b[J\x1b[?7h");
        self.picture = lines;
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        if self.has_drawn {
            print(SHOW_CURSOR);
        }
    }
}
