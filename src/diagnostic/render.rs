//! Draws a diagnostic with miette.

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, SourceSpan, SpanContents,
};

use super::{Diagnostic, Span};
use crate::model::secrets;
use crate::model::text::printable;

/// A longer line is not something that a person wrote or wants to see.
const LONGEST_LINE: usize = 1000;

impl Diagnostic {
    pub(crate) fn render(&self, color: bool) -> String {
        let line = self.span.as_ref().and_then(Line::of);
        let place = match &self.span {
            Some(span) if line.is_none() => format!("{span}: "),
            _ => String::new(),
        };
        let kind = if self.is_error { "error" } else { "warning" };
        let report =
            Report { headline: printable(&format!("{kind}: {place}{}", self.message)), diagnostic: self, line };
        let theme = if color { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
        let mut text = String::new();
        let handler = GraphicalReportHandler::new_themed(theme).with_context_lines(0).with_wrap_lines(false);
        match handler.render_report(&mut text, &report) {
            Ok(()) => text.trim_matches('\n').to_owned(),
            Err(_) => printable(&self.one_line()),
        }
    }
}

/// The one line that a span starts on, with secrets and control characters masked.
#[derive(Debug)]
struct Line {
    name: String,
    text: String,
    number: usize,
    column: usize,
    mark: SourceSpan,
}

impl Line {
    fn of(span: &Span) -> Option<Self> {
        let all = &span.file.text;
        let start = all[..span.start].rfind('\n').map_or(0, |at| at + 1);
        let end = all[span.start..].find('\n').map_or(all.len(), |at| span.start + at);
        if end - start > LONGEST_LINE || end == start {
            return None;
        }
        let mask = |c: char| if c.is_control() && c != '\t' { "?".repeat(c.len_utf8()) } else { c.into() };
        let (number, column) = span.file.line_and_column(span.start);
        Some(Self {
            name: printable(&span.file.path.display().to_string()),
            text: secrets::hide(&all[start..end]).chars().map(mask).collect(),
            number,
            column,
            mark: (span.start - start..span.end.min(end) - start).into(),
        })
    }
}

impl miette::SourceCode for Line {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let bytes = self.text.as_bytes();
        let all = (0..self.text.len()).into();
        Ok(Box::new(MietteSpanContents::new_named(self.name.clone(), bytes, all, self.number - 1, self.column - 1, 1)))
    }
}

#[derive(Debug)]
struct Report<'a> {
    headline: String,
    diagnostic: &'a Diagnostic,
    line: Option<Line>,
}

impl std::fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.headline)
    }
}

impl std::error::Error for Report<'_> {}

impl miette::Diagnostic for Report<'_> {
    fn severity(&self) -> Option<miette::Severity> {
        Some(if self.diagnostic.is_error { miette::Severity::Error } else { miette::Severity::Warning })
    }

    fn help<'a>(&'a self) -> Option<Box<dyn std::fmt::Display + 'a>> {
        Some(Box::new(printable(self.diagnostic.help.as_ref()?)))
    }

    fn source_code(&self) -> Option<&dyn miette::SourceCode> {
        Some(self.line.as_ref()?)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(std::iter::once(LabeledSpan::new_primary_with_span(None, self.line.as_ref()?.mark))))
    }
}
