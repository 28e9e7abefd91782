//! What kinds of cell each column holds.

use crate::data::cell::Kind;
use crate::data::sheet::{COLUMNS, Row};

const FIGURES: [Kind; 4] = [Kind::Truth, Kind::Time, Kind::Date, Kind::Number];

/// The cells of one column, counted.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    pub filled: usize,
    pub words: usize,
    /// In the order of [`FIGURES`].
    figures: [usize; 4],
}

impl Tally {
    /// The kind of figure that the column is of, unless it has more words than figures.
    pub(super) fn usual(&self) -> Option<Kind> {
        let (count, kind) = self.figures.into_iter().zip(FIGURES).max_by_key(|&(count, _)| count)?;
        (count > 0 && self.figures.iter().sum::<usize>() >= self.words).then_some(kind)
    }

    pub(super) fn has_numbers(&self) -> bool {
        FIGURES.iter().zip(self.figures).any(|(&kind, count)| kind == Kind::Number && count > 0)
    }
}

/// Some rows, counted by column.
#[derive(Clone, Debug, Default)]
pub(super) struct Survey {
    columns: Vec<Tally>,
    pub rows: usize,
    /// Those with more than one cell.
    pub wide_rows: usize,
    pub widest: usize,
}

impl Survey {
    pub(super) fn of<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Self {
        let mut survey = Self::default();
        for row in rows {
            survey.add(row);
        }
        survey
    }

    pub(super) fn add(&mut self, row: &Row) {
        self.rows += 1;
        self.wide_rows += usize::from(row.filled() > 1);
        self.widest = self.widest.max(row.filled());

        for (column, kind) in kinds(row) {
            if self.columns.len() <= column {
                self.columns.resize(column + 1, Tally::default());
            }

            let tally = &mut self.columns[column];
            tally.filled += 1;
            tally.words += usize::from(kind == Kind::Word);
            if let Some(place) = FIGURES.iter().position(|&figure| figure == kind) {
                tally.figures[place] += 1;
            }
        }
    }

    pub(super) fn column(&self, column: usize) -> Tally {
        self.columns.get(column).copied().unwrap_or_default()
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = (usize, &Tally)> {
        self.columns.iter().enumerate()
    }

    /// Whether a cell of this kind is a figure like those in its column.
    pub(super) fn agrees(&self, column: usize, kind: Kind) -> bool {
        self.column(column).usual() == Some(kind)
    }

    /// Whether a cell of this kind stands out from a column of figures, as a name does.
    pub(super) fn contrasts(&self, column: usize, kind: Kind) -> bool {
        (kind == Kind::Word || kind.is_figure()) && self.column(column).usual().is_some_and(|usual| usual != kind)
    }

    /// Whether the row has a figure like those in its column.
    pub(super) fn has_reading(&self, row: &Row) -> bool {
        kinds(row).any(|(column, kind)| self.agrees(column, kind))
    }
}

/// The kind of each of a row's cells that is not empty, as far to the right as anything is surveyed.
pub(super) fn kinds(row: &Row) -> impl Iterator<Item = (usize, Kind)> {
    row.entries().take_while(|&(column, _)| column < COLUMNS).map(|(column, cell)| (column, Kind::of(cell)))
}
