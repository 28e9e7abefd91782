//! Keeps keys from disturbing a picture in the terminal.
//!
//! An echoed Enter would move the picture. Ctrl-Z would also leave the signs with old numbers, so it does nothing.
//! A Windows console echoes keys only while they are read, and has no Ctrl-Z.

#[cfg(unix)]
pub(super) use unix::Muted;

#[cfg(not(unix))]
pub(super) struct Muted;

#[cfg(not(unix))]
impl Muted {
    pub(super) fn start() -> Self {
        Self
    }

    pub(super) fn was_interrupted(&mut self) -> bool {
        false
    }
}

#[cfg(unix)]
mod unix {
    use std::io::stdout;
    use std::task::{Context, Waker};

    use rustix::termios::{self, LocalModes, OptionalActions, SpecialCodeIndex, Termios};
    use tokio::signal::unix::{Signal, SignalKind, signal};

    /// `_POSIX_VDISABLE`.
    const NO_KEY: u8 = if cfg!(target_os = "linux") { 0 } else { 0xFF };

    /// The terminal is as it was once this is dropped.
    pub(in crate::host) struct Muted {
        before: Option<Termios>,
        continued: Option<Signal>,
    }

    /// A process in the background is stopped if it changes the terminal.
    fn is_in_foreground() -> bool {
        termios::tcgetpgrp(stdout()).is_ok_and(|group| group == rustix::process::getpgrp())
    }

    impl Muted {
        pub(in crate::host) fn start() -> Self {
            let before = if is_in_foreground() { termios::tcgetattr(stdout()).ok() } else { None };

            if let Some(mut muted) = before.clone() {
                muted.local_modes.remove(LocalModes::ECHO | LocalModes::ECHONL);
                muted.special_codes[SpecialCodeIndex::VSUSP] = NO_KEY;
                let _ = termios::tcsetattr(stdout(), OptionalActions::Now, &muted);
            }
            Self { before, continued: signal(SignalKind::from_raw(rustix::process::Signal::CONT.as_raw())).ok() }
        }

        /// Whether the process has been stopped and continued since the last call.
        pub(in crate::host) fn was_interrupted(&mut self) -> bool {
            let mut context = Context::from_waker(Waker::noop());
            self.continued.as_mut().is_some_and(|signal| signal.poll_recv(&mut context).is_ready())
        }
    }

    impl Drop for Muted {
        fn drop(&mut self) {
            if let Some(before) = &self.before
                && is_in_foreground()
            {
                // What was typed unseen must not reach the shell.
                let _ = termios::tcflush(stdout(), termios::QueueSelector::IFlush);
                let _ = termios::tcsetattr(stdout(), OptionalActions::Now, before);
            }
        }
    }
}
