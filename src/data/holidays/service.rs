//! Holidays in a document: a saved answer of the public holiday service (특일 정보), or a list of dates in JSON.

use serde_json::Value;

use super::Days;
use super::range::Written;
use crate::data::account::{Account, Subject};
use crate::data::dated::Orders;
use crate::model::text::{counted, excerpt};

#[derive(Default)]
struct Found {
    dates: Vec<String>,
    /// Items that are marked as working days.
    working_days: usize,
    /// How many items the answers say that there are.
    promised: usize,
}

pub(super) fn days(document: &Value, account: &mut Account) -> Result<Vec<Days>, String> {
    let mut found = Found::default();
    found.gather(document)?;

    let items = found.dates.len() + found.working_days;
    if items < found.promised {
        let message = format!("it holds {items} of the service's {} days", found.promised);
        account.doubt(
            Subject::LostDays,
            message,
            "ask for them all, with numOfRows=100 in the address, and save that answer",
        );
    }
    if found.working_days > 0 {
        account.leave_out(format!("{} with isHoliday N", counted(found.working_days, "day")));
    }

    let read = |text: &String| {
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
    fn gather(&mut self, value: &Value) -> Result<(), String> {
        let entries = match value {
            Value::Object(entries) => entries,
            Value::Array(items) => {
                for item in items {
                    if item.is_string() || item.is_number() {
                        self.dates.push(text_of(item));
                    }
                    self.gather(item)?;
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

        if let Some(date) = entries.get("locdate").or(entries.get("date")).or(entries.get("날짜")) {
            match entries.get("isHoliday").map(text_of).as_deref() {
                Some("N" | "false") => self.working_days += 1,
                _ => self.dates.push(text_of(date)),
            }
            return Ok(());
        }

        for (key, inner) in entries {
            if Written::parse(key).is_some() {
                self.dates.push(key.clone());
            } else {
                self.gather(inner)?;
            }
        }
        Ok(())
    }
}
