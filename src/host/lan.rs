//! Finds units on the LAN, and sends them their settings.

use std::collections::BTreeMap;
use std::io;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::sync::Arc;
use std::time::Duration;

use socket2::{Domain, Socket, Type};
use tokio::net::UdpSocket;
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout_at};

use super::{Task, resolve};
use crate::limits;
use crate::model::link::Endpoint;
use crate::protocol::dbnet::{HOST_PORT, Mac, Packet, UNIT_PORTS, Unit};

/// A datagram can be lost, so a search is repeated this often.
const REPEAT: Duration = Duration::from_millis(600);

/// One of this computer's addresses, with its netmask.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Network {
    pub ip: Ipv4Addr,
    pub mask: Ipv4Addr,
}

/// A unit, and where its answer came from.
#[derive(Clone, Debug)]
pub(crate) struct Found {
    pub unit: Unit,
    sender: SocketAddr,
}

/// A socket, and where it sends.
struct Post {
    socket: Arc<UdpSocket>,
    targets: Vec<SocketAddr>,
    /// `None` if it asks one address.
    network: Option<Network>,
}

pub(crate) struct Lan {
    posts: Vec<Post>,
    answers: mpsc::Receiver<Result<Found, String>>,
    /// Another program has the port that the maker's clients use, and a unit may answer only there.
    pub lacks_usual_port: bool,
    /// What was wrong with each answer that could not be read.
    pub flaws: Vec<String>,
    _listeners: Vec<Task>,
}

impl Network {
    pub(crate) fn holds(self, other: Ipv4Addr) -> bool {
        self.ip & self.mask == other & self.mask
    }
}

impl Lan {
    /// Asks this address and no other. With port 0, it asks at both of the usual ports.
    pub(crate) async fn at(only: &Endpoint) -> Result<Self, String> {
        let failed = |why: &dyn std::fmt::Display| format!("cannot reach {}: {why}", only.host);
        let addresses = resolve::addresses(only).await.map_err(|why| failed(&why))?;
        let address = addresses.into_iter().find(SocketAddr::is_ipv4).ok_or_else(|| failed(&"a unit has only IPv4"))?;

        let ports = if only.port == 0 { &UNIT_PORTS[..] } else { &[only.port] };
        let targets = ports.iter().map(|&port| SocketAddr::new(address.ip(), port)).collect();
        let socket = bind(Ipv4Addr::UNSPECIFIED, HOST_PORT, false).or_else(|_| bind(Ipv4Addr::UNSPECIFIED, 0, false));
        let socket = socket.map_err(|error| failed(&error))?;

        Ok(Self::listening(vec![Post { socket, targets, network: None }]))
    }

    /// Asks by a broadcast on each of this computer's networks.
    pub(crate) fn everywhere() -> Result<Self, String> {
        let failed = |error: io::Error| format!("cannot search the network: {error}");
        let networks = networks().map_err(failed)?;
        if networks.is_empty() {
            return Err("this computer is on no network; plug in its cable, or give it an address".into());
        }

        // A broadcast leaves by the interface whose address its socket has. On Linux, only a socket with none hears one.
        let hearer = bind(Ipv4Addr::UNSPECIFIED, free_port(), true).map_err(failed)?;
        let port = hearer.local_addr().map_err(failed)?.port();
        let targets = UNIT_PORTS.map(|port| SocketAddr::from((Ipv4Addr::BROADCAST, port)));

        let mut posts = vec![Post { socket: hearer, targets: Vec::new(), network: None }];
        for network in networks {
            if let Ok(socket) = bind(network.ip, port, true) {
                posts.push(Post { socket, targets: targets.into(), network: Some(network) });
            }
        }
        Ok(Self::listening(posts))
    }

    fn listening(posts: Vec<Post>) -> Self {
        let (sender, answers) = mpsc::channel(256);
        let listeners = posts.iter().map(|post| Task::spawn(listen(post.socket.clone(), sender.clone()))).collect();
        let lacks_usual_port =
            posts.iter().any(|post| post.socket.local_addr().is_ok_and(|own| own.port() != HOST_PORT));

        Self { posts, answers, lacks_usual_port, flaws: Vec::new(), _listeners: listeners }
    }

    /// The networks that it searches by broadcast.
    pub(crate) fn networks(&self) -> Vec<Network> {
        self.posts.iter().filter_map(|post| post.network).collect()
    }

    /// Each unit's last answer, after this long or as soon as one `is_wanted`.
    pub(crate) async fn search(
        &mut self,
        length: Duration,
        is_wanted: impl Fn(&Unit) -> bool,
    ) -> Result<BTreeMap<Mac, Found>, String> {
        while self.answers.try_recv().is_ok() {}

        let end = Instant::now() + length;
        let mut units = BTreeMap::new();
        while Instant::now() < end {
            self.ask().await?;

            let round_end = end.min(Instant::now() + REPEAT);
            while let Ok(Some(answer)) = timeout_at(round_end, self.answers.recv()).await {
                match answer {
                    Ok(found) if is_wanted(&found.unit) => {
                        units.insert(found.unit.mac, found);
                        return Ok(units);
                    }
                    Ok(found) if units.len() < limits::DEVICES => _ = units.insert(found.unit.mac, found),
                    Err(flaw) if self.flaws.len() < 10 && !self.flaws.contains(&flaw) => self.flaws.push(flaw),
                    _ => {}
                }
            }
        }
        Ok(units)
    }

    /// A unit on a wrong subnet can answer only by a broadcast, so that is asked for too.
    async fn ask(&self) -> Result<(), String> {
        let posts = || self.posts.iter();
        send(&Packet::Search { by_broadcast: false }, posts(), |_| true).await?;

        if self.networks().is_empty() {
            return Ok(());
        }
        send(&Packet::Search { by_broadcast: true }, posts(), |_| true).await
    }

    /// Sends to one unit. A setting holds its password, so it goes only where that unit is, as far as that is known.
    pub(crate) async fn tell(&self, found: &Found, packet: &Packet) -> Result<(), String> {
        let is_beside = |post: &&Post| post.network.is_some_and(|network| network.holds(found.unit.ip));
        let is_placed = self.posts.iter().any(|post| is_beside(&post));
        let posts = self.posts.iter().filter(|post| !is_placed || is_beside(post));

        let port = found.sender.port();
        let is_usual_port = self.posts.iter().flat_map(|post| &post.targets).any(|target| target.port() == port);
        send(packet, posts, |target| !is_usual_port || target.port() == port).await
    }
}

/// Fails only if the packet left by no way at all.
async fn send(
    packet: &Packet,
    posts: impl Iterator<Item = &Post>,
    is_chosen: impl Fn(&SocketAddr) -> bool,
) -> Result<(), String> {
    let bytes = packet.bytes();
    let mut result = Err("no interface can send".to_owned());

    for post in posts {
        for target in post.targets.iter().filter(|target| is_chosen(target)) {
            let sent = post.socket.send_to(&bytes, target).await;
            result = result.or(sent.map(drop).map_err(|error| format!("cannot send to {target}: {error}")));
        }
    }
    result
}

async fn listen(socket: Arc<UdpSocket>, answers: mpsc::Sender<Result<Found, String>>) {
    let mut buffer = [0; 1500];
    loop {
        // Windows reports here that an earlier datagram was refused.
        let Ok((length, sender)) = socket.recv_from(&mut buffer).await else {
            tokio::task::yield_now().await;
            continue;
        };

        let answer = match Packet::decode(&buffer[..length]) {
            Ok(Packet::Answer(unit)) => Ok(Found { unit, sender }),
            Err(why) if buffer[..length].starts_with(b"DIBD") => Err(format!("{} answered, but {why}", sender.ip())),
            _ => continue,
        };
        let _ = answers.send(answer).await;
    }
}

fn networks() -> io::Result<Vec<Network>> {
    let interfaces = if_addrs::get_if_addrs()?.into_iter().filter(|interface| !interface.is_loopback());
    let network = |interface: if_addrs::Interface| match interface.addr {
        if_addrs::IfAddr::V4(own) => Some(Network { ip: own.ip, mask: own.netmask }),
        if_addrs::IfAddr::V6(_) => None,
    };
    Ok(interfaces.filter(|interface| !interface.is_p2p()).filter_map(network).collect())
}

/// The usual port, or 0 for any if another program has that. Sharing it would take that program's replies.
fn free_port() -> u16 {
    if std::net::UdpSocket::bind((Ipv4Addr::UNSPECIFIED, HOST_PORT)).is_ok() { HOST_PORT } else { 0 }
}

fn bind(ip: Ipv4Addr, port: u16, is_shared: bool) -> io::Result<Arc<UdpSocket>> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    socket.set_reuse_address(is_shared)?;
    socket.set_broadcast(true)?;
    socket.set_nonblocking(true)?;
    socket.bind(&SocketAddrV4::new(ip, port).into())?;

    UdpSocket::from_std(socket.into()).map(Arc::new)
}
