//! Hands a run's output to a thread of its own. A full pipe, a slow disk, or text selected in a Windows
//! console blocks whoever writes, and that must never be the one who keeps the signs current.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Sender, channel};
use std::time::{Duration, Instant};

pub(super) struct Spool<T> {
    /// Each item with its size in bytes.
    sender: Sender<(T, usize)>,
    waiting: Arc<AtomicUsize>,
    room: Room,
}

#[derive(Clone, Copy)]
pub(super) struct Room {
    /// With more than this waiting, the spool is full.
    pub bytes: usize,
    /// How long the end of a run waits for the rest to be written.
    pub last_wait: Duration,
}

impl<T: Send + 'static> Spool<T> {
    pub(super) fn new(room: Room, mut write: impl FnMut(T) + Send + 'static) -> Self {
        let (sender, items) = channel();
        let waiting = Arc::new(AtomicUsize::new(0));

        let left = waiting.clone();
        let _ = std::thread::Builder::new().spawn(move || {
            for (item, bytes) in items {
                write(item);
                left.fetch_sub(bytes, Ordering::AcqRel);
            }
        });
        Self { sender, waiting, room }
    }

    pub(super) fn is_full(&self) -> bool {
        self.waiting.load(Ordering::Acquire) > self.room.bytes
    }

    pub(super) fn add(&self, item: T, bytes: usize) {
        self.waiting.fetch_add(bytes, Ordering::AcqRel);
        let _ = self.sender.send((item, bytes));
    }
}

impl<T> Drop for Spool<T> {
    fn drop(&mut self) {
        let end = Instant::now() + self.room.last_wait;
        while self.waiting.load(Ordering::Acquire) > 0 && Instant::now() < end {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}
