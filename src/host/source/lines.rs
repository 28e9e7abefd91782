//! The `lines` source: a serial port, a TCP stream or standard input.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncReadExt, Stdin};
use tokio::sync::Mutex;

use super::{Reporter, SourceEvent};
use crate::host::backoff::Backoff;
use crate::host::sleep_until;
use crate::host::wire::{Stream, serial, socket};
use crate::intake::lines::{Entry, Piece, Splitter};
use crate::model::link::{Framing, Link, Route, USUAL_BAUD};

/// A connection that has lasted this long works, even if no line has come.
const PROVEN: Duration = Duration::from_secs(1);

/// A read of it cannot be called off, so the source of an edited program has to take over the same one.
static STDIN: LazyLock<Mutex<Stdin>> = LazyLock::new(|| Mutex::new(tokio::io::stdin()));

struct LineReader {
    splitter: Splitter,
    started: Instant,
    reporter: Reporter,
    /// Something has been reported since connecting.
    has_spoken: bool,
}

pub(super) async fn run(link: Option<Link>, framing: Framing, reporter: Reporter) {
    let mut reader =
        LineReader { splitter: Splitter::new(framing), started: Instant::now(), reporter, has_spoken: false };
    let Some(link) = link else { return reader.read_standard_input().await };

    let mut backoff = Backoff::default();
    loop {
        let why = match reader.releasing_during(open(&link, framing)).await {
            Ok((stream, entry)) => {
                let connected = Instant::now();
                let why = reader.read(stream, entry).await;
                backoff.note_connection(connected.elapsed());

                // A server may give one reading on each connection. If it has really gone, the next try tells.
                if reader.has_spoken || reader.splitter.next_wake().is_some() {
                    backoff.reset();
                    reader.releasing_during(backoff.wait()).await;
                    continue;
                }
                format!("{}: {why}", link.key())
            }
            Err(why) => why,
        };

        reader.reporter.fail(why).await;
        reader.releasing_during(backoff.wait()).await;
    }
}

async fn open(link: &Link, framing: Framing) -> Result<(Box<dyn Stream>, Entry), String> {
    match &link.route {
        Route::Tcp { to, .. } => {
            let began = Instant::now();
            let stream = socket::open_tcp(to, socket::CONNECT_TIMEOUT).await?;
            Ok((Box::new(stream), Entry::Tcp { delay: began.elapsed() }))
        }
        Route::Serial { path, baud } => {
            let port = serial::open(path, *baud, framing).await?;
            let entry = Entry::Serial { baud: baud.unwrap_or(USUAL_BAUD), old_bytes: port.old_bytes };
            Ok((Box::new(port), entry))
        }
        _ => Err("lines cannot be read from this kind of link".into()),
    }
}

impl LineReader {
    async fn read_standard_input(&mut self) {
        self.read(&mut *STDIN.lock().await, Entry::Start).await;
        self.splitter.handle_end(self.started.elapsed());
        self.report().await;

        let why = "standard input has ended, so no more lines will come; check the program that feeds it";
        self.reporter.tell(SourceEvent::Ended(why)).await;
    }

    /// Reports each whole line, and returns why the stream ended.
    async fn read(&mut self, mut stream: impl AsyncRead + Unpin, entry: Entry) -> String {
        self.splitter.handle_connected(entry, self.started.elapsed());
        self.has_spoken = false;
        let mut proven_at = Some(Instant::now() + PROVEN);
        let mut buffer = vec![0; 4096];

        loop {
            tokio::select! {
                read = stream.read(&mut buffer) => match read {
                    Ok(0) => return "the connection was closed".to_owned(),
                    Ok(length) => self.splitter.handle_bytes(&buffer[..length], self.started.elapsed()),
                    Err(error) => return error.to_string(),
                },
                () = sleep_until(self.next_wake()) => {}
                () = sleep_until(proven_at), if !self.has_spoken => {
                    proven_at = None;
                    self.reporter.tell(SourceEvent::Ready).await;
                }
            }
            self.report().await;
        }
    }

    /// A held line comes due whether or not there is a connection.
    async fn releasing_during<T>(&mut self, work: impl Future<Output = T>) -> T {
        let mut work = std::pin::pin!(work);
        loop {
            tokio::select! {
                result = &mut work => return result,
                () = sleep_until(self.next_wake()) => self.report().await,
            }
        }
    }

    fn next_wake(&self) -> Option<Instant> {
        self.splitter.next_wake().map(|wake| self.started + wake)
    }

    async fn report(&mut self) {
        while let Some(piece) = self.splitter.poll_piece(self.started.elapsed()) {
            let value = match piece {
                Piece::Line(line) => {
                    self.reporter.origin.reading.read_message(&line).map_err(|why| format!("cannot read a line: {why}"))
                }
                Piece::Dropped(why) => Err(format!("a line was dropped: {why}")),
            };
            self.has_spoken = true;
            self.reporter.result(value).await;
        }
    }
}
