//! One cell as a point in time, in any spelling that a table's column may have.

use chrono::{DateTime, NaiveDate, NaiveDateTime, TimeDelta, Utc};

use super::clock::Clock;
use super::dated::{Dated, Orders};
use crate::value::number;

/// The years 2000 to 2200. A number outside them is a count, or a time in other units.
const TIMESTAMPS: std::ops::Range<f64> = 946_684_800.0..7_289_654_400.0;

/// A time, as far as its spelling tells it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Spelt {
    Instant(DateTime<Utc>),
    Local(NaiveDateTime),
    Date(NaiveDate),
    /// How long after today's midnight.
    Today(TimeDelta),
}

impl Spelt {
    pub(crate) fn read(text: &str) -> Option<Self> {
        let text = text.trim();
        if let Some(figure) = number::parse(text) {
            return Self::of_digits(text).or_else(|| Self::of_timestamp(figure.float()));
        }
        if let Ok(instant) = DateTime::parse_from_rfc3339(text) {
            return Some(Self::Instant(instant.to_utc()));
        }
        if let Some(clock) = Clock::parse(text) {
            let seconds = clock.seconds();
            return (seconds <= 86_400).then(|| Self::Today(TimeDelta::seconds(seconds.into())));
        }

        let dated = Dated::parse(text).or_else(|| Dated::parse_short(text))?;
        let date = Orders::of(&[dated], None).date(&dated)?;
        Some(dated.moment_on(date).map_or(Self::Date(date), Self::Local))
    }

    /// `20260302` or `20260302090000`.
    fn of_digits(digits: &str) -> Option<Self> {
        let is_likely = ("19".."22").contains(&digits) && digits.bytes().all(|byte| byte.is_ascii_digit());
        match digits.len() {
            8 if is_likely => NaiveDate::parse_from_str(digits, "%Y%m%d").ok().map(Self::Date),
            14 if is_likely => NaiveDateTime::parse_from_str(digits, "%Y%m%d%H%M%S").ok().map(Self::Local),
            _ => None,
        }
    }

    fn of_timestamp(seconds: f64) -> Option<Self> {
        if !TIMESTAMPS.contains(&seconds) {
            return None;
        }
        DateTime::from_timestamp(seconds as i64, 0).map(Self::Instant)
    }
}
