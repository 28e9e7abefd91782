//! Keeps each link connected, and carries its bytes.

mod connection;
mod datagrams;
mod exchange;
mod listen;

use std::time::{Duration, Instant};

use tokio::sync::mpsc;

pub(crate) use connection::{Connection, Dialer};
pub(crate) use exchange::Exchange;
pub(crate) use listen::Listeners;

use super::Task;
use super::backoff::Backoff;
use super::mqtt::Identity;
use crate::deliver::Request;
use crate::model::id::LineId;
use crate::model::link::{Link, Route};

#[derive(Debug)]
pub(super) enum LinkEvent {
    Connected,
    /// With no reason if the far end closed a connection that was made for one update.
    Disconnected(Option<String>),
    Bytes(Vec<u8>),
}

/// One link's task. Dropping it closes the link.
pub(super) struct LinkTask {
    requests: mpsc::Sender<Request>,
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
        let (requests, inbox) = mpsc::channel(32);
        let on_demand = matches!(link.route, Route::Tcp { each: true, .. });
        let carrier = Carrier {
            line,
            dialer: Dialer::new(link, listeners).known_as(identity),
            inbox,
            events,
            on_demand,
            backoff: Backoff::default(),
        };
        Self { requests, _task: Task::spawn(carrier.run()) }
    }

    /// A full queue means that the link is stuck; it will fail, and everything will be sent again.
    pub(super) fn request(&self, request: Request) {
        let _ = self.requests.try_send(request);
    }
}

struct Carrier {
    line: LineId,
    dialer: Dialer,
    inbox: mpsc::Receiver<Request>,
    events: mpsc::Sender<(LineId, LinkEvent)>,
    on_demand: bool,
    backoff: Backoff,
}

impl Carrier {
    async fn tell(&self, event: LinkEvent) {
        let _ = self.events.send((self.line, event)).await;
    }

    async fn run(mut self) {
        loop {
            while self.on_demand && self.inbox.recv().await.is_some_and(|request| request != Request::Connect) {}
            // Boxed, so that a thousand idle links do not each hold room for a TLS handshake.
            match Box::pin(self.connect()).await {
                Ok(connection) => {
                    while self.inbox.try_recv().is_ok() {}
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
                request = self.inbox.recv() => match request {
                    Some(Request::Write(_, packet)) => connection.send(&packet).await?,
                    Some(Request::Connect) => self.tell(LinkEvent::Connected).await,
                    _ => return Ok(()),
                },
                bytes = connection.receive() => self.tell(LinkEvent::Bytes(bytes?)).await,
                () = self.dialer.called() => return Err("the sign has dialled in again".into()),
            }
        }
    }
}
