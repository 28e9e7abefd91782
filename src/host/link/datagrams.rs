//! UDP links. The maker's clients all send from one port, and a board may answer only to that, so our links share it.

use std::collections::HashMap;
use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::{Arc, Mutex};

use tokio::net::UdpSocket;
use tokio::sync::mpsc;

use crate::host::{Task, lock, resolve};
use crate::limits;
use crate::model::link::Endpoint;
use crate::protocol::dbnet;

/// Room for the replies of a large fleet that come all at once.
const BUFFER_BYTES: usize = 4 << 20;

type Inboxes = Arc<Mutex<HashMap<SocketAddr, mpsc::Sender<Vec<u8>>>>>;

/// The maker's port, once a link has opened it. It stays open until the run ends.
#[derive(Clone, Default)]
pub(super) struct UsualPort(Arc<Mutex<Option<Arc<Port>>>>);

struct Port {
    socket: Arc<UdpSocket>,
    inboxes: Inboxes,
    _sorter: Task,
}

/// One link's share of a port.
pub(crate) struct Datagrams {
    port: Arc<Port>,
    peer: SocketAddr,
    inbox: mpsc::Receiver<Vec<u8>>,
}

impl UsualPort {
    pub(super) async fn open(&self, to: &Endpoint) -> Result<Datagrams, String> {
        let failed = |why: String| format!("cannot reach {to}: {why}");
        let addresses = resolve::addresses(to).await.map_err(failed)?;
        let peer =
            addresses.into_iter().min_by_key(SocketAddr::is_ipv6).ok_or_else(|| failed("it has no address".into()))?;

        // Where another program has the usual port, or another link has this peer, any port has to do.
        let port = match self.port_for(peer) {
            Some(port) => port,
            None if peer.is_ipv4() => {
                Port::bind((Ipv4Addr::UNSPECIFIED, 0).into()).map_err(|error| failed(error.to_string()))?
            }
            None => Port::bind((Ipv6Addr::UNSPECIFIED, 0).into()).map_err(|error| failed(error.to_string()))?,
        };

        let (sender, inbox) = mpsc::channel(16);
        lock(&port.inboxes).insert(peer, sender);
        Ok(Datagrams { port, peer, inbox })
    }

    fn port_for(&self, peer: SocketAddr) -> Option<Arc<Port>> {
        if peer.is_ipv6() {
            return None;
        }

        let mut usual = lock(&self.0);
        if usual.is_none() {
            *usual = Port::bind((Ipv4Addr::UNSPECIFIED, dbnet::HOST_PORT).into()).ok();
        }
        usual.clone().filter(|port| !lock(&port.inboxes).contains_key(&peer))
    }
}

impl Port {
    fn bind(address: SocketAddr) -> io::Result<Arc<Self>> {
        let socket = std::net::UdpSocket::bind(address)?;
        socket.set_nonblocking(true)?;
        if address.port() != 0 {
            let _ = socket2::SockRef::from(&socket).set_recv_buffer_size(BUFFER_BYTES);
        }

        let (socket, inboxes) = (Arc::new(UdpSocket::from_std(socket)?), Inboxes::default());
        let sorter = Task::spawn(sort(socket.clone(), inboxes.clone()));
        Ok(Arc::new(Self { socket, inboxes, _sorter: sorter }))
    }
}

/// Hands each datagram to the link of its sender.
async fn sort(socket: Arc<UdpSocket>, inboxes: Inboxes) {
    let mut buffer = vec![0; limits::PACKET_BYTES];
    loop {
        // Windows reports here that an earlier datagram was refused.
        let Ok((length, sender)) = socket.recv_from(&mut buffer).await else {
            tokio::task::yield_now().await;
            continue;
        };

        // The answer to somebody's search comes to this port too. It holds a password, which must not reach a trace.
        let datagram = &buffer[..length];
        if dbnet::find(datagram).is_none()
            && let Some(inbox) = lock(&inboxes).get(&sender)
        {
            let _ = inbox.try_send(datagram.to_vec());
        }
    }
}

impl Datagrams {
    pub(super) async fn send(&self, packet: &[u8]) -> io::Result<()> {
        self.port.socket.send_to(packet, self.peer).await.map(drop)
    }

    /// Safe to cancel.
    pub(super) async fn receive(&mut self) -> Option<Vec<u8>> {
        self.inbox.recv().await
    }
}

impl Drop for Datagrams {
    fn drop(&mut self) {
        lock(&self.port.inboxes).remove(&self.peer);
    }
}
