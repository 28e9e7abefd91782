//! The values of one column, whose cells decide together what each of them means.

use serde_json::Value;

use crate::data::Reading;
use crate::data::account::{Account, Subject};
use crate::data::cell::{self, Decimal, Kind, ZERO_DASH, accounting, is_code, scalar, swapped};
use crate::data::clock::Clock;
use crate::data::dated::{Dated, Orders};
use crate::data::sheet::Row;
use crate::model::text::excerpt;
use crate::value::total::is_total_label;

/// What a whole table says of its decimal mark.
#[derive(Clone, Copy)]
pub(super) struct Marks {
    /// It may come from a country that writes 1,5.
    has_semicolons: bool,
    /// Something in it hints at decimal commas.
    is_foreign: bool,
}

impl Marks {
    pub(super) fn of(rows: &[Row], has_semicolons: bool) -> Self {
        let has_decimal_comma =
            |cell: &str| cell.contains(',') && scalar(cell).is_string() && swapped(cell).is_number();
        Self { has_semicolons, is_foreign: has_semicolons || rows.iter().flat_map(Row::texts).any(has_decimal_comma) }
    }
}

struct Column<'a> {
    reading: &'a Reading,
    marks: Marks,
    /// One code makes a column of codes, so that 0123 and 1234 are of one kind.
    is_of_codes: bool,
    is_of_numbers: bool,
    orders: Orders,
    /// `None` if what looks like a time is something else here, such as a score.
    times: Option<Times>,
}

#[derive(Clone, Copy, PartialEq)]
enum Times {
    Minutes,
    Seconds,
}

pub(super) fn read(
    rows: &[Row],
    place: usize,
    reading: &Reading,
    marks: Marks,
    account: &mut Account,
) -> Result<Vec<Value>, String> {
    let cells: Vec<(&str, Kind)> = rows.iter().map(|row| (row.cell(place), Kind::of(row.cell(place)))).collect();
    let dates: Vec<Option<Dated>> =
        cells.iter().map(|&(cell, kind)| if kind == Kind::Date { any_date(cell) } else { None }).collect();

    let mut orders = Orders::of(&dates.iter().flatten().copied().collect::<Vec<_>>(), reading.dates);
    let is_stranger = |&(cell, kind): &(&str, Kind)| match kind {
        Kind::Empty | Kind::Gap | Kind::Date => false,
        // `미정` or `합계` among dates is no evidence against them, and `1.2.300` is.
        _ => cell.contains(|c: char| c.is_ascii_digit()) && !is_total_label(cell),
    };
    if cells.iter().any(is_stranger) {
        orders.short = None;
    } else if orders.short.is_none() {
        doubt_short_years(rows, place, &dates, account);
    }

    let is_of_codes = cells.iter().any(|(cell, _)| is_code(cell));
    let column =
        Column { reading, marks, is_of_codes, is_of_numbers: is_of_numbers(&cells), orders, times: times(&cells) };

    let read = |((row, &(cell, kind)), dated): ((&Row, &(&str, Kind)), Option<Dated>)| {
        column.value(cell, kind, dated).map_err(|why| format!("`{}` on line {} {why}", excerpt(cell), row.line))
    };
    rows.iter().zip(&cells).zip(dates).map(read).collect()
}

fn any_date(cell: &str) -> Option<Dated> {
    Dated::parse(cell).or_else(|| Dated::parse_short(cell))
}

fn doubt_short_years(rows: &[Row], place: usize, dates: &[Option<Dated>], account: &mut Account) {
    // `1.2.10` is more likely a version.
    let is_date_like = |cell: &str| cell.contains('/') || cell.len() >= 8;
    let mut short = rows.iter().zip(dates).filter(|(_, dated)| dated.is_some_and(|dated| dated.is_short));

    if let Some((row, _)) = short.find(|(row, _)| is_date_like(row.cell(place))) {
        let message = format!("`{}` on line {} may be a date, and is read as text", excerpt(row.cell(place)), row.line);
        let help = "if it is one, set `dates` to year_first, month_first or day_first";
        account.doubt(Subject::ShortYears, message, help);
    }
}

/// Whether a dash here stands for no reading, and brackets for a minus.
fn is_of_numbers(cells: &[(&str, Kind)]) -> bool {
    let mut numbers = cells.iter().filter(|&&(cell, kind)| kind == Kind::Number && !cell.ends_with('%'));
    let others = cells.iter().filter(|(_, kind)| !matches!(kind, Kind::Empty | Kind::Gap)).count();

    // By themselves, `(1)` and `(2)` are labels, `101 202` is two rooms, and a dash among words is a dash.
    let is_telling = |&(cell, _): &(&str, Kind)| {
        let begins_short = cell.split(char::is_whitespace).next().is_some_and(|first| first.len() < 3 && first != cell);
        accounting(cell).is_none() || cell.contains(['.', ',']) || (begins_short && cell != ZERO_DASH)
    };
    let count = numbers.clone().count();
    let is_accounting = count == others && numbers.clone().any(|&(cell, _)| cell == ZERO_DASH);
    count > 0 && count * 2 >= others && (is_accounting || numbers.any(is_telling))
}

fn times(cells: &[(&str, Kind)]) -> Option<Times> {
    let is_ratio = |cell: &str| cell.contains(':') && cell.bytes().all(|byte| byte.is_ascii_digit() || byte == b':');
    if cells.iter().any(|&(cell, kind)| kind == Kind::Word && is_ratio(cell)) {
        return None;
    }

    let mut clocks = cells.iter().filter(|(_, kind)| *kind == Kind::Time).filter_map(|(cell, _)| Clock::parse(cell));
    Some(if clocks.any(|clock| clock.second > Some(0)) { Times::Seconds } else { Times::Minutes })
}

impl Column<'_> {
    /// An error says what is ambiguous about the cell, and what would settle that.
    fn value(&self, cell: &str, kind: Kind, dated: Option<Dated>) -> Result<Value, &'static str> {
        if let Some(dated) = dated {
            return match self.orders.spell(&dated) {
                Some(date) => Ok(date.into()),
                None if dated.is_short => Ok(cell.into()),
                None => Err("could have the month or the day first; set `dates: month_first` or `dates: day_first`"),
            };
        }
        if kind == Kind::Time
            && let Some(times) = self.times
            && let Some(clock) = Clock::parse(cell)
        {
            return Ok(clock.spell(times == Times::Seconds).into());
        }

        match kind {
            Kind::Empty => Ok(Value::Null),
            Kind::Gap if cell::is_error(cell) => Ok(Value::Null),
            _ if self.is_of_codes => Ok(cell::trim(cell).into()),
            Kind::Gap if self.is_of_numbers => Ok(Value::Null),
            Kind::Number
                if self.is_of_numbers
                    && let Some(plain) = accounting(cell) =>
            {
                match self.number(&plain)? {
                    Value::String(_) => Ok(cell.into()),
                    number => Ok(number),
                }
            }
            _ => self.number(cell),
        }
    }

    /// The cell as a number by the table's decimal mark, or else as text or a truth.
    fn number(&self, cell: &str) -> Result<Value, &'static str> {
        match (scalar(cell), self.reading.decimal) {
            (_, Some(Decimal::Comma)) if swapped(cell).is_number() => Ok(swapped(cell)),
            (Value::String(_), None) if self.marks.has_semicolons && swapped(cell).is_number() => {
                Err("may be a number with a decimal comma; set `decimal: comma` if it is, or else `decimal: point`")
            }
            (Value::Number(_), None) if self.marks.is_foreign && cell.contains('.') && swapped(cell).is_number() => {
                Err("may have a point between its thousands; set `decimal: comma` if it has, or else `decimal: point`")
            }
            (value, _) => Ok(value),
        }
    }
}
