//! Makes SQLite's `localtime` the program's zone. By itself it is the computer's, which on a Pi is often UTC.

use chrono::{DateTime, Local, Offset, TimeDelta, TimeZone, Utc};
use chrono_tz::Tz;
use rusqlite::functions::FunctionFlags;
use rusqlite::types::Value;
use rusqlite::{Connection, params_from_iter};

use crate::model::time::instant_of;
use crate::program::source::Sql;

/// Each function that takes modifiers, and how many arguments stand before its time.
const FUNCTIONS: [(&str, usize); 6] =
    [("date", 0), ("time", 0), ("datetime", 0), ("julianday", 0), ("unixepoch", 0), ("strftime", 1)];

/// Puts functions in the place of SQLite's own, which turn each change of zone into an offset and then call those.
/// They are ten times as slow, so this is done only where it can make a difference.
pub(super) fn apply(connection: &mut Connection, sql: &Sql) -> rusqlite::Result<()> {
    if is_the_computers(sql.zone) {
        return Ok(());
    }

    let views = "select coalesce(group_concat(sql), '') from sqlite_master where type = 'view'";
    let views: String = connection.query_row(views, [], |row| row.get(0))?;
    let text = format!("{views} {}", sql.query).to_ascii_lowercase();
    if !text.contains("localtime") && !text.contains("utc") {
        return Ok(());
    }

    // As SQLite's own are, so that an index or a view may go on using them.
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC | FunctionFlags::SQLITE_INNOCUOUS;
    for (name, time) in FUNCTIONS.into_iter().filter(|(name, _)| text.contains(name)) {
        let plain = Connection::open_in_memory()?;
        let zone = sql.zone;

        connection.create_scalar_function(name, -1, flags, move |call| {
            let mut arguments = (0..call.len()).map(|index| call.get(index)).collect::<Result<Vec<Value>, _>>()?;
            rewrite(&plain, arguments.get_mut(time..).unwrap_or_default(), zone)?;
            evaluate(&plain, name, &arguments)
        })?;
    }
    Ok(())
}

/// Whether the two agree in every season.
fn is_the_computers(zone: Tz) -> bool {
    (0..4)
        .map(|quarter| Utc::now().naive_utc() - TimeDelta::days(91 * quarter))
        .all(|time| zone.offset_from_utc_datetime(&time).fix() == Local.offset_from_utc_datetime(&time).fix())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Frame {
    Local,
    Utc,
}

/// Turns the changes of zone among a time's modifiers into offsets. As in SQLite, a change to where it already is does nothing.
fn rewrite(plain: &Connection, arguments: &mut [Value], zone: Tz) -> rusqlite::Result<()> {
    let mut frame = matches!(arguments.first(), Some(Value::Text(time)) if is_in_utc(time)).then_some(Frame::Utc);

    for index in 1..arguments.len() {
        let wanted = match &arguments[index] {
            Value::Text(word) if word.eq_ignore_ascii_case("localtime") => Frame::Local,
            Value::Text(word) if word.eq_ignore_ascii_case("utc") => Frame::Utc,
            _ => continue,
        };
        let Value::Integer(seconds) = evaluate(plain, "unixepoch", &arguments[..index])? else { return Ok(()) };
        let Some(time) = DateTime::from_timestamp(seconds, 0).map(|time| time.naive_utc()) else { return Ok(()) };

        let offset = match wanted {
            _ if frame.replace(wanted) == Some(wanted) => 0,
            Frame::Local => zone.offset_from_utc_datetime(&time).fix().local_minus_utc().into(),
            Frame::Utc => instant_of(time, zone).timestamp() - seconds,
        };
        arguments[index] = Value::Text(format!("{offset:+} seconds"));
    }
    Ok(())
}

/// `now`, or a time that ends in `Z` or an offset.
fn is_in_utc(time: &str) -> bool {
    let after_hour = time.split_once(':').map_or("", |(_, rest)| rest);
    time.eq_ignore_ascii_case("now") || after_hour.contains(['Z', 'z', '+', '-'])
}

fn evaluate(plain: &Connection, function: &str, arguments: &[Value]) -> rusqlite::Result<Value> {
    let call = format!("select {function}({})", vec!["?"; arguments.len()].join(", "));
    plain.prepare_cached(&call)?.query_row(params_from_iter(arguments), |row| row.get(0))
}
