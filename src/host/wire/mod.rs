//! Opens sockets and serial ports, for links and sources alike.

pub(crate) mod serial;
pub(crate) mod socket;

use tokio::io::{AsyncRead, AsyncWrite};

pub(crate) trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}
