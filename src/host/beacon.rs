//! Publishes the site's status to an MQTT broker, retained, with a last will.

use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use super::backoff::Backoff;
use super::handle::Handle;
use super::mqtt::Session;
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
    pub(super) fn start(broker: Broker, topic: String, run: Handle) -> Self {
        let (stop, stopped) = oneshot::channel();
        Self { stop, task: tokio::spawn(publish(broker, topic, run, stopped)) }
    }

    /// Says that the site is offline.
    pub(super) async fn stop(self) {
        drop(self.stop);
        let _ = tokio::time::timeout(FAREWELL, self.task).await;
    }
}

async fn publish(broker: Broker, topic: String, run: Handle, mut stop: oneshot::Receiver<()>) {
    let (mut backoff, mut is_failing) = (Backoff::default(), false);
    loop {
        let opened = tokio::select! {
            opened = Session::open(&broker, None, Some((&topic, OFFLINE))) => opened,
            _ = &mut stop => return,
        };
        let why = match opened {
            Ok(mut session) => {
                backoff.reset();
                if std::mem::take(&mut is_failing) {
                    run.log(Log::new(Level::Info, "status_up", &broker.to_string(), "the status is published again"))
                        .await;
                }
                tokio::select! {
                    Err(why) = report(&mut session, &topic, &run) => why,
                    _ = &mut stop => {
                        let _ = session.publish(&topic, OFFLINE.into(), true).await;
                        return session.close().await;
                    }
                }
            }
            Err(why) => why,
        };
        if !std::mem::replace(&mut is_failing, true) {
            run.log(Log::new(Level::Warning, "status_down", &broker.to_string(), why)).await;
        }
        backoff.wait().await;
    }
}

async fn report(session: &mut Session, topic: &str, run: &Handle) -> Result<(), String> {
    let mut last: Option<(Value, Instant)> = None;
    loop {
        let Some(status) = run.ask(|run| run.site().status()).await else { return Ok(()) };
        let gist = gist(&status);
        if last.as_ref().is_none_or(|(said, at)| *said != gist || at.elapsed() >= HEARTBEAT) {
            let mut message = json!(status);
            message["online"] = true.into();
            session.publish(topic, message.to_string().into_bytes(), true).await?;
            last = Some((gist, Instant::now()));
        }
        if let Ok(Err(why)) = tokio::time::timeout(LOOK, session.receive()).await {
            return Err(why);
        }
    }
}

/// The status without what changes all the time.
fn gist(status: &Status) -> Value {
    let devices =
        status.devices.iter().map(|device| json!([device.name, device.state.is_failure(), device.screen, device.text]));
    devices
        .chain(status.sources.iter().map(|source| json!([source.name, source.stale, source.error.is_some()])))
        .collect()
}
