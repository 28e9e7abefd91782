//! Makes SQLite's `localtime` the program's zone. By itself it is the computer's, which on a Pi is often UTC.

use chrono::{DateTime, Offset, TimeZone};
use chrono_tz::Tz;
use rusqlite::functions::FunctionFlags;
use rusqlite::types::Value;
use rusqlite::{Connection, params_from_iter};

use crate::program::source::Sql;

/// Each function that takes modifiers, and how many arguments stand before its time.
const FUNCTIONS: [(&str, usize); 6] =
    [("date", 0), ("time", 0), ("datetime", 0), ("julianday", 0), ("unixepoch", 0), ("strftime", 1)];

/// Puts functions in the place of SQLite's own, which turn each change of zone into an offset and then call those.
pub(super) fn apply(connection: &mut Connection, sql: &Sql) -> rusqlite::Result<()> {
    let query = sql.query.to_ascii_lowercase();
    if !query.contains("localtime") && !query.contains("utc") {
        return Ok(());
    }

    // As SQLite's own are, so that an index or a view may go on using them.
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC | FunctionFlags::SQLITE_INNOCUOUS;
    for (name, time) in FUNCTIONS.into_iter().filter(|(name, _)| query.contains(name)) {
        let plain = Connection::open_in_memory()?;
        let zone = sql.zone;

        connection.create_scalar_function(name, -1, flags, move |call| {
            let mut arguments = (0..call.len()).map(|index| call.get(index)).collect::<Result<Vec<Value>, _>>()?;
            for index in time + 1..arguments.len() {
                if let Some(seconds) = offset(&plain, &arguments[time..index], &arguments[index], zone)? {
                    arguments[index] = Value::Text(format!("{seconds:+} seconds"));
                }
            }
            evaluate(&plain, name, &arguments)
        })?;
    }
    Ok(())
}

/// What a modifier adds to the time that the arguments `before` it give; `None` if it is no change of zone.
fn offset(plain: &Connection, before: &[Value], modifier: &Value, zone: Tz) -> rusqlite::Result<Option<i32>> {
    let is = |word: &str| matches!(modifier, Value::Text(text) if text.eq_ignore_ascii_case(word));
    if !is("localtime") && !is("utc") {
        return Ok(None);
    }

    let Value::Integer(seconds) = evaluate(plain, "unixepoch", before)? else { return Ok(None) };
    let Some(time) = DateTime::from_timestamp(seconds, 0).map(|time| time.naive_utc()) else { return Ok(None) };
    Ok(if is("localtime") {
        Some(zone.offset_from_utc_datetime(&time).fix().local_minus_utc())
    } else if matches!(before, [Value::Text(text), ..] if text.eq_ignore_ascii_case("now")) && !has_offset(before) {
        // `now` is in UTC already.
        Some(0)
    } else {
        Some((crate::model::time::instant_of(time, zone).timestamp() - seconds) as i32)
    })
}

fn has_offset(arguments: &[Value]) -> bool {
    arguments.iter().any(|argument| matches!(argument, Value::Text(text) if text.ends_with(" seconds")))
}

fn evaluate(plain: &Connection, function: &str, arguments: &[Value]) -> rusqlite::Result<Value> {
    let call = format!("select {function}({})", vec!["?"; arguments.len()].join(", "));
    plain.prepare_cached(&call)?.query_row(params_from_iter(arguments), |row| row.get(0))
}
