//! Which rows are a table's header.
//!
//! Each of the first rows is a candidate, alone and with those below it. A candidate pays for all that would be odd
//! if it were the header: in itself, in the rows above that would be lost, and in the rows below. The cheapest wins,
//! and of equals the earliest.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::names::{names, repeated};
use super::survey::{Survey, kinds};
use crate::data::account::{Account, Subject};
use crate::data::cell::Kind;
use crate::data::sheet::{COLUMNS, Row, Sheet};
use crate::data::wording::{has_facts, is_approval, is_caption, is_label, is_title, is_unit};
use crate::model::text::excerpt;

/// The rows among which a header may begin.
const CANDIDATES: usize = 50;
const MOST_ROWS: usize = 3;

// What a candidate pays for the table below it.
/// For data in columns that it does not name, if that is all the data.
const UNNAMED: f32 = 6.0;
/// For being one cell, if all the rows below have more.
const LONE: f32 = 8.0;
/// For a row below that has one word where figures belong, or two or three that differ, and no figure.
const RIVAL: [f32; 4] = [0.0, 1.5, 2.5, 3.5];

// What it pays for itself.
/// For figures like those below them.
const READINGS: f32 = 5.5;
/// For other figures, such as dates over amounts.
const FIGURES: f32 = 0.4;
const FIGURE_FIRST: f32 = 3.0;
const REPEATED_NAME: f32 = 1.5;
/// For being worded as a title or a caption is, and standing apart.
const CAPTION: f32 = 1.2;

/// For cutting off a narrower table that runs right up to it.
const CUT_OFF: f32 = 3.0;

/// A row above the header, by what it seems to be.
#[derive(Clone, Copy, PartialEq)]
enum Above {
    /// It is narrower than the table.
    Title,
    Caption,
    /// It is narrower, and has figures as the one before it has: another table, or a list of facts.
    Block,
    /// It is as wide as the table, and a blank line parts it from that.
    Apart,
    Words,
    Readings,
}

impl Above {
    fn cost(self) -> f32 {
        match self {
            Self::Title | Self::Block => 0.1,
            Self::Caption => 0.5,
            Self::Apart => 2.0,
            Self::Words => 4.0,
            Self::Readings => 8.0,
        }
    }
}

pub(super) struct Finder<'a> {
    rows: &'a [Row],
    gaps: &'a [bool],
    /// For each candidate, the rows from it to the end.
    surveys: Vec<Survey>,
    /// For each candidate, whether it is a caption.
    captions: Vec<bool>,
    /// The place of the first candidate among the sheet's rows.
    offset: usize,
}

impl<'a> Finder<'a> {
    /// Looks at the top of the sheet, or else around one row.
    pub(super) fn new(sheet: &'a Sheet, gaps: &'a [bool], around: Option<usize>) -> Self {
        let offset = around.map_or(0, |row| row.saturating_sub(MOST_ROWS));
        let rows = &sheet.rows[offset..];
        let (top, rest) = rows.split_at(rows.len().min(CANDIDATES + MOST_ROWS));

        // A header that comes again further down says nothing of what the columns hold.
        let mut wordy: HashMap<&[String], usize> = HashMap::new();
        for row in top.iter().filter(|row| row.filled() > 1 && kinds(row).all(|(_, kind)| !kind.is_figure())) {
            wordy.entry(&row.cells).or_insert(row.line);
        }
        let is_new = |row: &&Row| wordy.get(&row.cells[..]).is_none_or(|&first| first == row.line);

        let mut survey = Survey::of(rest.iter().filter(is_new));
        let mut surveys = vec![survey.clone()];
        for row in top.iter().rev() {
            if is_new(&row) {
                survey.add(row);
            }
            surveys.push(survey.clone());
        }
        surveys.reverse();

        // The row under those who sign holds their names.
        let is_signed = |index: usize| {
            let signers = index.checked_sub(1).map(|above| &top[above]).filter(|above| is_approval(above));
            signers.is_some_and(|signers| !gaps[offset + index] && top[index].filled() <= signers.filled())
                && gaps.get(offset + index + 1) == Some(&true)
        };
        let mut captions: Vec<bool> = Vec::new();
        for (index, row) in top.iter().enumerate() {
            let goes_on = captions.last() == Some(&true) && !gaps[offset + index] && has_facts(row);
            captions.push(is_caption(row) || is_signed(index) || goes_on);
        }
        Self { rows: top, gaps: &gaps[offset..], surveys, captions, offset }
    }

    /// The header's rows. `None` if the best candidate begins with a figure.
    pub(super) fn find(&self) -> Option<Range<usize>> {
        let best = self.cheapest(self.candidates(), |header| self.cost_above(header) + self.cost(header))?;
        (!self.begins_with_figure(&best)).then_some(best)
    }

    /// The header that a program has named by one of its rows.
    pub(super) fn at(&self, row: usize) -> Range<usize> {
        let row = row - self.offset;
        let needs_groups = repeated(&self.names(&(row..row + 1))).is_some();
        let fitting = self.candidates().filter(|header| header.start == row || (needs_groups && header.contains(&row)));

        let best = self.cheapest(fitting, |header| self.cost(header)).unwrap_or(row..row + 1);
        best.start + self.offset..best.end + self.offset
    }

    fn cheapest(
        &self,
        candidates: impl Iterator<Item = Range<usize>>,
        cost: impl Fn(&Range<usize>) -> f32,
    ) -> Option<Range<usize>> {
        let priced = candidates.map(|header| (cost(&header), header));
        priced.min_by(|(one, _), (other, _)| one.total_cmp(other)).map(|(_, header)| header)
    }

    fn candidates(&self) -> impl Iterator<Item = Range<usize>> {
        let all = (0..self.rows.len().min(CANDIDATES))
            .flat_map(|start| (1..=MOST_ROWS).map(move |height| start..start + height));
        all.filter(|header| header.end <= self.rows.len() && (header.len() == 1 || self.is_tiered(header)))
    }

    fn names(&self, header: &Range<usize>) -> Vec<String> {
        let rows = &self.rows[header.clone()];
        names(rows, rows.iter().map(|row| row.cells.len()).max().unwrap_or(0).min(COLUMNS))
    }

    fn named(&self, header: &Range<usize>) -> usize {
        self.names(header).iter().filter(|name| !name.is_empty()).count()
    }

    /// Whether these rows are groups over the names within them.
    fn is_tiered(&self, header: &Range<usize>) -> bool {
        let rows = &self.rows[header.clone()];
        let body = &self.surveys[header.end];
        let top = &rows[0];
        let lowest = &rows[rows.len() - 1];

        let is_title = top.filled() == 1 && top.first_column() <= lowest.first_column();
        let ends_in_units = rows.len() > 2 && lowest.texts().all(is_unit);
        if is_title
            || ends_in_units
            || self.captions[header.start]
            || self.gaps[header.start + 1..header.end].contains(&true)
        {
            return false;
        }

        // The first column's name is merged down, or written in each row.
        let first = top.first_column();
        let has_data = body.rows == 0 || self.rows[header.end..].iter().take(2).any(|row| !row.cell(first).is_empty());
        let has_stub = (lowest.cell(first).is_empty() && has_data) || lowest.cell(first) == top.cell(first);

        let has_groups = rows.windows(2).all(|pair| {
            let upper = &pair[0];
            let is_spanned = |column: usize| {
                column > upper.first_column()
                    && (upper.cell(column).is_empty() || upper.cell(column) == upper.cell(column - 1))
            };
            let is_name = |column: usize, kind: Kind| has_stub || body.contrasts(column, kind);
            kinds(&pair[1]).any(|(column, kind)| is_spanned(column) && is_name(column, kind))
        });

        // Narrow rows over a header that is whole by itself are titles.
        let alone = self.names(&(header.end - 1..header.end));
        let adds_nothing = repeated(&alone).is_none() && self.named(header) == lowest.filled();
        has_groups && !(adds_nothing && top.filled() * 3 <= lowest.filled() * 2)
    }

    fn cost(&self, header: &Range<usize>) -> f32 {
        let body = &self.surveys[header.end];
        let names = self.names(header);
        let share = |part: usize, whole: usize| part as f32 / whole.max(1) as f32;
        let mut cost = 0.0;

        let is_unnamed = |column: usize| names.get(column).is_none_or(String::is_empty);
        let cells = body.columns().map(|(_, tally)| tally.filled).sum();
        let unnamed = body.columns().filter(|&(column, _)| is_unnamed(column)).map(|(_, tally)| tally.filled).sum();
        cost += UNNAMED * share(unnamed, cells);
        if self.named(header) == 1 {
            cost += LONE * share(body.wide_rows, body.rows);
        }
        cost += self.rival(header).map_or(0.0, |(_, words)| RIVAL[words.min(3)]);

        let rows = &self.rows[header.clone()];
        if rows.iter().any(|row| reading_in(row, body).is_some()) {
            cost += READINGS;
        } else if rows.iter().any(|row| kinds(row).any(|(_, kind)| kind.is_figure())) {
            cost += FIGURES;
        }
        if self.begins_with_figure(header) {
            cost += FIGURE_FIRST;
        }
        if repeated(&names).is_some() {
            cost += REPEATED_NAME;
        }

        if self.stands_apart(header)
            && self.is_worded_as_caption(header.start)
            && !self.could_name_columns(header.start)
        {
            cost += CAPTION;
        }
        cost
    }

    fn stands_apart(&self, header: &Range<usize>) -> bool {
        self.gaps.get(header.end) == Some(&true) || self.captions.get(header.end) == Some(&true)
    }

    /// `작성자,내용` is worded as `작성자,홍길동` is.
    fn could_name_columns(&self, index: usize) -> bool {
        let row = &self.rows[index];
        is_label(row.first())
            && !is_approval(row)
            && kinds(row).all(|(_, kind)| kind == Kind::Word)
            && self.captions.get(index + 1) != Some(&true)
    }

    fn is_worded_as_caption(&self, index: usize) -> bool {
        self.captions[index] || (self.rows[index].filled() == 1 && is_title(self.rows[index].first()))
    }

    /// Dates or years may begin a header only after an empty corner, over the rows' own names.
    fn begins_with_figure(&self, header: &Range<usize>) -> bool {
        let top = &self.rows[header.start];
        let body = &self.surveys[header.end];
        let has_corner = body.columns().any(|(column, tally)| column < top.first_column() && tally.filled > 0);

        Kind::of(top.first()).is_figure() && (!has_corner || reading_in(top, body).is_some())
    }

    /// Of the rows between a header and the first figures, the one that most looks like a header itself,
    /// and how many different words it has over figures.
    fn rival(&self, header: &Range<usize>) -> Option<(&Row, usize)> {
        let mut rival: Option<(&Row, usize)> = None;
        for index in header.end..self.rows.len() {
            let row = &self.rows[index];
            let below = &self.surveys[index + 1];
            if reading_in(row, below).is_some() {
                break;
            }

            let contrasting = kinds(row).filter(|&(column, kind)| below.contrasts(column, kind));
            let words: HashSet<&str> = contrasting.map(|(column, _)| row.cell(column)).collect();
            let is_expected = words.iter().all(|word| is_unit(word)) || row.cells == self.rows[header.start].cells;
            if !is_expected && rival.is_none_or(|(_, most)| words.len() > most) {
                rival = Some((row, words.len()));
            }
        }
        rival
    }

    fn above(&self, header: &Range<usize>) -> impl Iterator<Item = (&Row, Above)> {
        let named = self.named(header);
        let body = &self.surveys[header.end];
        let start = header.start;

        self.rows[..start].iter().enumerate().map(move |(index, row)| {
            let is_apart = self.gaps[index + 1];
            let above = match row.filled() {
                filled if filled * 3 <= named * 2 => {
                    if self.goes_on_a_block(index) {
                        Above::Block
                    } else {
                        Above::Title
                    }
                }
                _ if self.is_worded_as_caption(index) => Above::Caption,
                _ if is_apart => Above::Apart,
                _ if body.has_reading(row) => Above::Readings,
                _ => Above::Words,
            };
            (row, above)
        })
    }

    fn cost_above(&self, header: &Range<usize>) -> f32 {
        let cuts_off =
            !self.gaps[header.start] && self.above(header).last().is_some_and(|(_, above)| above == Above::Block);
        self.above(header).map(|(_, above)| above.cost()).sum::<f32>() + if cuts_off { CUT_OFF } else { 0.0 }
    }

    fn goes_on_a_block(&self, index: usize) -> bool {
        let row = &self.rows[index];
        let follows_its_like = index > 0 && !self.gaps[index] && self.rows[index - 1].filled() == row.filled();
        follows_its_like
            && row.filled() > 1
            && !self.captions[index]
            && kinds(row).any(|(_, kind)| kind == Kind::Number)
    }

    /// Warns if the header that was found may not be the true one.
    pub(super) fn doubt(&self, header: &Range<usize>, account: &mut Account) {
        let body = &self.surveys[header.end];
        let row = &self.rows[header.end - 1];
        let line = row.line;
        let mut doubt = |message: String| {
            let help = format!(
                "set `header` to the line that names the columns, as in header: {line}, or to `none` if no line does"
            );
            account.doubt(Subject::Header, message, help);
        };

        if let Some(cell) = reading_in(row, body).or_else(|| self.look_alike(header)) {
            doubt(format!("line {line} is taken for the header, and its `{}` looks like data", excerpt(cell)));
        }

        let could_be_row = |lost: &Row, above: Above| match above {
            Above::Title => {
                (body.rows > 0 || header.start > 1) && lost.filled() >= body.widest && !self.gaps[header.start]
            }
            Above::Caption => false,
            Above::Block | Above::Apart | Above::Words | Above::Readings => true,
        };
        if let Some((lost, _)) = self.above(header).find(|&(lost, above)| could_be_row(lost, above)) {
            doubt(format!(
                "line {line} is taken for the header, so `{}` on line {} is left out",
                lost.excerpt(),
                lost.line
            ));
        }

        let stands_out = kinds(row).any(|(column, kind)| body.contrasts(column, kind)) && self.rival(header).is_none();
        if self.stands_apart(header) && self.could_name_columns(header.start) && !stands_out {
            doubt(format!("line {line} is taken for the header, and may be a caption"));
        }

        if let Some((rival, words)) = self.rival(header)
            && (words > 1 || rival.cell(self.rows[header.start].first_column()).is_empty() && rival.line == line + 1)
        {
            doubt(format!("line {line} is taken for the header, and line {} looks like one too", rival.line));
        }
    }

    /// A name that is spelt like the cells below it, as one plate is like the next, in a header that stands out nowhere.
    fn look_alike(&self, header: &Range<usize>) -> Option<&str> {
        let row = &self.rows[header.end - 1];
        let below = &self.rows[header.end..];
        if kinds(row).any(|(column, kind)| self.surveys[header.end].contrasts(column, kind)) {
            return None;
        }

        let is_alike = |&(column, name): &(usize, &str)| {
            let own = shape(name);
            let mut cells = below.iter().filter(|other| other.cells != row.cells).map(|other| other.cell(column));
            let alike = cells.clone().filter(|cell| shape(cell) == own).count();

            let is_repeated = cells.any(|cell| cell == name)
                || (row.filled() == 1 && below.iter().any(|other| other.cells == row.cells));
            is_repeated || (own.contains('0') && alike * 2 > below.len())
        };
        let mut words = row.entries().take(COLUMNS).filter(|(_, name)| Kind::of(name) == Kind::Word);
        words.find(is_alike).map(|(_, name)| name)
    }
}

/// The first of a row's cells that is a figure like those below it, unless its figures count columns off.
fn reading_in<'r>(row: &'r Row, below: &Survey) -> Option<&'r str> {
    let is_reading =
        |&(column, kind): &(usize, Kind)| below.agrees(column, kind) || (below.rows == 0 && kind.is_figure());
    let readings: Vec<&str> = kinds(row).filter(is_reading).map(|(column, _)| row.cell(column)).collect();
    let first = *readings.first()?;

    // Floors, hours, days of the month or years. They may begin again under each group.
    let Some(numbers) = readings.iter().map(|cell| cell.parse::<u16>().ok()).collect::<Option<Vec<u16>>>() else {
        return Some(first);
    };
    let steps = numbers.windows(2).filter(|pair| pair[0].abs_diff(pair[1]) == 1).count();
    let are_years = numbers.iter().all(|number| (1990..2100).contains(number));
    let counts_off =
        steps * 2 >= numbers.len() && (are_years || (steps >= 2 && numbers.iter().all(|&number| number <= 53)));
    (!counts_off || below.rows == 0).then_some(first)
}

/// The text with each run of digits, of Latin letters and of other letters as one mark.
pub(super) fn shape(text: &str) -> String {
    let class = |character: char| match character {
        '0'..='9' => '0',
        _ if character.is_ascii_alphabetic() => 'a',
        _ if character.is_alphabetic() => '가',
        _ => character,
    };
    let mut marks: Vec<char> = text.chars().take(40).map(class).collect();
    marks.dedup();
    marks.into_iter().collect()
}
