//! Publishes the site's status to an MQTT broker, retained, with a last will.

use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use super::backoff::Backoff;
use super::handle::Handle;
use super::mqtt::{Client, Identity};
use crate::intake::mqtt::{Setup, Will};
use crate::model::link::Broker;
use crate::model::log::{Level, Log};
use crate::site::status::Status;

const OFFLINE: &str = r#"{"online":false}"#;
/// A change goes out within this time.
const LOOK: Duration = Duration::from_secs(1);
/// With no change, the counts and ages go out this often.
const HEARTBEAT: Duration = Duration::from_secs(60);

/// How long a stop waits for the broker to take the last word.
const FAREWELL: Duration = Duration::from_secs(1);

pub(super) struct Beacon {
    stop: oneshot::Sender<()>,
    task: JoinHandle<()>,
}

impl Beacon {
    pub(super) fn start(broker: Broker, topic: String, identity: Identity, run: Handle) -> Self {
        let (stop, stopped) = oneshot::channel();
        Self { stop, task: tokio::spawn(publish(broker, topic, identity, run, stopped)) }
    }

    /// Says that the site is offline.
    pub(super) async fn stop(self) {
        drop(self.stop);
        let _ = tokio::time::timeout(FAREWELL, self.task).await;
    }
}

async fn publish(broker: Broker, topic: String, identity: Identity, run: Handle, stop: oneshot::Receiver<()>) {
    // Under the same id, a new connection ends the old one before its will can call a live site offline.
    let mut client = Client::new(Setup {
        broker: broker.clone(),
        client_id: identity.client_id(&format!("status {topic}")),
        is_lasting: false,
        filter: None,
        will: Some(Will { topic: topic.clone(), payload: OFFLINE }),
    });

    tokio::select! { _ = stop => {}, () = keep_reporting(&mut client, &broker, &topic, &run) => {} }
    let _ = client.publish(&topic, OFFLINE.into(), true).await;
    client.close().await;
}

/// Returns only once the run has stopped.
async fn keep_reporting(client: &mut Client, broker: &Broker, topic: &str, run: &Handle) {
    let log = |level, event, message: &str| run.log(Log::new(level, event, &broker.to_string(), message));
    let mut backoff = Backoff::default();
    let mut is_failing = false;

    loop {
        let why = match client.join().await {
            Ok(()) => {
                if std::mem::take(&mut is_failing) {
                    log(Level::Info, "status_up", "the status is published again").await;
                }
                let joined = Instant::now();
                let Err(why) = report(client, topic, run).await else { return };
                backoff.note_connection(joined.elapsed());
                why
            }
            Err(why) => why,
        };

        if !std::mem::replace(&mut is_failing, true) {
            log(Level::Warning, "status_down", &why).await;
        }
        backoff.wait().await;
    }
}

async fn report(client: &mut Client, topic: &str, run: &Handle) -> Result<(), String> {
    let mut said = Value::Null;
    let mut said_at = Instant::now();

    while let Some(status) = run.ask(|run| run.site().status()).await {
        let gist = gist(&status);
        if gist != said || said_at.elapsed() >= HEARTBEAT {
            let mut message = json!(status);
            message["online"] = true.into();
            client.publish(topic, message.to_string().into_bytes(), true).await?;
            said = gist;
            said_at = Instant::now();
        }

        if let Ok(Err(why)) = tokio::time::timeout(LOOK, client.receive()).await {
            return Err(why);
        }
    }
    Ok(())
}

/// The status without what changes all the time.
fn gist(status: &Status) -> Value {
    let devices =
        status.devices.iter().map(|device| json!([device.name, device.state.is_failure(), device.screen, device.text]));
    devices
        .chain(status.sources.iter().map(|source| json!([source.name, source.stale, source.error.is_some()])))
        .collect()
}
