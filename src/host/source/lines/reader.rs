//! Reads one stream, asks its device where that is needed, and reports each whole line.

use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use crate::data::Format;
use crate::host::sleep_until;
use crate::host::source::{Reporter, SourceEvent, no_answer};
use crate::intake::lines::{Cutter, Entry, Piece, cutter};
use crate::program::source::Lines;
use crate::value::Dynamic;

/// A connection that has lasted this long works, even if no line has come.
const PROVEN: Duration = Duration::from_secs(1);

pub(super) struct Reader {
    cutter: Box<dyn Cutter>,
    started: Instant,
    pub reporter: Reporter,
    /// Something has been reported since connecting.
    has_spoken: bool,
    /// It has `format: bytes`, and no frames.
    is_binary: bool,
    question: Option<Vec<u8>>,
    next_ask: Instant,
    /// When the oldest question that is open counts as unanswered.
    deadline: Option<Instant>,
}

/// How a stream ended.
pub(super) enum Ending {
    Closed,
    Failed(String),
}

impl Reader {
    pub(super) fn new(lines: &Lines, reporter: Reporter) -> Self {
        let started = Instant::now();
        let question = lines.ask.clone();
        Self {
            cutter: cutter(lines),
            is_binary: lines.frames.is_none() && reporter.origin.reading.format == Some(Format::Bytes),
            started,
            reporter,
            has_spoken: false,
            question,
            next_ask: started,
            deadline: None,
        }
    }

    /// Whether the last connection gave a line, though that may still be held.
    pub(super) fn has_heard(&self) -> bool {
        self.has_spoken || self.cutter.next_wake().is_some()
    }

    pub(super) async fn read(&mut self, mut stream: impl AsyncRead + AsyncWrite + Unpin, entry: Entry) -> Ending {
        self.cutter.handle_connected(entry, self.started.elapsed());
        self.has_spoken = false;
        self.deadline = None;

        // An answer that came sooner could not be told from the tail of a line.
        self.next_ask = self.next_ask.max(Instant::now() + entry.settling());
        let mut proven_at = self.question.is_none().then(|| Instant::now() + PROVEN);
        let mut buffer = vec![0; 4096];

        loop {
            tokio::select! {
                read = stream.read(&mut buffer) => match read {
                    Ok(0) => return Ending::Closed,
                    Ok(length) => self.cutter.handle_bytes(&buffer[..length], self.started.elapsed()),
                    Err(error) => return Ending::Failed(error.to_string()),
                },
                () = sleep_until(self.next_wake()) => {}
                () = sleep_until(Some(self.next_ask)), if self.question.is_some() => {
                    if let Err(why) = self.ask(&mut stream).await {
                        return Ending::Failed(why);
                    }
                }
                () = sleep_until(self.deadline) => {
                    self.deadline = None;
                    self.reporter.fail(no_answer(self.reporter.origin.timeout)).await;
                }
                () = sleep_until(proven_at), if !self.has_spoken => {
                    proven_at = None;
                    self.reporter.tell(SourceEvent::Ready).await;
                }
            }
            self.report().await;
        }
    }

    async fn ask(&mut self, stream: &mut (impl AsyncWrite + Unpin)) -> Result<(), String> {
        let timeout = self.reporter.origin.timeout;
        self.next_ask = Instant::now() + self.reporter.period();
        self.deadline.get_or_insert(Instant::now() + timeout);
        self.cutter.handle_asked(self.started.elapsed());

        let written =
            tokio::time::timeout(timeout, stream.write_all(self.question.as_deref().unwrap_or_default())).await;
        written.map_err(|_| "it does not take the question")?.map_err(|error| error.to_string())
    }

    pub(super) async fn take_datagram(&mut self, bytes: &[u8]) {
        // Any byte may be data there, so none ends a line.
        if self.is_binary {
            return self.report_piece(Piece::Line(bytes.into())).await;
        }

        self.cutter.handle_connected(Entry::Datagram, self.started.elapsed());
        self.cutter.handle_bytes(bytes, self.started.elapsed());
        self.finish().await;
    }

    /// The stream has ended on purpose, so its last line needs no line end.
    pub(super) async fn finish(&mut self) {
        self.cutter.handle_end(self.started.elapsed());
        self.report().await;
    }

    /// Reports at once what is held. No longer line can give it away now, and a later one must not be overtaken.
    pub(super) async fn release(&mut self) {
        self.cutter.handle_connected(Entry::Start, self.started.elapsed());
        self.finish().await;
    }

    /// A held line comes due whether or not there is a connection.
    pub(super) async fn releasing_during<T>(&mut self, work: impl Future<Output = T>) -> T {
        let mut work = std::pin::pin!(work);
        loop {
            tokio::select! {
                result = &mut work => return result,
                () = sleep_until(self.next_wake()) => self.report().await,
            }
        }
    }

    fn next_wake(&self) -> Option<Instant> {
        self.cutter.next_wake().map(|wake| self.started + wake)
    }

    async fn report(&mut self) {
        while let Some(piece) = self.cutter.poll_piece(self.started.elapsed()) {
            self.report_piece(piece).await;
        }
    }

    async fn report_piece(&mut self, piece: Piece) {
        let value = match piece {
            Piece::Line(line) => {
                let renewed = self.reporter.origin.reading.renew_from_message(&line, &Dynamic::UNIT);
                renewed.map_err(|why| format!("cannot read a line: {why}"))
            }
            Piece::Dropped(why) => Err(format!("a line was dropped: {why}")),
        };

        self.has_spoken = true;
        self.deadline = None;
        self.reporter.result(value).await;
    }
}
