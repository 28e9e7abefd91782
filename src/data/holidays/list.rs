//! The date, or the range of dates, in each row of a sheet.

use std::ops::RangeInclusive;

use chrono::Datelike;

use super::Days;
use super::range::{End, Written, is_end, is_trimming, leading_date, runs_on};
use crate::data::account::{Account, Subject};
use crate::data::dated::{Dated, Orders};
use crate::data::sheet::{COLUMNS, Row, Sheet, fill_down};
use crate::data::wording::{is_caption, is_label, is_marked_note};
use crate::value::total::is_total_label;

const SPELLING: &str = "write it as 2026-03-02, or a range as 2026-03-02~2026-03-04";

/// What a heading has in the names of the columns for a range's two ends, in lower case.
const STARTS: [&str; 5] = ["시작", "부터", "start", "from", "begin"];
const ENDS: [&str; 7] = ["종료", "끝", "마지막", "까지", "end", "until", "to"];

/// A row that has a date.
struct Entry<'a> {
    row: &'a Row,
    written: Written,
    /// The first column after those that its dates stand in.
    next_column: usize,
}

struct Cell<'a> {
    column: usize,
    text: &'a str,
}

pub(super) fn days(mut sheet: Sheet, account: &mut Account) -> Result<Vec<Days>, String> {
    // Two holidays may share one merged date.
    fill_down(&mut sheet.rows, &sheet.merges)?;

    let mut headings: Vec<&Row> = Vec::new();
    let mut notes = Vec::new();
    let mut entries: Vec<Entry<'_>> = Vec::new();

    for row in sheet.rows.iter().filter(|row| !row.first().starts_with('#')) {
        let columns = headings.last().and_then(|heading| range_columns(heading));

        // The day that a list was written on is no holiday.
        if entries.is_empty() && is_label(row.first()) {
            headings.push(row);
            continue;
        }
        if let Some(entry) = entry(row, columns)? {
            entries.push(entry);
            continue;
        }

        if entries.is_empty() {
            headings.push(row);
        } else if is_caption(row) || is_marked_note(row) || is_divider(row, &headings) {
            notes.push(row.line);
        } else if row.texts().any(is_day_number) {
            return Err(day_numbers(row));
        } else {
            return Err(format!("`{}` on line {} has no date; {SPELLING}", row.excerpt(), row.line));
        }

        if !is_caption(row) && row.texts().take(COLUMNS).any(seems_to_name_a_day) {
            let message = format!(
                "`{}` on line {} is left out, since it begins with no date that can be read",
                row.excerpt(),
                row.line
            );
            account.doubt(Subject::LostDays, message, SPELLING);
        }
    }
    if let Some(row) = headings.iter().find(|row| entries.is_empty() && row.texts().any(is_day_number)) {
        return Err(day_numbers(row));
    }
    account.leave_out_lines(headings.iter().map(|row| row.line), "above the first date");
    account.leave_out_lines(notes, "with no date");

    let orders = Orders::of(&entries.iter().flat_map(|entry| entry.written.dates()).collect::<Vec<Dated>>(), None);
    let mut days = Vec::new();
    for entry in &entries {
        let Entry { row, written, .. } = entry;
        let found = written
            .days(orders)
            .map_err(|why| format!("`{}` on line {} {why}; {SPELLING}", row.excerpt(), row.line))?;

        if lists_more_days(entry, &found) {
            let message = format!(
                "`{}` on line {} counts only up to {}, and seems to go on",
                row.excerpt(),
                row.line,
                found.end()
            );
            account.doubt(
                Subject::LostDays,
                message,
                "give each day a line of its own, or write a range as 2026-03-02~2026-03-04",
            );
        }
        // `2026-06-06 - 6.25 행사` is one day and its name.
        let is_long = (*found.end() - *found.start()).num_days() > 14;
        if is_long
            && matches!(written.end, End::Short { .. })
            && row.texts().any(|cell| cell.contains(" - "))
            && !is_trimming(&written.rest)
        {
            let message = format!("`{}` on line {} is read as a range up to {}", row.excerpt(), row.line, found.end());
            account.doubt(Subject::LostDays, message, "write a range with ~, or put the name in a cell of its own");
        }
        days.push(found);
    }
    Ok(days)
}

/// How a spreadsheet counts the days of this century.
fn is_day_number(cell: &str) -> bool {
    cell.parse::<u32>().is_ok_and(|day| (36_526..73_051).contains(&day))
}

fn day_numbers(row: &Row) -> String {
    format!(
        "`{}` on line {} has a spreadsheet's number for a date; format that column as dates",
        row.excerpt(),
        row.line
    )
}

/// The columns of a range's start and its end, if the heading names both.
fn range_columns(heading: &Row) -> Option<RangeInclusive<usize>> {
    let column_of = |words: &[&str]| {
        let is_named = |name: &str| {
            let name = name.to_lowercase();
            let mut parts = name.split(|c: char| !c.is_alphabetic());
            let is_word = |part: &str, word: &&str| {
                if word.is_ascii() { part.trim_end_matches("date") == *word } else { part.contains(word) }
            };
            parts.any(|part| words.iter().any(|word| is_word(part, word)))
        };
        heading.entries().take(COLUMNS).find(|(_, name)| name.len() < 64 && is_named(name)).map(|(column, _)| column)
    };
    let start = column_of(&STARTS)?;
    column_of(&ENDS).filter(|&end| end > start).map(|end| start..=end)
}

fn entry(row: &Row, columns: Option<RangeInclusive<usize>>) -> Result<Option<Entry<'_>>, String> {
    let cells: Vec<Cell<'_>> = row.entries().take(COLUMNS).map(|(column, text)| Cell { column, text }).collect();
    let dated: Vec<Option<Written>> = cells.iter().map(|cell| Written::parse(cell.text)).collect();

    // A year of two digits counts only in a row that has no plainer date.
    let is_plain = |written: &Option<Written>| written.as_ref().is_some_and(|written| !written.first.is_short);
    let Some(start) = dated.iter().position(is_plain).or_else(|| dated.iter().position(Option::is_some)) else {
        return Ok(None);
    };

    // Beside a column for the date, 시작 and 종료 are times of day.
    let end_column = columns.filter(|columns| *columns.start() == cells[start].column).map(|columns| *columns.end());

    let mut text = cells[start].text.to_owned();
    let mut used = start + 1;
    while let Some(&Cell { column, text: cell }) = cells.get(used)
        && used < start + 3
        && runs_on(&text, cell)
        && Some(column) != end_column
    {
        let is_mark = !cell.contains(char::is_alphanumeric);
        if is_mark && cells.get(used + 1).is_none_or(|next| !is_end(next.text)) {
            break;
        }
        text += if is_mark { "~" } else { cell };
        used += 1;
    }

    let is_in_end_column = |place: usize| Some(cells[place].column) == end_column;
    let end = (used..cells.len())
        .find(|&place| is_in_end_column(place) && cells[place].text.contains(|c: char| c.is_ascii_digit()));
    if let Some(end) = end {
        text = format!("{text}~{}", cells[end].text);
    }

    let has_another = (used..cells.len()).any(|place| is_plain(&dated[place]) && !is_in_end_column(place));
    if has_another && end.is_none() {
        let line = row.line;
        return Err(format!("line {line} has two dates; write a range in one cell, or head its columns 시작 and 종료"));
    }

    let next_column = cells[end.unwrap_or(used - 1)].column + 1;
    Ok(Written::parse(&text).map(|written| Entry { row, written, next_column }))
}

/// Whether a cell has something like a date in it, other than the day as of which the list holds.
fn seems_to_name_a_day(cell: &str) -> bool {
    let cell = &cell[..cell.floor_char_boundary(200)];
    let is_as_of = ["기준", "현재", "작성", "개정"].iter().any(|word| cell.contains(word));
    let mut starts = cell.match_indices([' ', '(', '※']).map(|(at, mark)| &cell[at + mark.len()..]);
    begins_like_date(cell)
        || (!is_as_of
            && starts.any(|rest| leading_date(rest).is_some() || (rest.contains('월') && begins_like_date(rest))))
}

/// Whether a cell that cannot be read as a date was meant for one: `2026-02-30`, `5월 5일`, `5/5`.
fn begins_like_date(cell: &str) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    let start = cell.split(|c: char| !is_digit(c) && !" .-/년월일".contains(c)).next().unwrap_or("");
    let numbers: Vec<&str> = start.split(|c| !is_digit(c)).filter(|number| !number.is_empty()).collect();

    // `2026`, `2026년 3월` and `1. 공휴일` are headings.
    match numbers[..] {
        _ if !start.starts_with(is_digit) => false,
        [number] => number.len() > 4,
        [first, _] => first.len() <= 2,
        _ => true,
    }
}

/// Whether a row among the dates is a heading again, a year, a month or a count.
fn is_divider(row: &Row, headings: &[&Row]) -> bool {
    let first = row.first();
    let is_period = row.filled() == 1
        && first.starts_with(|c: char| c.is_ascii_digit())
        && first.contains(['년', '월'])
        && (first.ends_with(['년', '월']) || ["휴일", "휴무", "휴무일"].iter().any(|word| first.ends_with(word)));
    let is_year = row.filled() == 1 && first.parse::<u32>().is_ok_and(|year| (2000..2100).contains(&year));
    let is_repeat = headings.iter().rev().take(10).any(|heading| heading.entries().eq(row.entries()));

    is_repeat || is_total_label(first) || ((is_period || is_year) && !begins_like_date(first))
}

/// Whether the row goes on as `2026.9.24, 25, 26` does, or has another date in the same cell.
fn lists_more_days(entry: &Entry<'_>, days: &Days) -> bool {
    let Entry { row, written, next_column } = entry;
    let rest = written.rest.trim_start_matches(|c: char| is_trimming(c.encode_utf8(&mut [0; 4])) || c == '/');
    let following = if rest.is_empty() { row.cell(*next_column) } else { rest };

    let digits = following.find(|c: char| !c.is_ascii_digit()).unwrap_or(following.len());
    let next_day = days.end().succ_opt().map(|next| next.day());
    let is_bare = is_trimming(following[digits..].split([',', ' ', '(', '·']).next().unwrap_or(""));
    let is_listed =
        written.rest.trim_start_matches([' ', '.', '일']).starts_with([',', '·']) && digits > 0 && !rest.is_empty();
    let goes_on =
        matches!(written.end, End::None) && (is_listed || following[..digits].parse().ok() == next_day && is_bare);

    goes_on
        || matches!(written.end, End::Doubtful)
        || rest.split([' ', ',']).any(|word| leading_date(word).is_some_and(|(dated, _)| !dated.is_short))
}
