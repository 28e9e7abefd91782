//! A date in any of its usual spellings.

use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Timelike};

use super::clock::HALVES;

/// The two-digit years that may be taken to come first unasked. An earlier one could be a month.
const LIKELY_YEARS: std::ops::Range<i32> = 2013..2050;

/// The marks for a half of the day that may stand before the time, with the hour at which that half begins.
const MARKS_IN_DATE: [(&str, u32); 4] = [("오전", 0), ("(am)", 0), ("오후", 12), ("(pm)", 12)];

/// How to read `03/02/2026` or `26.03.02`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(clippy::enum_variant_names, reason = "they are named as programs write them")]
pub(crate) enum DateOrder {
    MonthFirst,
    DayFirst,
    YearFirst,
}

impl DateOrder {
    pub(crate) const NAMES: &[(&str, Self)] =
        &[("month_first", Self::MonthFirst), ("day_first", Self::DayFirst), ("year_first", Self::YearFirst)];
}

/// What some text means in each order, with the time that follows it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dated {
    month_first: Option<NaiveDate>,
    day_first: Option<NaiveDate>,
    year_first: Option<NaiveDate>,
    /// Its year has two digits, and nothing says which part that is.
    pub is_short: bool,
    /// How long after the date's beginning; a whole day at most.
    time: Option<TimeDelta>,
}

impl Dated {
    /// Reads `2026-03-02`, `2026. 3. 2.(월)`, `2026년 3월 2일 월요일`, `03/02/2026`, `2 Mar 2026` and the like.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (date, time) = split_time(text)?;
        let [first, second, third] = parts(&date)?;

        let plain = |date: NaiveDate| {
            let date = Some(date);
            Self { month_first: date, day_first: date, year_first: date, is_short: false, time }
        };
        if let Some(year) = long_year(first) {
            return build(year, second, third).map(plain);
        }
        if date.contains('년') {
            return build(short_year(first)?, second, third).map(plain);
        }

        let year = long_year(third)?;
        let month_first = build(year, first, second);
        let day_first = build(year, second, first);
        let either = month_first.or(day_first)?;

        let names_its_month = [first, second].iter().any(|part| part.starts_with(char::is_alphabetic));
        Some(if names_its_month {
            plain(either)
        } else {
            Self { month_first, day_first, year_first: None, is_short: false, time }
        })
    }

    /// Reads `26.03.02` or `3/2/26`, which is a date only if its neighbours bear that out.
    pub(super) fn parse_short(text: &str) -> Option<Self> {
        let (date, time) = split_time(text.trim_start_matches(['\'', '‘', '’']))?;
        let [first, second, third] = parts(&date)?;

        let marks = date.trim_end_matches(|c: char| !c.is_ascii_digit()).matches(['.', '-', '/']).count();
        // `24.04.1` is a version: a date pads both parts or neither.
        let is_half_padded = second.starts_with('0') && third.len() == 1;
        if marks != 2 || is_half_padded || number(second, 2).is_none() {
            return None;
        }

        let month_first = short_year(third).and_then(|year| build(year, first, second));
        let day_first = short_year(third).and_then(|year| build(year, second, first));
        let year_first = short_year(first).and_then(|year| build(year, second, third));
        month_first.or(day_first).or(year_first)?;
        Some(Self { month_first, day_first, year_first, is_short: true, time })
    }

    /// `None` if it takes an order to tell, or does not fit the one given.
    fn date(&self, order: Option<DateOrder>) -> Option<NaiveDate> {
        match order {
            Some(DateOrder::MonthFirst) => self.month_first,
            Some(DateOrder::DayFirst) => self.day_first,
            Some(DateOrder::YearFirst) if self.is_short => self.year_first,
            _ if !self.is_short && self.month_first == self.day_first => self.month_first,
            _ => None,
        }
    }

    /// Its time, if it has one, given the date that it has been read as.
    pub(super) fn moment_on(&self, date: NaiveDate) -> Option<NaiveDateTime> {
        NaiveDateTime::from(date).checked_add_signed(self.time?)
    }

    /// The only order in which this is a date, if there is just one.
    fn proves(&self) -> Option<DateOrder> {
        match (self.month_first, self.day_first) {
            _ if self.is_short => None,
            (Some(_), None) => Some(DateOrder::MonthFirst),
            (None, Some(_)) => Some(DateOrder::DayFirst),
            _ => None,
        }
    }
}

/// How the dates of one column or list are to be read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Orders {
    long: Option<DateOrder>,
    /// `None` if the dates do not bear out any reading of those with two-digit years.
    pub short: Option<DateOrder>,
}

impl Orders {
    pub(super) fn of(dates: &[Dated], given: Option<DateOrder>) -> Self {
        let given_for_long = given.filter(|&order| order != DateOrder::YearFirst);
        let long = given_for_long.or_else(|| dates.iter().find_map(Dated::proves));

        // The days from the first to the last, if all the short ones can be read in this order.
        let span = |short: DateOrder| {
            let orders = Self { long, short: Some(short) };
            let mut read = Vec::new();
            for dated in dates {
                match orders.date(dated) {
                    None if dated.is_short => return None,
                    date => read.extend(date),
                }
            }
            Some(*read.iter().max()? - *read.iter().min()?)
        };

        // A column of dates is closer together when read rightly, since days change faster than years.
        let is_likely = |dated: &Dated| dated.year_first.is_some_and(|date| LIKELY_YEARS.contains(&date.year()));
        let is_year_first = dates.iter().all(|dated| !dated.is_short || is_likely(dated))
            && span(DateOrder::YearFirst).is_some_and(|own| span(DateOrder::DayFirst).is_none_or(|other| own <= other));

        let short = given.filter(|&order| span(order).is_some()).or(is_year_first.then_some(DateOrder::YearFirst));
        Self { long, short }
    }

    pub(super) fn date(self, dated: &Dated) -> Option<NaiveDate> {
        dated.date(if dated.is_short { self.short } else { self.long })
    }

    /// `2026-03-02`, or `2026-03-02 09:00:00`.
    pub(super) fn spell(self, dated: &Dated) -> Option<String> {
        let date = self.date(dated)?;
        Some(dated.moment_on(date).map_or_else(|| date.to_string(), |moment| moment.to_string()))
    }
}

fn number(part: &str, most_digits: usize) -> Option<u32> {
    if part.len() <= most_digits && !part.starts_with('+') { part.parse().ok() } else { None }
}

fn long_year(part: &str) -> Option<u32> {
    number(part, 4).filter(|year| (1900..2200).contains(year))
}

/// As POSIX has it, 69 and later are of the last century.
fn short_year(part: &str) -> Option<u32> {
    let part = part.trim_start_matches(['\'', '‘', '’']);
    let year = number(part, 2)?;
    (part.len() == 2).then_some(if year < 69 { 2000 + year } else { 1900 + year })
}

fn build(year: u32, month: &str, day: &str) -> Option<NaiveDate> {
    let month = number(month, 2).or_else(|| Some(month.parse::<chrono::Month>().ok()?.number_from_month()))?;
    NaiveDate::from_ymd_opt(year.try_into().ok()?, month, number(day, 2)?)
}

/// The three parts of a date, without its weekday or a remark in brackets.
fn parts(date: &str) -> Option<[&str; 3]> {
    let (date, remark) = date.split_once('(').unwrap_or((date, ""));
    if remark.split_once(')').is_some_and(|(_, after)| after.contains(|c: char| c.is_ascii_digit())) {
        return None;
    }

    let date = date.trim_end();
    let date = date.strip_suffix("요일").unwrap_or(date).trim_end_matches(['월', '화', '수', '목', '금', '토', '일']);
    let date = date.trim_end().trim_end_matches(['.', '일']);

    let parts = date.split(['-', '/', '.', ',', ' ', '\u{A0}', '년', '월']);
    let parts: Vec<&str> = parts.filter(|part| !part.is_empty() && part.parse::<chrono::Weekday>().is_err()).collect();
    parts.try_into().ok()
}

/// Takes `09:00`, `9:00:05 PM` or `오후 9:00` off the end; `None` if what is there is no such time.
fn split_time(text: &str) -> Option<(String, Option<TimeDelta>)> {
    if !(6..64).contains(&text.len()) {
        return None;
    }
    let Some(colon) = text.find(':') else { return Some((text.to_owned(), None)) };

    let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let clock = text[date.len()..].trim_end().to_ascii_lowercase();
    let after = HALVES.iter().find_map(|&(mark, begins)| Some((clock.strip_suffix(mark)?.trim_end(), begins)));
    let lower = date.to_ascii_lowercase();
    let before = MARKS_IN_DATE.iter().find(|(mark, _)| lower.contains(mark)).map(|&(_, begins)| begins);
    let date = date.trim_end_matches('T').replace("오전", "").replace("오후", "");

    // Hourly readings call the midnight that ends a day its 24:00.
    if before.is_none() && matches!(clock.as_str(), "24:00" | "24:00:00") {
        return Some((date, Some(TimeDelta::days(1))));
    }

    let digits = after.map_or(clock.as_str(), |(digits, _)| digits);
    let time = ["%H:%M:%S%.f", "%H:%M"].iter().find_map(|form| NaiveTime::parse_from_str(digits, form).ok())?;
    let time = match after.map(|(_, begins)| begins).or(before) {
        // `13:00 AM` contradicts itself.
        Some(0) if time.hour() > 12 => return None,
        Some(begins) => time.with_hour(time.hour() % 12 + begins)?,
        None => time,
    };
    Some((date, Some(time - NaiveTime::MIN)))
}
