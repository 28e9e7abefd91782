//! One open link of any kind.

use std::future::poll_fn;
use std::mem::MaybeUninit;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::UdpSocket;

use super::datagrams::{Datagrams, UsualPort};
use super::listen::{Extension, Listeners};
use crate::host::mqtt::{Client, Identity};
use crate::host::wire::socket::{CONNECT_TIMEOUT, open_tcp, tuned};
use crate::host::wire::{Stream, serial};
use crate::intake::mqtt::Setup;
use crate::model::link::{Framing, Link, Route};
use crate::protocol::mqtt;

const WRITE_TIMEOUT: Duration = Duration::from_secs(5);
/// A reply or a Modbus frame is shorter, and anything longer takes several reads.
const READ_BYTES: usize = 512;

pub(crate) enum Connection {
    Stream(Box<dyn Stream>),
    Datagrams(Datagrams),
    /// A socket that anyone may send to, and the last sender, who gets the replies.
    Mailbox(UdpSocket, Option<std::net::SocketAddr>),
    Broker {
        client: Box<Client>,
        /// The topic for commands.
        topic: String,
    },
}

/// Makes connections for one link.
pub(crate) struct Dialer {
    link: Link,
    extension: Option<Extension>,
    udp: UsualPort,
    identity: Identity,
}

impl Dialer {
    pub(crate) fn new(link: Link, listeners: &Listeners) -> Self {
        let extension =
            if let Route::Listen { on, from } = &link.route { Some(listeners.extension(on, *from)) } else { None };
        Self { link, extension, udp: listeners.udp.clone(), identity: Identity::passing() }
    }

    pub(super) fn known_as(self, identity: Identity) -> Self {
        Self { identity, ..self }
    }

    pub(crate) async fn dial(&mut self) -> Result<Connection, String> {
        Ok(match (&self.link.route, &mut self.extension) {
            (_, Some(extension)) => Connection::Stream(Box::new(tuned(extension.accept().await?))),
            (Route::Tcp { to, .. } | Route::Listen { on: to, .. }, _) => {
                Connection::Stream(Box::new(open_tcp(to, CONNECT_TIMEOUT).await?))
            }
            (Route::Udp(to), _) => Connection::Datagrams(self.udp.open(to).await?),
            (Route::Serial { path, baud }, _) => {
                Connection::Stream(Box::new(serial::open(path, *baud, Framing::USUAL).await?))
            }
            (Route::Mqtt { broker, topic, reply }, _) => {
                // A reply that was queued during an outage would answer nothing, so the broker is to queue none.
                let mut client = Box::new(Client::new(Setup {
                    broker: (**broker).clone(),
                    client_id: self.identity.client_id(&format!("link {}", self.link.key())),
                    is_lasting: false,
                    filter: reply.clone(),
                    will: None,
                }));
                client.join().await?;
                Connection::Broker { client, topic: topic.clone().unwrap_or_default() }
            }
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

impl Connection {
    /// Writes a packet in one call, since a sign drops one that pauses.
    pub(crate) async fn send(&mut self, packet: &[u8]) -> Result<(), String> {
        // A stream nearly always takes it at once, and then needs no timer.
        let mut rest = packet;
        if let Self::Stream(stream) = self
            && let Poll::Ready(written) =
                poll_fn(|context| Poll::Ready(Pin::new(&mut *stream).poll_write(context, packet))).await
        {
            rest = &packet[written.map_err(cannot_write)?..];
            if rest.is_empty() {
                return Ok(());
            }
        }

        let written = Box::pin(tokio::time::timeout(WRITE_TIMEOUT, self.write(rest))).await;
        written.unwrap_or_else(|_| Err("the link takes no more bytes".into()))
    }

    async fn write(&mut self, packet: &[u8]) -> Result<(), String> {
        match self {
            Self::Stream(stream) => stream.write_all(packet).await.map_err(cannot_write),
            Self::Datagrams(datagrams) => datagrams.send(packet).await.map_err(cannot_write),
            Self::Mailbox(socket, Some(sender)) => {
                socket.send_to(packet, *sender).await.map(drop).map_err(cannot_write)
            }
            Self::Mailbox(_, None) => Ok(()),
            Self::Broker { client, topic } => client.publish(topic, mqtt::wrap(packet), false).await,
        }
    }

    /// The next bytes to arrive. Safe to cancel.
    pub(crate) async fn receive(&mut self) -> Result<Vec<u8>, String> {
        match self {
            Self::Stream(stream) => poll_fn(|context| poll_bytes(stream, context)).await,
            Self::Datagrams(datagrams) => datagrams.receive().await.ok_or_else(|| "the port was closed".into()),
            Self::Mailbox(socket, sender) => Ok(Box::pin(next_datagram(socket, sender)).await),
            Self::Broker { client, .. } => Box::pin(next_reply(client)).await,
        }
    }
}

fn cannot_write(error: std::io::Error) -> String {
    format!("cannot write: {error}")
}

/// The buffer is on the stack, so that an idle link holds none.
fn poll_bytes(stream: &mut Box<dyn Stream>, context: &mut Context<'_>) -> Poll<Result<Vec<u8>, String>> {
    let mut room = [MaybeUninit::uninit(); READ_BYTES];
    let mut buffer = ReadBuf::uninit(&mut room);

    Poll::Ready(match ready!(Pin::new(stream).poll_read(context, &mut buffer)) {
        Ok(()) if buffer.filled().is_empty() => Err("the connection was closed".into()),
        Ok(()) => Ok(buffer.filled().to_vec()),
        Err(error) => Err(format!("the connection was lost: {error}")),
    })
}

async fn next_datagram(socket: &UdpSocket, sender: &mut Option<std::net::SocketAddr>) -> Vec<u8> {
    let mut datagram = vec![0; crate::limits::PACKET_BYTES];
    loop {
        if let Ok((length, from)) = socket.recv_from(&mut datagram).await {
            *sender = Some(from);
            return datagram[..length].to_vec();
        }
    }
}

async fn next_reply(client: &mut Client) -> Result<Vec<u8>, String> {
    loop {
        // A retained reply answers nothing that we asked.
        let message = client.receive().await?;
        if !message.envelope.is_replay {
            return Ok(mqtt::unwrap(&message.payload.unwrap_or_default()));
        }
    }
}
