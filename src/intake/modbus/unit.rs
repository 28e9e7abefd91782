//! What is known of one unit, and on a serial line, which of its frames to believe.
//!
//! An RTU answer does not name its registers. Two reads whose answers look alike are *twins*, and a late or a repeated
//! frame for one would pass for the other's. Three rules prevent that:
//!
//! - A question stays open for as long as the unit usually takes, so that a stray frame meets the true one.
//! - After a timeout, twins wait for the late answer to pass, and the first answer after that is thrown away.
//! - A changed value that had a rival is asked for again. So is one that is byte for byte a twin's answer, unless it
//!   came at the unit's usual pace and asking again would let the source go stale.

use std::collections::VecDeque;
use std::time::Duration;

use super::frame::{Answer, Question};
use super::job::Attempt;
use crate::model::time::Tick;

/// After its timeout, an answer is expected for this many timeouts more.
const LATE_TIMEOUTS: u32 = 2;
const REMEMBERED_DELAYS: usize = 8;
const REMEMBERED_ANSWERS: usize = 128;
/// Late answers that a unit has queued up come no further apart than this, or than a few of its usual delays.
const BURST_SPACING: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(super) struct Unit {
    /// All that it is asked, or was before an edit.
    questions: Vec<Question>,
    /// How long it took over its last answers, less their time on the wire.
    delays: VecDeque<Duration>,
    /// The newest last.
    heard: VecDeque<Heard>,
    unanswered: Vec<Unanswered>,
    rest: Rest,
}

struct Heard {
    answer: Answer,
    /// `None` if it was not believed.
    question: Option<Question>,
}

struct Unanswered {
    question: Question,
    times: u32,
    expected_until: Tick,
}

/// A time in which nothing is asked, so that answers which may still be on their way can pass.
#[derive(Default)]
struct Rest {
    until: Tick,
    /// Each of this many frames starts it again.
    frames: u32,
    length: Duration,
}

/// The times that judging an answer goes by.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    pub now: Tick,
    /// Of the question and its answer on the wire, and a gap.
    pub wire: Duration,
    pub timeout: Duration,
    /// The answer came sooner than the unit is used to, or its source has time to ask again.
    pub may_doubt: bool,
}

impl Unit {
    pub(super) fn expect(&mut self, question: Question) {
        if !self.questions.contains(&question) {
            self.questions.push(question);
        }
    }

    fn has_twin(&self, question: Question) -> bool {
        self.questions.iter().any(|&other| other != question && other.has_shape_of(question))
    }

    /// When it may next be asked this.
    pub(super) fn ready_at(&self, question: Question) -> Tick {
        let alike = self.unanswered.iter().filter(|late| late.question.has_shape_of(question));
        match alike.map(|late| late.expected_until).max() {
            Some(until) if self.has_twin(question) => until.max(self.rest.until),
            _ => self.rest.until,
        }
    }

    pub(super) fn note_delay(&mut self, delay: Duration) {
        if self.delays.len() == REMEMBERED_DELAYS {
            self.delays.pop_front();
        }
        self.delays.push_back(delay);
    }

    pub(super) fn usual_delay(&self) -> Option<Duration> {
        let mut sorted: Vec<Duration> = self.delays.iter().copied().collect();
        sorted.sort();
        sorted.get(sorted.len() / 2).copied()
    }

    pub(super) fn longest_delay(&self) -> Option<Duration> {
        self.delays.iter().max().copied()
    }

    pub(super) fn rest(&mut self, length: Duration, frames: u32, now: Tick) {
        self.rest = Rest { until: now + length, frames, length };
    }

    pub(super) fn note_timeout(&mut self, question: Question, timing: Timing) {
        let earlier = self.unanswered.extract_if(.., |late| late.question == question).map(|late| late.times).next();
        self.unanswered.push(Unanswered {
            question,
            times: earlier.unwrap_or(0).saturating_add(1),
            expected_until: timing.now + timing.timeout * LATE_TIMEOUTS,
        });
    }

    /// A frame came when nothing that it fits was open.
    pub(super) fn note_stray(&mut self, answer: Answer, now: Tick) {
        if now < self.rest.until && self.rest.frames > 0 {
            self.rest(self.rest.length, self.rest.frames - 1, now);
        }
        self.remember(answer, None);
    }

    /// Of the different frames that came while a question was open, the one to believe. With `None`, it is asked again.
    pub(super) fn judge(
        &mut self,
        question: Question,
        mut frames: Vec<Answer>,
        attempt: &mut Attempt,
        timing: Timing,
    ) -> Option<Answer> {
        let Timing { now, wire, timeout, may_doubt } = timing;
        let alike = self.unanswered.extract_if(.., |late| late.question.has_shape_of(question));
        let owed = alike.fold(0_u32, |sum, late| sum.saturating_add(late.times));

        // A radio modem or a repeater says the last frame again.
        let had_rival = frames.len() > 1;
        if had_rival {
            frames.retain(|frame| self.heard.back().is_none_or(|last| last.answer != *frame));
        }

        let is_after_timeout = owed > 0 && self.has_twin(question);
        let is_confirmed = frames.len() == 1 && frames.first() == attempt.doubted.as_ref();
        // A reading that flickers among its twins' values never comes twice, and no stray comes at every ask.
        let has_insisted = attempt.asks > 2 && attempt.doubted.is_some() && !had_rival;
        let believed = match &frames[..] {
            [only]
                if !is_after_timeout
                    && (is_confirmed || has_insisted || !self.is_doubtful(only, question, had_rival, may_doubt)) =>
            {
                Some(only.clone())
            }
            _ => None,
        };

        // Unless two asks have had one answer each, there may be more to come.
        if is_after_timeout {
            let spacing = self.longest_delay().map_or(timeout, |delay| (wire + delay * 4).max(BURST_SPACING));
            self.rest(spacing.min(timeout), owed, now);
        } else if believed.is_none() || (attempt.asks > 1 && !is_confirmed) {
            self.rest(wire + self.longest_delay().unwrap_or_default() * 2, attempt.asks, now);
        }

        attempt.doubted = if is_after_timeout || frames.len() > 1 { None } else { frames.first().cloned() };
        for frame in frames {
            self.remember(frame, believed.as_ref().and(Some(question)));
        }
        believed
    }

    fn is_doubtful(&self, answer: &Answer, question: Question, had_rival: bool, may_doubt: bool) -> bool {
        let own_last = self.heard.iter().rfind(|heard| heard.question == Some(question));
        let is_unchanged = own_last.is_some_and(|last| last.answer == *answer);
        let is_known = self.heard.iter().any(|heard| heard.answer == *answer && heard.question != Some(question));
        !is_unchanged && (had_rival || (may_doubt && is_known && self.has_twin(question)))
    }

    fn remember(&mut self, answer: Answer, question: Option<Question>) {
        self.heard.retain(|heard| heard.answer != answer || heard.question != question);
        if self.heard.len() == REMEMBERED_ANSWERS {
            self.heard.pop_front();
        }
        self.heard.push_back(Heard { answer, question });
    }
}
