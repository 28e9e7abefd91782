//! What this computer brings to every program: its environment and its time zone.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use chrono_tz::Tz;

use crate::check::Options;
use crate::model::secrets;
use crate::model::text::excerpt;

static ADDED: OnceLock<BTreeMap<String, String>> = OnceLock::new();

/// Programs then see these as if they were in the environment, which only unsafe code could change.
#[cfg(windows)]
pub(crate) fn add_variables(variables: BTreeMap<String, String>) {
    let _ = ADDED.set(variables);
    learn_secrets();
}

pub(crate) fn options() -> Options {
    learn_secrets();

    let environment = environment();
    let zone = zone(environment.get("TZ").map(String::as_str));
    Options { environment: Arc::new(environment), zone: Some(zone), ..Options::default() }
}

pub(crate) fn learn_secrets() {
    for (name, value) in environment() {
        secrets::learn_variable(&name, &value);
    }
}

fn environment() -> HashMap<String, String> {
    let variables = std::env::vars_os();
    let inherited = variables.filter_map(|(name, text)| Some((name.into_string().ok()?, text.into_string().ok()?)));
    inherited.chain(ADDED.get().cloned().unwrap_or_default()).collect()
}

/// The zone that `TZ` or else the system names, or why neither can be followed.
fn zone(variable: Option<&str>) -> Result<Tz, String> {
    let written = variable.unwrap_or("").trim_start_matches(':');
    if written.is_empty() || written == "/etc/localtime" {
        return system_zone();
    }

    let linked = || zone_of_file(Path::new(written).canonicalize().ok()?.to_str()?);
    let zone = zone_of_file(written).or_else(|| fixed_zone(written)).or_else(linked);
    zone.ok_or_else(|| format!("TZ={} names no time zone that signscript knows", excerpt(written)))
}

fn system_zone() -> Result<Tz, String> {
    if let Some(zone) = iana_time_zone::get_timezone().ok().and_then(|name| zone_of_file(&name)) {
        return Ok(zone);
    }

    // A container often has no zone at all, and is then truly in UTC.
    let offset = *chrono::Local::now().offset();
    if offset.local_minus_utc() == 0 {
        Ok(Tz::UTC)
    } else {
        Err(format!("the computer's time zone, now at {offset}, has no name that signscript knows"))
    }
}

/// `Asia/Seoul`, by itself or as a path into the system's database.
fn zone_of_file(path: &str) -> Option<Tz> {
    let name = path.rsplit_once("zoneinfo/").map_or(path, |(_, name)| name);
    name.trim_start_matches("posix/").trim_start_matches("right/").parse().ok()
}

/// POSIX's `KST-9` or `<+09>-9`: a name, whole hours west of Greenwich, and no summer time.
fn fixed_zone(rule: &str) -> Option<Tz> {
    let offset = match rule.strip_prefix('<') {
        Some(quoted) => quoted.split_once('>').map(|(_, offset)| offset)?,
        None => rule.trim_start_matches(|c: char| c.is_ascii_alphabetic()),
    };
    if rule.len() - offset.len() < 3 {
        return None;
    }

    let hours_west: i8 = offset.trim_end_matches(":00").parse().ok()?;
    format!("Etc/GMT{hours_west:+}").parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tz_is_followed_in_its_usual_spellings() {
        for (variable, expected) in [
            ("Asia/Seoul", Tz::Asia__Seoul),
            (":Asia/Seoul", Tz::Asia__Seoul),
            (":/usr/share/zoneinfo/Asia/Seoul", Tz::Asia__Seoul),
            ("/usr/share/zoneinfo/posix/Asia/Seoul", Tz::Asia__Seoul),
            ("KST-9", Tz::Etc__GMTMinus9),
            ("KST-09:00:00", Tz::Etc__GMTMinus9),
            ("<+09>-9", Tz::Etc__GMTMinus9),
            ("GMT+9", Tz::Etc__GMTPlus9),
            ("UTC0", Tz::Etc__GMTPlus0),
        ] {
            assert_eq!(zone(Some(variable)), Ok(expected), "{variable}");
        }
    }

    #[test]
    fn a_rule_that_cannot_be_followed_is_not_taken_for_another() {
        for variable in ["CET-1CEST,M3.5.0,M10.5.0/3", "IST-5:30", "KST", "Seoul", "+9", "KST-99"] {
            assert!(zone(Some(variable)).unwrap_err().contains(variable));
        }
    }
}
