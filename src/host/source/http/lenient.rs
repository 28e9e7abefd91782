//! Bears with three habits of small servers that hyper would refuse.

use std::io::{self, ErrorKind};
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use crate::host::wire::Stream;

const LAST_CHUNK: &[u8] = b"\r\n0\r\n";

pub(super) struct Lenient {
    stream: Box<dyn Stream>,
    has_asked: bool,
    reader: Option<Waker>,
    /// The last bytes that were read.
    tail: Vec<u8>,
}

impl Lenient {
    pub(super) fn new(stream: Box<dyn Stream>) -> Self {
        Self { stream, has_asked: false, reader: None, tail: Vec::new() }
    }
}

impl AsyncRead for Lenient {
    fn poll_read(mut self: Pin<&mut Self>, task: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        // Some answer before they are asked.
        if !self.has_asked {
            self.reader = Some(task.waker().clone());
            return Poll::Pending;
        }

        // Many close without TLS's own farewell. A body that falls short of its length is still found out.
        let before = buffer.filled().len();
        match ready!(Pin::new(&mut self.stream).poll_read(task, buffer)) {
            Err(error) if error.kind() != ErrorKind::UnexpectedEof => return Poll::Ready(Err(error)),
            _ => {}
        }

        // Some leave out the empty line after the last chunk.
        if buffer.filled().len() == before && self.tail == LAST_CHUNK && buffer.remaining() >= 2 {
            buffer.put_slice(b"\r\n");
        }

        let new = &buffer.filled()[before..];
        self.tail.extend(&new[new.len().saturating_sub(LAST_CHUNK.len())..]);
        let surplus = self.tail.len().saturating_sub(LAST_CHUNK.len());
        self.tail.drain(..surplus);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Lenient {
    fn poll_write(mut self: Pin<&mut Self>, task: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.has_asked = true;
        if let Some(reader) = self.reader.take() {
            reader.wake();
        }
        Pin::new(&mut self.stream).poll_write(task, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(task)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(task)
    }
}
