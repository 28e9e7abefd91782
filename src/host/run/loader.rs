//! A thread that checks each edit. Making one with a script's stack for every save would take as long as the check.

use std::sync::mpsc::{Sender, channel};

use tokio::sync::oneshot;

use crate::limits;

type Job = Box<dyn FnOnce() + Send>;

/// Its thread ends when this is dropped.
#[derive(Default)]
pub(super) struct Loader(Option<Sender<Job>>);

impl Loader {
    /// `None` if the thread could not be started, or has failed. The next call starts another.
    pub(super) async fn run<T: Send + 'static>(&mut self, work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
        let jobs = self.0.take().or_else(start)?;

        let (answer, answered) = oneshot::channel();
        jobs.send(Box::new(move || _ = answer.send(work()))).ok()?;
        let result = answered.await.ok()?;

        self.0 = Some(jobs);
        Some(result)
    }
}

fn start() -> Option<Sender<Job>> {
    let (sender, jobs) = channel::<Job>();
    let thread = std::thread::Builder::new().stack_size(limits::SCRIPT_STACK_BYTES);
    thread.spawn(move || jobs.into_iter().for_each(|job| job())).ok()?;
    Some(sender)
}
