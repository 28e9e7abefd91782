//! Holidays in a document: a saved answer of the public holiday service (특일 정보), or a list of dates in JSON.

use chrono_tz::Tz;
use serde_json::Value;

use super::Days;
use super::range::Written;
use crate::data::account::{Account, Subject};
use crate::data::dated::Orders;
use crate::model::text::{counted, excerpt};

/// The service's own name comes first.
const STARTS: &[&str] = &["locdate", "date", "날짜", "start", "startDate", "start_date", "시작일"];
const ENDS: &[&str] = &["end", "endDate", "end_date", "종료일"];

#[derive(Default)]
struct Found {
    dates: Vec<String>,
    /// Items that are marked as working days.
    working_days: usize,
    /// How many items the answers say that there are.
    promised: usize,
    /// Items of a list in which no date was found.
    undated: usize,
}

pub(super) fn days(document: &Value, zone: Tz, account: &mut Account) -> Result<Vec<Days>, String> {
    let mut found = Found::default();
    found.gather(document, false)?;

    let items = found.dates.len() + found.working_days;
    if items < found.promised {
        let message = format!("it holds {items} of the service's {} days", found.promised);
        account.doubt(
            Subject::LostDays,
            message,
            "ask for them all, with numOfRows=100 in the address, and save that answer",
        );
    }
    if found.undated > 0 {
        let message = format!("no date is found in {}", counted(found.undated, "item"));
        account.doubt(Subject::LostDays, message, "give each a `date`, or a `start` and an `end`");
    }
    if found.working_days > 0 {
        account.leave_out(format!("{} marked as no holiday", counted(found.working_days, "day")));
    }

    let read = |text: &String| {
        if let Ok(moment) = chrono::DateTime::parse_from_rfc3339(text) {
            let day = moment.with_timezone(&zone).date_naive();
            return Ok(day..=day);
        }

        let written = Written::parse(text).ok_or("is no date");
        let days = written.and_then(|written| written.days(Orders::of(&[written.first], None)));
        days.map_err(|why| format!("`{}` {why}; write it as 2026-03-02", excerpt(text)))
    };
    found.dates.iter().map(read).collect()
}

fn text_of(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

impl Found {
    /// The readers of JSON and XML have bounded the depth.
    fn gather(&mut self, value: &Value, is_item: bool) -> Result<(), String> {
        let entries = match value {
            Value::Object(entries) => entries,
            Value::Array(items) => {
                for item in items {
                    if item.is_string() || item.is_number() {
                        self.dates.push(text_of(item));
                    }
                    self.gather(item, true)?;
                }
                return Ok(());
            }
            _ => return Ok(()),
        };

        // The service answers a bad key or a busy hour with status 200, and such an answer gets saved too.
        let code = entries.get("resultCode").or(entries.get("returnReasonCode")).map(text_of);
        if code.is_some_and(|code| !code.trim_start_matches('0').is_empty()) {
            let said = entries.get("resultMsg").or(entries.get("returnAuthMsg")).map_or(String::new(), text_of);
            return Err(format!("it is the service's error `{}`; ask again, and save that answer", excerpt(&said)));
        }
        let promised = entries.get("totalCount").and_then(|count| text_of(count).parse().ok());
        self.promised = self.promised.saturating_add(promised.unwrap_or(0));

        // Outside a list, a `date` is that of the document.
        let named = |names: &[&str]| names.iter().find_map(|name| entries.get(*name)).filter(|date| !date.is_null());
        if let Some(start) = named(if is_item { STARTS } else { &STARTS[..1] }) {
            match (entries.get("isHoliday").map(text_of).as_deref(), named(ENDS)) {
                (Some("N" | "false"), _) => self.working_days += 1,
                (_, Some(end)) => self.dates.push(format!("{}~{}", text_of(start), text_of(end))),
                (_, None) => self.dates.push(text_of(start)),
            }
            return Ok(());
        }

        let known = self.dates.len() + self.working_days;
        for (key, inner) in entries {
            match Written::parse(key) {
                Some(_) if *inner == Value::Bool(false) => self.working_days += 1,
                Some(_) => self.dates.push(key.clone()),
                None => self.gather(inner, false)?,
            }
        }

        // An answer for a month with no holiday has none.
        let is_undated = is_item && !entries.contains_key("response") && self.dates.len() + self.working_days == known;
        self.undated += usize::from(is_undated);
        Ok(())
    }
}
