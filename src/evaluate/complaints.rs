//! Which problems are passed on, so that one which happens at every change does not fill the log.

use std::sync::Arc;
use std::time::Duration;

use super::{Evaluator, Event};
use crate::diagnostic::{Diagnostic, Span};

/// A script's error is reported again after this long, if it still happens.
const REMINDER: Duration = Duration::from_secs(3600);
/// So many different values are warned of at one place.
const MOST_VALUES: usize = 8;

/// A place in the program that an error or a warning was about.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Complaint {
    /// The address of the file's text.
    file: usize,
    offset: usize,
    is_error: bool,
}

impl Complaint {
    pub(super) fn new(span: Option<&Span>, is_error: bool) -> Self {
        let file = span.map_or(0, |span| Arc::as_ptr(&span.file).addr());
        Self { file, offset: span.map_or(0, |span| span.start), is_error }
    }
}

impl Evaluator {
    /// Passes a problem on, unless its place was complained of lately.
    pub(super) fn report(&mut self, problem: Diagnostic) {
        let complaint = Complaint::new(problem.span.as_ref(), problem.is_error);
        let now = self.frame.now.tick;

        if self.reported.get(&complaint).is_none_or(|&last| problem.is_error && now >= last + REMINDER) {
            self.reported.insert(complaint, now);
            self.events.push(Event::Problem(problem));
        }
    }

    /// Passes on a warning about what somebody typed into a cell. One slip must not hide the next at the same place.
    pub(super) fn report_value(&mut self, warning: Diagnostic) {
        let told = self.refused_values.entry(Complaint::new(warning.span.as_ref(), false)).or_default();

        if told.len() < MOST_VALUES && !told.contains(&warning.message) {
            told.push(warning.message.clone());
            self.events.push(Event::Problem(warning));
        }
    }
}
