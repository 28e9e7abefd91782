//! CSV and its relatives, cut into rows.

use csv::StringRecord;

use super::cell::{self, Kind, trim};
use super::sheet::{Cut, Row, Sheet};
use super::wording::is_sentence;
use crate::limits;

/// The lines that a guess goes by.
const SAMPLE: usize = 50;
/// Text holds no NUL, so with this for a delimiter each line is one cell.
const NO_DELIMITER: u8 = 0;

/// What is known of the text before it is cut.
#[derive(Clone, Copy, Default)]
pub(super) struct Known {
    pub delimiter: Option<u8>,
    pub first_line: FirstLine,
}

/// What the first line is, should the text be a list of one column with commas in its sentences.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum FirstLine {
    #[default]
    Name,
    Item,
    /// The text is no such list.
    Row,
}

pub(super) fn sheet(text: &str, known: Known) -> Result<Sheet, String> {
    // Excel's own way to name the delimiter.
    let (named, skipped, text) = match text.split_once('\n') {
        Some((first, rest)) if first.len() == 5 && first.starts_with("sep=") => (first.bytes().last(), 1, rest),
        _ => (None, 0, text),
    };
    let delimiter = known.delimiter.or(named).or_else(|| guess(text, known.first_line));
    let cut = Cut { delimiter, ends_its_last_line: text.trim_end_matches([' ', '\t']).ends_with('\n') };

    let delimiter = delimiter.unwrap_or(NO_DELIMITER);
    let text = tighten(text, delimiter.into())?;
    let tidy = if pads_every_cell(&text, delimiter) { trim } else { cell::tidy };

    let mut rows = Vec::new();
    let mut cells = 0;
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
        rows.push(Row { line: line + skipped, cells: record.iter().map(|cell| tidy(cell).to_owned()).collect() });
    }

    rows.retain(|row| row.filled() > 0);
    Ok(Sheet { rows, merges: Vec::new(), cut: Some(cut) })
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes())
}

/// The first records that are not blank.
fn sample(text: &str, delimiter: u8, count: usize) -> Vec<StringRecord> {
    let records = reader(text, delimiter).into_records().take(count).flatten();
    records.filter(|record| record.iter().any(|cell| !trim(cell).is_empty())).collect()
}

/// The delimiter that splits the most of the first lines into one same number of cells. `None` for one column.
fn guess(text: &str, first_line: FirstLine) -> Option<u8> {
    let agreement = |delimiter: u8| {
        // Some downloads put a tab before each row, to keep a spreadsheet from changing its dates.
        let is_indented = |record: &StringRecord| delimiter == b'\t' && record.len() == 2 && record[0].is_empty();
        let records = sample(text, delimiter, SAMPLE);
        let split = records.iter().filter(|record| record.len() > 1 && !is_indented(record));

        let widths: Vec<usize> = split.map(StringRecord::len).collect();
        widths.iter().map(|width| widths.iter().filter(|other| *other == width).count()).max().unwrap_or(0)
    };

    // On a tie the last wins, and the rarer marks are less likely to be content.
    let scored = [b'|', b',', b';', b'\t'].map(|delimiter| (delimiter, agreement(delimiter)));
    let (delimiter, records) = match scored.into_iter().max_by_key(|&(_, agreement)| agreement)? {
        // A table may still begin further down.
        (_, 0) if text.contains(',') => (b',', sample(text, b',', limits::DATA_ITEMS)),
        (_, 0) => return text.trim().lines().any(|line| line.trim().contains('\t')).then_some(b'\t'),
        (b'\t', _) => return Some(b'\t'),
        (delimiter, _) => (delimiter, sample(text, delimiter, SAMPLE)),
    };
    (!is_one_column(&records, delimiter, first_line)).then_some(delimiter)
}

/// Whether each of these delimiters stands within a sentence or a number, in a list that was typed by hand.
fn is_one_column(records: &[StringRecord], delimiter: u8, first_line: FirstLine) -> bool {
    let Some(first_split) = records.iter().position(|record| record.len() > 1) else { return true };
    if first_line == FirstLine::Row || (first_line == FirstLine::Name && first_split == 0) {
        return false;
    }

    let is_spaced = |record: &StringRecord| record.iter().skip(1).all(|cell| cell.starts_with(' '));
    let is_prose = |record: &StringRecord| record.iter().any(|cell| is_sentence(trim(cell)));
    let is_one_cell = |record: &StringRecord| {
        let whole = record.iter().collect::<Vec<_>>().join(&char::from(delimiter).to_string());
        let is_words = record.iter().all(|cell| Kind::of(trim(cell)) == Kind::Word);
        let has_phrase = record.iter().any(|cell| trim(cell).contains(' '));

        cell::scalar(&whole).is_number() || (is_words && (is_spaced(record) || has_phrase || is_prose(record)))
    };

    let split: Vec<&StringRecord> = records.iter().filter(|record| record.len() > 1).collect();
    let is_irregular = split.len() < records.len() - first_split;
    let begins_no_table = is_irregular || is_prose(split[0]) || (split.len() == 1 && is_spaced(split[0]));
    begins_no_table && split.iter().all(|record| is_one_cell(record))
}

/// Whether spaces go with the delimiters, as in `a , b`, so that those around a dash say nothing of it.
fn pads_every_cell(text: &str, delimiter: u8) -> bool {
    // Excel pads a figure on its right or on both sides, and text in the first column not at all.
    let is_padded = |record: &&StringRecord| {
        let is_lopsided = |cell: &str| cell.starts_with(' ') && !cell.ends_with([' ', ')']);
        let leads_up = record[0].ends_with(' ') && record.get(1).is_some_and(|next| next.starts_with(' '));
        record.iter().skip(1).any(is_lopsided) || (leads_up && Kind::of(cell::tidy(&record[0])) != Kind::Number)
    };

    let records = sample(text, delimiter, SAMPLE);
    // Spaces within the quotes of `" 1,200 "` are the cell's own.
    let is_padded_within = |cell: &str| {
        cell.starts_with(' ') && cell.contains(char::from(delimiter)) && Kind::of(trim(cell)) == Kind::Number
    };
    let is_from_excel = records.iter().flatten().any(is_padded_within);
    delimiter == b'|' || (!is_from_excel && records.iter().filter(is_padded).count() * 2 >= records.len())
}

/// Drops the blanks before an opening quote, where they would make it content, and finds a quote
/// that never closes.
fn tighten(text: &str, delimiter: char) -> Result<String, String> {
    let mut tight = String::with_capacity(text.len());
    let mut opened = None;
    // Where the cell begins in `tight`, for as long as it has only blanks.
    let mut blank_since = Some(0);
    let mut was_quoted = false;

    for (at, character) in text.char_indices() {
        match (opened, character) {
            (Some(_), '"') => {
                opened = None;
                was_quoted = true;
            }
            (Some(_), _) => {}
            (None, '"') if blank_since.is_some() || was_quoted => {
                tight.truncate(blank_since.take().unwrap_or(tight.len()));
                opened = Some(at);
            }
            (None, ' ' | '\t' | '\u{A0}') if blank_since.is_some() && character != delimiter => {}
            (None, _) => {
                blank_since = (character == delimiter || character == '\n').then_some(tight.len() + 1);
                was_quoted = false;
            }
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
