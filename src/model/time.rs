//! Time as an argument, and durations and dates as people write them.

use std::time::Duration;

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, TimeZone, Utc};
use chrono_tz::Tz;

/// Steady time since the run began. It never jumps, whatever is done to the wall clock.
pub(crate) type Tick = Duration;

/// The present, by both clocks.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moment {
    pub tick: Tick,
    pub utc: DateTime<Utc>,
}

impl Moment {
    pub(crate) fn start(utc: DateTime<Utc>) -> Self {
        Self { tick: Tick::ZERO, utc }
    }

    /// The moment at another tick, if nobody touches the wall clock in between.
    pub(crate) fn at(self, tick: Tick) -> Self {
        Self { tick, utc: self.utc + (delta(tick) - delta(self.tick)) }
    }

    pub(crate) fn local(self, zone: Tz) -> NaiveDateTime {
        self.utc.with_timezone(&zone).naive_local()
    }

    pub(crate) fn since_1970(self) -> Duration {
        (self.utc - DateTime::UNIX_EPOCH).to_std().unwrap_or_default()
    }

    /// When the wall clock next reaches a multiple of `step`.
    pub(crate) fn next_multiple(self, step: Duration) -> Tick {
        let step = step.as_nanos().max(1) as i128;
        let now = i128::from(self.utc.timestamp()) * 1_000_000_000 + i128::from(self.utc.timestamp_subsec_nanos());
        self.tick + Duration::from_nanos((step - now.rem_euclid(step)) as u64)
    }

    /// When to look again, for a time of day that is this far off. The two clocks drift apart, so a long wait ends
    /// a little early.
    pub(crate) fn approach(self, wait: Duration) -> Tick {
        const MARGIN: Duration = Duration::from_secs(60);
        self.tick + if wait > 2 * MARGIN { wait - MARGIN } else { wait }
    }
}

/// The age of something that bears a date. It follows the wall clock when that is set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Dating {
    /// Negative for a date in the future.
    pub by_clock: TimeDelta,
    /// What is known whatever the clock says.
    pub at_least: Duration,
}

/// False for a computer with no clock battery that has not been told the time yet.
pub(crate) fn is_plausible(time: impl Datelike) -> bool {
    time.year() >= 2000
}

pub(crate) fn delta(duration: Duration) -> TimeDelta {
    TimeDelta::from_std(duration).unwrap_or_default()
}

/// The instant of a local time: the first of two when clocks go back, the end of the gap when
/// they go forward.
pub(crate) fn instant_of(local: NaiveDateTime, zone: Tz) -> DateTime<Utc> {
    let mut later = (0..=48 * 60).map(|minutes| local + TimeDelta::minutes(minutes));
    later
        .find_map(|local| zone.from_local_datetime(&local).earliest())
        .map_or_else(|| local.and_utc(), |instant| instant.to_utc())
}

const UNITS: [(&str, u64); 5] = [("d", 86_400_000), ("h", 3_600_000), ("m", 60_000), ("s", 1000), ("ms", 1)];

/// Ten years: far above real use, and far below where clock arithmetic overflows.
const LONGEST_MS: f64 = 3653.0 * 86_400_000.0;

/// Reads `500ms`, `1.5s`, `2m`, `1h`, `30d`, or several such as `1m30s`.
pub(crate) fn parse_duration(text: &str) -> Option<Duration> {
    let mut rest = text;
    let mut total = 0.0;
    loop {
        let (number, tail) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.')?);
        let (unit, tail) = tail.split_at(tail.find(|c: char| c.is_ascii_digit()).unwrap_or(tail.len()));
        total += number.parse::<f64>().ok()? * super::named(&UNITS, unit)? as f64;
        if tail.is_empty() {
            return (total <= LONGEST_MS).then(|| Duration::from_millis(total.round() as u64));
        }
        rest = tail;
    }
}

/// The shortest spelling that [`parse_duration`] reads back.
pub(crate) fn spell_duration(duration: Duration) -> String {
    let millis = u64::try_from(duration.as_millis()).unwrap_or(u64::MAX);
    match UNITS[..3].iter().find(|(_, unit)| millis > 0 && millis.is_multiple_of(*unit)) {
        Some((name, unit)) => format!("{}{name}", millis / unit),
        None if millis < 1000 && !millis.is_multiple_of(500) => format!("{millis}ms"),
        None => format!("{}s", millis as f64 / 1000.0),
    }
}

/// Reads `2026-03-02`, `2026-03-02 09:00` or `2026-03-02 09:00:30`; a `T` may stand for the space.
pub(crate) fn parse_local(text: &str) -> Result<NaiveDateTime, String> {
    let (date, time) = text.trim().split_once([' ', 'T']).unwrap_or((text.trim(), "00:00"));
    let date = date.parse::<NaiveDate>().ok().filter(|date| (1900..3000).contains(&date.year()));
    let time = ["%H:%M:%S%.f", "%H:%M"].iter().find_map(|form| NaiveTime::parse_from_str(time, form).ok());
    match date.zip(time) {
        Some((date, time)) => Ok(date.and_time(time)),
        None => Err(format!("`{}` is not a time such as \"2026-03-02 09:00\"", super::text::excerpt(text))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_read_and_print() {
        for (text, millis) in [("50ms", 50), ("0.5s", 500), ("1.5s", 1500), ("2m", 120_000), ("0s", 0)] {
            assert_eq!(parse_duration(text), Some(Duration::from_millis(millis)));
            assert_eq!(spell_duration(Duration::from_millis(millis)), text);
        }
        assert_eq!(parse_duration("1m30s"), Some(Duration::from_secs(90)));
        for bad in ["", "5", "s", "-1s", "1e9s", "99999999999999999999h", "5 s", "1s2"] {
            assert_eq!(parse_duration(bad), None, "{bad}");
        }
    }
}
