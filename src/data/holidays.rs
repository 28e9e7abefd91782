//! A list of dates, such as public holidays.

use std::ops::RangeInclusive;

use chrono::NaiveDate;

use super::cell::Dated;
use super::table::Row;
use super::{Format, delimited, text, workbook};
use crate::model::text::excerpt;

/// The date, or range of dates, in each row. Rows above the first date are a title or a header.
pub(crate) fn parse(bytes: &[u8], format: Option<Format>) -> Result<Vec<RangeInclusive<NaiveDate>>, String> {
    let rows = match format {
        Some(Format::Xlsx) => workbook::rows(bytes, None)?,
        _ => delimited::rows(&(text::decode(bytes, None)? + "\n"), None, false)?.0,
    };
    let rows: Vec<(&Row, Option<[Dated; 2]>)> = rows
        .iter()
        .filter(|row| !row.cells[0].starts_with('#'))
        .map(|row| (row, row.cells.iter().find_map(|cell| range(cell))))
        .collect();
    let order = rows.iter().filter_map(|row| row.1).flatten().find_map(|dated| dated.proves());
    let read = |(row, found): &(&Row, Option<[Dated; 2]>)| {
        let wrong = |what: &str| {
            format!("`{}` on line {} {what}; write it as 2026-03-02", excerpt(&row.cells.join(",")), row.line)
        };
        if row.cells.iter().filter(|cell| range(cell).is_some()).count() > 1 {
            let line = row.line;
            return Err(format!("line {line} has two dates; write a range in one cell, as in 2026-03-01..2026-03-03"));
        }
        let [first, last] = found.ok_or_else(|| wrong("has no date"))?.map(|dated| dated.date(order));
        let (first, last) = first.zip(last).ok_or_else(|| wrong("could have the month or the day first"))?;
        if first <= last { Ok(first..=last) } else { Err(wrong("ends before it starts")) }
    };
    let is_heading = |row: &&(&Row, Option<_>)| {
        row.1.is_none()
            && !row.0.cells[0].bytes().all(|byte| b"0123456789-./".contains(&byte) && !row.0.cells[0].is_empty())
    };
    match rows.iter().skip_while(is_heading).map(read).collect::<Result<Vec<_>, _>>()? {
        dates if dates.is_empty() => Err("it holds no date; write one such as 2026-03-02 on each line".into()),
        dates => Ok(dates),
    }
}

fn range(cell: &str) -> Option<[Dated; 2]> {
    let (first, last) = ["..", "~", " - ", "–"].iter().find_map(|mark| cell.split_once(mark)).unwrap_or((cell, cell));
    Some([date(first.trim())?, date(last.trim())?])
}

/// Here eight digits are a date too, and a name may follow it.
fn date(text: &str) -> Option<Dated> {
    let first = text.split_whitespace().next()?;
    let compact = (first.len() == 8 && first.bytes().all(|byte| byte.is_ascii_digit()))
        .then(|| format!("{}-{}-{}", &first[..4], &first[4..6], &first[6..]));
    Dated::parse(text).or_else(|| Dated::parse(compact.as_deref().unwrap_or(first)))
}
