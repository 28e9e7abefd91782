//! One connection to an MQTT broker, for a link, a source or the status.

use std::sync::Arc;
use std::time::Duration;

use rumqttc::{
    AsyncClient, Event, EventLoop, LastWill, MqttOptions, Outgoing, Packet, Publish, QoS, SubscribeReasonCode,
    TlsConfiguration, Transport,
};
use tokio::sync::mpsc;

use super::{Task, tls};
use crate::limits;
use crate::model::link::Broker;

const KEEP_ALIVE: Duration = Duration::from_secs(15);
const HANDSHAKE: Duration = Duration::from_secs(10);

/// It lasts until its first error. Each new one subscribes afresh, which a restarted broker needs.
pub(crate) struct Session {
    client: AsyncClient,
    messages: mpsc::Receiver<Result<Publish, String>>,
    _pump: Task,
}

impl Session {
    /// Connects, subscribes if given a topic, and leaves a retained `will` if given one.
    pub(super) async fn open(broker: &Broker, topic: Option<&str>, will: Option<(&str, &str)>) -> Result<Self, String> {
        let (client, mut events) = AsyncClient::new(options(broker, will)?, 16);
        let handshake = async {
            if let Some(topic) = topic {
                client.subscribe(topic, QoS::AtLeastOnce).await.map_err(|_| "the topic is not valid")?;
            }
            let mut early = Vec::new();
            loop {
                match next(&mut events).await? {
                    Event::Incoming(Packet::ConnAck(_)) if topic.is_none() => return Ok(early),
                    Event::Incoming(Packet::SubAck(answer))
                        if answer.return_codes.contains(&SubscribeReasonCode::Failure) =>
                    {
                        return Err(
                            "the broker refuses the subscription; check the user's rights to the topic".to_owned()
                        );
                    }
                    Event::Incoming(Packet::SubAck(_)) => return Ok(early),
                    Event::Incoming(Packet::Publish(message)) if early.is_empty() => early.push(message),
                    _ => {}
                }
            }
        };
        let early = tokio::time::timeout(HANDSHAKE, handshake)
            .await
            .unwrap_or_else(|_| Err("the broker does not answer".into()));
        let early = early.map_err(|why| format!("cannot join {broker}: {why}"))?;
        let (sender, messages) = mpsc::channel(4);
        early.into_iter().for_each(|message| _ = sender.try_send(Ok(message)));
        // The event loop must not be dropped in the middle of a step, so it has a task of its own.
        let pump = Task::spawn(async move {
            loop {
                let message = match next(&mut events).await {
                    Ok(Event::Incoming(Packet::Publish(message))) => Ok(message),
                    Ok(Event::Outgoing(Outgoing::Disconnect)) => return,
                    Ok(_) => continue,
                    Err(why) => Err(format!("lost the broker: {why}")),
                };
                let is_last = message.is_err();
                if sender.send(message).await.is_err() || is_last {
                    return;
                }
            }
        });
        Ok(Self { client, messages, _pump: pump })
    }

    /// Safe to cancel.
    pub(super) async fn receive(&mut self) -> Result<Publish, String> {
        self.messages.recv().await.unwrap_or_else(|| Err("the connection to the broker has ended".into()))
    }

    pub(super) async fn publish(&self, topic: &str, payload: Vec<u8>, retain: bool) -> Result<(), String> {
        let quality = if retain { QoS::AtLeastOnce } else { QoS::AtMostOnce };
        self.client
            .publish(topic, quality, retain, payload)
            .await
            .map_err(|_| "cannot publish; the topic has a wildcard, or the broker has gone".into())
    }

    /// Sends what is waiting, and leaves without the will.
    pub(super) async fn close(mut self) {
        let _ = self.client.disconnect().await;
        let _ = tokio::time::timeout(Duration::from_secs(1), async { while self.receive().await.is_ok() {} }).await;
    }
}

async fn next(events: &mut EventLoop) -> Result<Event, String> {
    events.poll().await.map_err(|error| match error.to_string() {
        why if why.contains("size limit") => {
            format!("a message is larger than the limit of {}", limits::size(limits::MQTT_BYTES))
        }
        why => why,
    })
}

fn options(broker: &Broker, will: Option<(&str, &str)>) -> Result<MqttOptions, String> {
    let mut options = MqttOptions::new(
        format!("signscript-{:012x}", fastrand::u64(..1 << 48)),
        broker.at.host.clone(),
        broker.at.port,
    );
    options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(limits::MQTT_BYTES + 1024, 16 * limits::MQTT_BYTES);
    if let Some(username) = &broker.username {
        options.set_credentials(username, broker.password.clone().unwrap_or_default());
    }
    if let Some((topic, message)) = will {
        options.set_last_will(LastWill::new(topic, message, QoS::AtLeastOnce, true));
    }
    if broker.tls {
        let mut roots = rustls::RootCertStore::empty();
        roots.add_parsable_certificates(tls::roots(broker.ca.as_deref())?);
        let builder = rustls::ClientConfig::builder_with_provider(tls::provider())
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?;
        options.set_transport(Transport::Tls(TlsConfiguration::Rustls(Arc::new(
            builder.with_root_certificates(roots).with_no_client_auth(),
        ))));
    }
    Ok(options)
}
