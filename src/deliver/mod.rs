//! Gets each device's plan onto its link: one packet in flight, its reply checked, turns shared.
//!
//! `handle_*` takes events in, `poll_*` hands work out, and time is an argument.

mod errands;
mod pace;
mod station;
mod trouble;

use std::time::Duration;

use chrono_tz::Tz;

pub(crate) use errands::Dropped;
pub(crate) use pace::{patience_for, pause_after, wire_time};
pub(crate) use station::Station;

use crate::model::agenda::earliest;
use crate::model::command::{Command, Refusal, Reply};
use crate::model::id::StationId;
use crate::model::link::{Link, Route};
use crate::model::motion::Timeline;
use crate::model::time::{Moment, Tick};
use crate::plan::{Now, Slot, Step};
use crate::protocol::Protocol;
use crate::protocol::deframe::{Deframer, Piece};

/// After a timeout: a late reply drains, and the sign drops half a packet after 200 ms of silence.
const DRAIN: Duration = Duration::from_millis(250);
/// No reply is later than this many timeouts.
const LATEST_REPLY: u32 = 10;
/// Silent devices get at most one part in this many of a shared line's time.
const SILENT_SHARE: u32 = 10;

#[derive(Clone, Debug)]
pub(crate) enum Event {
    /// The device took a packet; on a one-way line, the packet was sent.
    Taken {
        step: Step,
        packet: Vec<u8>,
        reply: Reply,
    },
    /// It will not be tried again for now.
    Rejected {
        step: Step,
        why: Option<Refusal>,
    },
    /// An errand could not be delivered while it still mattered.
    Missed(Command, Dropped),
    Down,
    Up,
    Rebooted,
    /// The record of its pages has changed.
    PagesChanged,
    /// The record now doubts the pages that are about to be written. They wait for [`Station::record_stored`].
    PagesDoubted,
}

/// What the line needs of its link.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Request {
    Write(StationId, Vec<u8>),
    /// For a link that connects for each update.
    Connect,
    Release,
    /// Nothing answers, so the connection may be open but dead.
    Reconnect,
}

struct Flight {
    station: StationId,
    step: Step,
    packet: Vec<u8>,
    sent: Tick,
    deadline: Tick,
    /// The adapter has yet to give the packet back.
    awaits_echo: bool,
    /// The first reply has come, and the one for having shown the text has not.
    awaits_shown: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Down,
    /// Closed by us, on a link that connects for each update.
    Released,
    Connecting,
    Up,
}

/// Replies that timed out and may yet come. They carry no identity, so that many acknowledgements
/// are not believed until repeated.
#[derive(Default)]
struct Owed {
    replies: u32,
    until: Tick,
}

pub(crate) struct Line {
    pub stations: Vec<Station>,
    pub zone: Tz,
    /// `None` for a virtual device, which needs no pauses.
    pub link: Option<Link>,
    state: State,
    echoes: bool,
    deframer: Deframer,
    flight: Option<Flight>,
    quiet_until: Tick,
    owed: Owed,
    /// The station whose turn is next.
    turn: usize,
    urgent_run: usize,
    probes_after: Tick,
    must_reconnect: bool,
    events: Vec<(StationId, Event)>,
}

impl Line {
    pub(crate) fn new(link: Option<Link>, zone: Tz) -> Self {
        let state = match link.as_ref().map(|link| &link.route) {
            None => State::Up,
            Some(Route::Tcp { each: true, .. }) => State::Released,
            Some(_) => State::Down,
        };
        Self {
            // Most lines have one, and a first push would make room for four.
            stations: Vec::with_capacity(1),
            zone,
            echoes: link.as_ref().is_some_and(|link| link.echo),
            link,
            state,
            deframer: Deframer::new(Protocol::Ascii),
            flight: None,
            quiet_until: Tick::ZERO,
            owed: Owed::default(),
            turn: 0,
            urgent_run: 0,
            probes_after: Tick::ZERO,
            must_reconnect: false,
            events: Vec::new(),
        }
    }

    pub(crate) fn station(&mut self, id: StationId) -> Option<&mut Station> {
        self.stations.iter_mut().find(|station| station.id == id)
    }

    fn on_demand(&self) -> bool {
        matches!(self.link, Some(Link { route: Route::Tcp { each: true, .. }, .. }))
    }

    pub(crate) fn is_in_flight(&self, id: StationId) -> bool {
        self.flight.as_ref().is_some_and(|flight| flight.station == id)
    }

    pub(crate) fn take_events(&mut self) -> Vec<(StationId, Event)> {
        std::mem::take(&mut self.events)
    }

    pub(crate) fn handle_connected(&mut self, now: Tick) {
        self.state = State::Up;
        self.owed.replies = 0;
        self.must_reconnect = false;
        self.stations.iter_mut().for_each(|station| station.connected(now));
    }

    /// The link is gone. On a link that connects for each update, that is a loss only if it `failed` or cut a packet off.
    pub(crate) fn handle_disconnected(&mut self, failed: bool, now: Tick) {
        let flight = self.flight.take();
        // It counts as a try, or a packet that makes the board hang up would be sent without end.
        if let Some(flight) = &flight
            && let Some(station) = self.stations.iter_mut().find(|station| station.id == flight.station)
        {
            station.cut_off(&flight.step);
            station.timed_out(flight.step.clone(), now, &mut self.events);
        }
        if failed || flight.is_some() || !self.on_demand() {
            self.stations.iter_mut().for_each(Station::lost);
        }
        self.state = if self.on_demand() { State::Released } else { State::Down };
    }

    /// `heard` is given the whole frames and the garbage that these bytes complete.
    pub(crate) fn handle_bytes(&mut self, bytes: &[u8], now: Moment, mut heard: impl FnMut(Vec<u8>)) {
        self.deframer.push(bytes);
        while let Some(piece) = self.deframer.next(false) {
            if let Piece::Frame(protocol, frame) = &piece {
                self.handle_frame(*protocol, frame, now);
            }
            let (Piece::Frame(_, bytes) | Piece::Garbage(bytes, _)) = piece;
            heard(bytes);
        }
    }

    fn handle_frame(&mut self, protocol: Protocol, frame: &[u8], now: Moment) {
        let codec = protocol.codec();

        if let Some(flight) = &mut self.flight {
            let reply = codec.decode_reply(frame, Some(&flight.packet));

            // Some replies are the bytes of their command, so only an adapter known to echo loses those.
            if frame == flight.packet && (std::mem::take(&mut flight.awaits_echo) || reply.is_none()) {
                self.echoes = true;
                return;
            }
            if let Some(reply) = reply {
                return self.answered(reply, now);
            }
        }

        if codec.decode_reply(frame, None).is_some() {
            self.owed.replies = self.owed.replies.saturating_sub(1);
        }
    }

    fn answered(&mut self, reply: Reply, now: Moment) {
        let Some(mut flight) = self.flight.take() else { return };
        let Some(index) = self.stations.iter().position(|station| station.id == flight.station) else { return };
        // An echo that was only seen, and has now stayed away, was a freak.
        self.echoes &= !flight.awaits_echo || self.link.as_ref().is_some_and(|link| link.echo);
        let device = self.stations[index].device.clone();
        if let (Command::Message(message), Some(sign), Reply::Done) = (&flight.step.command, device.sign(), &reply)
            && message.attributes.confirm
            && !std::mem::replace(&mut flight.awaits_shown, true)
            && self.link.is_some()
        {
            let play = Timeline::new(message, sign.size, sign.can.effects).cycle().min(Duration::from_secs(60));
            flight.deadline = now.tick + 2 * play + device.timing.timeout;
            self.flight = Some(flight);
            return;
        }

        let trusted = self.owed.replies == 0 || device.dialect.envelope.is_some();
        self.owed.replies = self.owed.replies.saturating_sub(1);
        self.pause(&flight.step, device.timing.gap, now.tick);
        let now = Now::new(now, self.zone);
        let station = &mut self.stations[index];
        station.answered(flight.step, flight.packet, reply, trusted, now, &mut self.events);

        // Otherwise the line would wake at the end of its pause, only to find that out.
        station.may_have_work &= !station.is_settled(now);
    }

    fn pause(&mut self, step: &Step, gap: Duration, from: Tick) {
        self.quiet_until = from + if self.link.is_some() { pause_after(&step.command, gap) } else { Duration::ZERO };
    }

    fn handle_timeout(&mut self, now: Tick) {
        // An alarm does not wait for another text to finish showing.
        let is_overtaken =
            |flight: &Flight| flight.awaits_shown && self.stations.iter().any(Station::has_changed_screen);
        let overtaken = self.flight.as_ref().is_some_and(is_overtaken);
        let Some(flight) = self.flight.take_if(|flight| overtaken || now >= flight.deadline) else { return };
        let Some(station) = self.stations.iter_mut().find(|station| station.id == flight.station) else { return };
        let timeout = station.device.timing.timeout;
        self.owed = Owed { replies: (self.owed.replies + 1).min(2), until: now + timeout * LATEST_REPLY };
        if overtaken {
            return station.cut_off(&flight.step);
        }

        station.timed_out(flight.step, now, &mut self.events);
        self.quiet_until = now + DRAIN.min(timeout);
        if station.failures > 1 {
            self.probes_after = now + (self.quiet_until - flight.sent) * (SILENT_SHARE - 1);
        }
        self.must_reconnect = self.stations.iter().all(|station| station.is_down);
    }

    /// When a station may next be spoken to, leaving the line's own pause aside.
    fn ready_at(&self, station: &Station, others_wait: bool) -> Tick {
        let is_rationed = station.failures > 1
            && (others_wait || station.is_down)
            && self.stations.iter().any(|other| other.failures < 2);
        station.retry_at.max(if is_rationed { self.probes_after } else { Tick::ZERO })
    }

    /// The next thing to do on the link, if it is time for one.
    pub(crate) fn poll_request(&mut self, now: Moment) -> Option<Request> {
        self.handle_timeout(now.tick);
        self.stations.iter_mut().for_each(|station| station.handle_time(now.tick, &mut self.events));
        if self.flight.is_some() || now.tick < self.quiet_until || matches!(self.state, State::Down | State::Connecting)
        {
            return None;
        }

        if std::mem::take(&mut self.must_reconnect) && self.state == State::Up {
            self.handle_disconnected(true, now.tick);
            return Some(if self.on_demand() { Request::Release } else { Request::Reconnect });
        }
        if now.tick >= self.owed.until {
            self.owed.replies = 0;
        }

        let now = Now::new(now, self.zone);
        match (self.pick(now), self.state) {
            (Some(_), State::Released) => {
                self.state = State::Connecting;
                Some(Request::Connect)
            }
            (Some((index, step)), _) => self.send(index, step, now),
            (None, State::Up) if self.on_demand() => {
                self.state = State::Released;
                Some(Request::Release)
            }
            (None, _) => None,
        }
    }

    /// Stations take turns. An urgent step goes first, but a long run of them lets one other through.
    fn pick(&mut self, now: Now) -> Option<(usize, Step)> {
        let count = self.stations.len();
        let wary = self.owed.replies > 0;
        if !self.stations.iter().any(|station| station.may_have_work) {
            return None;
        }

        let mut candidates = Vec::with_capacity(count);
        for index in (0..count).map(|offset| (self.turn + offset) % count) {
            if let Some(step) = self.stations[index].next_step(now, wary, &mut self.events) {
                candidates.push((index, step));
            }
        }

        let others_wait = candidates.iter().any(|(index, _)| self.stations[*index].failures < 2);
        candidates.retain(|(index, _)| self.ready_at(&self.stations[*index], others_wait) <= now.tick);

        let is_urgent = |(index, step): &(usize, Step)| step.urgent && self.stations[*index].failures < 2;
        let wanted = self.urgent_run < 4 * count;
        let chosen = candidates.iter().position(|candidate| is_urgent(candidate) == wanted).unwrap_or(0);
        candidates.into_iter().nth(chosen)
    }

    fn send(&mut self, index: usize, step: Step, now: Now) -> Option<Request> {
        let is_shared = self.stations.len() > 1;
        self.urgent_run = if step.urgent { self.urgent_run + 1 } else { 0 };
        self.turn = index + 1;
        let station = &mut self.stations[index];
        let id = station.id;
        let device = station.device.clone();
        let packet = station.begin(&step, now.tick, &mut self.events)?;

        // A counter runs at 9600 baud even behind a network converter.
        let baud =
            self.link.as_ref().and_then(|link| link.baud().or(device.dialect.protocol.is_counter().then_some(9600)));
        let written = now.tick + wire_time(&packet, baud);
        if !device.dialect.expects_reply(&step.command) {
            station.answered(step.clone(), packet.clone(), Reply::Done, true, now, &mut self.events);
            self.pause(&step, device.timing.gap, written);
        } else {
            let wait = patience_for(&step.command, station.patience(is_shared && step.slot != Slot::Errand));
            self.deframer.clear();
            self.flight = Some(Flight {
                station: id,
                step,
                packet: packet.clone(),
                sent: now.tick,
                deadline: written + wait,
                awaits_echo: self.echoes,
                awaits_shown: false,
            });
        }
        Some(Request::Write(id, packet))
    }

    /// When [`Self::poll_request`] may next have something, if no event comes first.
    pub(crate) fn next_wake(&self) -> Option<Tick> {
        let timers = self.stations.iter().map(Station::next_timer);
        let others_wait = self.stations.iter().any(|station| station.may_have_work && station.failures < 2);
        let work = self
            .stations
            .iter()
            .filter(|station| station.may_have_work)
            .map(|station| self.ready_at(station, others_wait))
            .min();
        let chores = (self.state == State::Up && (self.must_reconnect || self.on_demand())).then_some(Tick::ZERO);
        let next = match (&self.flight, self.state) {
            (Some(flight), _) => Some(flight.deadline),
            (None, State::Up | State::Released) => earliest([work, chores]).map(|time| time.max(self.quiet_until)),
            _ => None,
        };
        earliest(timers.chain([next]))
    }

    /// When the pause after the last packet is over.
    pub(crate) fn quiet_until(&self) -> Tick {
        self.quiet_until
    }
}
