//! The functions on times, text and tables that every script has, unless its program has its own of that name.

pub(super) mod color;
mod tables;
mod text;
mod times;

use rhai::{Dynamic, EvalContext};

use super::fault::{Answer, missing};
use crate::diagnostic::Problem;

pub(crate) struct Helper {
    pub name: &'static str,
    pub(super) arguments: usize,
    /// Its value changes as time passes.
    pub(super) reads_clock: bool,
    /// An example of a call, and what it gives.
    pub usage: &'static str,
    /// It gets as many arguments as it takes, and none is missing.
    run: fn(&mut EvalContext, &[Dynamic]) -> Answer,
}

const fn helper(
    name: &'static str,
    arguments: usize,
    run: fn(&mut EvalContext, &[Dynamic]) -> Answer,
    usage: &'static str,
) -> Helper {
    Helper { name, arguments, reads_clock: false, usage, run }
}

impl Helper {
    /// What is hardly meant in an argument that is written out.
    pub(super) fn doubt(&self, index: usize, text: &str) -> Option<Problem> {
        match (self.name, index) {
            ("days_since" | "days_until" | "seconds_since" | "seconds_until" | "days_between", _)
            | ("add_time" | "time_text" | "weekday_korean", 0) => times::doubt_of_time(text),
            ("time_text", 1) => times::doubt_of_format(text),
            ("duration_text", 1) => text::doubt_of_pattern(text),
            _ => None,
        }
    }

    const fn reading_the_clock(self) -> Self {
        Self { reads_clock: true, ..self }
    }

    pub(super) fn named(name: &str) -> Option<&'static Self> {
        HELPERS.iter().find(|helper| helper.name == name)
    }

    pub(super) fn call(&self, context: &mut EvalContext, arguments: &[Dynamic]) -> Answer {
        if arguments.iter().any(Dynamic::is_unit) { Err(missing()) } else { (self.run)(context, arguments) }
    }
}

pub(crate) const HELPERS: &[Helper] = &[
    helper("days_since", 1, times::days_since, "days_since(\"2025-12-31\"): calendar days since then")
        .reading_the_clock(),
    helper("days_until", 1, times::days_until, "days_until(\"2026-12-25\"): calendar days until then")
        .reading_the_clock(),
    helper("seconds_since", 1, times::seconds_since, "seconds_since(\"09:00\"): seconds since then")
        .reading_the_clock(),
    helper("seconds_until", 1, times::seconds_until, "seconds_until(\"14:00\"): seconds until then")
        .reading_the_clock(),
    helper("days_between", 2, times::days_between, "days_between(a, b): calendar days, positive where b is the later"),
    helper("add_time", 2, times::add_time, "add_time(now.datetime, \"-45m\"): a time that is so much later or earlier"),
    helper("time_text", 2, times::time_text, "time_text(now.date, \"%Y%m%d\"): a time in this format"),
    helper("weekday_korean", 1, times::weekday_korean, "weekday_korean(now.date): 월 to 일"),
    helper("duration_text", 2, text::duration_text, "duration_text(3700, \"h:mm:ss\"): seconds as 1:01:40"),
    helper("join", 2, text::join, "join(names, \", \"): the items as one text"),
    helper("repeat", 2, text::repeat, "repeat(\"*\", 3): the text so many times"),
    helper("bar", 3, text::bar, "bar(made, target, 10): a bar that takes so many cells"),
    helper("mask_name", 1, text::mask_name, "mask_name(\"홍길동\"): 홍*동"),
    helper("color", 1, color::by_name, "color(\"빨강\"): a colour from its English or Korean name"),
    helper("group_by", 2, tables::group_by, "group_by(rows, \"floor\"): a map from each value of a column to its rows"),
    helper(
        "count_by",
        2,
        tables::count_by,
        "count_by(rows, \"floor\"): a map from each value of a column to its count",
    ),
];
