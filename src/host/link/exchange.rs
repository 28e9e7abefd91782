//! One question and its answer at a time, on a link of our own.

use std::time::Duration;

use super::connection::{Connection, Dialer};
use super::listen::Listeners;
use crate::deliver::{patience_for, pause_after, wire_time};
use crate::model::command::{Command, Question, Reply, Report};
use crate::model::link::Link;
use crate::program::device::Timing;
use crate::protocol::deframe::{Deframer, Piece};
use crate::protocol::{Dialect, Protocol};

pub(crate) struct Exchange {
    dialer: Dialer,
    connection: Connection,
    /// A reply has come on this connection, so its end is no sign of a fault.
    has_served: bool,
    link: Link,
    /// What has to pass before the next packet.
    pause: Duration,
    /// Bytes have come that were no packet, as they do at a wrong baud rate.
    pub has_heard_noise: bool,
    /// A packet has come back as it was sent.
    pub has_heard_echo: bool,
    /// A packet has had no reply in its time.
    pub has_timed_out: bool,
    /// The far end has closed the connection after a reply.
    pub was_hung_up_on: bool,
}

impl Exchange {
    pub(crate) async fn open(link: Link) -> Result<Self, String> {
        Self::open_among(link, &Listeners::default()).await
    }

    /// For one of several links that are open at once, and may share a port.
    pub(crate) async fn open_among(link: Link, listeners: &Listeners) -> Result<Self, String> {
        let mut dialer = Dialer::new(link.clone(), listeners);
        let connection = dialer.dial_patiently().await?;

        Ok(Self {
            dialer,
            connection,
            has_served: false,
            link,
            pause: Duration::ZERO,
            has_heard_noise: false,
            has_heard_echo: false,
            has_timed_out: false,
            was_hung_up_on: false,
        })
    }

    /// The reply to a command. `None` if none came, or the dialect cannot send it.
    pub(crate) async fn command(
        &mut self,
        dialect: &Dialect,
        command: &Command,
        timing: Timing,
    ) -> Result<Option<Reply>, String> {
        let Ok(packet) = dialect.encode(command) else { return Ok(None) };
        let answer = self.ask(command, &packet, dialect.expects_reply(command), timing).await?;
        Ok(answer.map(|(reply, _)| reply))
    }

    /// What a board says to a question. `None` also if it refuses.
    pub(crate) async fn read(
        &mut self,
        dialect: &Dialect,
        question: Question,
        timing: Timing,
    ) -> Result<Option<Report>, String> {
        match self.command(dialect, &Command::Read(question), timing).await? {
            Some(Reply::Report(report)) => Ok(Some(*report)),
            _ => Ok(None),
        }
    }

    /// The reply and its frame; `None` if none came, or none `is_heard` on this line.
    pub(crate) async fn ask(
        &mut self,
        command: &Command,
        packet: &[u8],
        is_heard: bool,
        timing: Timing,
    ) -> Result<Option<(Reply, Vec<u8>)>, String> {
        let on_wire = wire_time(packet, self.link.baud());
        for _ in 0..=timing.retries {
            // What comes during the pause answers nothing.
            let drained =
                tokio::time::timeout(self.pause, async { while self.connection.receive().await.is_ok() {} }).await;
            if drained.is_ok() && std::mem::take(&mut self.has_served) {
                self.was_hung_up_on = true;
                self.connection = self.dialer.dial_patiently().await?;
            }

            self.connection.send(packet).await?;
            self.pause = pause_after(command, timing.gap) + if is_heard { Duration::ZERO } else { on_wire };
            if !is_heard {
                break;
            }
            match tokio::time::timeout(on_wire + patience_for(command, timing.timeout), self.reply(packet)).await {
                Ok(reply) => {
                    self.has_served = reply.is_ok();
                    return reply.map(Some);
                }
                Err(_) => (self.pause, self.has_timed_out) = (Duration::ZERO, true),
            }
        }
        Ok(None)
    }

    async fn reply(&mut self, packet: &[u8]) -> Result<(Reply, Vec<u8>), String> {
        let (mut deframer, mut awaits_echo) = (Deframer::new(Protocol::Ascii), self.link.echo);
        loop {
            deframer.push(&self.connection.receive().await?);
            while let Some(piece) = deframer.next(false) {
                let Piece::Frame(protocol, frame) = piece else {
                    self.has_heard_noise = true;
                    continue;
                };
                if !(frame == packet && std::mem::take(&mut awaits_echo))
                    && let Some(reply) = protocol.codec().decode_reply(&frame, Some(packet))
                {
                    return Ok((reply, frame));
                }
                self.has_heard_echo |= frame == packet;
            }
        }
    }

    /// Waits until the last packet has left and the device is ready for whatever a script runs next.
    pub(crate) async fn close(self) {
        tokio::time::sleep(self.pause).await;
    }
}
