//! Tells systemd that the run has started, and that its loop still turns.

use std::sync::mpsc::SyncSender;
use std::time::Duration;

use crate::model::time::Tick;

pub(in crate::host) struct Watchdog {
    /// To a thread of its own, since a write to systemd may block.
    signs_of_life: SyncSender<()>,
    /// `None` if systemd asks for none.
    period: Option<Duration>,
    due: Tick,
}

impl Watchdog {
    /// `None` unless systemd is listening.
    #[cfg(unix)]
    pub(in crate::host) fn start() -> Option<Self> {
        use sd_notify::{NotifyState, notify};

        std::env::var_os("NOTIFY_SOCKET")?;
        let (signs_of_life, received) = std::sync::mpsc::sync_channel(1);
        let _ = std::thread::Builder::new().spawn(move || {
            let _ = notify(&[NotifyState::Ready]);
            for () in received {
                let _ = notify(&[NotifyState::Watchdog]);
            }
        });

        let period = sd_notify::watchdog_enabled().map(|limit| (limit / 3).max(Duration::from_millis(10)));
        Some(Self { signs_of_life, period, due: Tick::ZERO })
    }

    #[cfg(not(unix))]
    pub(in crate::host) fn start() -> Option<Self> {
        None
    }

    pub(in crate::host) fn feed(&mut self, now: Tick) {
        if let Some(period) = self.period
            && now >= self.due
        {
            let _ = self.signs_of_life.try_send(());
            self.due = now + period;
        }
    }

    pub(in crate::host) fn next_wake(&self) -> Option<Tick> {
        self.period.and(Some(self.due))
    }
}
