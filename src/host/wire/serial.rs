//! A serial port. It has one owner at a time, and is opened and closed off the loop, since a driver may block in both.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use serialport::SerialPort;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_serial::SerialStream;

use crate::check::Files;
use crate::host::disk::Disk;
use crate::host::turns::{Queue, Turn};
use crate::host::unblock;
use crate::model::link::{Framing, Parity, USUAL_BAUD};

/// After an edit, the port's last owner gets this long to let go.
const HANDOVER: Duration = Duration::from_secs(1);

pub(crate) struct Port {
    /// `None` only while it is being dropped.
    open: Option<(SerialStream, Turn)>,
    /// How many bytes lay in it when it was opened.
    pub old_bytes: usize,
}

/// `COM10`, which people also write as `\\.\COM10`, `//./COM10` or `COM10:`.
fn windows_name(path: &str) -> &str {
    path.trim_start_matches(['\\', '/', '.']).trim_end_matches(':')
}

/// The same for every name of one port, such as its link in `/dev/serial/by-id`.
pub(crate) async fn identity(path: &str) -> PathBuf {
    if cfg!(windows) {
        return windows_name(path).to_uppercase().into();
    }

    let path = path.to_owned();
    unblock(move || Ok(Disk.identity(Path::new(&path)))).await.unwrap_or_default()
}

pub(crate) async fn open(path: &str, baud: Option<u32>, framing: Framing) -> Result<Port, String> {
    let owners = Queue::of(&identity(path).await);
    let turn = tokio::time::timeout(HANDOVER, owners.turn())
        .await
        .map_err(|_| format!("cannot open {path}: something else in this program has it, and a port has one owner"))?;

    let path = path.to_owned();
    unblock(move || {
        let mut stream = SerialStream::open(&settings(&path, baud, framing)).map_err(|error| explain(&path, &error))?;
        // Linux raises these on opening, and Windows does not. Some USB devices say nothing until they are high.
        if cfg!(windows) {
            let _ = stream.write_data_terminal_ready(true);
            let _ = stream.write_request_to_send(true);
        }

        let old_bytes = stream.bytes_to_read().unwrap_or(0) as usize;
        Ok(Port { open: Some((stream, turn)), old_bytes })
    })
    .await
}

fn settings(path: &str, baud: Option<u32>, framing: Framing) -> serialport::SerialPortBuilder {
    use serialport::{DataBits, StopBits};

    let parity = match framing.parity {
        Parity::None => serialport::Parity::None,
        Parity::Even => serialport::Parity::Even,
        Parity::Odd => serialport::Parity::Odd,
    };
    // The crate puts `\\.\` in front by itself.
    serialport::new(if cfg!(windows) { windows_name(path) } else { path }, baud.unwrap_or(USUAL_BAUD))
        .data_bits(if framing.data_bits == 7 { DataBits::Seven } else { DataBits::Eight })
        .parity(parity)
        .stop_bits(if framing.stop_bits == 2 { StopBits::Two } else { StopBits::One })
}

fn explain(path: &str, error: &serialport::Error) -> String {
    let remedy = match error.kind() {
        serialport::ErrorKind::Io(ErrorKind::PermissionDenied) if cfg!(windows) => "another program has it open",
        serialport::ErrorKind::Io(ErrorKind::PermissionDenied) => "on Linux, add the user to the `dialout` group",
        serialport::ErrorKind::NoDevice => "it is unplugged, or another program has it open",
        _ => "`signscript ports` lists the ports",
    };
    format!("cannot open {path}: {error} ({remedy})")
}

impl Port {
    fn with<T>(&mut self, work: impl FnOnce(Pin<&mut SerialStream>) -> Poll<io::Result<T>>) -> Poll<io::Result<T>> {
        match &mut self.open {
            Some((stream, _)) => work(Pin::new(stream)),
            None => Poll::Ready(Err(ErrorKind::NotConnected.into())),
        }
    }
}

impl AsyncRead for Port {
    fn poll_read(mut self: Pin<&mut Self>, task: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        self.with(|stream| stream.poll_read(task, buffer))
    }
}

impl AsyncWrite for Port {
    fn poll_write(mut self: Pin<&mut Self>, task: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.with(|stream| stream.poll_write(task, bytes))
    }

    /// Nothing is buffered here, and the system's flush would block until the last bit had left.
    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        // The process may end before the thread below has run, and a pseudo-terminal would then stay locked.
        #[cfg(unix)]
        if let Some((stream, _)) = &mut self.open {
            let _ = stream.set_exclusive(false);
        }

        // Closing waits for unsent bytes: 30 s, for a USB device that has stopped reading.
        let open = self.open.take();
        let _ = std::thread::Builder::new().spawn(move || drop(open));
    }
}
