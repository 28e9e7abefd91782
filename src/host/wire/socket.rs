//! Opens TCP sockets.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::TcpStream;
use tokio::task::JoinSet;

use crate::host::resolve;
use crate::model::link::Endpoint;
use crate::model::time::spell_duration;

/// Enough for a device on the same network.
pub(crate) const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// The head start that each of a name's addresses has on the next, as in RFC 8305.
const HEAD_START: Duration = Duration::from_millis(250);

pub(crate) async fn open_tcp(to: &Endpoint, patience: Duration) -> Result<TcpStream, String> {
    let failed = |why: String| format!("cannot connect to {to}: {why}");
    let addresses = resolve::addresses(to).await.map_err(failed)?;

    match tokio::time::timeout(patience, first_to_answer(addresses)).await {
        // With nobody listening on a local port, the system may connect a socket to itself.
        Ok(Ok(stream)) if stream.local_addr().ok() == stream.peer_addr().ok() => {
            Err(failed("nothing listens there".into()))
        }
        Ok(Ok(stream)) => Ok(tuned(stream)),
        Ok(Err(error)) => Err(failed(error.to_string())),
        Err(_) => Err(failed(format!("no answer in {}", spell_duration(patience)))),
    }
}

async fn first_to_answer(addresses: Vec<SocketAddr>) -> io::Result<TcpStream> {
    if let [only] = addresses[..] {
        return TcpStream::connect(only).await;
    }

    let mut untried = addresses.into_iter();
    let mut tries = JoinSet::new();
    let mut failure = io::Error::from(io::ErrorKind::NotFound);
    loop {
        if let Some(address) = untried.next() {
            tries.spawn(TcpStream::connect(address));
        }
        match tokio::time::timeout(HEAD_START, tries.join_next()).await {
            Ok(Some(Ok(Ok(stream)))) => return Ok(stream),
            Ok(Some(Ok(Err(error)))) => failure = error,
            Ok(None) => return Err(failure),
            Ok(Some(Err(_))) | Err(_) => {}
        }
    }
}

/// Sends each packet at once, and lets the system find a peer that has vanished.
pub(crate) fn tuned(stream: TcpStream) -> TcpStream {
    let probes = socket2::TcpKeepalive::new().with_time(Duration::from_secs(30)).with_interval(Duration::from_secs(5));
    let socket = socket2::SockRef::from(&stream);
    let _ = socket.set_tcp_nodelay(true);
    let _ = socket.set_tcp_keepalive(&probes);
    #[cfg(target_os = "linux")]
    let _ = socket.set_tcp_user_timeout(Some(Duration::from_secs(60)));
    stream
}
