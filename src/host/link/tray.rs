//! The requests that wait for one link. A channel would take 1.5 KB for each of thousands of links.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::task::{Poll, Waker};

use crate::deliver::Request;
use crate::host::lock;

/// A link with this many is stuck. It will fail, and everything will be sent again.
const MOST_WAITING: usize = 32;

/// It has one reader.
#[derive(Default)]
pub(super) struct Tray(Mutex<Contents>);

#[derive(Default)]
struct Contents {
    requests: VecDeque<Request>,
    reader: Option<Waker>,
}

impl Tray {
    pub(super) fn put(&self, request: Request) {
        let mut contents = lock(&self.0);
        if contents.requests.len() < MOST_WAITING {
            contents.requests.reserve_exact(1);
            contents.requests.push_back(request);
        }
        if let Some(reader) = contents.reader.take() {
            reader.wake();
        }
    }

    /// Safe to cancel.
    pub(super) fn take(&self) -> impl Future<Output = Request> {
        std::future::poll_fn(|context| {
            let mut contents = lock(&self.0);
            let Some(request) = contents.requests.pop_front() else {
                contents.reader = Some(context.waker().clone());
                return Poll::Pending;
            };
            Poll::Ready(request)
        })
    }

    pub(super) fn clear(&self) {
        lock(&self.0).requests.clear();
    }
}
