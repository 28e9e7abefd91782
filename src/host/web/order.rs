//! Keeps pushes in the order of their coming, though a large one is read beside the loop.
//!
//! The order holds across sources, since a handler of one may read the table that was pushed to another just before.

use std::sync::{Arc, Mutex};

use tokio::sync::oneshot::{self, error::TryRecvError};

use crate::host::lock;

/// It holds what ends with the last push that is under way.
#[derive(Clone, Default)]
pub(super) struct Order(Arc<Mutex<Option<oneshot::Receiver<()>>>>);

/// The next push goes ahead once this is dropped.
pub(super) struct Place {
    earlier: Option<oneshot::Receiver<()>>,
    _end: oneshot::Sender<()>,
}

impl Order {
    pub(super) fn is_busy(&self) -> bool {
        lock(&self.0).as_mut().is_some_and(|last| last.try_recv() == Err(TryRecvError::Empty))
    }

    pub(super) fn join(&self) -> Place {
        let (end, last) = oneshot::channel();

        // One that has been seen to end must not be awaited.
        let earlier = lock(&self.0).replace(last).filter(|earlier| !earlier.is_terminated());
        Place { earlier, _end: end }
    }
}

impl Place {
    pub(super) async fn turn(&mut self) {
        if let Some(earlier) = self.earlier.take() {
            let _ = earlier.await;
        }
    }
}
