//! A sheet as an array of rows, keyed by its header.

mod body;
mod column;
mod cutting;
mod header;
mod names;
mod notes;
mod survey;
mod totals;

use std::ops::Range;

use serde_json::{Map, Value};

use super::account::{Account, spell_lines};
use super::cell::is_error;
use super::sheet::{self, Cut, Row, Sheet};
use super::{Header, Reading};
use crate::limits;
use crate::model::text::{counted, excerpt};
use column::Marks;
use header::Finder;

const NO_HEADER: &str =
    "no line looks like a header; add one that names the columns, or set `header` to its line or to `none`";

pub(super) fn to_value(sheet: Sheet, reading: &Reading, account: &mut Account) -> Result<Value, String> {
    if let Some(Cut { delimiter, .. }) = sheet.cut {
        account.take(match delimiter {
            Some(b'\t') => "delimiter tab".to_owned(),
            Some(delimiter) => format!("delimiter `{}`", char::from(delimiter)),
            None => "no delimiter".to_owned(),
        });
    }

    let gaps = sheet.gaps();
    let header = match reading.header {
        Some(Header::None) => return as_arrays(sheet, reading, account),
        Some(Header::Line(line)) => {
            let row = sheet.rows.iter().position(|row| row.line == line);
            let row = row.ok_or_else(|| format!("`header` names line {line}, which is blank"))?;
            Finder::new(&sheet, &gaps, Some(row)).at(row)
        }
        None => {
            let finder = Finder::new(&sheet, &gaps, None);
            let header = finder.find().ok_or(NO_HEADER)?;
            finder.doubt(&header, account);
            header
        }
    };
    as_maps(sheet, &gaps, header, reading, account)
}

fn as_maps(
    sheet: Sheet,
    gaps: &[bool],
    header: Range<usize>,
    reading: &Reading,
    account: &mut Account,
) -> Result<Value, String> {
    let Sheet { mut rows, merges, cut } = sheet;
    let lines: Vec<usize> = rows[header.clone()].iter().map(|row| row.line).collect();
    account.take(format!("header on {}", spell_lines(&lines)));

    let kept = body::data_rows(&rows, gaps, &header, reading, account)?;
    if let (Some(cut), [.., before, last]) = (cut, &rows[..])
        && (kept.last() == Some(&(rows.len() - 1)) || header.end == rows.len())
    {
        cutting::refuse_short_end(before, last, cut)?;
    }

    let width = rows[header.clone()].iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let names = names::names(&rows[header.clone()], width);
    let take = |index: usize| Row { line: rows[index].line, cells: std::mem::take(&mut rows[index].cells) };
    let mut body: Vec<Row> = kept.into_iter().map(take).collect();
    let header = &rows[header.start];

    // Each row holds its own copy of the names.
    let row_size: usize = names.iter().filter(|name| !name.is_empty()).map(|name| 1 + name.len() / 128).sum();
    if row_size.saturating_mul(body.len()) > limits::DATA_ITEMS {
        return Err(super::too_many());
    }
    if let Some(cut) = cut {
        cutting::refuse_more_cells(&body, header, width)?;
        if cut.delimiter == Some(b',') {
            cutting::check_thousands(&body, Some(header), account)?;
        }
    }
    if let Some(name) = names::repeated(&names) {
        return Err(format!(
            "two columns are called `{}` on line {}; rename one, or set `header`",
            excerpt(name),
            header.line
        ));
    }

    leave_out_unnamed(&mut body, &names, account);
    sheet::fill_down(&mut body, &merges)?;

    let (places, names): (Vec<usize>, Vec<String>) =
        names.into_iter().enumerate().filter(|(_, name)| !name.is_empty()).unzip();
    let columns = read_columns(&body, &places, cut, reading, account)?;
    totals::account_for(&body, &names, &columns, account);

    let mut records = vec![Map::new(); body.len()];
    for (name, column) in names.iter().zip(columns) {
        for (record, value) in records.iter_mut().zip(column) {
            record.insert(name.clone(), value);
        }
    }
    Ok(records.into_iter().map(Value::Object).collect())
}

/// Every row, with all of them as long as the longest.
fn as_arrays(sheet: Sheet, reading: &Reading, account: &mut Account) -> Result<Value, String> {
    let Sheet { mut rows, merges, cut } = sheet;
    account.take("no header".to_owned());

    if let (Some(cut), [.., before, last]) = (cut, &rows[..]) {
        cutting::refuse_short_end(before, last, cut)?;
        if cut.delimiter == Some(b',') {
            cutting::check_thousands(&rows, None, account)?;
        }
    }

    let width = rows.iter().flat_map(Row::entries).map(|(column, _)| column + 1).max().unwrap_or(0);
    if width.saturating_mul(rows.len()) > limits::DATA_ITEMS {
        return Err(super::too_many());
    }
    sheet::fill_down(&mut rows, &merges)?;

    let columns = read_columns(&rows, &(0..width).collect::<Vec<_>>(), cut, reading, account)?;
    totals::account_for(&rows, &[], &columns, account);

    let mut records = vec![Vec::new(); rows.len()];
    for column in columns {
        for (record, value) in records.iter_mut().zip(column) {
            record.push(value);
        }
    }
    Ok(records.into_iter().map(Value::Array).collect())
}

fn read_columns(
    rows: &[Row],
    places: &[usize],
    cut: Option<Cut>,
    reading: &Reading,
    account: &mut Account,
) -> Result<Vec<Vec<Value>>, String> {
    let marks = Marks::of(rows, cut.is_some_and(|cut| cut.delimiter == Some(b';')));
    let columns = places.iter().map(|&place| column::read(rows, place, reading, marks, account));
    let columns: Vec<Vec<Value>> = columns.collect::<Result<_, _>>()?;

    account.take(counted(rows.len(), "row"));
    Ok(columns)
}

/// Drops the rows that have only a note beside the table, or only formulas that wait for the rest to be filled in.
fn leave_out_unnamed(body: &mut Vec<Row>, names: &[String], account: &mut Account) {
    let is_named = |column: usize| names.get(column).is_some_and(|name| !name.is_empty());
    let named = names.iter().filter(|name| !name.is_empty()).count();

    let unnamed = body.iter().flat_map(Row::entries).map(|(column, _)| column).filter(|&column| !is_named(column));
    let unnamed: std::collections::BTreeSet<usize> = unnamed.collect();
    if !unnamed.is_empty() {
        let listed: Vec<String> = unnamed.iter().take(8).map(|column| (column + 1).to_string()).collect();
        let noun = if listed.len() == 1 { "column" } else { "columns" };
        account.leave_out(format!("{noun} {}, with no name", listed.join(", ")));
    }

    let is_void = |row: &mut Row| {
        let cells = || row.entries().filter(|&(column, _)| is_named(column));
        cells().all(|(_, cell)| is_error(cell)) && cells().count() < named
    };
    let void: Vec<usize> = body.extract_if(.., is_void).map(|row| row.line).collect();
    account.leave_out_lines(void, "with no value under any name");
}
