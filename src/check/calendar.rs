//! Schedules as they are written: `mon-fri 08:00-18:00`, `2nd mon`, `dates "holidays.csv"`.

use chrono::Weekday;

use super::Checker;
use super::load::beside;
use super::property::Property;
use crate::data::holidays;
use crate::diagnostic::{Problem, Span};
use crate::limits;
use crate::program::Setting;
use crate::schedule::spelling::{FORMS, WindowReader};
use crate::schedule::{Dates, Schedule, Window};
use crate::script::Purpose;
use crate::syntax::{Atom, Node, TILDES, comma_separated, span_of};

impl Checker<'_> {
    /// A schedule that may also be computed, as text.
    pub(super) fn schedule_setting(&mut self, node: Option<&Node>) -> Option<Setting<Schedule>> {
        match node?.code() {
            Some(code) => self.script(code, Purpose::Expression).map(Setting::Computed),
            None => self.schedule(node).map(Setting::Fixed),
        }
    }

    pub(super) fn schedule(&mut self, node: Option<&Node>) -> Option<Schedule> {
        let node = node?;
        let schedule = self.windows(&node.atoms, false)?;

        // Nobody powers a sign for one day a year.
        if node.keyword() == Property::Power.name()
            && let [window] = &schedule.windows[..]
        {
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
        let mut reader = WindowReader::new(instants);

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

            if word == "dates" {
                reader.window.dates.extend(self.listed_dates(rest.next().unwrap_or(atom))?);
            } else {
                self.accept(&span, reader.take(&word))?;
            }
        }

        if !reader.window.weekdays.is_empty() {
            self.warn_of_bare_hours(&reader.window, &span_of(atoms)?);
        }
        self.accept(&span_of(atoms)?, reader.finish())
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
