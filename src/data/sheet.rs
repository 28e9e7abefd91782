//! Rows of cells, as every kind of table is before its header is found.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use unicode_normalization::UnicodeNormalization;

use super::cell;
use crate::limits;
use crate::model::text::excerpt;

/// Further right than this, a workbook's cell is a stray note and no part of a table.
pub(super) const COLUMNS: usize = 256;

#[derive(Debug, Default)]
pub(super) struct Sheet {
    /// In order. None is blank.
    pub rows: Vec<Row>,
    pub merges: Vec<Merge>,
    /// `None` for a workbook, whose cells cannot be cut in the wrong place.
    pub cut: Option<Cut>,
}

#[derive(Debug)]
pub(super) struct Row {
    pub line: usize,
    /// As [`cell::tidy`] leaves them.
    pub cells: Vec<String>,
}

/// A cell that covers others below it.
#[derive(Debug)]
pub(super) struct Merge {
    pub column: usize,
    pub lines: RangeInclusive<usize>,
}

/// How text was cut into cells.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cut {
    /// `None` if each line is one cell.
    pub delimiter: Option<u8>,
    pub ends_its_last_line: bool,
}

impl Row {
    pub(super) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// The cells that are not empty, with their columns.
    pub(super) fn entries(&self) -> impl Iterator<Item = (usize, &str)> {
        self.cells.iter().map(String::as_str).enumerate().filter(|(_, cell)| !cell.is_empty())
    }

    pub(super) fn texts(&self) -> impl Iterator<Item = &str> {
        self.entries().map(|(_, cell)| cell)
    }

    pub(super) fn filled(&self) -> usize {
        self.entries().count()
    }

    pub(super) fn first(&self) -> &str {
        self.texts().next().unwrap_or("")
    }

    pub(super) fn first_column(&self) -> usize {
        self.entries().next().map_or(0, |(column, _)| column)
    }

    /// The start of it, for a message.
    pub(super) fn excerpt(&self) -> String {
        excerpt(&self.texts().take(20).collect::<Vec<_>>().join(","))
    }
}

impl Sheet {
    /// Whether a blank line parts a row from the one before. Where most rows are so parted, that means nothing.
    pub(super) fn gaps(&self) -> Vec<bool> {
        let distance = |pair: &[Row]| {
            let breaks_within = pair[0].texts().map(|cell| cell.matches('\n').count()).sum::<usize>();
            (pair[1].line - pair[0].line).saturating_sub(if self.cut.is_some() { breaks_within } else { 0 })
        };
        let distances: Vec<usize> = self.rows.windows(2).map(distance).collect();

        let parted = distances.iter().filter(|&&distance| distance > 1).count();
        let is_double_spaced = parted >= 2 && parted * 4 > distances.len() * 3;
        let usual = if is_double_spaced { 2 } else { 1 };
        std::iter::once(false).chain(distances.iter().map(|&distance| distance > usual)).collect()
    }
}

/// Gathers a workbook's cells, which may come in any order, within the limits.
#[derive(Default)]
pub(super) struct Grid {
    rows: BTreeMap<usize, Vec<String>>,
    merges: Vec<Merge>,
    cells: usize,
    bytes: usize,
}

impl Grid {
    /// Lines count from 1, and columns from 0.
    pub(super) fn put(&mut self, line: usize, column: usize, text: &str) -> Result<(), String> {
        let text = cell::tidy(text);
        if text.is_empty() || column >= COLUMNS {
            return Ok(());
        }

        let row = self.rows.entry(line).or_default();
        self.cells += (column + 1).saturating_sub(row.len());
        self.bytes += text.len();
        if self.cells > limits::DATA_ITEMS || self.bytes > limits::SCRIPT_TEXT_BYTES {
            return Err(super::too_many());
        }

        row.resize(row.len().max(column + 1), String::new());
        row[column] = text.nfc().collect();
        Ok(())
    }

    pub(super) fn merge(&mut self, column: usize, lines: RangeInclusive<usize>) -> Result<(), String> {
        if lines.end() > lines.start() && column < COLUMNS {
            self.merges.push(Merge { column, lines });
        }
        if self.merges.len() > limits::DATA_ITEMS { Err(super::too_many()) } else { Ok(()) }
    }

    pub(super) fn finish(self) -> Sheet {
        let rows = self.rows.into_iter().map(|(line, cells)| Row { line, cells }).collect();
        Sheet { rows, merges: self.merges, cut: None }
    }
}

/// Copies the text of each merged cell into the rows that it covers. A number stays in its first row, or a
/// sum would count it again.
pub(super) fn fill_down(rows: &mut [Row], merges: &[Merge]) -> Result<(), String> {
    let mut cells = 0;
    let mut bytes = 0;

    for &Merge { column, ref lines } in merges {
        let Ok(top) = rows.binary_search_by_key(lines.start(), |row| row.line) else { continue };
        let text = rows[top].cell(column).to_owned();
        bytes += text.len();
        let is_amount = cell::Kind::of(&text) == cell::Kind::Number && !cell::is_code(&text);

        for row in rows[top + 1..].iter_mut().take_while(|row| !is_amount && lines.contains(&row.line)) {
            cells += (column + 1).saturating_sub(row.cells.len()).max(1);
            bytes += text.len();
            if cells > limits::DATA_ITEMS || bytes > 2 * limits::SCRIPT_TEXT_BYTES {
                return Err(super::too_many());
            }

            if row.cell(column).is_empty() {
                row.cells.resize(row.cells.len().max(column + 1), String::new());
                row.cells[column].clone_from(&text);
            }
        }
        if bytes > 2 * limits::SCRIPT_TEXT_BYTES {
            return Err(super::too_many());
        }
    }
    Ok(())
}
