//! The pauses and waits that the manuals ask for.

use std::time::Duration;

use crate::model::command::Command;
use crate::model::message::Message;

/// After a write to flash, which the board needs time for.
const FLASH_PAUSE: Duration = Duration::from_millis(200);
/// The board stalls for this long when its clock is set, and may take 4 s to say so.
const CLOCK_PAUSE: Duration = Duration::from_millis(1500);
const CLOCK_TIMEOUT: Duration = Duration::from_secs(5);

/// What has to pass between a command's reply and the next packet.
pub(crate) fn pause_after(command: &Command, gap: Duration) -> Duration {
    gap.max(match command {
        Command::SetClock(_) => CLOCK_PAUSE,
        Command::Message(Message { page: Some(_), .. })
        | Command::PageCount(_)
        | Command::DeletePages(_)
        | Command::SetSignal(_)
        | Command::SetPorts(_)
        | Command::Brightness(_) => FLASH_PAUSE,
        _ => Duration::ZERO,
    })
}

/// How long to wait for a command's reply, once it has been written.
pub(crate) fn patience_for(command: &Command, timeout: Duration) -> Duration {
    if matches!(command, Command::SetClock(_)) { timeout.max(CLOCK_TIMEOUT) } else { timeout }
}

/// How long a packet takes to leave a serial port, at ten bits to a byte.
pub(crate) fn wire_time(packet: &[u8], baud: Option<u32>) -> Duration {
    baud.map_or(Duration::ZERO, |baud| Duration::from_secs(10 * packet.len() as u64) / baud)
}
