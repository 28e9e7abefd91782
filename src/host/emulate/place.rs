//! Where the emulator waits for its clients.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use tokio::net::{TcpListener, UdpSocket};
use tokio::task::JoinSet;

use super::desk::Desk;
use super::lan;
use crate::host::backoff::Backoff;
use crate::host::link::{Connection, Dialer, Listeners};
use crate::host::{Task, resolve};
use crate::limits;
use crate::model::link::{Endpoint, Link};
use crate::protocol::dbnet::UNIT_PORTS;

pub(crate) enum Place {
    Listen(Endpoint),
    Udp(Endpoint),
    /// A new pseudo-terminal, and where to put a symlink to it.
    Pty(Option<PathBuf>),
    Dial(Link),
}

/// It serves until this is dropped.
pub(super) struct Opened {
    /// The link that a client should use.
    pub link: String,
    /// Where it listens, if that is on a network.
    pub address: Option<SocketAddr>,
    _tasks: Vec<Task>,
}

impl Opened {
    fn alone(link: String, task: Task) -> Self {
        Self { link, address: None, _tasks: vec![task] }
    }

    /// With the sockets that a search reaches, unless its own is one of those.
    fn on_network(scheme: &str, address: SocketAddr, task: Task, desk: &Desk) -> Self {
        let is_searched = scheme == "udp" && UNIT_PORTS.contains(&address.port());
        let sockets = lan::search_sockets(address.ip(), is_searched);
        let searches = sockets.into_iter().map(|socket| Task::spawn(desk.clone().serve_searches(socket)));

        Self { link: format!("{scheme}://{address}"), address: Some(address), _tasks: searches.chain([task]).collect() }
    }
}

pub(super) async fn open(place: &Place, desk: Desk) -> Result<Opened, String> {
    let failed = |on: &Endpoint, why: &dyn std::fmt::Display| format!("cannot listen on {on}: {why}");
    match place {
        Place::Listen(on) => {
            let addresses = resolve::addresses(on).await.map_err(|why| failed(on, &why))?;
            let listener = TcpListener::bind(&addresses[..]).await.map_err(|error| failed(on, &error))?;
            let address = listener.local_addr().map_err(|error| failed(on, &error))?;

            Ok(Opened::on_network("tcp", address, Task::spawn(accept(listener, desk.clone())), &desk))
        }
        Place::Udp(on) => {
            let addresses = resolve::addresses(on).await.map_err(|why| failed(on, &why))?;
            // An emulator on TCP may have this port too, for searches.
            let socket =
                UdpSocket::bind(&addresses[..]).await.or_else(|error| lan::bind_shared(addresses[0]).or(Err(error)));
            let socket = socket.map_err(|error| failed(on, &error))?;
            let address = socket.local_addr().map_err(|error| failed(on, &error))?;

            let server = desk.clone();
            let task = Task::spawn(async move { server.serve(Connection::Mailbox(socket, None)).await });
            Ok(Opened::on_network("udp", address, task, &desk))
        }
        Place::Pty(alias) => pty(alias.as_deref(), desk).map(|(link, task)| Opened::alone(link, task)),
        Place::Dial(link) => {
            let mut dialer = Dialer::new(link.clone(), &Listeners::default());
            let first = dialer.dial().await;
            let mut first = if link.baud().is_some() { Some(first?) } else { first.ok() };
            let task = Task::spawn(async move {
                let mut backoff = Backoff::default();
                loop {
                    if let Some(connection) = first.take() {
                        desk.serve(connection).await;
                        backoff.reset();
                    }
                    backoff.wait().await;
                    first = dialer.dial().await.ok();
                }
            });
            Ok(Opened::alone(link.key(), task))
        }
    }
}

async fn accept(listener: TcpListener, desk: Desk) {
    let mut clients = JoinSet::new();
    loop {
        match listener.accept().await {
            Ok((stream, _)) => {
                while clients.try_join_next().is_some() {}
                let _ = stream.set_nodelay(true);
                if clients.len() < limits::CONNECTIONS {
                    let desk = desk.clone();
                    clients.spawn(async move { desk.serve(Connection::Stream(Box::new(stream))).await });
                }
            }
            Err(_) => tokio::time::sleep(Duration::from_millis(200)).await,
        }
    }
}

#[cfg(unix)]
fn pty(alias: Option<&std::path::Path>, desk: Desk) -> Result<(String, Task), String> {
    use serialport::SerialPort;
    let (ours, theirs) =
        tokio_serial::SerialStream::pair().map_err(|error| format!("cannot make a pseudo-terminal: {error}"))?;
    let mut name = theirs.name().unwrap_or_default();

    if let Some(alias) = alias {
        // Only a symlink, such as one that an earlier emulator left, is replaced.
        if alias.is_symlink() {
            let _ = std::fs::remove_file(alias);
        }
        std::os::unix::fs::symlink(&name, alias)
            .map_err(|error| format!("cannot link {}: {error}", alias.display()))?;
        name = alias.display().to_string();
    }

    // With no end open, reading ours would fail between clients.
    let task = Task::spawn(async move {
        let _kept_open = theirs;
        desk.serve(Connection::Stream(Box::new(ours))).await;
    });
    Ok((format!("serial:{name}"), task))
}

#[cfg(not(unix))]
fn pty(_alias: Option<&std::path::Path>, _desk: Desk) -> Result<(String, Task), String> {
    Err("this system has no pseudo-terminals; use tcp://, or serial: with one of a pair of virtual COM ports".into())
}
