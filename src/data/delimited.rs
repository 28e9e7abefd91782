//! CSV and its relatives, cut into rows.

use super::cell::trim;
use super::table::Row;
use crate::limits;

/// The rows that are not blank, and the delimiter that was used.
pub(super) fn rows(text: &str, delimiter: Option<u8>, tabs: bool) -> Result<(Vec<Row>, u8), String> {
    // Excel's own way to name the delimiter.
    let (named, skipped, text) = match text.split_once('\n') {
        Some((first, rest)) if first.len() == 5 && first.starts_with("sep=") => (first.bytes().last(), 1, rest),
        _ => (None, 0, text),
    };
    let delimiter = delimiter.or(named).unwrap_or_else(|| guess(text, if tabs { b'\t' } else { b',' }));
    let text = tighten(text, delimiter.into())?;
    let (mut rows, mut cells) = (Vec::new(), 0);
    for record in reader(&text, delimiter).into_records() {
        let record = record.map_err(|error| error.to_string())?;
        cells += record.len();
        if cells > limits::DATA_ITEMS {
            return Err(super::too_many());
        }
        // The reader's position is where the record before ended, ahead of any blank lines.
        let line = record.position().map_or(0, |position| {
            let blank =
                text.as_bytes().iter().skip(position.byte() as usize).take_while(|&&byte| byte == b'\n').count();
            position.line() as usize + blank
        });
        rows.push(Row { line: line + skipped, cells: record.iter().map(|cell| trim(cell).to_owned()).collect() });
    }
    rows.retain(|row| row.filled() > 0);
    if let [.., before, last] = &rows[..]
        && !text.ends_with('\n')
        && last.cells.len() < before.cells.len()
    {
        return Err(format!(
            "line {} stops short, so the file looks half written; end the line if it is whole",
            last.line
        ));
    }
    Ok((rows, delimiter))
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes())
}

/// The delimiter that splits the most of the first lines into one same number of cells.
fn guess(text: &str, usual: u8) -> u8 {
    let agreement = |delimiter: u8| {
        let records = reader(text, delimiter).into_byte_records().take(50).flatten();
        let widths: Vec<usize> = records.map(|record| record.len()).filter(|&width| width > 1).collect();
        widths.iter().map(|width| widths.iter().filter(|other| *other == width).count()).max().unwrap_or(0)
    };
    // On a tie the last wins, and the rarer marks are less likely to be content.
    let best = [b'|', b',', b';', b'\t'].into_iter().max_by_key(|&delimiter| agreement(delimiter));
    best.filter(|&delimiter| agreement(delimiter) > 0).unwrap_or(usual)
}

/// Drops the spaces before an opening quote, where they would make it content, and finds a quote
/// that never closes.
fn tighten(text: &str, delimiter: char) -> Result<String, String> {
    let mut tight = String::with_capacity(text.len());
    let (mut opened, mut cell_start, mut was_quoted) = (None, true, false);
    for (at, character) in text.char_indices() {
        match (opened, character) {
            (Some(_), '"') => (opened, was_quoted) = (None, true),
            (Some(_), _) => {}
            (None, '"') if cell_start || was_quoted => (opened, cell_start) = (Some(at), false),
            (None, ' ' | '\u{A0}') if cell_start && character != delimiter => continue,
            (None, _) => (cell_start, was_quoted) = (character == delimiter || character == '\n', false),
        }
        tight.push(character);
    }
    match opened {
        Some(at) => Err(format!(
            "the quote on line {} is never closed, so the file looks half written",
            text[..at].matches('\n').count() + 1
        )),
        None => Ok(tight),
    }
}
