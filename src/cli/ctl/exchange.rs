//! One question and its answer at a time, on a link of our own.

use std::time::Duration;

use crate::deliver::{patience_for, pause_after, wire_time};
use crate::host::link::{Connection, Dialer, Listeners};
use crate::model::command::{Command, Reply};
use crate::model::link::Link;
use crate::program::device::Timing;
use crate::protocol::Protocol;
use crate::protocol::deframe::{Deframer, Piece};

pub(super) struct Exchange {
    connection: Connection,
    link: Link,
    /// What has to pass before the next packet.
    pause: Duration,
}

impl Exchange {
    pub(super) async fn open(link: Link) -> Result<Self, String> {
        let mut dialer = Dialer::new(link.clone(), &Listeners::default());
        Ok(Self { connection: dialer.dial_patiently().await?, link, pause: Duration::ZERO })
    }

    /// The reply and its frame; `None` if none came, or none `is_heard` on this line.
    pub(super) async fn ask(
        &mut self,
        command: &Command,
        packet: &[u8],
        is_heard: bool,
        timing: Timing,
    ) -> Result<Option<(Reply, Vec<u8>)>, String> {
        let on_wire = wire_time(packet, self.link.baud());
        for _ in 0..=timing.retries {
            // What comes during the pause answers nothing.
            let _ = tokio::time::timeout(self.pause, async { while self.connection.receive().await.is_ok() {} }).await;
            self.connection.send(packet).await?;
            self.pause = pause_after(command, timing.gap) + if is_heard { Duration::ZERO } else { on_wire };
            if !is_heard {
                break;
            }
            match tokio::time::timeout(on_wire + patience_for(command, timing.timeout), self.reply(packet)).await {
                Ok(reply) => return reply.map(Some),
                Err(_) => self.pause = Duration::ZERO,
            }
        }
        Ok(None)
    }

    async fn reply(&mut self, packet: &[u8]) -> Result<(Reply, Vec<u8>), String> {
        let (mut deframer, mut awaits_echo) = (Deframer::new(Protocol::Ascii), self.link.echo);
        loop {
            deframer.push(&self.connection.receive().await?);
            while let Some(piece) = deframer.next(false) {
                let Piece::Frame(protocol, frame) = piece else { continue };
                if !(frame == packet && std::mem::take(&mut awaits_echo))
                    && let Some(reply) = protocol.codec().decode_reply(&frame, Some(packet))
                {
                    return Ok((reply, frame));
                }
            }
        }
    }

    /// Waits until the last packet has left and the device is ready for whatever a script runs next.
    pub(super) async fn close(self) {
        tokio::time::sleep(self.pause).await;
    }
}
