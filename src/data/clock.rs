//! A time of day or a length of time, in the spellings that spreadsheets give it.

/// Each mark for a half of the day, in lower case, with the hour at which that half begins.
pub(super) const HALVES: [(&str, u32); 6] =
    [("오전", 0), ("am", 0), ("a.m.", 0), ("오후", 12), ("pm", 12), ("p.m.", 12)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Clock {
    /// It may be 24 or more.
    hour: u32,
    minute: u32,
    /// `None` if none was written.
    pub second: Option<u32>,
}

impl Clock {
    /// Reads `8:00`, `36:30:00`, `5:00:00 PM`, `오후 5:00` and `오후 5시 30분`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        if text.len() > 32 || !text.contains([':', '：', '분']) {
            return None;
        }

        let text = text.to_ascii_lowercase();
        let half = HALVES.iter().find_map(|&(mark, begins)| {
            Some((text.strip_prefix(mark).or_else(|| text.strip_suffix(mark))?.trim(), begins))
        });
        let digits = half.map_or(text.as_str(), |(digits, _)| digits);

        let clock = match digits.split_once('시') {
            Some((hour, rest)) => {
                let (minute, second) = rest.split_once('분')?;
                let second = if second.is_empty() { None } else { Some(second.strip_suffix('초')?.trim()) };
                Self::of_parts(hour, minute.trim(), second)?
            }
            // With one digit for its minutes, as in 2:1, it is a ratio or a score.
            None => match digits.split([':', '：']).collect::<Vec<_>>()[..] {
                [hour, minute] if minute.len() == 2 => Self::of_parts(hour, minute, None)?,
                [hour, minute, second] if minute.len() == 2 && second.len() == 2 => {
                    Self::of_parts(hour, minute, Some(second))?
                }
                _ => return None,
            },
        };

        match half {
            None => Some(clock),
            Some((_, begins)) if clock.hour <= 12 => Some(Self { hour: clock.hour % 12 + begins, ..clock }),
            Some((_, begins)) => (begins == 12 && clock.hour < 24).then_some(clock),
        }
    }

    fn of_parts(hour: &str, minute: &str, second: Option<&str>) -> Option<Self> {
        let below = |digits: &str, bound: u32| {
            let number = digits.parse::<u32>().ok()?;
            (number < bound && !digits.starts_with('+')).then_some(number)
        };
        let second = match second {
            Some(second) => Some(below(second, 60)?),
            None => None,
        };

        // `007:30` names something.
        let is_code = hour.len() > 2 && hour.starts_with('0');
        (!is_code).then_some(Self { hour: below(hour, 100_000)?, minute: below(minute, 60)?, second })
    }

    pub(super) fn seconds(self) -> u32 {
        self.hour * 3600 + self.minute * 60 + self.second.unwrap_or(0)
    }

    /// A workbook's time, which is a number of days.
    pub(super) fn spell_days(days: f64) -> String {
        let seconds = ((days.abs() * 86_400_000.0).round() / 1000.0) as u32;
        let clock = Self { hour: seconds / 3600, minute: seconds / 60 % 60, second: Some(seconds % 60) };

        let sign = if days < 0.0 && seconds > 0 { "-" } else { "" };
        format!("{sign}{}", clock.spell(clock.second != Some(0)))
    }

    /// `08:00`, or `08:00:05`.
    pub(super) fn spell(self, with_second: bool) -> String {
        match self.second {
            Some(second) if with_second => format!("{:02}:{:02}:{second:02}", self.hour, self.minute),
            _ => format!("{:02}:{:02}", self.hour, self.minute),
        }
    }
}

/// The length of an ISO 8601 duration such as `PT36H30M` or `P3D`.
pub(super) fn seconds_of(duration: &str) -> Option<f64> {
    let sign = if duration.starts_with('-') { -1.0 } else { 1.0 };
    let mut rest = duration.trim_start_matches(['-', '+']).strip_prefix('P')?;

    let mut seconds = 0.0;
    for (unit, length) in [('W', 604_800.0), ('D', 86_400.0), ('H', 3600.0), ('M', 60.0), ('S', 1.0)] {
        if let Some((count, after)) = rest.split_once(unit) {
            seconds += count.trim_start_matches('T').parse::<f64>().ok()? * length;
            rest = after;
        }
    }
    rest.is_empty().then_some(sign * seconds)
}
