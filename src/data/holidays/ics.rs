//! The days that the events of an iCalendar file take up. See RFC 5545.

use std::collections::{HashMap, HashSet};

use chrono::{NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};
use chrono_tz::Tz;

use super::Days;
use super::repeat::Rule;
use crate::data::account::{Account, Subject};
use crate::data::{text, too_many};
use crate::limits;
use crate::model::text::{counted, excerpt};
use crate::model::time::instant_of;

/// The days that may be tried against the rules of one calendar.
const STEPS: usize = 40 * limits::DATA_ITEMS;

/// The calendar's text with its long lines joined up again. `None` if the bytes are no calendar.
pub(super) fn text(bytes: &[u8]) -> Option<Result<String, String>> {
    let is_calendar =
        |text: &str| text.trim_start().get(..15).is_some_and(|start| start.eq_ignore_ascii_case("BEGIN:VCALENDAR"));
    let unfolded = |text: &str| text.replace("\n ", "").replace("\n\t", "");

    // A line may be folded within a character, and the names of events matter only to messages.
    match text::decode(bytes, None) {
        Ok(text) => is_calendar(&text).then(|| Ok(unfolded(&text))),
        Err(why) => {
            let text = String::from_utf8_lossy(bytes).trim_start_matches('\u{FEFF}').replace('\r', "");
            is_calendar(&text).then(|| if text.contains('\0') { Err(why) } else { Ok(unfolded(&text)) })
        }
    }
}

/// `NAME;PARAMETER=…:VALUE`.
struct Property<'a> {
    name: String,
    zone: Option<Tz>,
    /// It changes all the later repeats too.
    has_range: bool,
    value: &'a str,
}

impl<'a> Property<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let mut is_quoted = false;
        let colon = line.find(|character| {
            is_quoted ^= character == '"';
            character == ':' && !is_quoted
        })?;

        // A zone that is not IANA's, such as Outlook's `Korea Standard Time`, is taken for the program's.
        let mut parts = line[..colon].split(';');
        let name = parts.next()?.trim().to_ascii_uppercase();
        let zone = parts.find_map(|part| part.strip_prefix("TZID=")?.trim_matches('"').parse().ok());
        let has_range = line[..colon].to_ascii_uppercase().contains(";RANGE=");
        Some(Self { name, zone, has_range, value: line[colon + 1..].trim() })
    }
}

#[derive(Default)]
struct Event<'a> {
    properties: Vec<Property<'a>>,
}

pub(super) fn days(text: &str, zone: Tz, account: &mut Account) -> Result<Vec<Days>, String> {
    let mut events = events(text)?;
    account.take(format!("a calendar of {}", counted(events.len(), "event")));

    // Google's list of a country's holidays also has days such as 어버이날, on which people work.
    if events.iter().any(|event| matches!(event.kind(), "공휴일" | "Public holiday")) {
        let observances = events.extract_if(.., |event| matches!(event.kind(), "기념일" | "Observance")).count();
        if observances > 0 {
            account.leave_out(format!("{} marked as observances, and not as holidays", counted(observances, "event")));
        }
    }

    // An event with a RECURRENCE-ID takes the place of one repeat of another.
    let mut replaced: HashMap<&str, Vec<Moment>> = HashMap::new();
    for event in &events {
        replaced.entry(event.value("UID")).or_default().extend(event.moments("RECURRENCE-ID", zone)?);
    }

    let mut days = Vec::new();
    let mut steps = STEPS;
    for event in events.iter().filter(|event| !event.value("STATUS").eq_ignore_ascii_case("CANCELLED")) {
        let is_original = event.value("RECURRENCE-ID").is_empty();
        let replaced = if is_original { &replaced[event.value("UID")][..] } else { &[] };
        steps = steps.checked_sub(replaced.len()).ok_or_else(too_many)?;

        days.extend(event.days(zone, replaced, &mut steps, account)?);
        if days.len() > limits::DATA_ITEMS {
            return Err(too_many());
        }
    }
    Ok(days)
}

fn events(text: &str) -> Result<Vec<Event<'_>>, String> {
    let mut events = Vec::new();
    // A zone's rules and an event's alarms have properties of the same names.
    let mut open: Vec<String> = Vec::new();

    for property in text.lines().filter_map(Property::parse) {
        match property.name.as_str() {
            "BEGIN" => {
                open.push(property.value.to_ascii_uppercase());
                if property.value.eq_ignore_ascii_case("VEVENT") {
                    events.push(Event::default());
                }
            }
            "END" => drop(open.pop_if(|component| component.eq_ignore_ascii_case(property.value))),
            _ if open.last().is_some_and(|component| component == "VEVENT") => {
                if let Some(event) = events.last_mut() {
                    event.properties.push(property);
                }
            }
            _ => {}
        }
    }

    match open.last() {
        Some(component) => Err(format!("its {} never ends, so the file looks half written", excerpt(component))),
        None => Ok(events),
    }
}

/// A date, or a time.
#[derive(Clone, Copy)]
struct Moment {
    written: NaiveDateTime,
    /// In the program's zone.
    local: NaiveDateTime,
    has_time: bool,
}

impl Moment {
    fn parse(text: &str, own_zone: Option<Tz>, zone: Tz) -> Option<Self> {
        let text = text.replace(['-', ':'], "");
        let (date, time) = text.split_once('T').unwrap_or((&text, ""));
        let date = NaiveDate::parse_from_str(date, "%Y%m%d")
            .ok()
            .filter(|date| (1000..=9999).contains(&chrono::Datelike::year(date)))?;
        if time.is_empty() {
            let midnight = date.and_time(NaiveTime::MIN);
            return Some(Self { written: midnight, local: midnight, has_time: false });
        }

        let written = date.and_time(NaiveTime::parse_from_str(time.trim_end_matches('Z'), "%H%M%S").ok()?);
        let own_zone = if time.ends_with('Z') { Tz::UTC } else { own_zone.unwrap_or(zone) };
        Some(Self { written, local: instant_of(written, own_zone).with_timezone(&zone).naive_local(), has_time: true })
    }
}

impl Event<'_> {
    fn value(&self, name: &str) -> &str {
        self.properties.iter().find(|property| property.name == name).map_or("", |property| property.value)
    }

    /// The first line of its description.
    fn kind(&self) -> &str {
        self.value("DESCRIPTION").split("\\n").next().unwrap_or("")
    }

    fn fault(&self, what: impl std::fmt::Display) -> String {
        format!("the event `{}` {what}", excerpt(self.value("SUMMARY")))
    }

    fn moments(&self, name: &str, zone: Tz) -> Result<Vec<Moment>, String> {
        let mut moments = Vec::new();
        for property in self.properties.iter().filter(|property| property.name == name) {
            for text in property.value.split(',') {
                let unreadable =
                    || self.fault(format_args!("has the {name} `{}`; write it as 20260302", excerpt(text)));
                moments.push(Moment::parse(text, property.zone, zone).ok_or_else(unreadable)?);
            }
        }
        Ok(moments)
    }

    /// How long it lasts. It has ended by its DTEND.
    fn length(&self, start: Moment, zone: Tz) -> Result<TimeDelta, String> {
        let length = match (self.moments("DTEND", zone)?.first(), self.value("DURATION")) {
            (Some(end), _) => Some(end.local - start.local),
            (None, "") => Some(TimeDelta::zero()),
            (None, duration) => {
                crate::data::clock::seconds_of(duration).and_then(|seconds| TimeDelta::try_seconds(seconds as i64))
            }
        };
        let is_sound = |length: &TimeDelta| (0..36_600).contains(&length.num_days()) && *length >= TimeDelta::zero();
        length.filter(is_sound).ok_or_else(|| self.fault("has no sound end; correct its DTEND or DURATION"))
    }

    fn days(
        &self,
        zone: Tz,
        replaced: &[Moment],
        steps: &mut usize,
        account: &mut Account,
    ) -> Result<Vec<Days>, String> {
        let start =
            *self.moments("DTSTART", zone)?.first().ok_or_else(|| self.fault("has no DTSTART; give it a date"))?;
        let length = self.length(start, zone)?;

        let is_whole_days =
            start.local.time() == NaiveTime::MIN && (length.is_zero() || length.num_minutes() >= 23 * 60 + 59);
        if !is_whole_days {
            let help = "a list of dates has whole days; for hours, write them in the schedule";
            account.doubt(
                Subject::PartDays,
                self.fault("has times of day, and counts for all of each day that it touches"),
                help,
            );
        }

        // A time may be given in UTC, and so on another date than in the event's own zone.
        let own_day = |moment: &Moment| {
            if moment.has_time { (moment.local - (start.local - start.written)).date() } else { moment.written.date() }
        };
        let mut starts = self.repeats(start, zone, steps)?;
        starts.extend(self.moments("RDATE", zone)?.iter().map(own_day));
        let excepted: HashSet<NaiveDate> = self.moments("EXDATE", zone)?.iter().chain(replaced).map(own_day).collect();
        starts.retain(|day| !excepted.contains(day));

        let days_from = |day: NaiveDate| {
            let begins = start.local + (day - start.written.date());
            let last_second = begins + (length - TimeDelta::seconds(1)).max(TimeDelta::zero());
            begins.date()..=last_second.date()
        };
        Ok(starts.into_iter().map(days_from).collect())
    }

    /// The days on which it starts, as they would be written.
    fn repeats(&self, start: Moment, zone: Tz, steps: &mut usize) -> Result<Vec<NaiveDate>, String> {
        let first = start.written.date();
        let unfollowed = |part: String| {
            self.fault(format_args!(
                "repeats by `{}`, which cannot be followed; list its days one by one",
                excerpt(&part)
            ))
        };
        let mut rules = self.properties.iter().filter(|property| property.name == "RRULE");
        let unusual = self.properties.iter().find(|property| property.name == "EXRULE" || property.has_range);
        if let Some(property) = unusual.or_else(|| rules.nth(1)) {
            return Err(unfollowed(format!("{}:{}", property.name, property.value)));
        }

        let rule = match self.value("RRULE") {
            "" => return Ok(vec![first]),
            text => Rule::parse(text).map_err(unfollowed)?,
        };

        // The last day whose start is no later than UNTIL. A date alone takes in all of itself.
        let last_day = |text: &String| {
            let until = Moment::parse(text, None, zone).ok_or_else(|| unfollowed(format!("UNTIL={text}")))?;
            let shift = start.local - first.and_time(NaiveTime::MIN);
            Ok::<_, String>(if until.has_time && start.has_time { until.local - shift } else { until.written }.date())
        };
        rule.starts(first, rule.until.as_ref().map(last_day).transpose()?, steps).ok_or_else(too_many)
    }
}
