//! One open link of any kind.

use std::io::ErrorKind;
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpStream, UdpSocket};
use tokio_serial::SerialStream;

use super::listen::{Extension, Listeners};
use crate::host::mqtt::Session;
use crate::model::link::{Endpoint, Link, Route};
use crate::protocol::mqtt;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
const WRITE_TIMEOUT: Duration = Duration::from_secs(5);

pub(crate) trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

pub(crate) enum Connection {
    Stream(Box<dyn Stream>),
    Datagrams(UdpSocket),
    /// A socket that anyone may send to, and the last sender, who gets the replies.
    Mailbox(UdpSocket, Option<std::net::SocketAddr>),
    /// With the topic for commands.
    Broker(Box<(Session, String)>),
}

/// Makes connections for one link.
pub(crate) struct Dialer {
    link: Link,
    extension: Option<Extension>,
}

impl Dialer {
    pub(crate) fn new(link: Link, listeners: &Listeners) -> Self {
        let extension =
            if let Route::Listen { on, from } = &link.route { Some(listeners.extension(on, *from)) } else { None };
        Self { link, extension }
    }

    pub(crate) async fn dial(&mut self) -> Result<Connection, String> {
        Ok(match (&self.link.route, &mut self.extension) {
            (_, Some(extension)) => Connection::Stream(Box::new(tuned(extension.accept().await?))),
            (Route::Tcp { to, .. } | Route::Listen { on: to, .. }, _) => {
                Connection::Stream(Box::new(open_tcp(to).await?))
            }
            (Route::Udp(to), _) => {
                Connection::Datagrams(open_udp(to).await.map_err(|error| format!("cannot reach {to}: {error}"))?)
            }
            (Route::Serial { path, baud }, _) => {
                Connection::Stream(Box::new(open_serial(path, *baud, tokio_serial::Parity::None)?))
            }
            (Route::Mqtt { broker, topic, reply }, _) => Connection::Broker(Box::new((
                Session::open(broker, reply.as_deref(), None).await?,
                topic.clone().unwrap_or_default(),
            ))),
        })
    }

    /// A board may refuse a connection just after the last one closed, so a few quick refusals are no failure.
    pub(crate) async fn dial_patiently(&mut self) -> Result<Connection, String> {
        let give_up = Instant::now() + Duration::from_millis(400);
        loop {
            match self.dial().await {
                Err(_) if Instant::now() < give_up => tokio::time::sleep(Duration::from_millis(100)).await,
                connection => return connection,
            }
        }
    }

    /// Resolves when a sign has dialled in and waits to be taken. Safe to cancel.
    pub(super) async fn called(&mut self) {
        match &mut self.extension {
            Some(extension) => extension.called().await,
            None => std::future::pending().await,
        }
    }
}

pub(crate) async fn open_tcp(to: &Endpoint) -> Result<TcpStream, String> {
    match tokio::time::timeout(CONNECT_TIMEOUT, TcpStream::connect(to.pair())).await {
        // With nobody listening on a local port, the system may connect a socket to itself.
        Ok(Ok(stream)) if stream.local_addr().ok() == stream.peer_addr().ok() => {
            Err(format!("cannot connect to {to}: nothing listens there"))
        }
        Ok(Ok(stream)) => Ok(tuned(stream)),
        Ok(Err(error)) => Err(format!("cannot connect to {to}: {error}")),
        Err(_) => Err(format!("cannot connect to {to}: no answer in {} seconds", CONNECT_TIMEOUT.as_secs())),
    }
}

/// Sends each packet at once, and lets the system find a peer that has vanished.
fn tuned(stream: TcpStream) -> TcpStream {
    let probes = socket2::TcpKeepalive::new().with_time(Duration::from_secs(30)).with_interval(Duration::from_secs(5));
    let socket = socket2::SockRef::from(&stream);
    let _ = (socket.set_tcp_nodelay(true), socket.set_tcp_keepalive(&probes));
    #[cfg(target_os = "linux")]
    let _ = socket.set_tcp_user_timeout(Some(Duration::from_secs(60)));
    stream
}

async fn open_udp(to: &Endpoint) -> std::io::Result<UdpSocket> {
    let mut addresses: Vec<_> = tokio::net::lookup_host(to.pair()).await?.collect();
    addresses.sort_by_key(std::net::SocketAddr::is_ipv6);
    let address = *addresses.first().ok_or(ErrorKind::NotFound)?;
    let socket = UdpSocket::bind(if address.is_ipv4() { "0.0.0.0:0" } else { "[::]:0" }).await?;
    socket.connect(address).await?;
    Ok(socket)
}

pub(crate) fn open_serial(path: &str, baud: Option<u32>, parity: tokio_serial::Parity) -> Result<SerialStream, String> {
    SerialStream::open(&tokio_serial::new(path, baud.unwrap_or(9600)).parity(parity)).map_err(|error| {
        let remedy = match error.kind() {
            serialport::ErrorKind::Io(ErrorKind::PermissionDenied) => "on Linux, add the user to the `dialout` group",
            serialport::ErrorKind::NoDevice => "it is unplugged, or another program has it open",
            _ => "`signscript ports` lists the ports",
        };
        format!("cannot open {path}: {error} ({remedy})")
    })
}

impl Connection {
    /// Writes a packet in one call, since a sign drops one that pauses.
    pub(crate) async fn send(&mut self, packet: &[u8]) -> Result<(), String> {
        let failed = |error: std::io::Error| format!("cannot write: {error}");
        let write = async {
            match self {
                Self::Stream(stream) => stream.write_all(packet).await.map_err(failed),
                // An earlier datagram's refusal surfaces here, and says nothing of this one.
                Self::Datagrams(socket) => match socket.send(packet).await {
                    Err(error) if is_refusal(&error) => socket.send(packet).await,
                    sent => sent,
                }
                .map(drop)
                .map_err(failed),
                Self::Mailbox(socket, Some(sender)) => socket.send_to(packet, *sender).await.map(drop).map_err(failed),
                Self::Mailbox(_, None) => Ok(()),
                Self::Broker(broker) => Box::pin(broker.0.publish(&broker.1, mqtt::wrap(packet), false)).await,
            }
        };
        tokio::time::timeout(WRITE_TIMEOUT, write).await.unwrap_or_else(|_| Err("the link takes no more bytes".into()))
    }

    /// The next bytes to arrive. Safe to cancel.
    pub(crate) async fn receive(&mut self) -> Result<Vec<u8>, String> {
        let mut buffer = [0; 1500];
        loop {
            let length = match self {
                Self::Stream(stream) => match stream.read(&mut buffer).await {
                    Ok(0) => return Err("the connection was closed".into()),
                    read => read,
                },
                Self::Datagrams(socket) => match socket.recv(&mut buffer).await {
                    Err(error) if is_refusal(&error) => continue,
                    read => read,
                },
                Self::Mailbox(socket, sender) => {
                    let mut datagram = vec![0; crate::limits::PACKET_BYTES];
                    let Ok((length, from)) = socket.recv_from(&mut datagram).await else { continue };
                    *sender = Some(from);
                    return Ok(datagram[..length].to_vec());
                }
                // A retained reply answers nothing that we asked.
                Self::Broker(broker) => match broker.0.receive().await? {
                    message if message.retain => continue,
                    message => return Ok(mqtt::unwrap(&message.payload)),
                },
            };
            return Ok(buffer[..length.map_err(|error| format!("the connection was lost: {error}"))?].to_vec());
        }
    }
}

fn is_refusal(error: &std::io::Error) -> bool {
    matches!(error.kind(), ErrorKind::ConnectionRefused | ErrorKind::ConnectionReset)
}
