//! Schedules as they are written: `mon-fri 08:00-18:00`, `2nd mon`, `dates "holidays.csv"`.

use chrono::{NaiveDate, Weekday};

use super::Checker;
use super::load::beside;
use crate::data::{Format, holidays};
use crate::diagnostic::{Problem, nearest};
use crate::limits;
use crate::model::named;
use crate::schedule::{DAY_SECONDS, Dates, Schedule, Window};
use crate::syntax::{Atom, Node, comma_separated, span_of};

const DAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const ORDINALS: &[(&str, i8)] = &[("1st", 1), ("2nd", 2), ("3rd", 3), ("4th", 4), ("5th", 5), ("last", -1)];
const FORMS: &str =
    "write days and times as in mon-fri 08:00-18:00, 2nd mon, 2026-12-24..2026-12-26, 12-25, or dates \"holidays.csv\"";

impl Checker<'_> {
    pub(super) fn schedule(&mut self, node: Option<&Node>) -> Option<Schedule> {
        self.windows(&node?.atoms, false)
    }

    /// With `instants`, each window has times of day in place of ranges.
    pub(super) fn windows(&mut self, atoms: &[Atom], instants: bool) -> Option<Schedule> {
        let windows: Vec<Option<Window>> = comma_separated(atoms).map(|atoms| self.window(atoms, instants)).collect();
        if windows.is_empty() {
            return self.accept(&span_of(atoms)?, Err(Problem::new("this schedule is empty", FORMS)));
        }
        Some(Schedule { windows: windows.into_iter().collect::<Option<_>>()? })
    }

    fn window(&mut self, atoms: &[Atom], instants: bool) -> Option<Window> {
        let (mut window, mut ordinals) = (Window::default(), Vec::new());
        let mut rest = atoms.iter();
        while let Some(atom) = rest.next() {
            let word = atom.span.text().to_lowercase();
            let read = if word == "dates" {
                let file = rest.next().unwrap_or(atom);
                let path = beside(&file.span, file.plain().unwrap_or(""));
                let dates =
                    self.read_file(&path, limits::DATA_BYTES, |bytes| holidays::parse(bytes, Format::of_path(&path)));
                window.dates.extend(self.accept(&file.span, dates)?.into_iter().map(Dates::Once));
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
            self.accept(&atom.span, read)?;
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
    let (first, last) = word.split_once('-').unwrap_or((word, word));
    let (first, last): (Weekday, Weekday) = (day(first)?, day(last)?);
    Ok(std::iter::successors(Some(first), |&day| (day != last).then(|| day.succ())).collect())
}

fn dates(word: &str) -> Result<Dates, Problem> {
    let (first, last) = word.split_once("..").unwrap_or((word, word));
    let once = |text: &str| if text.find('-') == Some(4) { text.parse::<NaiveDate>().ok() } else { None };
    // Checked against a leap year, so that 02-29 is a date.
    let yearly = |text: &str| {
        once(&format!("2000-{text}")).map(|date| (chrono::Datelike::month(&date), chrono::Datelike::day(&date)))
    };
    match (once(first).zip(once(last)), yearly(first).zip(yearly(last))) {
        (Some((first, last)), _) if first > last => {
            Err(Problem::new("this range ends before it starts", "put the earlier date first"))
        }
        (Some((first, last)), _) => Ok(Dates::Once(first..=last)),
        (_, Some((first, last))) if word.len() == 5 || word.len() == 12 => Ok(Dates::Yearly(first, last)),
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
    match word.split_once('-').and_then(|(start, end)| seconds(start).zip(seconds(end))) {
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
