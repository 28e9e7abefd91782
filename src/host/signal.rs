//! The ways in which the system asks the process to stop.

/// Resolves at Ctrl-C, SIGTERM or SIGHUP. It listens from this call on.
#[cfg(unix)]
pub(crate) fn stop_signal() -> impl Future<Output = ()> + Send {
    use tokio::signal::unix::{Signal, SignalKind, signal};

    async fn heard(signal: Option<Signal>) {
        match signal {
            Some(mut signal) => _ = signal.recv().await,
            None => std::future::pending().await,
        }
    }

    let interrupt = signal(SignalKind::interrupt()).ok();
    let terminate = signal(SignalKind::terminate()).ok();
    // Listening for a hang-up would undo `nohup`.
    let hang_up = if ignores_hang_up() { None } else { signal(SignalKind::hangup()).ok() };

    async move {
        tokio::select! { () = heard(interrupt) => {}, () = heard(terminate) => {}, () = heard(hang_up) => {} }
    }
}

/// Linux says so. Elsewhere, `nohup` is known by leaving no terminal to write to.
#[cfg(unix)]
fn ignores_hang_up() -> bool {
    use std::io::IsTerminal;

    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    match mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok()) {
        // SIGHUP is the first signal, and so the lowest bit.
        Some(ignored) => ignored & 1 == 1,
        None => !std::io::stderr().is_terminal(),
    }
}

/// Resolves at Ctrl-C or Ctrl-Break, when the window is closed, at a shutdown, or when the service is stopped.
/// It listens from this call on.
#[cfg(windows)]
pub(crate) fn stop_signal() -> impl Future<Output = ()> + Send {
    use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close, ctrl_shutdown};

    let signals = (ctrl_c(), ctrl_break(), ctrl_close(), ctrl_shutdown());

    // A listener that is dropped lets its next event end the process, so these are kept while the state is stored.
    tokio::spawn(async move {
        let (Ok(mut interrupt), Ok(mut broken), Ok(mut closed), Ok(mut shutdown)) = signals else { return };
        loop {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = broken.recv() => {}
                _ = closed.recv() => {}
                _ = shutdown.recv() => {}
            }
            super::windows::stop::ask();
        }
    });
    super::windows::stop::asked()
}
