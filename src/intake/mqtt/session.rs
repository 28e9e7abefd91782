//! A client's side of its connections to one broker.
//!
//! A broker answers in order, so the answer to a ping shows that it has dealt with all that went before. That tells
//! when an acknowledgement has arrived, and where a backlog ends. The subscription is made only then, so that each
//! replay comes after the queued message that it repeats.

use std::time::Duration;

use bytes::Buf;
use rumqttc::{
    ConnAck, Connect, ConnectReturnCode, LastWill, Packet, PubAck, Publish, QoS, Subscribe, SubscribeReasonCode,
};

use super::LATE_AFTER;
use super::connection::{Connection, Phase};
use super::packets::{Incoming, Message};
use crate::model::link::Broker;
use crate::model::time::Tick;

const KEEP_ALIVE_SECONDS: u16 = 15;
/// How long a broker may take to replay a retained message.
const REPLAY_WAIT: Duration = Duration::from_millis(150);

#[derive(Clone, Debug)]
pub(crate) struct Setup {
    pub broker: Broker,
    pub client_id: String,
    /// The broker is to keep the subscription, and queue its messages, between connections.
    pub is_lasting: bool,
    pub filter: Option<String>,
    pub will: Option<Will>,
}

/// What the broker is to publish, retained, if we vanish.
#[derive(Clone, Debug)]
pub(crate) struct Will {
    pub topic: String,
    pub payload: &'static str,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    Joined {
        /// The broker had kept the session.
        is_resumed: bool,
    },
    Subscribed,
    /// The broker has answered a ping.
    Alive {
        /// It has every acknowledgement but the last so many.
        unconfirmed: usize,
    },
    /// All that was queued or retained has come.
    CaughtUp,
    /// Nothing was queued and nothing is retained.
    Quiet,
    /// It has to be [acknowledged](Session::acknowledge) before the next event is asked for.
    Message(Message),
    /// The connection was silent for this long, and has come back.
    Stalled(Duration),
}

pub(crate) struct Session {
    setup: Setup,
    connection: Connection,
}

impl Session {
    pub(crate) fn new(setup: Setup) -> Self {
        Self { setup, connection: Connection::new(Tick::ZERO) }
    }

    pub(crate) fn setup(&self) -> &Setup {
        &self.setup
    }

    pub(crate) fn handle_connected(&mut self, now: Tick) -> Result<(), String> {
        let Setup { broker, client_id, is_lasting, will, .. } = &self.setup;
        let mut connect = Connect::new(client_id);
        connect.keep_alive = KEEP_ALIVE_SECONDS;
        connect.clean_session = !is_lasting;
        connect.last_will = will.as_ref().map(|will| LastWill::new(&will.topic, will.payload, QoS::AtLeastOnce, true));
        if let Some(username) = &broker.username {
            connect.set_login(username, broker.password.clone().unwrap_or_default());
        }

        self.connection = Connection::new(now);
        self.connection.send(&Packet::Connect(connect), now)
    }

    pub(crate) fn handle_bytes(&mut self, bytes: &[u8], now: Tick) {
        let connection = &mut self.connection;
        let silence = now.saturating_sub(std::mem::replace(&mut connection.last_heard, now));
        if silence > LATE_AFTER && connection.phase != Phase::Joining && self.setup.filter.is_some() {
            connection.stall = Some(silence);
            connection.expect_backlog(now);
            connection.await_replays(now);
        }
        connection.deframer.push(bytes);
    }

    /// What is to be written.
    pub(crate) fn outgoing(&self) -> &[u8] {
        &self.connection.outgoing
    }

    pub(crate) fn handle_written(&mut self, length: usize) {
        self.connection.outgoing.advance(length);
    }

    /// For how long a connection that has just ended may already have been dead.
    pub(crate) fn silence(&self, now: Tick) -> Duration {
        let silence = now.saturating_sub(self.connection.last_heard);
        if self.connection.asked_at.is_some() || silence > LATE_AFTER { silence } else { Duration::ZERO }
    }

    /// The message has been handed on, so the broker may forget it.
    pub(crate) fn acknowledge(&mut self, message: &Message, now: Tick) {
        let Some(id) = message.envelope.id else { return };
        let connection = &mut self.connection;
        let _ = connection.send(&Packet::PubAck(PubAck::new(id)), now);
        connection.acks_since_ping += 1;
        if self.setup.is_lasting {
            connection.confirm_soon(now);
        }
    }

    /// A retained message goes at least once, and any other at most once.
    pub(crate) fn publish(&mut self, topic: &str, payload: Vec<u8>, retain: bool, now: Tick) -> Result<(), String> {
        if !rumqttc::valid_topic(topic) {
            return Err("cannot publish to a topic with a wildcard".into());
        }

        let mut publish = Publish::new(topic, if retain { QoS::AtLeastOnce } else { QoS::AtMostOnce }, payload);
        publish.retain = retain;
        if retain {
            // Any number will do that is not in flight, and one goes out each second at most.
            publish.pkid = 2 + (now.as_millis() % 60_000) as u16;
        }
        self.connection.send(&Packet::Publish(publish), now)
    }

    /// Leaves without the will.
    pub(crate) fn leave(&mut self, now: Tick) {
        let _ = self.connection.send(&Packet::Disconnect, now);
    }

    /// The next thing that has happened. An error ends the connection.
    pub(crate) fn poll_event(&mut self, now: Tick) -> Result<Option<Event>, String> {
        if let Some(silence) = self.connection.stall.take() {
            return Ok(Some(Event::Stalled(silence)));
        }

        let garbled = |_| "its answer is not MQTT; check the port, and whether it needs mqtts://".to_owned();
        while let Some(incoming) = self.connection.deframer.next().map_err(garbled)? {
            let event = match incoming {
                Incoming::Message(message) => Some(self.handle_message(message, now)),
                Incoming::Other(packet) => self.handle_packet(packet, now)?,
            };
            if event.is_some() {
                return Ok(event);
            }
        }
        self.handle_time(now)
    }

    /// When [`Self::poll_event`] next has something to do, if no bytes come first.
    pub(crate) fn next_wake(&self) -> Option<Tick> {
        let connection = &self.connection;
        let backlog_end = connection.backlog.as_ref().map(|backlog| backlog.until);
        [
            connection.give_up_at(),
            self.connection.subscribe_at(),
            self.connection.ping_at(self.setup.filter.is_some()),
            connection.quiet_at,
            backlog_end,
        ]
        .into_iter()
        .flatten()
        .min()
    }

    fn handle_message(&mut self, mut message: Message, now: Tick) -> Event {
        let connection = &mut self.connection;
        connection.has_had_message = true;
        connection.quiet_at = None;

        // A broker sends only a few messages at a time, so each acknowledgement may bring more.
        if connection.last_replay_ping.is_some() && message.envelope.is_replay {
            connection.await_replays(now);
        }
        if let Some(backlog) = &mut connection.backlog {
            message.envelope.is_backlog = true;
            if message.envelope.id.is_some() && !message.envelope.is_replay {
                backlog.ping = connection.pings_sent + 1;
                backlog.has_begun = true;
            }
        }

        Event::Message(message)
    }

    fn handle_packet(&mut self, packet: Packet, now: Tick) -> Result<Option<Event>, String> {
        let connection = &mut self.connection;
        match packet {
            Packet::ConnAck(answer) if connection.phase == Phase::Joining => {
                return self.handle_joined(&answer, now).map(Some);
            }
            Packet::SubAck(answer) if answer.return_codes.contains(&SubscribeReasonCode::Failure) => {
                return Err("the broker refuses the subscription; check the user's rights to the topic".into());
            }
            Packet::SubAck(_) if connection.phase == Phase::Subscribing => {
                connection.phase = Phase::Ready;
                if connection.pings_answered == connection.pings_sent {
                    connection.asked_at = None;
                }
                connection.await_replays(now);
                connection.quiet_at = (!connection.has_had_message).then_some(now + REPLAY_WAIT);
                return Ok(Some(Event::Subscribed));
            }
            Packet::PingResp if connection.pings_answered < connection.pings_sent => return self.handle_pong(now),
            _ => {}
        }
        Ok(None)
    }

    fn handle_joined(&mut self, answer: &ConnAck, now: Tick) -> Result<Event, String> {
        let refusal = match answer.code {
            ConnectReturnCode::Success => None,
            // Some brokers keep no sessions. Another id, so that none is wiped that this one may hold after all.
            ConnectReturnCode::BadClientId if self.setup.is_lasting => {
                self.setup.is_lasting = false;
                self.setup.client_id = self.setup.client_id.replace('-', "0");
                Some("the broker refuses a lasting session, so messages will not be queued during an outage")
            }
            ConnectReturnCode::BadClientId => Some("the broker refuses the client id"),
            ConnectReturnCode::RefusedProtocolVersion => Some("the broker does not speak MQTT 3.1.1"),
            ConnectReturnCode::ServiceUnavailable => Some("the broker is not available"),
            ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized => {
                Some("the broker refuses the login; check `username` and `password`")
            }
        };
        if let Some(why) = refusal {
            return Err(why.into());
        }

        let is_resumed = answer.session_present && self.setup.is_lasting;
        self.connection.asked_at = None;
        if is_resumed {
            self.connection.phase = Phase::Draining;
            self.connection.expect_backlog(now);
        } else {
            self.subscribe(now)?;
        }
        Ok(Event::Joined { is_resumed })
    }

    /// Even a session that was kept subscribes again, since only that has the broker replay what is retained.
    fn subscribe(&mut self, now: Tick) -> Result<(), String> {
        let connection = &mut self.connection;
        let Some(filter) = &self.setup.filter else {
            connection.phase = Phase::Ready;
            return Ok(());
        };

        connection.phase = Phase::Subscribing;
        connection.asked_at.get_or_insert(now);
        connection.send(&Packet::Subscribe(Subscribe { pkid: 1, ..Subscribe::new(filter, QoS::AtLeastOnce) }), now)
    }

    fn handle_pong(&mut self, now: Tick) -> Result<Option<Event>, String> {
        let connection = &mut self.connection;
        connection.pings_answered += 1;
        let answered = connection.pings_answered;
        let is_last = answered == connection.pings_sent;
        if is_last && connection.phase != Phase::Subscribing {
            connection.asked_at = None;
        }

        let event = is_last.then_some(Event::Alive { unconfirmed: connection.acks_since_ping });
        if let Some(backlog) = connection.backlog.take_if(|backlog| answered >= backlog.ping)
            && connection.phase == Phase::Draining
        {
            // A broker that has sent nothing yet may be waiting for the subscription.
            if !backlog.has_begun {
                connection.expect_backlog(now);
            }
            self.subscribe(now)?;
        }
        Ok(event)
    }

    fn handle_time(&mut self, now: Tick) -> Result<Option<Event>, String> {
        if self.connection.give_up_at().is_some_and(|at| at <= now) {
            return Err("the broker does not answer".into());
        }

        self.connection.backlog.take_if(|backlog| backlog.until <= now);
        if self.connection.subscribe_at().is_some_and(|at| at <= now) {
            self.subscribe(now)?;
        }
        if self.connection.ping_at(self.setup.filter.is_some()).is_some_and(|at| at <= now) {
            let connection = &mut self.connection;
            connection.pings_sent += 1;
            connection.acks_since_ping = 0;
            connection.confirm_at = None;
            connection.asked_at.get_or_insert(now);
            connection.send(&Packet::PingReq, now)?;
        }

        let connection = &mut self.connection;
        let is_through = connection.phase == Phase::Ready && connection.backlog.is_none();
        if is_through && connection.last_replay_ping.take_if(|ping| *ping <= connection.pings_answered).is_some() {
            return Ok(Some(Event::CaughtUp));
        }
        Ok(connection.quiet_at.take_if(|at| *at <= now).and(Some(Event::Quiet)))
    }
}
