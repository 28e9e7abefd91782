//! The one request to stop, which both the console and the service manager make.

use tokio::sync::Notify;

static ASKED: Notify = Notify::const_new();

pub(in crate::host) fn ask() {
    ASKED.notify_one();
}

/// Resolves also if the request came before this call.
pub(in crate::host) async fn asked() {
    ASKED.notified().await;
}
