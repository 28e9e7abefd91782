//! The wait before trying a connection again.

use std::time::Duration;

const FIRST: Duration = Duration::from_millis(100);
const LONGEST: Duration = Duration::from_secs(4);
/// A connection that lasted this long was a good one.
const STABLE: Duration = Duration::from_secs(5);

/// Doubles with each failure, with jitter, so that a site's signs do not all retry in step.
#[derive(Default)]
pub(crate) struct Backoff {
    failures: u32,
}

impl Backoff {
    pub(crate) fn reset(&mut self) {
        self.failures = 0;
    }

    /// A peer that takes each connection and then drops it must not be called at full speed.
    pub(crate) fn note_connection(&mut self, lasted: Duration) {
        if lasted >= STABLE {
            self.reset();
        }
    }

    pub(crate) async fn wait(&mut self) {
        let wait = (FIRST * (1 << self.failures.min(8))).min(LONGEST);
        self.failures = self.failures.saturating_add(1);
        tokio::time::sleep(wait.mul_f64(0.75 + fastrand::f64() / 2.0)).await;
    }
}
