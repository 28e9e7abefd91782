//! A list of dates, such as public holidays, in whatever kind of file.

mod ics;
mod list;
mod range;
mod repeat;
mod service;

use std::ops::RangeInclusive;

use chrono::{Datelike, NaiveDate};
use chrono_tz::Tz;

use super::account::{Account, Subject};
use super::delimited::{self, FirstLine, Known};
use super::workbook::Workbook;
use super::{document, json, text};
use crate::model::text::{counted, excerpt};

/// How many of a workbook's sheets are read.
const SHEETS: usize = 50;

type Days = RangeInclusive<NaiveDate>;

#[derive(Debug)]
pub(crate) struct Holidays {
    pub days: Vec<Days>,
    pub account: Account,
}

/// `zone` is where a calendar's times of day are to be reckoned.
pub(crate) fn read(bytes: &[u8], zone: Tz) -> Result<Holidays, String> {
    let mut account = Account::default();
    let days = days(bytes, zone, &mut account)?;

    let (Some(first), Some(last)) = (days.iter().map(Days::start).min(), days.iter().map(Days::end).max()) else {
        return Err("it holds no date; write one such as 2026-03-02 on each line".into());
    };
    account.take(format!("{} from {first} to {last}", counted(count(&days), "day")));
    Ok(Holidays { days, account })
}

/// Two holidays may fall on one day.
fn count(days: &[Days]) -> usize {
    let mut sorted: Vec<&Days> = days.iter().collect();
    sorted.sort_unstable_by_key(|days| days.start());

    let mut count = 0;
    let mut counted_to = i32::MIN;
    for days in sorted {
        let last = days.end().num_days_from_ce();
        count += (last + 1 - days.start().num_days_from_ce().max(counted_to + 1)).max(0) as usize;
        counted_to = counted_to.max(last);
    }
    count
}

fn days(bytes: &[u8], zone: Tz, account: &mut Account) -> Result<Vec<Days>, String> {
    if text::is_container(bytes) {
        return of_workbook(Workbook::of_bytes(bytes)?, account);
    }
    if let Some(calendar) = ics::text(bytes) {
        return ics::days(&calendar?, zone, account);
    }

    let text = text::decode(bytes, None)?;
    let start = text.trim_start();
    let is_answer = ["<response", "<OpenAPI_ServiceResponse"].iter().any(|root| start.contains(root));
    let is_map = start.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with(['"', '/']));
    if (start.starts_with('<') && is_answer) || is_map || (json::begins_list(start) && !json::has_lines(start)) {
        return service::days(&document::unnamed(&text)?, zone, account);
    }

    match Workbook::of_text(&text) {
        Some(workbook) => of_workbook(workbook?, account),
        None => list::days(delimited::sheet(&text, Known { delimiter: None, first_line: FirstLine::Row })?, account),
    }
}

/// The first sheet that has dates, and every other that is named for a year.
fn of_workbook(mut workbook: Workbook<'_>, account: &mut Account) -> Result<Vec<Days>, String> {
    let mut days = Vec::new();
    let mut first_failure = None;

    for place in workbook.shown().into_iter().take(SHEETS) {
        let tab = workbook.tabs[place].name.clone();
        let name = if tab.is_empty() { "an HTML table".to_owned() } else { format!("sheet `{}`", excerpt(&tab)) };
        if !days.is_empty() && !names_a_year(&tab) {
            account.leave_out(format!("{name}, which is not named for a year"));
            continue;
        }

        let sheet = workbook.sheet(place)?;
        let is_cover = super::wording::is_cover_name(&tab);
        let mut own = Account::default();
        match if is_cover { Ok(Vec::new()) } else { list::days(sheet, &mut own) } {
            Ok(found) if found.is_empty() => {
                first_failure = first_failure.or(own.doubts.pop());
                account.leave_out(format!("{name}, which lists no date"));
            }
            Ok(found) => {
                account.take(name.clone());
                account.absorb(own, &name);
                days.extend(found);
            }
            Err(why) if days.is_empty() => return Err(format!("in {name}, {why}")),
            Err(why) => {
                let (message, help) = why.split_once("; ").unwrap_or((&why, "correct the sheet"));
                account.doubt(Subject::LostDays, format!("{name} is left out, since {message}"), help);
            }
        }
    }

    account.doubts.extend(first_failure);
    Ok(days)
}

/// `2026`, `2026년 공휴일`, `FY2026` or `26년`.
fn names_a_year(name: &str) -> bool {
    let mut numbers = name.split(|c: char| !c.is_ascii_digit());
    numbers.any(|number| {
        let is_long = number.len() == 4 && number.starts_with("20");
        is_long || (number.len() == 2 && name.contains(&format!("{number}년")))
    })
}
