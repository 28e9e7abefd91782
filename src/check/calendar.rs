//! Schedules as they are written: `mon-fri 08:00-18:00`, `2nd mon`, `dates "holidays.csv"`.

use chrono::{NaiveDate, Weekday};

use super::Checker;
use super::load::beside;
use crate::data::holidays;
use crate::diagnostic::{Problem, Span, nearest};
use crate::limits;
use crate::model::named;
use crate::schedule::{DAY_SECONDS, Dates, Schedule, Window};
use crate::syntax::{Atom, Node, TILDES, comma_separated, span_of};

const DAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const ORDINALS: &[(&str, i8)] = &[("1st", 1), ("2nd", 2), ("3rd", 3), ("4th", 4), ("5th", 5), ("last", -1)];
const FORMS: &str =
    "write days and times as in mon-fri 08:00-18:00, 2nd mon, 2026-12-24..2026-12-26, 12-25, or dates \"holidays.csv\"";

impl Checker<'_> {
    pub(super) fn schedule(&mut self, node: Option<&Node>) -> Option<Schedule> {
        let node = node?;
        let schedule = self.windows(&node.atoms, false)?;

        // Nobody powers a sign for one day a year.
        if let ("power", [window]) = (node.keyword(), &schedule.windows[..]) {
            self.warn_of_bare_hours(window, &node.value_span());
        }
        Some(schedule)
    }

    /// With `instants`, each window has times of day in place of ranges.
    pub(super) fn windows(&mut self, atoms: &[Atom], instants: bool) -> Option<Schedule> {
        let windows: Vec<Option<Window>> = comma_separated(atoms).map(|atoms| self.window(atoms, instants)).collect();
        if windows.is_empty() {
            return self.accept(&span_of(atoms)?, Err(Problem::new("this schedule is empty", FORMS)));
        }

        let windows: Vec<Window> = windows.into_iter().collect::<Option<_>>()?;
        self.warn_of_commas(&windows, &comma_separated(atoms).filter_map(span_of).collect::<Vec<_>>());
        Some(Schedule { windows })
    }

    /// `월,수,금 09:00-18:00` is three windows, and the first two last all day.
    fn warn_of_commas(&mut self, windows: &[Window], spans: &[Span]) {
        for (place, pair) in windows.windows(2).enumerate() {
            let [before, after] = pair else { continue };
            let is_tight = spans[place].end + 1 == spans[place + 1].start;
            let Some(slip) = comma_slip(before, after, is_tight) else { continue };

            let is_only_days = |window: &&Window| window.times.is_empty();
            let first = place + 1 - windows[..=place].iter().rev().take_while(is_only_days).count().max(1);
            let last = place + windows[place + 1..].iter().take_while(is_only_days).count().max(1);
            let joined = |range: &[Span]| range.iter().map(Span::text).collect::<Vec<_>>().join(" ");

            let (effect, otherwise) = match slip {
                CommaSlip::DaysBefore | CommaSlip::DaysAfter => {
                    let days = joined(if slip == CommaSlip::DaysBefore {
                        &spans[first..=place]
                    } else {
                        &spans[place + 1..=last]
                    });
                    (format!("`{days}` lasts all day"), format!("{days} 00:00-24:00"))
                }
                CommaSlip::Times => {
                    let times = spans[place + 1].text();
                    (format!("`{times}` is on every day"), format!("mon-sun {times}"))
                }
            };
            let whole = joined(&spans[first..=last]);
            let help =
                format!("for one window, leave its commas out, as in {whole}; if it is meant, write {otherwise}");
            let problem = Problem::new(format!("a comma begins a new window, so {effect}"), help);
            self.warn(&spans[first].to(&spans[last]), problem);
        }
    }

    /// `mon-fri 10-19` is 19 October, if that is a weekday.
    fn warn_of_bare_hours(&mut self, window: &Window, place: &Span) {
        let as_hours = |dates: &Dates| match *dates {
            Dates::Yearly((month, day), last) if (month, day) == last && (month + 1..=24).contains(&day) => {
                Some((month, day))
            }
            _ => None,
        };
        let hours: Option<Vec<(u32, u32)>> = window.dates.iter().map(as_hours).collect();

        if window.times.is_empty()
            && let Some(&[(month, day), ..]) = hours.as_deref()
            && let Ok(name) = chrono::Month::try_from(month as u8)
        {
            let message = format!("`{month:02}-{day:02}` is a date, {day} {}, and no range of hours", name.name());
            self.warn(place, Problem::new(message, format!("for hours, write {month:02}:00-{day:02}:00")));
        }
    }

    fn listed_dates(&mut self, file: &Atom) -> Option<Vec<Dates>> {
        let path = beside(&file.span, file.plain().unwrap_or(""));
        let zone = self.zone;
        let read = self.read_file(&path, limits::DATA_BYTES, |bytes| holidays::read(bytes, zone));

        let holidays = self.accept(&file.span, read)?;
        self.account_for(path, holidays.account, &file.span);
        Some(holidays.days.into_iter().map(Dates::Once).collect())
    }

    fn window(&mut self, atoms: &[Atom], instants: bool) -> Option<Window> {
        let mut window = Window::default();
        let mut ordinals = Vec::new();

        let mut rest = atoms.iter().peekable();
        while let Some(atom) = rest.next() {
            // A tilde may have spaces around it.
            let mut span = atom.span.clone();
            while let Some(next) =
                rest.next_if(|next| span.text().ends_with(TILDES) || next.span.text().starts_with(TILDES))
            {
                span = span.to(&next.span);
            }
            let word = span.text().to_lowercase().replace(char::is_whitespace, "");

            let read = if word == "dates" {
                window.dates.extend(self.listed_dates(rest.next().unwrap_or(atom))?);
                Ok(())
            } else if let Some(ordinal) = named(ORDINALS, &word) {
                ordinals.push(Some(ordinal));
                Ok(())
            } else if word.contains(':') && atom.word().is_some() {
                times(&word, instants).map(|times| window.times.push(times))
            } else if word.starts_with(|c: char| c.is_ascii_digit()) {
                dates(&word).map(|dates| window.dates.push(dates))
            } else {
                let which = if ordinals.is_empty() { vec![None] } else { std::mem::take(&mut ordinals) };
                weekdays(&word).map(|days| {
                    window.weekdays.extend(days.iter().flat_map(|&day| which.iter().map(move |&nth| (day, nth))))
                })
            };
            self.accept(&span, read)?;
        }
        if !window.weekdays.is_empty() {
            self.warn_of_bare_hours(&window, &span_of(atoms)?);
        }

        let unfinished = match (ordinals.is_empty(), instants && window.times.is_empty()) {
            (false, _) => Problem::new("this needs a weekday after its number", "write it as 2nd mon"),
            (_, true) => {
                Problem::new("this needs a time of day", "write it as mon-fri 06:00; commas separate whole windows")
            }
            _ => return Some(window),
        };
        self.accept(&span_of(atoms)?, Err(unfinished))
    }
}

/// What a comma has cut off from the window that it was meant to be part of.
#[derive(Clone, Copy, PartialEq)]
enum CommaSlip {
    DaysBefore,
    DaysAfter,
    Times,
}

/// With no space after it, a comma `is_tight`, as in a list of days.
fn comma_slip(before: &Window, after: &Window, is_tight: bool) -> Option<CommaSlip> {
    let are_alike =
        (before.weekdays.is_empty(), before.dates.is_empty()) == (after.weekdays.is_empty(), after.dates.is_empty());
    let is_bare = |window: &Window| window.weekdays.is_empty() && window.dates.is_empty();
    let days = |window: &Window| window.weekdays.iter().map(|&(day, _)| day).collect::<Vec<Weekday>>();

    // `sat-sun, mon-fri 18:00-09:00` and `sun, sat 13:00-24:00` are how closing times are written.
    let is_weekend = days(before).iter().all(|day| matches!(day, Weekday::Sat | Weekday::Sun));
    let is_closing_time = is_weekend && (days(after).len() > 1 || days(after) == [Weekday::Sat]);
    let is_list = are_alike && (is_tight || (before.dates.is_empty() && !is_closing_time));

    match (before.times.is_empty(), after.times.is_empty()) {
        (true, false) if is_list || (is_bare(after) && !before.weekdays.is_empty()) => Some(CommaSlip::DaysBefore),
        (false, true) if are_alike && is_tight => Some(CommaSlip::DaysAfter),
        (false, false) if is_bare(after) && !before.weekdays.is_empty() => Some(CommaSlip::Times),
        _ => None,
    }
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
            None => Problem::new(format!("`{word}` is not a day, a date or a time"), FORMS),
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
            Err(Problem::new(format!("`{word}` is not a date"), format!("for hours, write {start:02}:00-{end:02}:00")))
        }
        _ => Err(Problem::new(format!("`{word}` is not a date"), FORMS)),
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
            Problem::new(format!("`{word}` is not a time of day"), "write it as 06:00, from 00:00 to 23:59")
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
            format!("`{word}` is not a range of times"),
            "write it as 08:00-18:00, with no spaces; it may cross midnight, or end at 24:00",
        )),
    }
}
