//! Rows of cells as an array of maps, keyed by the header.

use serde_json::{Map, Value};

use super::Reading;
use super::cell::{Dated, Decimal, is_code, scalar};
use crate::limits;
use crate::model::text::excerpt;

/// One row that is not blank, with its cells trimmed.
#[derive(Debug)]
pub(super) struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    pub(super) fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

/// With `semicolons`, the file may come from a country that writes 1,5.
pub(super) fn to_value(rows: &[Row], reading: &Reading, semicolons: bool) -> Result<Value, String> {
    let start = match reading.header {
        Some(line) => rows
            .iter()
            .position(|row| row.line == line)
            .ok_or_else(|| format!("`header` names line {line}, which is blank"))?,
        None => find_header(rows)
            .ok_or("no line looks like a header; add one that names the columns, or give its line as `header`")?,
    };
    let (header, body) = (&rows[start], &rows[start + 1..]);
    // Each row holds its own copy of the names.
    let row_size = header.filled() + header.cells.iter().map(|name| name.len() / 128).sum::<usize>();
    if row_size.saturating_mul(body.len()) > limits::DATA_ITEMS {
        return Err(super::too_many());
    }
    if let Some(row) = body.iter().find(|row| row.cells.iter().skip(header.cells.len()).any(|cell| !cell.is_empty())) {
        return Err(format!(
            "line {} has more cells than the header on line {}; put a value such as \"1,234\" in quotes, or set `header` or `delimiter`",
            row.line, header.line
        ));
    }
    let mut cells = body.iter().flat_map(|row| &row.cells);
    let is_foreign =
        semicolons || cells.any(|cell| cell.contains(',') && scalar(cell).is_string() && swapped(cell).is_number());
    let mut records = vec![Map::new(); body.len()];
    let mut seen = std::collections::HashSet::new();
    for (column, name) in header.cells.iter().enumerate().filter(|entry| !entry.1.is_empty()) {
        if !seen.insert(name) {
            return Err(format!(
                "two columns are called `{}` on line {}; rename one, or set `header`",
                excerpt(name),
                header.line
            ));
        }
        for (record, value) in records.iter_mut().zip(read_column(body, column, reading, (semicolons, is_foreign))?) {
            record.insert(name.clone(), value);
        }
    }
    Ok(records.into_iter().map(Value::Object).collect())
}

/// Skips titles and notes: the header is the first row of words that is about as wide as the table.
fn find_header(rows: &[Row]) -> Option<usize> {
    let top = &rows[..rows.len().min(30)];
    let widths = || top.iter().map(Row::filled);
    let width = widths().max_by_key(|&width| (width > 1, widths().filter(|&other| other == width).count(), width))?;
    let is_word = |cell: &String| scalar(cell).is_string() && !is_code(cell) && Dated::parse(cell).is_none();
    let is_words = |row: &Row| row.cells.iter().all(|cell| cell.is_empty() || is_word(cell));
    let first = top.iter().position(|row| row.filled() * 3 > width * 2)?;
    let narrow = || top[..=first].iter().rposition(|row| row.filled() >= width.min(2) && is_words(row));
    // A header may name columns by year or by floor, but starts with a word.
    narrow().or_else(|| top[first].cells.iter().find(|cell| !cell.is_empty()).is_some_and(is_word).then_some(first))
}

/// What a cell means where the comma is the decimal mark.
fn swapped(cell: &str) -> Value {
    let swap = |character| match character {
        '.' => ',',
        ',' => '.',
        other => other,
    };
    scalar(&cell.chars().map(swap).collect::<String>())
}

/// The table `is_foreign` if anything in it hints at decimal commas.
fn read_column(
    rows: &[Row],
    column: usize,
    reading: &Reading,
    (semicolons, is_foreign): (bool, bool),
) -> Result<Vec<Value>, String> {
    let cells = || rows.iter().map(|row| row.cell(column));
    // One code makes a column of codes, so that 0123 and 1234 are of one kind.
    let codes = cells().any(is_code);
    let order = reading.dates.or_else(|| cells().find_map(|cell| Dated::parse(cell)?.proves()));
    let read = |row: &Row| {
        let cell = row.cell(column);
        let ambiguous =
            |what: &str, remedy: &str| format!("`{}` on line {} {what}; set {remedy}", excerpt(cell), row.line);
        if let Some(dated) = Dated::parse(cell) {
            let spelt = dated.spell(order).map(Value::from);
            return spelt.ok_or_else(|| {
                ambiguous("could have the month or the day first", "`dates: month_first` or `dates: day_first`")
            });
        }
        match (scalar(cell), reading.decimal) {
            (Value::Null, _) => Ok(Value::Null),
            _ if codes => Ok(cell.into()),
            (_, Some(Decimal::Comma)) if swapped(cell).is_number() => Ok(swapped(cell)),
            (Value::String(_), None) if semicolons && swapped(cell).is_number() => Err(ambiguous(
                "may be a number with a decimal comma",
                "`decimal: comma` if it is, or else `decimal: point`",
            )),
            (Value::Number(_), None) if is_foreign && cell.contains('.') && swapped(cell).is_number() => {
                Err(ambiguous(
                    "may have a point between its thousands",
                    "`decimal: comma` if it has, or else `decimal: point`",
                ))
            }
            (value, _) => Ok(value),
        }
    };
    rows.iter().map(read).collect()
}
