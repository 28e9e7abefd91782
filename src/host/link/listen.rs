//! Ports that signs dial in to. Links that differ only in `?from=` share one.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;

use super::datagrams::UsualPort;
use crate::host::{Task, lock, resolve};
use crate::model::link::Endpoint;

/// A sign that has not dialled in after this long is reported; we go on waiting.
const PATIENCE: Duration = Duration::from_secs(10);

type Routes = Arc<Mutex<HashMap<Option<IpAddr>, mpsc::Sender<TcpStream>>>>;

/// The local ports that a run's links share.
#[derive(Default)]
pub(crate) struct Listeners {
    ports: Mutex<HashMap<Endpoint, Weak<Port>>>,
    pub(super) udp: UsualPort,
}

/// It stays open for as long as some link uses it.
struct Port {
    on: Endpoint,
    routes: Routes,
    acceptor: tokio::sync::Mutex<Option<Task>>,
}

/// One link's share of a port.
pub(super) struct Extension {
    port: Arc<Port>,
    calls: mpsc::Receiver<TcpStream>,
    waiting: Option<TcpStream>,
}

impl Listeners {
    pub(super) fn extension(&self, on: &Endpoint, from: Option<IpAddr>) -> Extension {
        let mut ports = lock(&self.ports);
        let port = ports
            .get(on)
            .and_then(Weak::upgrade)
            .unwrap_or_else(|| Arc::new(Port { on: on.clone(), routes: Routes::default(), acceptor: None.into() }));
        ports.insert(on.clone(), Arc::downgrade(&port));
        let (sender, calls) = mpsc::channel(2);
        lock(&port.routes).insert(from, sender);
        Extension { port, calls, waiting: None }
    }
}

impl Extension {
    pub(super) async fn accept(&mut self) -> Result<TcpStream, String> {
        let port = self.port.clone();
        let mut acceptor = port.acceptor.lock().await;
        if acceptor.is_none() {
            let failed = |why: String| format!("cannot listen on {}: {why}", port.on);
            let addresses = resolve::addresses(&port.on).await.map_err(failed)?;
            let listener = TcpListener::bind(&addresses[..]).await.map_err(|error| failed(error.to_string()))?;
            *acceptor = Some(Task::spawn(route(listener, port.routes.clone())));
        }
        drop(acceptor);
        let _ = tokio::time::timeout(PATIENCE, self.called()).await;
        self.waiting.take().ok_or_else(|| format!("no sign has dialled in to {}", port.on))
    }

    pub(super) async fn called(&mut self) {
        while self.waiting.is_none() {
            match self.calls.recv().await {
                Some(stream) => self.waiting = Some(stream),
                None => std::future::pending().await,
            }
        }
    }
}

/// Hands each caller to the link that names its address, or else to the one that names none.
async fn route(listener: TcpListener, routes: Routes) {
    loop {
        match listener.accept().await {
            Ok((stream, caller)) => {
                let routes = lock(&routes);
                let link = [Some(caller.ip().to_canonical()), None]
                    .iter()
                    .find_map(|from| routes.get(from).filter(|link| !link.is_closed()));
                if let Some(link) = link {
                    _ = link.try_send(stream);
                }
            }
            // Out of file descriptors, most likely; trying again at once would spin.
            Err(_) => tokio::time::sleep(Duration::from_millis(200)).await,
        }
    }
}
