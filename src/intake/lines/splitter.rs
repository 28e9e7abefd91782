//! Cuts a stream into lines, and leaves out all that only looks like one: the tail of a line that was
//! joined in the middle, the check bytes after a frame, and what lay in a port before it was opened.

use std::collections::VecDeque;
use std::time::Duration;

use super::parity::ParityCheck;
use super::{Cutter, Entry, Opening, PAUSE, Piece, SHORT_PAUSE, UNENDED};
use crate::data::too_large;
use crate::limits;
use crate::model::link::{Framing, Parity};
use crate::model::time::Tick;

pub(super) const STX: u8 = 0x02;
pub(super) const ETX: u8 = 0x03;

/// A check of this many bytes may hold any value, a line's end included.
const RAW_CHECK_BYTES: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Trust {
    Whole,
    MaybeTail,
    None,
}

struct Line {
    bytes: Vec<u8>,
    trust: Trust,
    has_stx: bool,
    /// It is taken for a check if it ends with no more bytes than this.
    check_bytes: usize,
    parity: ParityCheck,
}

enum State {
    Between,
    In(Line),
    /// After a frame's ETX, with the count of bytes since.
    Trailer(usize),
}

/// A line that may be a tail.
struct Held {
    bytes: Vec<u8>,
    until: Tick,
}

/// What is known of the present connection.
struct Stream {
    state: State,
    is_serial: bool,
    old_bytes: usize,
    /// A line that begins before this is not believed.
    deaf_until: Tick,
    /// Nor, at once, is a first line that begins before this.
    wary_until: Tick,
    hold: Duration,
    last_byte: Tick,
    /// An STX has come, and no ETX yet.
    is_in_frame: bool,
    /// The last line may have ended a frame, so a short one right after it is its check.
    may_have_check: bool,
    /// Nothing whole has come yet, so a short line may be a check whose frame was missed.
    may_be_in_check: bool,
    /// The last ETX came right after a line's text.
    ends_with_etx: bool,
}

pub(super) struct Splitter {
    framing: Framing,
    stream: Stream,
    /// How many raw check bytes the last frame had. As many are expected again, however late they come.
    usual_trailer: usize,
    /// These outlast their connection, since a server may send one line on each.
    held: VecDeque<Held>,
    pieces: VecDeque<Piece>,
}

impl Stream {
    fn new(entry: Entry, now: Tick) -> Self {
        let Opening { old_bytes, deaf_until, wary_until, hold } = entry.opening(now);
        Self {
            state: State::Between,
            is_serial: matches!(entry, Entry::Serial { .. }),
            old_bytes,
            deaf_until,
            wary_until,
            hold,
            last_byte: now,
            is_in_frame: false,
            may_have_check: false,
            may_be_in_check: !matches!(entry, Entry::Start | Entry::Datagram),
            ends_with_etx: false,
        }
    }

    fn begin_line(&mut self, has_stx: bool, is_old: bool, now: Tick) -> Line {
        let is_wary = now < std::mem::take(&mut self.wary_until);
        let trust = if is_old || now < self.deaf_until {
            Trust::None
        } else if is_wary && !has_stx {
            Trust::MaybeTail
        } else {
            Trust::Whole
        };

        let check_bytes = match self.state {
            // This STX may itself be the first of two check bytes.
            State::Trailer(0) if self.ends_with_etx => RAW_CHECK_BYTES - 1,
            _ if self.may_have_check && !has_stx => RAW_CHECK_BYTES,
            _ => 0,
        };
        Line { bytes: Vec::new(), trust, has_stx, check_bytes, parity: ParityCheck::default() }
    }
}

impl Splitter {
    pub(super) fn new(framing: Framing) -> Self {
        let stream = Stream::new(Entry::Start, Tick::ZERO);
        Self { framing, stream, usual_trailer: 0, held: VecDeque::new(), pieces: VecDeque::new() }
    }
}

impl Cutter for Splitter {
    fn handle_connected(&mut self, entry: Entry, now: Tick) {
        self.stream = Stream::new(entry, now);
    }

    fn handle_bytes(&mut self, bytes: &[u8], now: Tick) {
        self.release_due(now);

        if now > std::mem::replace(&mut self.stream.last_byte, now) + PAUSE {
            self.stream.may_have_check = false;
            self.stream.may_be_in_check = false;
            if let State::Trailer(count) = self.stream.state
                && count >= self.usual_trailer
            {
                self.leave_trailer(count);
            }
        }

        for &byte in bytes {
            let is_old = self.stream.old_bytes > 0;
            self.stream.old_bytes = self.stream.old_bytes.saturating_sub(1);
            self.handle_byte(byte, is_old, now);
        }
    }

    fn handle_asked(&mut self, now: Tick) {
        if now > self.stream.last_byte + SHORT_PAUSE {
            self.distrust_line();
        }
    }

    fn handle_end(&mut self, now: Tick) {
        if matches!(&self.stream.state, State::In(line) if line.has_stx && line.bytes.len() > line.check_bytes) {
            self.distrust_line();
        }
        self.handle_bytes(b"\n", now);
        self.release_due(Tick::MAX);
    }

    fn poll_piece(&mut self, now: Tick) -> Option<Piece> {
        self.release_due(now);
        self.pieces.pop_front()
    }

    fn next_wake(&self) -> Option<Tick> {
        self.held.front().map(|held| held.until)
    }
}

impl Splitter {
    fn handle_byte(&mut self, raw: u8, is_old: bool, now: Tick) {
        let byte = if self.framing.data_bits == 7 { raw & 0x7F } else { raw };
        let is_end = matches!(byte, b'\n' | b'\r' | ETX);
        // The system hands over a NUL for a character that failed the port's own check.
        let is_damaged = raw == 0 && self.stream.is_serial && self.framing.parity != Parity::None;

        match self.stream.state {
            _ if byte == STX => return self.begin_frame(is_old, now),
            State::Trailer(count) if is_end && count + 1 >= RAW_CHECK_BYTES => return self.leave_trailer(count + 1),
            State::Trailer(count) => {
                self.stream.state = State::Trailer(count.saturating_add(1));
                return;
            }
            // Padding, or the glitch of a line that is switched on.
            State::Between if matches!(byte, 0x00 | 0xFF) && !is_damaged => return,
            State::Between => self.stream.state = State::In(self.stream.begin_line(false, is_old, now)),
            State::In(_) => {}
        }

        let State::In(line) = &mut self.stream.state else { return };
        line.parity.add(raw, is_damaged, self.framing);
        if is_end {
            self.end_line(byte, now);
        } else if line.bytes.len() < limits::LINE_BYTES {
            line.bytes.push(byte);
        } else if std::mem::replace(&mut line.trust, Trust::None) != Trust::None {
            self.pieces.push_back(Piece::Dropped(too_large(limits::LINE_BYTES)));
        }
    }

    /// The line that is under way is dropped, with whatever follows up to the next end.
    fn distrust_line(&mut self) {
        if let State::In(line) = &mut self.stream.state
            && !line.bytes.trim_ascii().is_empty()
            && std::mem::replace(&mut line.trust, Trust::None) != Trust::None
        {
            self.pieces.push_back(Piece::Dropped(UNENDED.into()));
        }
    }

    fn begin_frame(&mut self, is_old: bool, now: Tick) {
        if let State::Trailer(count) = self.stream.state {
            self.usual_trailer = count.min(RAW_CHECK_BYTES);
        }

        // The stream is in frames, so what came with no STX was the end of one.
        self.held.clear();
        self.stream.is_in_frame = true;
        self.stream.state = State::In(self.stream.begin_line(true, is_old, now));
    }

    fn leave_trailer(&mut self, count: usize) {
        self.usual_trailer = count.min(RAW_CHECK_BYTES);
        self.stream.state = State::Between;
    }

    fn end_line(&mut self, end: u8, now: Tick) {
        let stream = &mut self.stream;
        let State::In(line) = std::mem::replace(&mut stream.state, State::Between) else { return };
        let is_blank = line.bytes.iter().all(|&byte| byte == 0 || byte.is_ascii_whitespace());

        // The stream may have been joined among a frame's last bytes, or in its check.
        let is_short = line.bytes.len() + usize::from(line.has_stx) <= RAW_CHECK_BYTES && !(line.has_stx && end == ETX);
        let is_doubted = line.trust == Trust::MaybeTail || (stream.may_be_in_check && is_short);
        let is_check = line.bytes.len() <= line.check_bytes && (end != ETX || (stream.is_in_frame && !line.has_stx));
        if !is_blank {
            stream.may_be_in_check = false;
            stream.may_have_check = line.has_stx && end != ETX;
        }
        if line.trust != Trust::Whole {
            stream.may_be_in_check |= end == ETX || is_blank;
            stream.may_have_check |= end == ETX && !stream.is_in_frame;
        }

        if end == ETX {
            stream.ends_with_etx = !is_blank;
            if std::mem::take(&mut stream.is_in_frame) {
                stream.may_have_check = false;
                stream.state = State::Trailer(0);
            }
        }

        if is_check && !is_blank {
            self.held.clear();
        }
        if is_blank || is_check || line.trust == Trust::None {
            return;
        }
        if let Some(why) = line.parity.complaint(&line.bytes, self.framing) {
            return self.pieces.push_back(Piece::Dropped(why.into()));
        }

        self.held.retain(|held| held.bytes.len() >= line.bytes.len());
        if is_doubted {
            self.held.push_back(Held { bytes: line.bytes, until: now + self.stream.hold });
        } else {
            self.pieces.extend(self.held.drain(..).map(|held| Piece::Line(held.bytes)));
            self.pieces.push_back(Piece::Line(line.bytes));
        }
    }

    fn release_due(&mut self, now: Tick) {
        let under_way = if let State::In(line) = &self.stream.state { line.bytes.len() } else { 0 };

        while let Some(held) = self.held.pop_front_if(|held| held.until <= now) {
            if held.bytes.len() >= under_way {
                self.pieces.push_back(Piece::Line(held.bytes));
            }
        }
    }
}
