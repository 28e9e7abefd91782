//! The words of a schedule, which a program writes out or its data holds as text.

use chrono::{NaiveDate, Weekday};

use super::{DAY_SECONDS, Dates, Schedule, Window};
use crate::diagnostic::{Problem, nearest};
use crate::model::named;
use crate::model::text::excerpt;
use crate::syntax::TILDES;

const DAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const ORDINALS: &[(&str, i8)] = &[("1st", 1), ("2nd", 2), ("3rd", 3), ("4th", 4), ("5th", 5), ("last", -1)];
const STRETCHES: &[(&str, &str)] = &[("평일", "mon-fri"), ("주말", "sat-sun"), ("매일", "mon-sun")];
pub(crate) const FORMS: &str =
    "write days and times as in mon-fri 08:00-18:00, 2nd mon, 2026-12-24..2026-12-26 or 12-25";

/// Puts one window together, a word at a time.
pub(crate) struct WindowReader {
    pub window: Window,
    /// Those that wait for their weekday, as in `2nd 4th mon`.
    ordinals: Vec<Option<i8>>,
    /// It has times of day in place of ranges.
    has_instants: bool,
}

impl WindowReader {
    pub(crate) fn new(has_instants: bool) -> Self {
        Self { window: Window::default(), ordinals: Vec::new(), has_instants }
    }

    /// The word is in lower case, with no spaces.
    pub(crate) fn take(&mut self, word: &str) -> Result<(), Problem> {
        if let Some(ordinal) = named(ORDINALS, word) {
            self.ordinals.push(Some(ordinal));
        } else if word.contains(':') && !word.starts_with(['"', '\'', '{']) {
            self.window.times.push(times(word, self.has_instants)?);
        } else if word.starts_with(|c: char| c.is_ascii_digit()) {
            self.window.dates.push(dates(word)?);
        } else {
            let which = if self.ordinals.is_empty() { vec![None] } else { std::mem::take(&mut self.ordinals) };
            for day in weekdays(named(STRETCHES, word).unwrap_or(word))? {
                self.window.weekdays.extend(which.iter().map(|&nth| (day, nth)));
            }
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<Window, Problem> {
        if !self.ordinals.is_empty() {
            return Err(Problem::new("this needs a weekday after its number", "write it as 2nd mon"));
        }
        if self.has_instants && self.window.times.is_empty() {
            let help = "write it as mon-fri 06:00; commas separate whole windows";
            return Err(Problem::new("this needs a time of day", help));
        }
        Ok(self.window)
    }
}

impl Schedule {
    /// A schedule in a cell. Whoever typed `월,수,금 09:00 ~ 18:00` there meant one window, and sees no warning.
    /// `None` if the cell is blank.
    pub(crate) fn of_text(text: &str) -> Result<Option<Self>, Problem> {
        if text.len() > crate::limits::SCHEDULE_BYTES {
            return Err(Problem::new("it is too long", "keep a list of dates in a file, and name that with `dates`"));
        }

        let mut tidy = text.to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ").replace(TILDES, "~");
        for mark in ["~", "-", ".."] {
            tidy = tidy.replace(&format!(" {mark}"), mark).replace(&format!("{mark} "), mark);
        }

        let mut windows: Vec<Window> = Vec::new();
        for part in tidy.split([',', ';']).filter(|part| !part.trim().is_empty()) {
            let mut reader = WindowReader::new(false);
            part.split([' ', '·']).filter(|word| !word.is_empty()).try_for_each(|word| reader.take(word))?;
            let window = reader.finish()?;

            match windows.last_mut() {
                Some(last) if is_continued(last, &window) => {
                    last.weekdays.extend(window.weekdays);
                    last.times.extend(window.times);
                }
                _ => windows.push(window),
            }
        }
        Ok((!windows.is_empty()).then_some(Self { windows }))
    }
}

/// Whether a comma only parts the days of a list, as in `월,수`, or the times of those days.
fn is_continued(before: &Window, after: &Window) -> bool {
    let is_single_days = |window: &Window| window.dates.is_empty() && !window.weekdays.is_empty();
    let has_only_times = after.dates.is_empty() && after.weekdays.is_empty();

    has_only_times
        || (before.times.is_empty() && is_single_days(before) && is_single_days(after) && after.weekdays.len() == 1)
}

/// The two ends of a range that is written with its usual mark, or with a tilde.
fn ends<'a>(word: &'a str, mark: &str) -> Option<(&'a str, &'a str)> {
    word.split_once(TILDES).or_else(|| word.split_once(mark))
}

/// `mon`, or a range such as `mon-fri` or `fri-mon`.
fn weekdays(word: &str) -> Result<Vec<Weekday>, Problem> {
    let day = |name: &str| {
        let korean = || {
            "월화수목금토일"
                .chars()
                .position(|day| name.trim_end_matches("요일").chars().eq([day]))
                .and_then(|index| Weekday::try_from(index as u8).ok())
        };
        name.parse().ok().or_else(korean).ok_or_else(|| match nearest(name, DAYS) {
            Some(near) => Problem::unknown("day", name, [near]),
            None => Problem::new(format!("`{}` is not a day, a date or a time", excerpt(word)), FORMS),
        })
    };
    let (first, last) = ends(word, "-").unwrap_or((word, word));
    let (first, last): (Weekday, Weekday) = (day(first)?, day(last)?);
    Ok(std::iter::successors(Some(first), |&day| (day != last).then(|| day.succ())).collect())
}

fn dates(word: &str) -> Result<Dates, Problem> {
    let (first, last) = ends(word, "..").unwrap_or((word, word));
    let once = |text: &str| if text.find('-') == Some(4) { text.parse::<NaiveDate>().ok() } else { None };
    // Checked against a leap year, so that 02-29 is a date.
    let yearly = |text: &str| {
        once(&format!("2000-{text}")).map(|date| (chrono::Datelike::month(&date), chrono::Datelike::day(&date)))
    };
    let is_padded = first.len() == 5 && last.len() == 5;

    match (once(first).zip(once(last)), yearly(first).zip(yearly(last))) {
        (Some((first, last)), _) if first > last => {
            Err(Problem::new("this range ends before it starts", "put the earlier date first"))
        }
        (Some((first, last)), _) => Ok(Dates::Once(first..=last)),
        (_, Some((first, last))) if is_padded => Ok(Dates::Yearly(first, last)),
        _ if let Some((start, end)) = ends(word, "-")
            && let (Ok(start @ 0..24), Ok(end @ 0..=24)) =
                (start.parse::<u8>(), end.trim_end_matches('시').parse::<u8>()) =>
        {
            Err(Problem::new(
                format!("`{}` is not a date", excerpt(word)),
                format!("for hours, write {start:02}:00-{end:02}:00"),
            ))
        }
        _ => Err(Problem::new(format!("`{}` is not a date", excerpt(word)), FORMS)),
    }
}

fn times(word: &str, instants: bool) -> Result<std::ops::Range<u32>, Problem> {
    let seconds = |text: &str| {
        let parts: Vec<u32> = text
            .split(':')
            .map(|part| if part.len() <= 2 { part.parse().ok() } else { None })
            .collect::<Option<_>>()?;
        match parts[..] {
            [hour, minute @ 0..60] => Some(hour * 3600 + minute * 60),
            [hour, minute @ 0..60, second @ 0..60] => Some(hour * 3600 + minute * 60 + second),
            _ => None,
        }
    };
    if instants {
        let at = seconds(word).filter(|&at| at < DAY_SECONDS);
        return at.map(|at| at..at).ok_or_else(|| {
            Problem::new(format!("`{}` is not a time of day", excerpt(word)), "write it as 06:00, from 00:00 to 23:59")
        });
    }
    match ends(word, "-").and_then(|(start, end)| seconds(start).zip(seconds(end))) {
        Some((start, end)) if start == end => {
            Err(Problem::new("this range is empty", "for the whole day write 00:00-24:00, or leave the times out"))
        }
        Some((start @ 0..DAY_SECONDS, end @ 0..=DAY_SECONDS)) => {
            Ok(start..if end < start { end + DAY_SECONDS } else { end })
        }
        _ => Err(Problem::new(
            format!("`{}` is not a range of times", excerpt(word)),
            "write it as 08:00-18:00, with no spaces; it may cross midnight, or end at 24:00",
        )),
    }
}
