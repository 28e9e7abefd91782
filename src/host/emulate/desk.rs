//! Takes one client's bytes to the virtual devices, and their answers back.

use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::UdpSocket;
use tokio::sync::{mpsc, oneshot};

use crate::emulator::{Answer, Port};
use crate::host::clock::Clock;
use crate::host::link::Connection;
use crate::host::sleep_until;
use crate::model::agenda::earliest;
use crate::model::time::Tick;
use crate::protocol::deframe::Piece;
use crate::protocol::{Protocol, dbnet};

/// Something from one client, and the way to answer that client.
pub(super) enum Heard {
    /// A frame or some garbage.
    Piece(Piece, oneshot::Sender<Option<Answer>>),
    Lan(dbnet::Packet, SocketAddr, oneshot::Sender<Vec<u8>>),
}

/// A reply that is to be sent a second time.
struct Repeat {
    at: Tick,
    bytes: Vec<u8>,
}

/// What every client's task shares.
#[derive(Clone)]
pub(super) struct Desk {
    pub protocol: Protocol,
    pub clock: Clock,
    pub heard: mpsc::Sender<Heard>,
}

impl Desk {
    /// Answers one client until it goes.
    pub(super) async fn serve(&self, mut connection: Connection) {
        let mut port = Port::new(self.protocol);
        let mut later: Option<Repeat> = None;

        loop {
            let wake = earliest([port.deadline(), later.as_ref().map(|repeat| repeat.at)]);
            let bytes = tokio::select! {
                bytes = connection.receive() => if let Ok(bytes) = bytes { bytes } else { return },
                () = sleep_until(wake.and_then(|tick| self.clock.instant(tick))) => Vec::new(),
            };
            if self.took_lan_packet(&bytes, &mut connection).await {
                continue;
            }

            let now = self.clock.now().tick;
            let mut replies = Vec::from_iter(later.take_if(|repeat| repeat.at <= now).map(|repeat| repeat.bytes));
            for piece in port.receive(&bytes, now) {
                let (sender, answer) = oneshot::channel();
                let _ = self.heard.send(Heard::Piece(piece, sender)).await;
                if let Ok(Some(Answer { bytes, again_at })) = answer.await {
                    later = again_at.map(|at| Repeat { at, bytes: bytes.clone() }).or(later);
                    replies.push(bytes);
                }
            }
            // A client that never reads must not stop the device.
            for reply in replies.iter().filter(|reply| !reply.is_empty()) {
                let _ = tokio::time::timeout(Duration::from_millis(20), connection.send(reply)).await;
            }
        }
    }

    /// Answers LAN packets, and nothing else.
    pub(super) async fn serve_searches(self, socket: UdpSocket) {
        let mut connection = Connection::Mailbox(socket, None);
        while let Ok(bytes) = connection.receive().await {
            self.took_lan_packet(&bytes, &mut connection).await;
        }
    }

    /// False if the datagram is something else. An unsound one is dropped, since it may hold a password.
    async fn took_lan_packet(&self, bytes: &[u8], connection: &mut Connection) -> bool {
        let (&mut Connection::Mailbox(_, Some(client)), Some(place)) = (&mut *connection, dbnet::find(bytes)) else {
            return false;
        };

        if let Ok(packet) = dbnet::Packet::decode(&bytes[place]) {
            let (sender, answer) = oneshot::channel();
            let _ = self.heard.send(Heard::Lan(packet, client, sender)).await;
            if let Ok(answer) = answer.await {
                let _ = connection.send(&answer).await;
            }
        }
        true
    }
}
