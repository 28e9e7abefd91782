//! A site whose links lead to virtual boards, through wires that can be made to misbehave.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;

use crate::deliver::{Request, wire_time};
use crate::emulator::{Port, VirtualDevice, VirtualSign};
use crate::evaluate::Delivery;
use crate::model::command::RELAYS;
use crate::model::command::{Refusal, Reply};
use crate::model::id::LineId;
use crate::model::log::Log;
use crate::model::time::{Moment, Tick};
use crate::program::Program;
use crate::protocol::deframe::Piece;
use crate::site::{Output, Settings, Site, Stored};
use crate::testing::instant;
use crate::value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fault {
    LoseRequest,
    CutRequest,
    CorruptRequest,
    Reject,
    LoseReply,
    DelayReply,
    SplitReply,
    RepeatReply,
    CorruptReply,
    Noise,
    Unasked,
    Echo,
    Disconnect,
}

pub(super) const FAULTS: [Fault; 13] = {
    use Fault::*;
    [
        LoseRequest,
        CutRequest,
        CorruptRequest,
        Reject,
        LoseReply,
        DelayReply,
        SplitReply,
        RepeatReply,
        CorruptReply,
        Noise,
        Unasked,
        Echo,
        Disconnect,
    ]
};

enum Happening {
    Connected,
    Disconnected,
    Bytes(Vec<u8>),
}

/// A relay that a board has put on a timer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Pulse {
    pub sign: String,
    /// Counted from 1.
    pub relay: usize,
    pub length: Duration,
}

struct Bus {
    boards: Vec<VirtualDevice>,
    names: Vec<Arc<str>>,
    port: Port,
    baud: Option<u32>,
}

pub(super) struct Rig {
    pub site: Site,
    pub random: fastrand::Rng,
    /// What may befall a packet, and the chance of that.
    pub faults: (Vec<Fault>, f64),
    /// Boards that are switched off.
    pub dead: Vec<&'static str>,
    /// Packets that contain this get no answer.
    pub ignored: Option<&'static str>,
    /// Packets that contain this are taken, and then the board hangs up.
    pub fatal: Option<&'static str>,
    /// Packets that contain one of these are refused.
    pub refused: Vec<&'static str>,
    pub sent: Vec<(Tick, Vec<u8>)>,
    pub pulses: Vec<Pulse>,
    pub logs: Vec<Log>,
    pub saves: usize,
    pub connections: usize,
    disk: Stored,
    buses: HashMap<String, Bus>,
    lines: HashMap<LineId, String>,
    future: BTreeMap<(Tick, usize), (LineId, Happening)>,
    count: usize,
}

fn relay_ends(board: &VirtualDevice) -> [Tick; RELAYS] {
    if let VirtualDevice::Sign(sign) = board { sign.relay_ends() } else { [Tick::ZERO; RELAYS] }
}

impl Rig {
    pub(super) fn new(program: &Arc<Program>, seed: u64) -> Self {
        let now = Moment::start(instant(program, "2026-03-02 09:00"));
        let mut rig = Self {
            site: Site::new(program.clone(), now, Stored::default(), Settings::default()),
            random: fastrand::Rng::with_seed(seed),
            faults: (Vec::new(), 0.0),
            dead: Vec::new(),
            ignored: None,
            fatal: None,
            refused: Vec::new(),
            sent: Vec::new(),
            pulses: Vec::new(),
            logs: Vec::new(),
            saves: 0,
            connections: 0,
            disk: Stored::default(),
            buses: HashMap::new(),
            lines: HashMap::new(),
            future: BTreeMap::new(),
            count: 0,
        };
        for device in &program.devices {
            let link = device.link.as_ref().unwrap();
            let port = Port::new(device.dialect.protocol);
            let bus =
                rig.buses.entry(link.key()).or_insert(Bus { boards: vec![], names: vec![], port, baud: link.baud() });
            bus.boards.push(VirtualDevice::of(device));
            bus.names.push(device.name.clone());
        }
        rig
    }

    pub(super) fn now(&self) -> Tick {
        self.site.now().tick
    }

    pub(super) fn board(&mut self, name: &str) -> &mut VirtualDevice {
        let now = self.now();
        let mut boards = self.buses.values_mut().flat_map(|bus| bus.names.iter().zip(&mut bus.boards));
        let board = boards.find(|entry| &**entry.0 == name).unwrap().1;
        board.advance(now);
        board
    }

    pub(super) fn sign(&mut self, name: &str) -> &VirtualSign {
        let VirtualDevice::Sign(sign) = self.board(name) else { panic!("{name} is a counter") };
        sign
    }

    pub(super) fn shown(&mut self, name: &str) -> String {
        let now = self.now();
        self.board(name).texts(now).iter().map(|entry| entry.1.trim()).collect::<Vec<_>>().join("|")
    }

    pub(super) fn reboot(&mut self, name: &str) {
        let now = self.now();
        self.board(name).reboot(now);
    }

    pub(super) fn feed(&mut self, source: &str, json: &Value) {
        let source = self.site.program().source_named(source).unwrap();
        self.site.handle_value(source, value::from_json(json), Delivery::Fresh);
    }

    /// The process dies, and another starts from the state file.
    pub(super) fn crash(&mut self) {
        self.start_again(Duration::ZERO);
    }

    /// The process stops in good order, and another starts after a while.
    pub(super) fn restart(&mut self, downtime: Duration) {
        self.site.stop().into_iter().for_each(|output| self.perform(output));
        self.start_again(downtime);
    }

    fn start_again(&mut self, downtime: Duration) {
        let now = self.site.now().at(self.now() + downtime);
        self.site = Site::new(self.site.program().clone(), now, self.disk.clone(), Settings::default());
        self.future.clear();
        self.lines.clear();
    }

    pub(super) fn events(&self, event: &str) -> usize {
        self.logs.iter().filter(|log| log.event == event).count()
    }

    pub(super) fn run_millis(&mut self, millis: u64) {
        let end = self.now() + Duration::from_millis(millis);
        loop {
            self.site.poll().into_iter().for_each(|output| self.perform(output));
            let wakes = [self.site.next_wake(), self.future.keys().next().map(|key| key.0)];
            let next = wakes.into_iter().flatten().min().filter(|&next| next <= end);
            self.site.advance(self.site.now().at(next.unwrap_or(end).max(self.now())));
            if next.is_none() {
                return;
            }
            let now = self.now();
            while let Some(entry) = self.future.first_entry().filter(|entry| entry.key().0 <= now) {
                match entry.remove() {
                    (line, Happening::Connected) => self.site.handle_connected(line),
                    (line, Happening::Disconnected) => self.site.handle_disconnected(line, Some("cut".into())),
                    (line, Happening::Bytes(bytes)) => self.site.handle_bytes(line, &bytes),
                }
            }
        }
    }

    pub(super) fn run(&mut self, seconds: u64) {
        self.run_millis(seconds * 1000);
    }

    fn later(&mut self, wait: Duration, line: LineId, happening: Happening) {
        self.count += 1;
        self.future.insert((self.now() + wait, self.count), (line, happening));
    }

    fn connect(&mut self, line: LineId, millis: u64) {
        self.connections += 1;
        self.future.retain(|_, entry| entry.0 != line || !matches!(entry.1, Happening::Bytes(_)));
        self.later(Duration::from_millis(millis), line, Happening::Connected);
    }

    fn perform(&mut self, output: Output) {
        match output {
            Output::Open(line, link) => {
                self.lines.insert(line, link.key());
                self.connect(line, 1);
            }
            Output::Link(line, Request::Reconnect | Request::Connect) => self.connect(line, 100),
            Output::Link(line, Request::Write(_, packet)) => self.carry(line, packet),
            Output::Save(_) => {
                self.disk = self.site.stored();
                self.saves += 1;
                self.site.handle_stored();
            }
            Output::Log(log) => self.logs.push(log),
            Output::Problem(problem) => assert!(problem.message.contains("waiting for data"), "{problem}"),
            _ => {}
        }
    }

    fn carry(&mut self, line: LineId, mut packet: Vec<u8>) {
        let (now, millis) = (self.now(), Duration::from_millis);
        self.sent.push((now, packet.clone()));
        let fault = self.random.choice(&self.faults.0).copied().filter(|_| self.random.f64() < self.faults.1);
        let is_marked = |mark: Option<&str>| mark.is_some_and(|mark| String::from_utf8_lossy(&packet).contains(mark));
        let fault = if is_marked(self.fatal) { Some(Fault::Disconnect) } else { fault };
        let fault = if self.refused.iter().any(|mark| is_marked(Some(mark))) { Some(Fault::Reject) } else { fault };
        match fault {
            _ if is_marked(self.ignored) => return,
            Some(Fault::LoseRequest) => return,
            Some(Fault::CutRequest) => packet.truncate(packet.len() / 2),
            // With no checksum the board takes it, and shows a wrong number.
            Some(Fault::CorruptRequest) => {
                packet.windows(2).position(|pair| pair == b"V=").into_iter().for_each(|at| packet[at + 2] ^= 1)
            }
            Some(Fault::Echo) => self.later(millis(1), line, Happening::Bytes(packet.clone())),
            Some(Fault::Noise) => {
                let noise = std::iter::repeat_with(|| self.random.u8(..)).take(9).collect();
                self.later(millis(1), line, Happening::Bytes(noise));
            }
            Some(Fault::Unasked) => self.later(millis(1), line, Happening::Bytes(b"![0080V4.5!]".to_vec())),
            _ => {}
        }
        let bus = self.buses.get_mut(&self.lines[&line]).unwrap();
        let (mut wait, mut reply) = (wire_time(&packet, bus.baud) + millis(5), Vec::new());
        for piece in bus.port.receive(&packet, now) {
            if let (Some(Fault::Reject), Piece::Frame(protocol, frame)) = (fault, &piece) {
                reply.extend(protocol.codec().encode_reply(frame, &[Reply::Refused(Refusal::OutOfRange)]));
                continue;
            }
            for (name, board) in
                bus.names.iter().zip(&mut bus.boards).filter(|(name, _)| !self.dead.contains(&&***name))
            {
                let before = relay_ends(board);
                reply.extend(VirtualDevice::hear(std::slice::from_mut(board), &piece, now).unwrap_or_default().bytes);

                for (relay, (was, end)) in (1..).zip(before.into_iter().zip(relay_ends(board))) {
                    if end != was && end > now && end != Tick::MAX {
                        self.pulses.push(Pulse { sign: name.to_string(), relay, length: end - now });
                    }
                }
            }
        }
        wait += wire_time(&reply, bus.baud);
        match fault.filter(|_| !reply.is_empty() || fault == Some(Fault::Disconnect)) {
            Some(Fault::LoseReply) => return,
            Some(Fault::DelayReply) => wait += millis(self.random.u64(..3000)),
            Some(Fault::SplitReply) => {
                let rest = reply.split_off(self.random.usize(..reply.len()));
                self.later(wait + millis(20), line, Happening::Bytes(rest));
            }
            Some(Fault::RepeatReply) => {
                let after = millis(self.random.u64(..40));
                self.later(wait + after, line, Happening::Bytes(reply.clone()));
            }
            Some(Fault::CorruptReply) => {
                let at = self.random.usize(..reply.len());
                reply[at] ^= 1 << self.random.u8(..8);
            }
            Some(Fault::Disconnect) => {
                let outage = self.random.u64(10..5000);
                self.connect(line, outage);
                return self.later(millis(1), line, Happening::Disconnected);
            }
            _ => {}
        }
        self.later(wait, line, Happening::Bytes(reply));
    }
}
