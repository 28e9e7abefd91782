//! Signs that a line of text was cut into cells in the wrong places.

use super::survey::Survey;
use crate::data::account::{Account, Subject};
use crate::data::cell::{Kind, is_code};
use crate::data::sheet::{Cut, Row};
use crate::value::total::names_remarks;

const REMEDY: &str = "put a value such as \"1,234\" in quotes, or set `header` or `delimiter`";

/// Refuses a last line that may still be being written.
pub(super) fn refuse_short_end(before: &Row, last: &Row, cut: Cut) -> Result<(), String> {
    if cut.ends_its_last_line || last.cells.len() >= before.cells.len() {
        return Ok(());
    }
    Err(format!("line {} stops short, so the file looks half written; end the line if it is whole", last.line))
}

fn more_cells(row: &Row, header: &Row) -> String {
    format!("line {} has more cells than the header on line {}; {REMEDY}", row.line, header.line)
}

/// `width` is that of the widest of the header's rows.
pub(super) fn refuse_more_cells(rows: &[Row], header: &Row, width: usize) -> Result<(), String> {
    match rows.iter().find(|row| row.entries().any(|(column, _)| column >= width)) {
        Some(row) => Err(more_cells(row, header)),
        None => Ok(()),
    }
}

/// Finds an unquoted `1,200` that has pushed the rest of its row to the right, over empty cells.
pub(super) fn check_thousands(rows: &[Row], header: Option<&Row>, account: &mut Account) -> Result<(), String> {
    let (suspects, sound): (Vec<&Row>, Vec<&Row>) = rows.iter().partition(|row| joint(row).is_some());
    if suspects.is_empty() {
        return Ok(());
    }

    // A row that has no such pair shows how many cells the writer gives a row.
    let named = header.map(|header| header.cells.len());
    let widths = || suspects.iter().map(|row| row.cells.len());
    let usual = sound.iter().map(|row| row.cells.len()).max().or(named).or_else(|| widths().min()).unwrap_or(0);
    let survey = Survey::of(sound.iter().copied());

    // A column of remarks, unless it is one that mostly holds numbers.
    let numbers_in = |place: usize| rows.iter().filter(|row| Kind::of(row.cell(place)) == Kind::Number).count();
    let remarks = header.and_then(|header| header.cells.iter().position(|name| names_remarks(name)));
    let remarks = remarks.filter(|&place| numbers_in(place) * 2 <= rows.len());

    for row in suspects {
        let Some(column) = joint(row) else { continue };
        let is_misplaced = |(place, cell): (usize, &str)| {
            place > column && Kind::of(cell) == Kind::Number && !survey.column(place).has_numbers()
        };
        let misplaces = !sound.is_empty() && row.entries().any(is_misplaced);

        if let Some(header) = header
            && misplaces
            && row.cells.len() > usual.max(header.cells.len())
        {
            return Err(more_cells(row, header));
        }

        let has_number_for_remark =
            remarks.is_some_and(|place| place > column && Kind::of(row.cell(place)) == Kind::Number);
        let is_odd = has_number_for_remark || (misplaces && is_code(row.cell(column + 1)));
        if row.cells.len() > usual || is_odd {
            let pair = format!("{},{}", row.cell(column), row.cell(column + 1));
            let message = format!("`{pair}` on line {} is read as two cells, and may be one number", row.line);
            let help = format!(
                "if it is, put it in quotes, as in \"{pair}\"; if not, give every line the same number of cells"
            );
            account.doubt(Subject::Thousands, message, help);
        }
    }
    Ok(())
}

/// The first column whose cell could be the thousands of the next.
fn joint(row: &Row) -> Option<usize> {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    row.cells.windows(2).position(|pair| {
        let thousands = pair[0].strip_prefix('-').unwrap_or(&pair[0]);
        let hundreds = pair[1].split('.').next().unwrap_or("");
        is_digits(thousands)
            && thousands.len() <= 3
            && !thousands.starts_with('0')
            && is_digits(hundreds)
            && hundreds.len() == 3
    })
}
