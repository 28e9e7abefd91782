//! Keeps each link connected, and carries its bytes.

mod connection;
mod datagrams;
mod exchange;
mod listen;
mod tray;

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::mpsc::{self, error::TrySendError};

pub(crate) use connection::{Connection, Dialer};
pub(crate) use exchange::Exchange;
pub(crate) use listen::Listeners;

use super::Task;
use super::backoff::Backoff;
use super::mqtt::Identity;
use crate::deliver::Request;
use crate::model::id::LineId;
use crate::model::link::{Link, Route};
use tray::Tray;

#[derive(Debug)]
pub(super) enum LinkEvent {
    Connected,
    /// With no reason if the far end closed a connection that was made for one update.
    Disconnected(Option<String>),
    Bytes(Vec<u8>),
}

/// One link's task. Dropping it closes the link.
pub(super) struct LinkTask {
    requests: Arc<Tray>,
    _task: Task,
}

impl LinkTask {
    pub(super) fn spawn(
        line: LineId,
        link: Link,
        listeners: &Listeners,
        identity: Identity,
        events: mpsc::Sender<(LineId, LinkEvent)>,
    ) -> Self {
        let requests = Arc::<Tray>::default();
        let on_demand = matches!(link.route, Route::Tcp { each: true, .. });
        let mut carrier = Carrier {
            line,
            dialer: Dialer::new(link, listeners).known_as(identity),
            inbox: requests.clone(),
            events,
            on_demand,
            backoff: Backoff::default(),
        };
        Self { requests, _task: Task::spawn(async move { carrier.run().await }) }
    }

    pub(super) fn request(&self, request: Request) {
        self.requests.put(request);
    }
}

struct Carrier {
    line: LineId,
    dialer: Dialer,
    inbox: Arc<Tray>,
    events: mpsc::Sender<(LineId, LinkEvent)>,
    on_demand: bool,
    backoff: Backoff,
}

impl Carrier {
    async fn tell(&self, event: LinkEvent) {
        // Boxed, like all that a link seldom waits for, since each link's task holds room for the largest.
        if let Err(TrySendError::Full(unsent)) = self.events.try_send((self.line, event)) {
            let _ = Box::pin(self.events.send(unsent)).await;
        }
    }

    async fn run(&mut self) {
        loop {
            while self.on_demand && self.inbox.take().await != Request::Connect {}
            match Box::pin(self.connect()).await {
                Ok(connection) => {
                    self.inbox.clear();
                    self.tell(LinkEvent::Connected).await;
                    let began = Instant::now();
                    let ended = self.carry(connection).await;
                    self.backoff.note_connection(began.elapsed());
                    if self.on_demand {
                        self.backoff.reset();
                    }
                    match ended {
                        Err(_) if self.on_demand => self.tell(LinkEvent::Disconnected(None)).await,
                        Err(why) => self.tell(LinkEvent::Disconnected(Some(why))).await,
                        Ok(()) => {}
                    }
                    if self.on_demand && began.elapsed() > Duration::from_millis(20) {
                        continue;
                    }
                }
                Err(why) => self.tell(LinkEvent::Disconnected(Some(why))).await,
            }
            tokio::select! { () = self.backoff.wait() => {}, () = self.dialer.called() => {} }
        }
    }

    async fn connect(&mut self) -> Result<Connection, String> {
        if self.on_demand { self.dialer.dial_patiently().await } else { self.dialer.dial().await }
    }

    /// `Ok` when the line itself asked for the connection to end.
    async fn carry(&mut self, mut connection: Connection) -> Result<(), String> {
        loop {
            tokio::select! {
                biased;
                request = self.inbox.take() => match request {
                    Request::Write(_, packet) => connection.send(&packet).await?,
                    Request::Connect => self.tell(LinkEvent::Connected).await,
                    Request::Release | Request::Reconnect => return Ok(()),
                },
                bytes = connection.receive() => self.tell(LinkEvent::Bytes(bytes?)).await,
                () = self.dialer.called() => return Err("the sign has dialled in again".into()),
            }
        }
    }
}
