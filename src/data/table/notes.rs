//! Where a table ends, and the notes under it begin.

use super::survey::{Survey, kinds};
use crate::data::account::{Account, Subject};
use crate::data::cell::{self, Kind};
use crate::data::sheet::Row;
use crate::data::wording::{is_caption, is_label, is_marked_note, is_sentence, names_notices};

/// The last rows of data, which tell what a row should look like.
const SAMPLE: usize = 200;

pub(super) struct Foot<'a> {
    pub rows: &'a [Row],
    pub gaps: &'a [bool],
    pub header: &'a [Row],
    pub is_fleet: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Data,
    /// Nothing marks it, and nothing parts it from the table.
    LikelyNote,
    Note,
}

impl Foot<'_> {
    /// Where the notes begin among the rows that are `kept`, or else the number of those.
    pub(super) fn first_note(&self, kept: &[usize], account: &mut Account) -> usize {
        let tail = kept.iter().rposition(|&index| !self.could_be_note(&self.rows[index])).map_or(0, |last| last + 1);
        let data: Vec<&Row> = kept[..tail].iter().rev().take(SAMPLE).map(|&index| &self.rows[index]).collect();
        let survey = Survey::of(data.iter().copied());

        for (place, &index) in kept.iter().enumerate().skip(tail).take(SAMPLE) {
            let row = &self.rows[index];
            match self.verdict(row, self.gaps[index], &data, &survey) {
                Verdict::Data => continue,
                Verdict::Note => {}
                Verdict::LikelyNote => {
                    let message = format!("`{}` on line {} is left out as a note", row.excerpt(), row.line);
                    account.doubt(
                        Subject::Note,
                        message,
                        "if it is a row, fill in its figures; if it is a note, begin it with ※",
                    );
                }
            }
            return place;
        }
        kept.len()
    }

    fn could_be_note(&self, row: &Row) -> bool {
        if kinds(row).any(|(_, kind)| kind == Kind::Number) {
            return false;
        }
        if row.filled() == 1 {
            !cell::is_error(row.first())
        } else {
            !self.is_fleet && (is_marked_note(row) || is_label(row.first()))
        }
    }

    fn verdict(&self, row: &Row, is_apart: bool, data: &[&Row], survey: &Survey) -> Verdict {
        let note_if = |is_note: bool| if is_note { Verdict::Note } else { Verdict::Data };
        let has_numbers = survey.columns().any(|(_, tally)| tally.usual() == Some(Kind::Number));
        let width = self.header.iter().map(Row::filled).max().unwrap_or(0);

        // In a list or a table of notices, a row with only its text filled in looks just like a note.
        let is_notice = self.header.iter().any(|names| names_notices(names.cell(row.first_column())));
        if (width == 1 && !has_numbers) || (survey.has_reading(row) && !is_caption(row)) {
            return Verdict::Data;
        }
        if is_notice {
            return note_if(is_apart && is_marked_note(row));
        }

        if is_marked_note(row) {
            return note_if(is_apart || has_numbers);
        }
        // `기준일,2026-03-02` may be the last of a table of settings.
        if is_caption(row) {
            return note_if(is_apart || (has_numbers && width > 2 && row.filled() > 1));
        }

        let text = row.first();
        let longest =
            data.iter().map(|other| other.cell(row.first_column()).chars().count()).max().unwrap_or(usize::MAX);
        let stands_out = text.contains(' ') && text.chars().count() / 2 > longest;
        match (stands_out, is_apart) {
            (true, true) => note_if(is_sentence(text) || has_numbers),
            (true, false) if is_sentence(text) && has_numbers => Verdict::LikelyNote,
            _ => Verdict::Data,
        }
    }
}
