//! The `lines` source: a serial port, a TCP stream or standard input.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncReadExt, Stdin};
use tokio::sync::Mutex;

use super::{Reporter, SourceEvent};
use crate::data::too_large;
use crate::evaluate::Delivery;
use crate::host::backoff::Backoff;
use crate::host::link::{serial, socket};
use crate::limits;
use crate::model::link::{Framing, Link, Route};

/// Bytes that come this soon after a port opens are the tail of a line: `34`, of `1234`.
const MID_LINE: Duration = Duration::from_millis(20);

/// A read of it cannot be called off, so the source of an edited program has to take over the same one.
static STDIN: LazyLock<Mutex<Stdin>> = LazyLock::new(|| Mutex::new(tokio::io::stdin()));

pub(super) async fn run(link: Option<Link>, reporter: Reporter) {
    let Some(link) = link else {
        // Standard input ends on purpose, so its last line needs no line end.
        read((&mut *STDIN.lock().await).chain(&b"\n"[..]), Duration::ZERO, &reporter, &mut Backoff::default()).await;
        return;
    };
    let mut backoff = Backoff::default();
    loop {
        let opened: Result<(Box<dyn AsyncRead + Unpin + Send>, _), String> = match &link.route {
            Route::Tcp { to, .. } => socket::open_tcp(to, socket::CONNECT_TIMEOUT)
                .await
                .map(|stream| (Box::new(stream) as _, Duration::ZERO)),
            Route::Serial { path, baud } => {
                serial::open(path, *baud, Framing::USUAL).await.map(|port| (Box::new(port) as _, MID_LINE))
            }
            _ => return,
        };
        let why = match opened {
            Ok((stream, mid_line)) => {
                format!("{}: {}", link.key(), read(stream, mid_line, &reporter, &mut backoff).await)
            }
            Err(why) => why,
        };
        reporter.tell(SourceEvent::Failed(why)).await;
        backoff.wait().await;
    }
}

/// Reports each whole line, and returns why the stream ended. A line that was cut off is dropped.
async fn read(
    mut stream: impl AsyncRead + Unpin,
    mid_line: Duration,
    reporter: &Reporter,
    backoff: &mut Backoff,
) -> String {
    let (opened, mut buffer) = (Instant::now(), vec![0; 4096]);
    // `None` while skipping to the end of a line.
    let (mut line, mut is_first) = (Some(Vec::new()), true);
    loop {
        let length = match stream.read(&mut buffer).await {
            Ok(0) => return "the connection was closed".to_owned(),
            Ok(length) => length,
            Err(error) => return error.to_string(),
        };
        if std::mem::take(&mut is_first) && opened.elapsed() < mid_line {
            line = None;
        }
        for &byte in &buffer[..length] {
            match (byte, &mut line) {
                // Scales and readers often frame a line with STX and ETX.
                (b'\n' | b'\r' | 0x03, _) => {
                    if let Some(whole) = line.replace(Vec::new()).filter(|whole| !whole.trim_ascii().is_empty()) {
                        backoff.reset();
                        reporter
                            .result(
                                reporter
                                    .origin
                                    .reading
                                    .parse_message(&whole)
                                    .map_err(|why| format!("cannot read a line: {why}")),
                                Delivery::Fresh,
                            )
                            .await;
                    }
                }
                (0x02, _) => line = Some(Vec::new()),
                (_, Some(part)) if part.len() < limits::LINE_BYTES => part.push(byte),
                (_, Some(_)) => {
                    line = None;
                    reporter
                        .tell(SourceEvent::Failed(format!("a line was dropped: {}", too_large(limits::LINE_BYTES))))
                        .await;
                }
                (_, None) => {}
            }
        }
    }
}
