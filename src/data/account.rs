//! How a table or a list of dates was read: what was taken, what was left out, and what is in doubt.

use std::path::Path;

use crate::diagnostic::{Diagnostic, Problem, Span};
use crate::model::text::printable;

/// Stretches of lines that one sentence names.
const LISTED: usize = 8;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Account {
    /// The choices that were made, such as `header on line 4`.
    taken: Vec<String>,
    /// A sentence for each kind of thing that was left out.
    left_out: Vec<String>,
    /// The lines that are labelled as totals.
    pub(super) totals: Vec<usize>,
    pub doubts: Vec<Doubt>,
}

/// Something that may have been misread. The value is given all the same.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Doubt {
    pub about: Subject,
    pub problem: Problem,
}

/// A reading has at most one doubt about each of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    Sheet,
    Header,
    Note,
    Total,
    Thousands,
    ShortYears,
    LostDays,
    PartDays,
}

impl Doubt {
    pub(crate) fn one_line(&self) -> String {
        format!("{}; {}", self.problem.message, self.problem.help)
    }
}

impl Account {
    pub(super) fn take(&mut self, choice: String) {
        self.taken.push(choice);
    }

    pub(super) fn leave_out(&mut self, what: String) {
        self.left_out.push(what);
    }

    /// `lines` are in order, and may be none.
    pub(super) fn leave_out_lines(&mut self, lines: impl IntoIterator<Item = usize>, why: &str) {
        let lines: Vec<usize> = lines.into_iter().collect();
        if !lines.is_empty() {
            self.leave_out(format!("{}, {why}", spell_lines(&lines)));
        }
    }

    pub(super) fn doubt(&mut self, about: Subject, message: String, help: impl Into<String>) {
        if self.doubts.iter().all(|doubt| doubt.about != about) {
            self.doubts.push(Doubt { about, problem: Problem::new(message, help) });
        }
    }

    /// For a table that nothing sums.
    pub(crate) fn forget_totals(&mut self) {
        self.totals.clear();
        self.doubts.retain(|doubt| doubt.about != Subject::Total);
    }

    /// Takes in the account of one of several sheets.
    pub(super) fn absorb(&mut self, part: Self, sheet: &str) {
        self.left_out.extend(part.left_out.iter().map(|what| format!("in {sheet}, {what}")));
        for Doubt { about, problem } in part.doubts {
            self.doubt(about, format!("in {sheet}, {}", problem.message), problem.help);
        }
    }

    /// True of a document such as JSON, where there is nothing to choose.
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The doubts, at the place where a program names the file.
    pub(crate) fn warnings(&self, path: &Path, named_at: &Span) -> impl Iterator<Item = Diagnostic> {
        self.doubts.iter().map(move |Doubt { problem, .. }| {
            Diagnostic::warning(named_at, format!("in {}, {}", path.display(), problem.message))
                .with_help(&problem.help)
        })
    }

    /// What was taken, and then what was left out, a line each.
    pub(crate) fn lines(&self) -> Vec<String> {
        let left_out = self.left_out.iter().map(|what| format!("left out: {what}"));
        let totals = (!self.totals.is_empty()).then(|| format!("left out of `sum`: {}", spell_lines(&self.totals)));
        std::iter::once(self.taken.join(", ")).chain(left_out).chain(totals).map(|line| printable(&line)).collect()
    }
}

/// `line 4`, or `lines 1-3, 7`.
pub(super) fn spell_lines(lines: &[usize]) -> String {
    let mut stretches = lines.chunk_by(|line, next| line + 1 == *next).map(|stretch| match stretch {
        [first, .., last] => format!("{first}-{last}"),
        _ => stretch[0].to_string(),
    });
    let listed: Vec<String> = stretches.by_ref().take(LISTED).collect();

    let noun = if lines.len() == 1 { "line" } else { "lines" };
    let more = if stretches.next().is_some() { " and more" } else { "" };
    format!("{noun} {}{more}", listed.join(", "))
}
