//! A broker with one subscriber to everything, written from sections 3.1.2.4, 3.3.1.3 and 4.4 of the standard.

use std::collections::{BTreeMap, VecDeque};

use bytes::BytesMut;
use rumqttc::{ConnAck, ConnectReturnCode, Packet, Publish, QoS, SubAck, SubscribeReasonCode};

#[derive(Default)]
pub(super) struct Broker {
    /// How many messages may be unacknowledged.
    pub window: usize,
    pub is_connected: bool,
    /// For the subscriber.
    pub outgoing: BytesMut,
    retained: BTreeMap<String, Publish>,
    has_session: bool,
    is_subscribed: bool,
    queued: VecDeque<Publish>,
    in_flight: VecDeque<Publish>,
    last_id: u16,
}

impl Broker {
    pub(super) fn publish(&mut self, topic: &str, payload: &str, qos: QoS, retain: bool) {
        let message = Publish::new(topic, qos, payload);
        if retain {
            self.retained.insert(topic.to_owned(), Publish { retain, ..message.clone() });
        }
        if self.is_subscribed {
            self.offer(message);
        }
    }

    pub(super) fn handle_bytes(&mut self, bytes: &[u8]) {
        let mut bytes = BytesMut::from(bytes);
        while !bytes.is_empty() {
            match Packet::read(&mut bytes, usize::MAX).unwrap() {
                Packet::Connect(connect) => self.handle_connect(connect.clean_session),
                Packet::Subscribe(subscribe) => {
                    self.is_subscribed = true;
                    self.send(Packet::SubAck(SubAck::new(
                        subscribe.pkid,
                        vec![SubscribeReasonCode::Success(QoS::AtLeastOnce)],
                    )));
                    for message in self.retained.clone().into_values() {
                        self.offer(message);
                    }
                }
                Packet::PubAck(ack) => {
                    self.in_flight.retain(|message| message.pkid != ack.pkid);
                    self.fill_window();
                }
                Packet::PingReq => self.send(Packet::PingResp),
                Packet::Disconnect => self.is_connected = false,
                other => panic!("{other:?}"),
            }
        }
    }

    fn handle_connect(&mut self, is_clean: bool) {
        let is_resumed = std::mem::replace(&mut self.has_session, !is_clean) && !is_clean;
        if !is_resumed {
            self.is_subscribed = false;
            self.queued.clear();
            self.in_flight.clear();
        }

        self.is_connected = true;
        self.outgoing.clear();
        self.send(Packet::ConnAck(ConnAck::new(ConnectReturnCode::Success, is_resumed)));
        for message in self.in_flight.clone() {
            self.send(Packet::Publish(Publish { dup: true, ..message }));
        }
        self.fill_window();
    }

    fn offer(&mut self, message: Publish) {
        if message.qos == QoS::AtLeastOnce {
            self.queued.push_back(message);
            self.fill_window();
        } else if self.is_connected {
            self.send(Packet::Publish(message));
        }
    }

    fn fill_window(&mut self) {
        while self.is_connected
            && self.in_flight.len() < self.window
            && let Some(mut message) = self.queued.pop_front()
        {
            self.last_id += 1;
            message.pkid = self.last_id;
            self.send(Packet::Publish(message.clone()));
            self.in_flight.push_back(message);
        }
    }

    fn send(&mut self, packet: Packet) {
        packet.write(&mut self.outgoing, usize::MAX).unwrap();
    }
}
