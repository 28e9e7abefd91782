//! Cuts a stream into the frames that a program describes with `start`, `end`, `length` and `trailer`.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use super::parity::ParityCheck;
use super::{Cutter, Entry, Opening, PAUSE, Piece, SHORT_PAUSE, UNENDED};
use crate::data::too_large;
use crate::limits;
use crate::model::link::{Framing, Parity};
use crate::model::time::Tick;
use crate::program::source::Frames;

/// What the bytes at the front are.
enum Front {
    Unfinished,
    /// These many belong to no frame.
    Noise(usize),
    /// The end of a frame whose start was missed. It has a trailer too.
    Tail(usize),
    Frame {
        content: Range<usize>,
        length: usize,
    },
    /// A frame that cannot be used. `is_ended` if these many bytes take in its end.
    Damaged {
        length: usize,
        is_ended: bool,
        why: String,
    },
}

/// Whether the front is the first byte of a frame, where no `start` tells.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Footing {
    Sure,
    Doubtful,
    Lost,
}

pub(super) struct Framer {
    frames: Frames,
    framing: Framing,
    entry: Entry,
    opening: Opening,
    /// As they came, with any parity bit, and without.
    raw: Vec<u8>,
    bytes: Vec<u8>,
    /// How far the front has been searched for its end in vain.
    searched: usize,
    /// Check bytes that are still to come.
    trailer: usize,
    last_byte: Tick,
    footing: Footing,
    /// A first frame that waits for a longer one to give it away, and until when.
    held: Option<Vec<u8>>,
    held_until: Tick,
    pieces: VecDeque<Piece>,
}

fn find(bytes: &[u8], mark: &[u8], from: usize) -> Option<usize> {
    if mark.is_empty() {
        return None;
    }
    bytes.get(from..)?.windows(mark.len()).position(|window| window == mark).map(|at| from + at)
}

impl Framer {
    pub(super) fn new(frames: Frames, framing: Framing) -> Self {
        Self {
            frames,
            framing,
            entry: Entry::Start,
            opening: Entry::Start.opening(Tick::ZERO),
            raw: Vec::new(),
            bytes: Vec::new(),
            searched: 0,
            trailer: 0,
            last_byte: Tick::ZERO,
            footing: Footing::Sure,
            held: None,
            held_until: Tick::ZERO,
            pieces: VecDeque::new(),
        }
    }

    fn discard(&mut self, count: usize) {
        self.raw.drain(..count);
        self.bytes.drain(..count);
        self.searched = 0;
    }

    fn front(&self) -> Front {
        let Frames { start, end, length, .. } = &self.frames;
        let bytes = &self.bytes[..];
        if bytes.starts_with(start) {
            return length.map_or_else(|| self.up_to_end(), |length| self.counted(length));
        }

        let first = find(bytes, start, 0);
        let longest_mark = start.len().max(end.len());
        match (first, find(&bytes[..first.unwrap_or(bytes.len())], end, 0)) {
            _ if start.starts_with(bytes) => Front::Unfinished,
            (_, Some(at)) => Front::Tail(at + end.len()),
            (Some(first), _) => Front::Noise(first),
            _ if bytes.len() > longest_mark => Front::Noise(bytes.len() - longest_mark),
            _ => Front::Unfinished,
        }
    }

    /// A frame of a fixed length may hold its own marks.
    fn counted(&self, length: usize) -> Front {
        let Frames { start, end, .. } = &self.frames;
        let content = start.len()..start.len() + length;

        let Some(mark) = self.bytes.get(content.end..content.end + end.len()) else { return Front::Unfinished };
        if mark == end {
            return Front::Frame { length: content.end + end.len(), content };
        }

        let why = format!("it does not have {length} bytes before its end; check `length`");
        match find(&self.bytes, end, 0) {
            _ if find(&self.bytes[..content.end], start, 1).is_some() => Front::Noise(1),
            _ if !start.is_empty() => Front::Damaged { length: 1, is_ended: false, why },
            Some(at) if self.footing != Footing::Sure => Front::Tail(at + end.len()),
            Some(at) => Front::Damaged { length: at + end.len(), is_ended: true, why },
            None if self.bytes.len() <= limits::LINE_BYTES => Front::Unfinished,
            None => Front::Damaged { length: self.bytes.len(), is_ended: false, why },
        }
    }

    fn up_to_end(&self) -> Front {
        let Frames { start, end, .. } = &self.frames;
        let from = self.searched.saturating_sub(start.len() + end.len()).max(start.len());
        let line_end = || self.bytes[from..].iter().position(|byte| b"\r\n".contains(byte)).map(|at| from + at);

        let ending = if end.is_empty() { line_end() } else { find(&self.bytes, end, from) };
        let restart = find(&self.bytes[..ending.unwrap_or(self.bytes.len())], start, from);
        match (restart, ending) {
            // The frame was cut short, or what looked like its start was a check byte.
            (Some(again), _) if !end.starts_with(start) => Front::Noise(again),
            (_, Some(at)) if at == start.len() && self.has_equal_marks() => Front::Noise(at),
            (_, Some(at)) if at <= limits::LINE_BYTES => {
                Front::Frame { content: start.len()..at, length: at + end.len().max(1) }
            }
            _ if self.bytes.len() <= limits::LINE_BYTES + end.len() => Front::Unfinished,
            _ => Front::Damaged {
                length: ending.unwrap_or(self.bytes.len()),
                is_ended: false,
                why: too_large(limits::LINE_BYTES),
            },
        }
    }

    fn cut(&mut self, now: Tick) {
        loop {
            let checks = self.trailer.min(self.bytes.len());
            if checks > 0 {
                self.trailer -= checks;
                self.discard(checks);
            }
            if self.bytes.is_empty() {
                return;
            }

            let (length, is_ended) = match self.front() {
                Front::Unfinished => {
                    self.searched = self.bytes.len();
                    return;
                }
                Front::Noise(length) => (length, false),
                Front::Tail(length) => (length, true),
                Front::Damaged { length, is_ended, why } => {
                    self.pieces.push_back(Piece::Dropped(why));
                    (length, is_ended)
                }
                Front::Frame { content, length } => {
                    self.pass_on(content, now);
                    (length, true)
                }
            };

            self.discard(length);
            self.trailer = if is_ended { self.frames.trailer } else { 0 };
            self.footing = match is_ended {
                _ if !self.frames.start.is_empty() => Footing::Sure,
                // What looked like an end may have been a check byte.
                true if length <= self.frames.trailer => self.footing,
                true => Footing::Sure,
                false => Footing::Lost,
            };
        }
    }

    fn pass_on(&mut self, content: Range<usize>, now: Tick) {
        let frame = self.bytes[content.clone()].to_vec();
        let is_counted = self.frames.length.is_some();
        if frame.is_empty() || (self.footing == Footing::Lost && !is_counted) {
            return;
        }

        if self.framing.parity != Parity::None && self.framing.data_bits == 7 {
            // The system hands over a NUL for a character that failed the port's own check.
            let is_serial = matches!(self.entry, Entry::Serial { .. });
            let mut parity = ParityCheck::default();
            self.raw[content].iter().for_each(|&raw| parity.add(raw, is_serial && raw == 0, self.framing));

            if let Some(why) = parity.complaint(&frame, self.framing) {
                return self.pieces.push_back(Piece::Dropped(why.into()));
            }
        }

        // A tail is too short. One that begins with the last bytes of the frame before it is too long.
        let has_leftovers = self.frames.trailer > 0 || self.frames.end.len() > 1;
        let is_whole = |held: &Vec<u8>| held.len() == frame.len() || (held.len() > frame.len() && !has_leftovers);
        self.pieces.extend(self.held.take().filter(is_whole).map(Piece::Line));

        if self.footing == Footing::Doubtful && !is_counted {
            self.held = Some(frame);
            self.held_until = now + self.opening.hold;
        } else {
            self.pieces.push_back(Piece::Line(frame));
        }
    }

    fn is_unmarked(&self) -> bool {
        self.frames.start.is_empty() && self.frames.end.is_empty()
    }

    fn has_equal_marks(&self) -> bool {
        !self.frames.start.is_empty() && self.frames.start == self.frames.end
    }

    /// Where the marks leave a doubt, a frame that has lost a byte must not run on into the next.
    fn handle_pause(&mut self, pause: Duration, coming: &[u8]) {
        let Frames { start, end, length, .. } = &self.frames;
        let may_be_out_of_step = self.has_equal_marks() || (!start.is_empty() && end.is_empty() && length.is_some());
        let is_new_start = may_be_out_of_step && coming.starts_with(start);

        if pause <= if self.is_unmarked() || is_new_start { SHORT_PAUSE } else { PAUSE } {
            return;
        }
        if is_new_start && self.has_equal_marks() {
            self.discard(self.bytes.len());
        }

        self.trailer = 0;
        if let Some(length) = self.frames.length
            && self.frames.end.is_empty()
        {
            if !self.bytes.is_empty() && self.bytes.starts_with(&self.frames.start) && self.footing == Footing::Sure {
                self.pieces.push_back(Piece::Dropped(format!("it has fewer than {length} bytes; check `length`")));
            }
            self.discard(self.bytes.len());
            self.footing = Footing::Sure;
        }
    }
}

impl Cutter for Framer {
    fn handle_connected(&mut self, entry: Entry, now: Tick) {
        self.discard(self.bytes.len());
        self.entry = entry;
        self.opening = entry.opening(now);
        self.trailer = 0;
        self.last_byte = now;
        self.footing = Footing::Sure;
    }

    fn handle_bytes(&mut self, bytes: &[u8], now: Tick) {
        let pause = now.saturating_sub(std::mem::replace(&mut self.last_byte, now));
        self.handle_pause(pause, bytes);

        let old = if now < self.opening.deaf_until { bytes.len() } else { self.opening.old_bytes.min(bytes.len()) };
        self.opening.old_bytes = self.opening.old_bytes.saturating_sub(old);

        let is_wary = now < std::mem::take(&mut self.opening.wary_until);
        let is_ragged =
            self.is_unmarked() && !bytes.len().is_multiple_of(self.frames.length.unwrap_or(1) + self.frames.trailer);
        if is_ragged && matches!(self.entry, Entry::Datagram) {
            let why = format!("the datagram has {} bytes; check `length`", bytes.len());
            return self.pieces.push_back(Piece::Dropped(why));
        }
        if self.frames.start.is_empty() && (old > 0 || is_wary) {
            self.footing = if old > 0 || is_ragged { Footing::Lost } else { Footing::Doubtful };
        }

        // With no marks, nothing can be cut rightly before the next pause.
        if self.is_unmarked() && self.footing == Footing::Lost {
            return;
        }

        let mask = if self.framing.data_bits == 7 { 0x7F } else { 0xFF };
        self.raw.extend(&bytes[old..]);
        self.bytes.extend(bytes[old..].iter().map(|byte| byte & mask));
        self.cut(now);
    }

    fn handle_asked(&mut self, now: Tick) {
        let is_stalled = now > self.last_byte + SHORT_PAUSE && !self.bytes.trim_ascii().is_empty();

        // A `start` or a `length` gives the joint away by itself.
        if is_stalled && self.frames.start.is_empty() && self.frames.length.is_none() && self.footing != Footing::Lost {
            self.footing = Footing::Lost;
            self.pieces.push_back(Piece::Dropped(UNENDED.into()));
        }
    }

    fn handle_end(&mut self, now: Tick) {
        if self.frames.end.is_empty() && self.frames.length.is_none() {
            self.handle_bytes(b"\n", now);
        }
        self.held_until = now;
    }

    fn poll_piece(&mut self, now: Tick) -> Option<Piece> {
        if self.held_until <= now {
            self.pieces.extend(self.held.take().map(Piece::Line));
        }
        self.pieces.pop_front()
    }

    fn next_wake(&self) -> Option<Tick> {
        self.held.is_some().then_some(self.held_until)
    }
}
