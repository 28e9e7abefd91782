//! Excel's own three formats, which calamine reads.

use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{
    Cell, Data, DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xls, XlsError, XlsOptions, Xlsb, Xlsx,
};

use super::{Tab, damaged};
use crate::data::clock::Clock;
use crate::data::sheet::{Grid, Sheet};
use crate::data::too_many;
use crate::limits;
use crate::value::number::Number;

/// 9999-12-31, the last day that Excel has.
const LAST_DAY: f64 = 2_958_466.0;

pub(super) enum Book<'a> {
    Xlsx(Xlsx<Cursor<&'a [u8]>>),
    Xlsb(Xlsb<Cursor<&'a [u8]>>),
    Xls(Xls<Cursor<&'a [u8]>>),
}

/// calamine indexes by what a file says, and so may panic on an unsound one.
fn guarded<T>(read: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(damaged("its content is unsound")))
}

impl<'a> Book<'a> {
    pub(super) fn xlsx(bytes: &'a [u8]) -> Result<Self, String> {
        guarded(|| Xlsx::new(Cursor::new(bytes)).map(Self::Xlsx).map_err(damaged))
    }

    pub(super) fn xlsb(bytes: &'a [u8]) -> Result<Self, String> {
        guarded(|| Xlsb::new(Cursor::new(bytes)).map(Self::Xlsb).map_err(damaged))
    }

    pub(super) fn xls(bytes: &'a [u8]) -> Result<Self, String> {
        // That counts the empty cells between a sheet's corners too, in all the sheets.
        let mut options = XlsOptions::default();
        options.max_cells = 4 * limits::DATA_ITEMS;

        guarded(|| match Xls::new_with_options(Cursor::new(bytes), options) {
            Ok(book) => Ok(Self::Xls(book)),
            Err(XlsError::CellLimitExceeded { .. }) => Err(too_many()),
            Err(error) => Err(damaged(error)),
        })
    }

    pub(super) fn tabs(&self) -> Vec<Tab> {
        let sheets = match self {
            Self::Xlsx(book) => book.sheets_metadata(),
            Self::Xlsb(book) => book.sheets_metadata(),
            Self::Xls(book) => book.sheets_metadata(),
        };
        let tab = |sheet: &calamine::Sheet| Tab {
            name: sheet.name.clone(),
            is_shown: sheet.visible == SheetVisible::Visible && sheet.typ == SheetType::WorkSheet,
        };
        sheets.iter().map(tab).collect()
    }

    pub(super) fn sheet(&mut self, name: &str) -> Result<Sheet, String> {
        guarded(|| self.read(name))
    }

    /// Cell by cell where that can be done, since a range holds everything between two far corners.
    fn read(&mut self, name: &str) -> Result<Sheet, String> {
        let mut grid = Grid::default();
        let mut put = |cell: Cell<DataRef<'_>>| {
            let (row, column) = cell.get_position();
            grid.put(line_of(row), column as usize, &text_of(&cell.get_value().clone().into()))
        };

        let merges = match self {
            Self::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
                while let Some(cell) = cells.next_cell().map_err(damaged)? {
                    put(cell)?;
                }
                drop(cells);
                book.merge_cells_by_sheet_name(name).map_err(damaged)?
            }
            Self::Xlsb(book) => {
                let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
                while let Some(cell) = cells.next_cell().map_err(damaged)? {
                    put(cell)?;
                }
                drop(cells);
                book.merge_cells_by_sheet_name(name).map_err(damaged)?
            }
            Self::Xls(book) => {
                let range = book.worksheet_range(name).map_err(damaged)?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    grid.put(line_of(top) + row, left as usize + column, &text_of(value))?;
                }
                book.merge_cells_by_sheet_name(name).map_err(damaged)?
            }
        };

        for calamine::Dimensions { start: (top, left), end: (bottom, _) } in merges {
            grid.merge(left as usize, line_of(top)..=line_of(bottom))?;
        }
        Ok(grid.finish())
    }
}

fn line_of(row: u32) -> usize {
    (row as usize).saturating_add(1)
}

/// The cell as a CSV export would hold it.
fn text_of(cell: &Data) -> String {
    match cell {
        Data::Int(whole) => whole.to_string(),
        Data::Float(float) => Number::Float(*float).digits(None).unwrap_or_default(),
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => text.clone(),
        Data::Bool(truth) => truth.to_string(),
        Data::DateTime(moment) => spell_moment(moment),
        Data::Error(_) => "#N/A".to_owned(),
        _ => String::new(),
    }
}

fn spell_moment(moment: &ExcelDateTime) -> String {
    let days = moment.as_f64();
    if !(-LAST_DAY..LAST_DAY).contains(&days) {
        return String::new();
    }

    // Nobody means the first days of 1900: that is a shift which ends at 24:00, or at 26:00.
    if moment.is_duration() || days < 2.0 || (days < 60.0 && days.fract() != 0.0) {
        return Clock::spell_days(days);
    }
    let form = if days.fract() == 0.0 { "%F" } else { "%F %T" };
    moment.as_datetime().map_or(String::new(), |moment| moment.format(form).to_string())
}
