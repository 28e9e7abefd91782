//! Writes a run's output on a thread of its own. A full pipe, or text selected in a Windows
//! console, blocks whoever writes, and that must never be the one who keeps the signs current.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Sender, channel};
use std::time::{Duration, Instant};

/// Past this many bytes waiting, lines are dropped.
const MOST_WAITING: usize = 1 << 20;
const LAST_WAIT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub(super) enum Stream {
    Output,
    Errors,
}

impl Stream {
    /// Writes at once, and may block. A reader that has gone away is no error.
    pub(super) fn write(self, bytes: &[u8]) {
        let _ = match self {
            Self::Output => {
                let mut output = std::io::stdout().lock();
                output.write_all(bytes).and_then(|()| output.flush())
            }
            Self::Errors => std::io::stderr().write_all(bytes),
        };
    }
}

#[derive(Default)]
pub(super) struct Spool {
    /// Started by the first write.
    sender: Option<Sender<(Stream, String)>>,
    waiting: Arc<AtomicUsize>,
}

impl Spool {
    pub(super) fn is_full(&self) -> bool {
        self.waiting.load(Ordering::Acquire) > MOST_WAITING
    }

    pub(super) fn write(&mut self, stream: Stream, text: String) {
        let waiting = self.waiting.clone();
        waiting.fetch_add(text.len(), Ordering::AcqRel);
        let sender = self.sender.get_or_insert_with(|| {
            let (sender, texts) = channel::<(Stream, String)>();
            let _ = std::thread::Builder::new().spawn(move || {
                for (stream, text) in texts {
                    stream.write(text.as_bytes());
                    waiting.fetch_sub(text.len(), Ordering::AcqRel);
                }
            });
            sender
        });
        let _ = sender.send((stream, text));
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        let end = Instant::now() + LAST_WAIT;
        while self.waiting.load(Ordering::Acquire) > 0 && Instant::now() < end {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}
