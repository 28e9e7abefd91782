//! Info tokens: the `/iNN` codes that a sign replaces with its clock or a sensor's reading.

use chrono::{Datelike, NaiveDateTime, Timelike};

/// The board counts these days by its own clock, and the host cannot draw them.
pub(crate) const DAY_COUNT: u8 = 29;

/// Where a token's text comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// Always the same characters.
    Fixed,
    /// The clock, to the minute.
    Clock,
    /// The clock, to the second.
    Seconds,
    /// Something that only the board knows.
    Board,
}

/// A temperature in °C and a relative humidity in percent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Climate {
    pub temperature: f64,
    pub humidity: f64,
}

impl Climate {
    /// What the virtual sign's sensor reads.
    pub(crate) const VIRTUAL: Self = Self { temperature: 26.6, humidity: 85.0 };
}

/// The origin of a token and its width in cells, or `None` for a code that no manual lists.
pub(crate) fn describe(code: u8) -> Option<(Origin, usize)> {
    Some(match code {
        1..=6 | 17..=22 | 24..=26 | 40 => (Origin::Clock, 2),
        27 | 28 => (Origin::Clock, 3),
        7 | 23 => (Origin::Seconds, 2),
        9 | 31 | 32 | 39 | 41 | 45 => (Origin::Fixed, 1),
        10..=15 | 30 | 38 | 44 | 54 => (Origin::Fixed, 2),
        33 => (Origin::Fixed, 4),
        36 | 50 | 53 => (Origin::Board, 2),
        34 | 48 | 51 => (Origin::Board, 3),
        29 | 37 | 42 | 49 | 52 => (Origin::Board, 4),
        35 => (Origin::Board, 5),
        43 => (Origin::Board, 6),
        _ => return None,
    })
}

/// Whether the token shows the sign's own clock, which then has to be set.
pub(crate) fn shows_clock(code: u8) -> bool {
    code == DAY_COUNT || matches!(describe(code), Some((Origin::Clock | Origin::Seconds, _)))
}

/// Whether the token is a temperature, which keeps a place for its sign.
pub(crate) fn is_temperature(code: u8) -> bool {
    matches!(code, 34 | 35 | 42 | 43)
}

/// Whether the token needs the sensor of temperature and humidity.
pub(crate) fn shows_climate(code: u8) -> bool {
    is_temperature(code) || matches!(code, 36 | 37)
}

/// The characters that a token stands for at this time; sensors read as on the virtual sign.
pub(crate) fn text(code: u8, now: NaiveDateTime) -> String {
    let Climate { temperature, humidity } = Climate::VIRTUAL;
    let (afternoon, hour12) = now.hour12();
    let year = now.year().unsigned_abs() % 100;
    let parts = [year, now.month(), now.day(), now.hour(), hour12, now.minute(), now.second()];
    let half = |morning: &str, later: &str| if afternoon { later } else { morning }.to_owned();
    let nth = |all: &str, index: u32| all.chars().skip(index as usize).take(1).collect();
    match code {
        1..=7 => format!("{:2}", parts[usize::from(code - 1)]),
        17..=23 => format!("{:02}", parts[usize::from(code - 17)]),
        10..=15 => nth("년월일시분초", u32::from(code - 10)),
        24 => half("AM", "PM"),
        25 => half("전", "후"),
        26 => nth("월화수목금토일", now.weekday().num_days_from_monday()),
        27 => now.format("%a").to_string().to_uppercase(),
        28 => now.format("%b").to_string().to_uppercase(),
        34 => format!("{:3}", temperature.trunc()),
        35 => format!("{temperature:5.1}"),
        36 => format!("{humidity:2.0}"),
        37 => format!("{humidity:4.1}"),
        40 => half("am", "pm"),
        42 => format!("{:4}", (temperature * 1.8 + 32.0).trunc()),
        43 => format!("{:6.1}", temperature * 1.8 + 32.0),
        _ => fixed_text(code).to_owned(),
    }
}

fn fixed_text(code: u8) -> &'static str {
    match code {
        9 => "C",
        29 => "+000",
        30 => "오",
        31 => ":",
        32 => " ",
        33 => "요일",
        38 => "℃",
        39 => "%",
        41 => "/",
        44 => "℉",
        45 => "-",
        48 => " 35",
        51 => " 18",
        49 | 52 => "보통",
        50 | 53 => "☺",
        54 => "㎍",
        _ => "",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_token_is_as_wide_as_the_table_says() {
        let now = "2026-03-02T09:05:07".parse().unwrap();
        for code in 0..100 {
            let cells: usize = text(code, now).chars().map(crate::model::charset::width).sum();
            assert_eq!(cells, describe(code).map_or(0, |found| found.1), "token {code}");
        }
    }
}
