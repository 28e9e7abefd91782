//! One sheet of an xlsx workbook, cut into rows.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use calamine::{DataRef, Reader, Xlsx};
use unicode_normalization::UnicodeNormalization;

use super::cell::trim;
use super::table::Row;
use crate::limits;
use crate::value::number::Number;

/// Further right than this, a cell is a stray note and no part of a table.
const COLUMNS: u32 = 256;

pub(super) fn rows(bytes: &[u8], sheet: Option<&str>) -> Result<Vec<Row>, String> {
    check_unpacked_size(bytes)?;
    std::panic::catch_unwind(|| read(bytes, sheet)).unwrap_or_else(|_| Err(damaged("its content is unsound")))
}

fn damaged(why: impl std::fmt::Display) -> String {
    format!("it is not a whole xlsx workbook ({why}); save it as .xlsx, with no password")
}

/// An archive's own statement of its size cannot be trusted, so this unpacks it and counts.
fn check_unpacked_size(bytes: &[u8]) -> Result<(), String> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut room = limits::WORKBOOK_BYTES as u64;
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index).map_err(damaged)?.take(room + 1);
        let length = std::io::copy(&mut entry, &mut std::io::sink()).map_err(damaged)?;
        room = room
            .checked_sub(length)
            .ok_or_else(|| format!("unpacked, {}", super::too_large(limits::WORKBOOK_BYTES)))?;
    }
    Ok(())
}

fn read(bytes: &[u8], sheet: Option<&str>) -> Result<Vec<Row>, String> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = workbook.sheets_metadata().to_vec();
    let chosen = sheets.iter().find(|found| {
        sheet.map_or(found.visible == calamine::SheetVisible::Visible, |sheet| found.name.trim() == sheet)
    });
    let chosen = chosen.ok_or_else(|| {
        let names: Vec<&str> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
        format!("it has no sheet `{}`; set `sheet` to one of {}", sheet.unwrap_or(""), names.join(", "))
    })?;
    // Cell by cell: a range would allocate everything between two far corners.
    let mut cells = workbook.worksheet_cells_reader(&chosen.name).map_err(damaged)?;
    let (mut rows, mut count, mut length) = (BTreeMap::<u32, Vec<String>>::new(), 0, 0);
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let ((line, column), text) = (cell.get_position(), text_of(cell.get_value()));
        if text.is_empty() || column >= COLUMNS {
            continue;
        }
        let (row, column) = (rows.entry(line).or_default(), column as usize);
        count += (column + 1).saturating_sub(row.len());
        length += text.len();
        if count > limits::DATA_ITEMS || length > limits::SCRIPT_TEXT_BYTES {
            return Err(super::too_many());
        }
        row.resize(row.len().max(column + 1), String::new());
        row[column] = text;
    }
    let width = rows.values().take(30).map(Vec::len).max().unwrap_or(0);
    let row = |(index, (line, mut cells)): (usize, (u32, Vec<String>))| {
        // A note beside the table has no column of its own, and is left out.
        cells.resize(if index < 30 { width } else { cells.len().min(width) }, String::new());
        Row { line: line as usize + 1, cells }
    };
    Ok(rows.into_iter().enumerate().map(row).collect())
}

/// The cell as a CSV export would hold it. An error such as `#DIV/0!` is a missing value.
fn text_of(cell: &DataRef<'_>) -> String {
    match cell {
        DataRef::Int(whole) => whole.to_string(),
        DataRef::Float(float) => Number::Float(*float).digits(None).unwrap_or_default(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => trim(text).nfc().collect(),
        DataRef::SharedString(text) => trim(text).nfc().collect(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::DateTime(moment) => {
            let form = match moment.as_f64() {
                ..1.0 => "%H:%M:%S",
                serial if serial.fract() == 0.0 => "%F",
                _ => "%F %T",
            };
            let text = moment.as_datetime().map_or(String::new(), |moment| moment.format(form).to_string());
            text.strip_suffix(":00").filter(|short| short.len() == 5).map_or(text.clone(), str::to_owned)
        }
        _ => String::new(),
    }
}
