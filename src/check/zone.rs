//! The program's time zone.

use chrono_tz::Tz;

use super::Checker;
use crate::diagnostic::{Diagnostic, Problem, nearest};
use crate::syntax::Node;

/// What people write for Korea's zone, in lower case with no spaces.
const KOREA: &[&str] = &[
    "kst",
    "kst-9",
    "korea",
    "seoul",
    "kr",
    "asia/korea",
    "southkorea",
    "koreastandardtime",
    "한국",
    "대한민국",
    "서울",
    "한국표준시",
    "utc+9",
    "utc+09",
    "utc+09:00",
    "gmt+9",
    "gmt+09:00",
    "+9",
    "+09",
    "+0900",
    "+09:00",
];

impl Checker<'_> {
    pub(super) fn zone(&mut self, nodes: &[Node]) -> Tz {
        let mut zone = None;
        for node in nodes.iter().filter(|node| node.keyword() == "timezone" && !node.broken) {
            let named = self.read(node, |name| name.parse::<Tz>().map_err(|_| unknown(name)));
            if zone.is_some() && named.is_some() && zone != named {
                self.error(
                    &node.value_span(),
                    Problem::new("the program already has another time zone", "keep one `timezone`"),
                );
            }
            zone = zone.or(named);
        }

        match (zone, &self.options.zone) {
            (Some(zone), _) | (None, &Some(Ok(zone))) => zone,
            (None, Some(Err(why))) => {
                let problem =
                    Problem::new(format!("{why}, so times are in UTC"), "name the zone, as in timezone \"Asia/Seoul\"");
                self.problems.push(Diagnostic { is_error: false, ..problem.unplaced() });
                Tz::UTC
            }
            (None, None) => Tz::UTC,
        }
    }
}

fn unknown(name: &str) -> Problem {
    let help = if KOREA.contains(&name.to_lowercase().replace(' ', "").as_str()) {
        "a zone is named for its city; Korean time is \"Asia/Seoul\"".to_owned()
    } else {
        // An abbreviation is one letter from many others, none of which was meant.
        let names = || chrono_tz::TZ_VARIANTS.iter().map(|zone| zone.name());
        let near = nearest(name, names()).filter(|near| name.len() > 4 || near.eq_ignore_ascii_case(name));
        match near.or_else(|| names().find(|zone| zone.ends_with(name))) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "give an IANA name, as in \"Asia/Seoul\"".to_owned(),
        }
    };
    Problem { help, ..Problem::unknown("time zone", name, []) }
}
