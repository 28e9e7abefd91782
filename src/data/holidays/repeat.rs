//! The days on which a calendar's event repeats. See RFC 5545, 3.3.10.

use chrono::{Datelike, Days, Months, NaiveDate, Weekday};

/// Repeats are worked out up to the end of this year.
pub(super) const LAST_YEAR: i32 = 2099;

#[derive(Clone, Copy, PartialEq)]
enum Frequency {
    Daily,
    Weekly,
    Monthly,
    Yearly,
}

/// A weekday, and which of them in its month or year: from 1, or from -1 at the end.
struct ByDay {
    weekday: Weekday,
    nth: Option<i32>,
}

pub(super) struct Rule {
    frequency: Frequency,
    interval: u32,
    count: Option<usize>,
    /// As written, since it may be a time in UTC.
    pub until: Option<String>,
    months: Vec<i32>,
    month_days: Vec<i32>,
    weekdays: Vec<ByDay>,
    positions: Vec<i32>,
    week_start: Weekday,
}

fn weekday(code: &str) -> Option<Weekday> {
    let place = ["MO", "TU", "WE", "TH", "FR", "SA", "SU"].iter().position(|known| *known == code)?;
    Weekday::try_from(place as u8).ok()
}

fn by_day(text: &str) -> Option<ByDay> {
    let (nth, code) = text.split_at_checked(text.len().checked_sub(2)?)?;
    Some(ByDay { weekday: weekday(code)?, nth: if nth.is_empty() { None } else { Some(nth.parse().ok()?) } })
}

fn list<T>(text: &str, item: impl Fn(&str) -> Option<T>) -> Option<Vec<T>> {
    text.split(',').map(item).collect::<Option<Vec<T>>>().filter(|items| items.len() <= 62)
}

/// Whether `nth` names this place among so many, both counted from 1.
fn is_at(nth: i32, place: u32, count: u32) -> bool {
    nth == place as i32 || nth == place as i32 - count as i32 - 1
}

impl Rule {
    /// An error is the part that cannot be followed, such as a lunar calendar.
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let mut rule = Self {
            frequency: Frequency::Yearly,
            interval: 1,
            count: None,
            until: None,
            months: Vec::new(),
            month_days: Vec::new(),
            weekdays: Vec::new(),
            positions: Vec::new(),
            week_start: Weekday::Mon,
        };

        let text = text.to_ascii_uppercase();
        for part in text.split(';').filter(|part| !part.is_empty()) {
            rule.set(part).ok_or(part)?;
        }
        if text.contains("FREQ=") { Ok(rule) } else { Err(text) }
    }

    fn set(&mut self, part: &str) -> Option<()> {
        let numbers = |text: &str| list(text, |number| number.parse().ok());
        match part.split_once('=')? {
            ("FREQ", "DAILY") => self.frequency = Frequency::Daily,
            ("FREQ", "WEEKLY") => self.frequency = Frequency::Weekly,
            ("FREQ", "MONTHLY") => self.frequency = Frequency::Monthly,
            ("FREQ", "YEARLY") | ("RSCALE", "GREGORIAN") => {}
            ("INTERVAL", value) => {
                self.interval = value.parse().ok().filter(|interval| (1..10_000).contains(interval))?
            }
            ("COUNT", value) => self.count = Some(value.parse().ok()?),
            ("UNTIL", value) => self.until = Some(value.to_owned()),
            ("BYMONTH", value) => self.months = numbers(value)?,
            ("BYMONTHDAY", value) => self.month_days = numbers(value)?,
            ("BYSETPOS", value) => self.positions = numbers(value)?,
            ("BYDAY", value) => self.weekdays = list(value, by_day)?,
            ("WKST", value) => self.week_start = weekday(value)?,
            _ => return None,
        }
        Some(())
    }

    /// Each day on which the event starts, `first` among them. `None` once that has taken more than `steps`.
    pub(super) fn starts(
        &self,
        first: NaiveDate,
        until: Option<NaiveDate>,
        steps: &mut usize,
    ) -> Option<Vec<NaiveDate>> {
        let is_in_time = |day: NaiveDate| day.year() <= LAST_YEAR && until.is_none_or(|until| day <= until);
        let count = self.count.unwrap_or(usize::MAX);
        let mut starts = vec![first];

        let mut period = match self.frequency {
            Frequency::Daily => Some(first),
            Frequency::Weekly => first.week(self.week_start).checked_first_day(),
            Frequency::Monthly => first.with_day(1),
            Frequency::Yearly => first.with_ordinal(1),
        };
        while let Some(begins) = period.filter(|&begins| is_in_time(begins) && starts.len() < count) {
            let days = self.days_to_try(begins, first);
            *steps = steps.checked_sub(days.len() + 1)?;

            let days: Vec<NaiveDate> = days.into_iter().filter(|&day| self.has(day, first)).collect();
            let is_picked = |place: u32| {
                self.positions.is_empty() || self.positions.iter().any(|&nth| is_at(nth, place, days.len() as u32))
            };
            let picked = (1..).zip(&days).filter(|&(place, _)| is_picked(place)).map(|(_, &day)| day);
            starts.extend(picked.filter(|&day| day > first && is_in_time(day)));

            period = match self.frequency {
                Frequency::Daily => begins.checked_add_days(Days::new(self.interval.into())),
                Frequency::Weekly => begins.checked_add_days(Days::new(u64::from(self.interval) * 7)),
                Frequency::Monthly => begins.checked_add_months(Months::new(self.interval)),
                Frequency::Yearly => begins.checked_add_months(Months::new(self.interval * 12)),
            };
        }

        starts.truncate(count.max(1));
        Some(starts)
    }

    /// The days of the period that begins on this one, in the months that the rule allows.
    fn days_to_try(&self, begins: NaiveDate, first: NaiveDate) -> Vec<NaiveDate> {
        let names_days = !self.month_days.is_empty() || !self.weekdays.is_empty();
        let is_allowed = |month: u32| match self.frequency {
            _ if !self.months.is_empty() => self.months.contains(&(month as i32)),
            Frequency::Yearly if !names_days => month == first.month(),
            _ => true,
        };
        let whole_month = |start: NaiveDate| start.iter_days().take(start.num_days_in_month().into());

        let days: Vec<NaiveDate> = match self.frequency {
            Frequency::Daily => vec![begins],
            Frequency::Weekly => begins.iter_days().take(7).collect(),
            Frequency::Monthly => whole_month(begins).collect(),
            Frequency::Yearly => (1..=12)
                .filter(|&month| is_allowed(month))
                .filter_map(|month| begins.with_month(month))
                .flat_map(whole_month)
                .collect(),
        };
        days.into_iter().filter(|day| is_allowed(day.month())).collect()
    }

    /// What the rule does not say is as on the first day.
    fn has(&self, day: NaiveDate, first: NaiveDate) -> bool {
        if self.month_days.is_empty() && self.weekdays.is_empty() {
            return match self.frequency {
                Frequency::Daily => true,
                Frequency::Weekly => day.weekday() == first.weekday(),
                Frequency::Monthly | Frequency::Yearly => day.day() == first.day(),
            };
        }

        let month_length = u32::from(day.num_days_in_month());
        let counts_in_year = self.frequency == Frequency::Yearly && self.months.is_empty();
        let (place, length) =
            if counts_in_year { (day.ordinal(), 365 + u32::from(day.leap_year())) } else { (day.day(), month_length) };
        let week = place.div_ceil(7);
        let weeks = week + (length - place) / 7;

        let is_weekday = |by: &ByDay| by.weekday == day.weekday() && by.nth.is_none_or(|nth| is_at(nth, week, weeks));
        (self.weekdays.is_empty() || self.weekdays.iter().any(is_weekday))
            && (self.month_days.is_empty() || self.month_days.iter().any(|&nth| is_at(nth, day.day(), month_length)))
    }
}
