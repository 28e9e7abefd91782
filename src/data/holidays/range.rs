//! A date or a range of dates at the start of a cell, which may go on with a name.

use chrono::{Datelike, NaiveDate};

use crate::data::dated::{Dated, Orders};

/// Each joins two dates.
const TILDES: [&str; 8] = ["~", "～", "∼", "〜", "..", "부터", "에서", " to "];
/// Each may as well stand before a name.
const DASHES: [&str; 8] = ["-", "–", "—", "－", "―", "\u{2010}", "\u{2212}", "ㅡ"];
/// What stands before a year of two digits.
const APOSTROPHES: [char; 3] = ['\'', '‘', '’'];

/// How far into a cell its dates may reach.
const LONGEST: usize = 160;

pub(super) struct Written {
    pub first: Dated,
    pub end: End,
    /// What follows the dates, without what stands in brackets.
    pub rest: String,
}

#[derive(Clone, Copy)]
pub(super) enum End {
    None,
    Whole(Dated),
    /// It leaves out what it shares with the start, as in `2026-02-16~18`.
    Short {
        month: Option<u32>,
        day: u32,
    },
    /// A range begins, and its end cannot be read.
    Unreadable,
    /// What follows may be an end, or part of a name.
    Doubtful,
}

impl Written {
    pub(super) fn parse(cell: &str) -> Option<Self> {
        let cell = cell.trim_start_matches(|c: char| c.is_whitespace() || "*-•·▶○●□■".contains(c));
        let (first, rest) = leading_date(&cell[..cell.floor_char_boundary(LONGEST)])?;
        let rest = without_remarks(rest);
        let mut end = End::None;

        for (at, _) in rest.char_indices() {
            let (before, from_here) = rest.split_at(at);
            let Some(mark) = mark_at(from_here) else { continue };
            let is_tilde = TILDES.contains(&mark);
            let is_adjacent = is_trimming(before);
            let is_spaced = from_here[mark.len()..].starts_with(' ');

            let after = from_here[mark.len()..].trim_start_matches(|c: char| is_in_mark(c) || c == '.');
            if let Some((last, rest)) = leading_date(after).filter(|(last, _)| is_adjacent || !last.is_short) {
                return Some(Self { first, end: End::Whole(last), rest: rest.to_owned() });
            }

            // Within a name, as in `정비 1~12 라인`, a mark joins other things.
            let begins_number =
                after.starts_with(|c: char| c.is_ascii_digit() || APOSTROPHES.contains(&c)) && !begins_time(after);
            match short_end(after) {
                Some((end, rest)) if is_adjacent => return Some(Self { first, end, rest: rest.to_owned() }),
                Some((End::Short { month: Some(_), .. }, _)) if is_tilde => end = End::Doubtful,
                Some(_) if is_tilde && before.ends_with(' ') => end = End::Doubtful,
                None if is_adjacent && is_tilde && begins_number => end = End::Unreadable,
                None if is_adjacent && (begins_number && !is_spaced || is_tilde && after.is_empty()) => {
                    end = End::Doubtful
                }
                _ => {}
            }
            if matches!(end, End::Unreadable) {
                break;
            }
        }
        Some(Self { first, end, rest })
    }

    pub(super) fn dates(&self) -> impl Iterator<Item = Dated> {
        let last = if let End::Whole(last) = self.end { Some(last) } else { None };
        std::iter::once(self.first).chain(last)
    }

    /// An error says what is wrong with it.
    pub(super) fn days(&self, orders: Orders) -> Result<super::Days, &'static str> {
        let date = |dated: &Dated| {
            let why = if dated.is_short {
                "could have the year first or last"
            } else {
                "could have the month or the day first"
            };
            orders.date(dated).ok_or(why)
        };

        let first = date(&self.first)?;
        let last = match self.end {
            End::None | End::Doubtful => Some(first),
            End::Whole(last) => Some(date(&last)?),
            End::Short { month, day } => {
                let month = month.unwrap_or(first.month());
                let crosses_new_year = first.month() >= 11 && month <= 2;
                NaiveDate::from_ymd_opt(first.year() + i32::from(crosses_new_year), month, day)
            }
            End::Unreadable => None,
        };

        match last {
            Some(last) if first <= last => Ok(first..=last),
            Some(_) => Err("ends before it starts"),
            None => Err("has a range whose end is no date"),
        }
    }
}

fn mark_at(text: &str) -> Option<&'static str> {
    TILDES.into_iter().chain(DASHES).find(|mark| text.starts_with(mark))
}

fn is_in_mark(character: char) -> bool {
    character.is_whitespace() || TILDES[..4].iter().chain(&DASHES).any(|mark| mark.starts_with(character))
}

/// `13:00` or `15시`.
fn begins_time(text: &str) -> bool {
    text.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with([':', '시'])
}

/// Whether a range goes on from one cell into the next.
pub(super) fn runs_on(cell: &str, next: &str) -> bool {
    let is_only_mark = next.chars().all(is_in_mark);
    is_only_mark || TILDES.iter().any(|mark| cell.ends_with(mark) || next.starts_with(mark))
}

/// Whether the text could end a range.
pub(super) fn is_end(text: &str) -> bool {
    leading_date(text).is_some() || short_end(text).is_some()
}

/// Whether the text is only what may trail a date: a point, `일`, a weekday.
pub(super) fn is_trimming(text: &str) -> bool {
    let is_weekday = text.trim_matches([' ', ',', '.']).parse::<chrono::Weekday>().is_ok();
    is_weekday || text.chars().all(|c| c.is_whitespace() || ".,·월화수목금토일요".contains(c))
}

/// The date that the text begins with, and what follows it. Here eight digits are a date too.
pub(super) fn leading_date(text: &str) -> Option<(Dated, &str)> {
    let is_digit = |c: char| c.is_ascii_digit();
    let digits = text.find(|c| !is_digit(c)).unwrap_or(text.len());
    if digits == 8 {
        let dated = Dated::parse(&format!("{}-{}-{}", &text[..4], &text[4..6], &text[6..8]))?;
        return Some((dated, &text[8..]));
    }

    // A date ends where a run of digits does.
    let ends = text.match_indices(is_digit).map(|(at, _)| at + 1).filter(|&end| !text[end..].starts_with(is_digit));
    ends.take(3)
        .find_map(|end| Some((Dated::parse(&text[..end]).or_else(|| Dated::parse_short(&text[..end]))?, &text[end..])))
}

/// Drops `(목)` and `(음력 1.1)`, but keeps the end of a range as in `설날(~18일)`.
fn without_remarks(text: &str) -> String {
    let mut parts = text.split(['(', '（']);
    let mut kept = parts.next().unwrap_or("").to_owned();

    for part in parts {
        let (inside, after) = part.split_once([')', '）']).unwrap_or((part, ""));
        if TILDES.iter().any(|mark| inside.trim_start().starts_with(mark)) {
            kept = inside.to_owned();
        }
        kept.push(' ');
        kept.push_str(after);
    }
    kept
}

/// Reads `18`, `18일`, `02-18`, `2. 18.`, `2월 18일` or `0218`, and gives what follows.
fn short_end(text: &str) -> Option<(End, &str)> {
    fn digits(text: &str) -> (&str, &str) {
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()))
    }

    let (first, rest) = digits(text);
    let (second, after_second) = digits(rest.strip_prefix(['.', '-', '/', '월']).unwrap_or("").trim_start());
    let (month, day, rest) = match (first.len(), second.len()) {
        (4, 0) => (Some(&first[..2]), &first[2..], rest),
        (1 | 2, 0) => (None, first, rest),
        (1 | 2, 1 | 2) => (Some(first), second, after_second),
        _ => return None,
    };

    // `3.1절` is a name, `18:00` a time, and `3일 동안` a length.
    let word = rest.split(char::is_whitespace).next().unwrap_or("");
    let is_length = rest.trim_start_matches(['일', ' ']).starts_with("동안");
    if is_length || !is_trimming(word.trim_end_matches("까지")) {
        return None;
    }
    Some((End::Short { month: month.and_then(|month| month.parse().ok()), day: day.parse().ok()? }, rest))
}
