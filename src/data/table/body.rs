//! Which of the rows under a header are data.

use std::collections::HashSet;
use std::ops::Range;

use super::notes::Foot;
use super::survey::{Survey, kinds};
use crate::data::Reading;
use crate::data::account::Account;
use crate::data::cell::Kind;
use crate::data::sheet::Row;
use crate::data::wording::{is_unit, is_unit_label};

/// The rows that tell what each column holds, for the purpose of finding its unit.
const SAMPLE: usize = 200;

/// The places of the rows of data among the sheet's, in order.
pub(super) fn data_rows(
    rows: &[Row],
    gaps: &[bool],
    header: &Range<usize>,
    reading: &Reading,
    account: &mut Account,
) -> Result<Vec<usize>, String> {
    let lines = |range: Range<usize>| rows[range].iter().map(|row| row.line);
    account.leave_out_lines(lines(0..header.start), "above the header");

    let mut start = header.end;
    if has_units(&rows[start..], &rows[header.clone()]) {
        account.leave_out_lines(lines(start..start + 1), "units");
        start += 1;
    }

    // A logger writes its header again after a restart, and a report at the top of each page.
    let is_furniture =
        |&(index, row): &(usize, &Row)| index >= header.start || kinds(row).all(|(_, kind)| kind != Kind::Number);
    let top = rows[..start].iter().enumerate().skip(header.start.saturating_sub(10)).filter(is_furniture);
    let top: HashSet<Vec<(usize, &str)>> = top.map(|(_, row)| row.entries().collect()).collect();
    let is_repeat = |row: &Row| top.contains(&row.entries().collect::<Vec<_>>());

    let has_header_again = rows[start..].iter().any(|row| row.entries().eq(rows[header.start].entries()));
    let (repeats, mut kept): (Vec<usize>, Vec<usize>) =
        (start..rows.len()).partition(|&index| has_header_again && is_repeat(&rows[index]));
    account.leave_out_lines(repeats.iter().map(|&index| rows[index].line), "the header again");
    refuse_other_order(&rows[header.end - 1], kept.iter().map(|&index| &rows[index]))?;

    let foot = Foot { rows, gaps, header: &rows[header.clone()], is_fleet: reading.is_fleet };
    let notes = kept.split_off(foot.first_note(&kept, account));
    account.leave_out_lines(notes.iter().map(|&index| rows[index].line), "a note under the table");
    Ok(kept)
}

/// Whether the first of these rows gives the units of those below it.
fn has_units(rows: &[Row], header: &[Row]) -> bool {
    let Some((row, rest)) = rows.split_first() else { return false };
    let is_new = |other: &&Row| header.iter().chain([row]).all(|above| above.cells != other.cells);
    let below = Survey::of(rest.iter().take(SAMPLE).filter(is_new));
    let first = header[0].first_column();

    let label = row.cell(first);
    // In a table of settings and their values, 단위 is one more setting.
    if is_unit_label(label) && header[0].filled() == 2 {
        return false;
    }
    let is_labelled = is_unit_label(label) || label == header[0].cell(first);
    let cells = || kinds(row).filter(|&(column, kind)| kind != Kind::Gap && !(column == first && is_labelled));
    if cells().next().is_none() || cells().any(|(_, kind)| kind != Kind::Word) {
        return false;
    }

    // A column that has no data yet may be one of figures.
    let is_over_figures = |column: usize| below.column(column).usual().is_some();
    let could_have_unit =
        |column: usize| is_over_figures(column) || (column != first && below.column(column).filled == 0);
    if cells().all(|(column, _)| is_unit(row.cell(column)) && could_have_unit(column)) {
        return cells().any(|(column, _)| is_over_figures(column)) || rest.is_empty();
    }

    // Units that are not in our list still stand in a row that has no name of its own.
    let is_nameless =
        is_unit_label(label) || (label.is_empty() && rest.first().is_some_and(|next| !next.cell(first).is_empty()));
    let has_unit = is_unit_label(label) || cells().any(|(column, _)| is_unit(row.cell(column)));
    is_nameless && has_unit && cells().filter(|&(column, _)| is_over_figures(column)).count() * 2 > cells().count()
}

/// From a line that names the columns anew, each figure would go under the wrong name.
fn refuse_other_order<'a>(header: &Row, mut rows: impl Iterator<Item = &'a Row>) -> Result<(), String> {
    let names: HashSet<&str> = header.texts().collect();
    let is_reordered = |row: &&Row| {
        row.texts().all(|cell| names.contains(cell) && Kind::of(cell) == Kind::Word)
            && row.texts().collect::<HashSet<_>>().len() == names.len()
    };

    match rows.find(is_reordered) {
        Some(row) if names.len() > 1 => Err(format!(
            "line {} names the columns in another order than line {}; begin a new file when they change",
            row.line, header.line
        )),
        _ => Ok(()),
    }
}
