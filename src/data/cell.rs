//! What the text of one cell means: a number, a truth, a date, or just text.

use chrono::{NaiveDate, NaiveTime, Timelike};
use serde_json::Value;

use crate::value::number::{self, Number};

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    pub(crate) const NAMES: &[(&str, Self)] = &[("point", Self::Point), ("comma", Self::Comma)];
}

/// How to read `03/02/2026`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DateOrder {
    MonthFirst,
    DayFirst,
}

impl DateOrder {
    pub(crate) const NAMES: &[(&str, Self)] = &[("month_first", Self::MonthFirst), ("day_first", Self::DayFirst)];
}

pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || crate::model::charset::is_invisible(c))
}

/// Digits that name something and must stay as typed: `007`, or more than a float can hold.
pub(super) fn is_code(text: &str) -> bool {
    let digits = text.bytes().all(|byte| byte.is_ascii_digit());
    digits && (text.len() > 15 || (text.len() > 1 && text.starts_with('0')))
}

/// A number or a truth if the text is one, and otherwise the text.
pub(crate) fn scalar(text: &str) -> Value {
    let text = trim(text);
    match number::parse(text).filter(|_| !is_code(text)) {
        Some(Number::Whole(whole)) => whole.into(),
        Some(Number::Float(float)) => float.into(),
        None if text.is_empty() => Value::Null,
        None => text.to_ascii_lowercase().parse::<bool>().map_or_else(|_| text.into(), Value::Bool),
    }
}

/// A date in some spelling, with the time that follows it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dated {
    month_first: Option<NaiveDate>,
    day_first: Option<NaiveDate>,
    time: Option<NaiveTime>,
}

impl Dated {
    /// Reads `2026-03-02`, `2026. 3. 2.(월)`, `2026년 3월 2일`, `03/02/2026`, `2 Mar 2026` and the like.
    pub(super) fn parse(text: &str) -> Option<Self> {
        if !(8..48).contains(&text.len()) {
            return None;
        }
        let (date, time) = split_time(text)?;
        let date = date.split('(').next()?.trim().trim_end_matches(['.', '일']);
        let parts: Vec<&str> =
            date.split(['-', '/', '.', ',', ' ', '년', '월']).filter(|part| !part.is_empty()).collect();
        let number =
            |part: &str, most: usize| part.parse::<u32>().ok().filter(|_| part.len() <= most && !part.starts_with('+'));
        let month = |part: &str| {
            number(part, 2).or_else(|| part.parse::<chrono::Month>().ok().map(|month| month.number_from_month()))
        };
        let build = |year: &str, month_part: &str, day: &str| {
            let year = number(year, 4).filter(|year| (1900..2200).contains(year))?;
            NaiveDate::from_ymd_opt(year.try_into().ok()?, month(month_part)?, number(day, 2)?)
        };
        let (month_first, day_first) = match parts[..] {
            [year, month, day] if year.len() == 4 && number(year, 4).is_some() => {
                (build(year, month, day), build(year, month, day))
            }
            [first, second, year] => (build(year, first, second), build(year, second, first)),
            _ => return None,
        };
        let spelt = parts.iter().any(|part| part.starts_with(char::is_alphabetic));
        let either = month_first.or(day_first)?;
        Some(if spelt {
            Self { month_first: Some(either), day_first: Some(either), time }
        } else {
            Self { month_first, day_first, time }
        })
    }

    /// The only order in which this is a date, if there is just one.
    pub(super) fn proves(&self) -> Option<DateOrder> {
        match (self.month_first, self.day_first) {
            (Some(_), None) => Some(DateOrder::MonthFirst),
            (None, Some(_)) => Some(DateOrder::DayFirst),
            _ => None,
        }
    }

    /// `None` if it takes an order to tell, or does not fit the one given.
    pub(super) fn date(&self, order: Option<DateOrder>) -> Option<NaiveDate> {
        match order {
            Some(DateOrder::MonthFirst) => self.month_first,
            Some(DateOrder::DayFirst) => self.day_first,
            None => self.month_first.filter(|_| self.month_first == self.day_first),
        }
    }

    /// `2026-03-02`, or `2026-03-02 09:00:00`.
    pub(super) fn spell(&self, order: Option<DateOrder>) -> Option<String> {
        let date = self.date(order)?;
        Some(self.time.map_or_else(|| date.to_string(), |time| date.and_time(time).to_string()))
    }
}

/// Takes `09:00`, `9:00:05 PM` or `오후 9:00` off the end; `None` if what is there is no such time.
fn split_time(text: &str) -> Option<(String, Option<NaiveTime>)> {
    let Some(colon) = text.find(':') else { return Some((text.to_owned(), None)) };
    let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let clock = text[date.len()..].trim_end_matches([' ', 'A', 'P', 'M']);
    let time = ["%H:%M:%S%.f", "%H:%M"].iter().find_map(|form| NaiveTime::parse_from_str(clock, form).ok())?;
    let half = [("오전", 0), ("AM", 0), ("오후", 12), ("PM", 12)].into_iter().find(|half| text.contains(half.0));
    let time = half.map_or(Some(time), |half| time.with_hour(time.hour() % 12 + half.1))?;
    Some((date.trim_end_matches('T').replace("오전", "").replace("오후", ""), Some(time)))
}
