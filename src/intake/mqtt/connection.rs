//! How far one connection to a broker has got, and when it next has to speak.

use std::time::Duration;

use bytes::BytesMut;
use rumqttc::Packet;

use super::packets::Deframer;
use crate::limits;
use crate::model::time::Tick;

/// Something is sent at least this often, which keeps within the keep-alive.
const LONGEST_SILENCE: Duration = Duration::from_secs(10);
/// With nothing heard for this long, a subscriber asks. So a silence of twice this is a stall.
const CHECK_AFTER: Duration = Duration::from_secs(5);
/// How long the broker may stay silent when it owes an answer.
const PATIENCE: Duration = Duration::from_secs(10);
/// All that has been sent in this long is confirmed by one ping.
const CONFIRM_AFTER: Duration = Duration::from_secs(1);
/// A backlog that live messages keep from ending is taken to have ended after this long.
const LONGEST_BACKLOG: Duration = Duration::from_secs(20);
/// The subscription waits no longer than this for a backlog that has gone quiet.
const SUBSCRIBE_WAIT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Joining,
    /// The subscription waits for the backlog.
    Draining,
    Subscribing,
    Ready,
}

pub(super) struct Backlog {
    /// The ping whose answer ends it, unless more comes first.
    pub ping: u64,
    pub has_begun: bool,
    pub until: Tick,
}

pub(super) struct Connection {
    pub phase: Phase,
    pub deframer: Deframer,
    pub outgoing: BytesMut,
    pub last_heard: Tick,
    pub last_sent: Tick,
    /// Since when the broker has owed an answer.
    pub asked_at: Option<Tick>,
    pub pings_sent: u64,
    pub pings_answered: u64,
    pub acks_since_ping: usize,
    pub confirm_at: Option<Tick>,
    pub quiet_at: Option<Tick>,
    pub has_had_message: bool,
    /// The ping whose answer shows that the replays have come.
    pub last_replay_ping: Option<u64>,
    pub backlog: Option<Backlog>,
    pub stall: Option<Duration>,
}

impl Connection {
    pub(super) fn new(now: Tick) -> Self {
        Self {
            phase: Phase::Joining,
            deframer: Deframer::default(),
            outgoing: BytesMut::new(),
            last_heard: now,
            last_sent: now,
            asked_at: Some(now),
            pings_sent: 0,
            pings_answered: 0,
            acks_since_ping: 0,
            confirm_at: None,
            quiet_at: None,
            has_had_message: false,
            last_replay_ping: None,
            backlog: None,
            stall: None,
        }
    }

    pub(super) fn send(&mut self, packet: &Packet, now: Tick) -> Result<(), String> {
        self.last_sent = now;
        let written = packet.write(&mut self.outgoing, 16 * limits::MQTT_BYTES);
        written.map(drop).map_err(|error| format!("cannot send to the broker: {error}"))
    }

    pub(super) fn expect_backlog(&mut self, now: Tick) {
        self.backlog = Some(Backlog { ping: self.pings_sent + 1, has_begun: false, until: now + LONGEST_BACKLOG });
    }

    pub(super) fn await_replays(&mut self, now: Tick) {
        self.last_replay_ping = Some(self.pings_sent + 1);
        self.confirm_soon(now);
    }

    pub(super) fn confirm_soon(&mut self, now: Tick) {
        self.confirm_at.get_or_insert(now + CONFIRM_AFTER);
    }

    pub(super) fn give_up_at(&self) -> Option<Tick> {
        self.asked_at.map(|asked| asked.max(self.last_heard) + PATIENCE)
    }

    pub(super) fn subscribe_at(&self) -> Option<Tick> {
        let at = if self.backlog.is_some() { self.last_heard + SUBSCRIBE_WAIT } else { Tick::ZERO };
        (self.phase == Phase::Draining).then_some(at)
    }

    pub(super) fn ping_at(&self, is_subscriber: bool) -> Option<Tick> {
        let keep_alive = self.last_sent + LONGEST_SILENCE;

        match &self.backlog {
            _ if self.phase == Phase::Joining => None,
            _ if self.pings_answered < self.pings_sent => Some(keep_alive),
            Some(_) => Some(Tick::ZERO),
            None => {
                let check = is_subscriber.then_some(self.last_heard + CHECK_AFTER);
                [Some(keep_alive), check, self.confirm_at].into_iter().flatten().min()
            }
        }
    }
}
