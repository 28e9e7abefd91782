//! Puts virtual devices on a real link, for anybody's client.

use std::path::PathBuf;
use std::time::Duration;

use tokio::net::{TcpListener, UdpSocket};
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinSet;

use super::backoff::Backoff;
use super::clock::Clock;
use super::console::{Console, Sink, can_animate, print_line, terminal};
use super::link::{Connection, Dialer, Listeners};
use super::{Task, sleep_until};
use crate::emulator::{Answer, Port, VirtualDevice};
use crate::explain::{Context, Meaning, Reader};
use crate::limits;
use crate::model::agenda::earliest;
use crate::model::link::{Endpoint, Link};
use crate::model::time::Tick;
use crate::protocol::Protocol;
use crate::protocol::deframe::Piece;
use crate::render::{self, Pose};
use crate::view;

pub(crate) enum Place {
    Listen(Endpoint),
    Udp(Endpoint),
    /// A new pseudo-terminal, and where to put a symlink to it.
    Pty(Option<PathBuf>),
    Dial(Link),
}

/// A frame or some garbage from one client, and the way to answer that client.
type Heard = (Piece, oneshot::Sender<Option<Answer>>);

/// What every client's task shares.
#[derive(Clone)]
struct Desk {
    protocol: Protocol,
    clock: Clock,
    heard: mpsc::Sender<Heard>,
}

pub(crate) async fn run(
    place: Place,
    mut devices: Vec<VirtualDevice>,
    stop: impl Future<Output = ()>,
) -> Result<(), String> {
    let (clock, (heard, mut inbox)) = (Clock::start(None), mpsc::channel(16));
    let protocol = devices.first().map(VirtualDevice::protocol).unwrap_or_default();
    let generation = devices
        .iter()
        .find_map(|device| if let VirtualDevice::Sign(sign) = device { Some(sign.generation()) } else { None });
    let context =
        Context { protocol: Some(protocol), generation: generation.unwrap_or_default(), outgoing: Some(true) };
    let (name, _server) = open(&place, Desk { protocol, clock, heard }).await?;
    print_line(format_args!("emulating on {name}"));
    let (mut console, mut reader, mut drawn, mut stop) =
        (Console::new(Sink::Text), Reader::default(), Vec::new(), std::pin::pin!(stop));
    let mut next_look = Some(Tick::ZERO);
    loop {
        tokio::select! {
            Some((piece, answer)) = inbox.recv() => {
                let now = clock.now().tick;
                let answered = VirtualDevice::hear(&mut devices, &piece, now);
                let explained = reader.piece(piece, &context);
                let is_ignored = answered.is_none() && !matches!(explained.meaning, Meaning::Bad(_));
                let ignored = if is_ignored { " (for another address)" } else { "" };
                let _ = answer.send(answered);
                console.print_line(format_args!("{}{ignored}", explained.summary()));
                next_look = earliest([next_look, Some(now + Duration::from_millis(10))]);
            }
            () = sleep_until(next_look.and_then(|tick| clock.instant(tick))) => {
                let now = clock.now().tick;
                devices.iter_mut().for_each(|device| device.advance(now));
                let lines = picture(&devices, now, if can_animate() { Pose::Moving } else { Pose::Still { page: 0 } });
                if can_animate() {
                    console.draw(lines);
                } else if lines != drawn {
                    console.print_line(lines.join("\n"));
                    drawn = lines;
                }
                next_look = Some(now + Duration::from_millis(if can_animate() { 50 } else { 250 }));
            }
            () = &mut stop => break,
        }
    }
    if let Place::Pty(Some(alias)) = place {
        let _ = std::fs::remove_file(alias);
    }
    Ok(())
}

fn picture(devices: &[VirtualDevice], now: Tick, pose: Pose) -> Vec<String> {
    let one = |device: &VirtualDevice| {
        let name = match device {
            VirtualDevice::Sign(sign) => format!("sign {}", sign.address),
            VirtualDevice::Counter(counter) => format!("board {}", counter.board),
        };
        let texts: Vec<String> = device.texts(now).iter().map(|entry| view::in_words(entry.1.trim())).collect();
        let caption = [vec![name], view::settings(device, now)].concat().join(", ");
        std::iter::once(format!("{caption}: {}", texts.join(" | ")))
            .chain(terminal().lines(&render::draw(device, now, pose)))
    };
    devices.iter().flat_map(one).collect()
}

/// Starts serving, and returns the link that a client should use.
async fn open(place: &Place, desk: Desk) -> Result<(String, Task), String> {
    let failed = |on: &Endpoint, error: std::io::Error| format!("cannot listen on {on}: {error}");
    match place {
        Place::Listen(on) => {
            let listener = TcpListener::bind(on.pair()).await.map_err(|error| failed(on, error))?;
            Ok((
                format!("tcp://{}", listener.local_addr().map_err(|error| failed(on, error))?),
                Task::spawn(accept(listener, desk)),
            ))
        }
        Place::Udp(on) => {
            let socket = UdpSocket::bind(on.pair()).await.map_err(|error| failed(on, error))?;
            let name = format!("udp://{}", socket.local_addr().map_err(|error| failed(on, error))?);
            Ok((name, Task::spawn(async move { desk.serve(Connection::Mailbox(socket, None)).await })))
        }
        Place::Pty(alias) => pty(alias.as_deref(), desk),
        Place::Dial(link) => {
            let mut dialer = Dialer::new(link.clone(), &Listeners::default());
            let first = dialer.dial().await;
            let mut first = if link.baud().is_some() { Some(first?) } else { first.ok() };
            let task = Task::spawn(async move {
                let mut backoff = Backoff::default();
                loop {
                    if let Some(connection) = first.take() {
                        desk.serve(connection).await;
                        backoff.reset();
                    }
                    backoff.wait().await;
                    first = dialer.dial().await.ok();
                }
            });
            Ok((link.key(), task))
        }
    }
}

async fn accept(listener: TcpListener, desk: Desk) {
    let mut clients = JoinSet::new();
    loop {
        match listener.accept().await {
            Ok((stream, _)) => {
                while clients.try_join_next().is_some() {}
                let (desk, _) = (desk.clone(), stream.set_nodelay(true));
                if clients.len() < limits::CONNECTIONS {
                    clients.spawn(async move { desk.serve(Connection::Stream(Box::new(stream))).await });
                }
            }
            Err(_) => tokio::time::sleep(Duration::from_millis(200)).await,
        }
    }
}

#[cfg(unix)]
fn pty(alias: Option<&std::path::Path>, desk: Desk) -> Result<(String, Task), String> {
    use serialport::SerialPort;
    let (ours, theirs) =
        tokio_serial::SerialStream::pair().map_err(|error| format!("cannot make a pseudo-terminal: {error}"))?;
    let mut name = theirs.name().unwrap_or_default();
    if let Some(alias) = alias {
        // Only a symlink, such as one that an earlier emulator left, is replaced.
        let _ = alias.is_symlink().then(|| std::fs::remove_file(alias));
        std::os::unix::fs::symlink(&name, alias)
            .map_err(|error| format!("cannot link {}: {error}", alias.display()))?;
        name = alias.display().to_string();
    }
    // With no end open, reading ours would fail between clients.
    let task = Task::spawn(async move {
        let _kept_open = theirs;
        desk.serve(Connection::Stream(Box::new(ours))).await;
    });
    Ok((format!("serial:{name}"), task))
}

#[cfg(not(unix))]
fn pty(_alias: Option<&std::path::Path>, _desk: Desk) -> Result<(String, Task), String> {
    Err("this system has no pseudo-terminals; use tcp://, or serial: with one of a pair of virtual COM ports".into())
}

impl Desk {
    /// Answers one client until it goes.
    async fn serve(&self, mut connection: Connection) {
        let (mut port, mut later) = (Port::new(self.protocol), None::<(Tick, Vec<u8>)>);
        loop {
            let wake = earliest([port.deadline(), later.as_ref().map(|reply| reply.0)]);
            let bytes = tokio::select! {
                bytes = connection.receive() => if let Ok(bytes) = bytes { bytes } else { return },
                () = sleep_until(wake.and_then(|tick| self.clock.instant(tick))) => Vec::new(),
            };
            let now = self.clock.now().tick;
            let mut replies = Vec::from_iter(later.take_if(|reply| reply.0 <= now).map(|reply| reply.1));
            for piece in port.receive(&bytes, now) {
                let (sender, answer) = oneshot::channel();
                let _ = self.heard.send((piece, sender)).await;
                if let Ok(Some(Answer { bytes, again_at })) = answer.await {
                    later = again_at.map(|at| (at, bytes.clone())).or(later);
                    replies.push(bytes);
                }
            }
            // A client that never reads must not stop the device.
            for reply in replies.iter().filter(|reply| !reply.is_empty()) {
                let _ = tokio::time::timeout(Duration::from_millis(20), connection.send(reply)).await;
            }
        }
    }
}
