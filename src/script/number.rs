//! Numbers as people read them, and the format spec of a field.

use std::cmp::Ordering;

use rhai::Dynamic;

use crate::diagnostic::Problem;
use crate::model::charset;

/// Significant digits that are kept of a float. Binary noise, as in 100.0 - 99.9, lies beyond them.
const SIGNIFICANT: i32 = 12;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Number {
    Whole(i64),
    Float(f64),
}

impl Number {
    pub(crate) fn of(value: &Dynamic) -> Option<Self> {
        value.as_int().map(Self::Whole).or_else(|_| value.as_float().map(Self::Float)).ok()
    }

    pub(crate) fn float(self) -> f64 {
        match self {
            Self::Whole(whole) => whole as f64,
            Self::Float(float) => float,
        }
    }

    /// The order of two numbers as they would print, so that 0.1 + 0.2 equals 0.3.
    pub(crate) fn compare(self, other: Self) -> Option<Ordering> {
        if let (Self::Whole(left), Self::Whole(right)) = (self, other) {
            return Some(left.cmp(&right));
        }
        let (left, right) = (self.float(), other.float());
        let noise = (left.abs().max(right.abs()) * 1e-12).min(1e-4);
        if (left - right).abs() <= noise { Some(Ordering::Equal) } else { left.partial_cmp(&right) }
    }

    /// Decimal digits, with halves rounded away from zero; `None` for NaN and infinity.
    pub(crate) fn digits(self, precision: Option<usize>) -> Option<String> {
        let exact = match self {
            Self::Whole(whole) if precision.is_none() => return Some(whole.to_string()),
            Self::Whole(whole) => whole.to_string(),
            Self::Float(float) if !float.is_finite() => return None,
            Self::Float(float) => {
                let magnitude = float.abs().max(1.0).log10().floor() as i32 + 1;
                format!("{float:.*}", (SIGNIFICANT - magnitude).max(2) as usize)
            }
        };
        let (whole, fraction) =
            exact.trim_start_matches('-').split_once('.').unwrap_or((exact.trim_start_matches('-'), ""));
        let places = precision.unwrap_or_else(|| fraction.trim_end_matches('0').len());
        let mut digits: Vec<u8> =
            whole.bytes().chain(fraction.bytes().chain(std::iter::repeat(b'0')).take(places)).collect();
        if fraction.as_bytes().get(places).is_some_and(|&next| next >= b'5') {
            let nines = digits.iter().rev().take_while(|&&digit| digit == b'9').count();
            let carry = digits.len() - nines;
            digits[carry..].fill(b'0');
            match carry.checked_sub(1) {
                Some(last) => digits[last] += 1,
                None => digits.insert(0, b'1'),
            }
        }
        let negative = exact.starts_with('-') && digits.iter().any(|&digit| digit != b'0');
        if places > 0 {
            digits.insert(digits.len() - places, b'.');
        }
        Some(format!("{}{}", if negative { "-" } else { "" }, String::from_utf8_lossy(&digits)))
    }

    /// The number that [`Self::digits`] prints.
    pub(crate) fn rounded(self, precision: Option<usize>) -> Option<Self> {
        parse(&self.digits(precision)?)
    }
}

impl From<Number> for Dynamic {
    fn from(number: Number) -> Self {
        match number {
            Number::Whole(whole) => whole.into(),
            Number::Float(float) => float.into(),
        }
    }
}

/// Reads a decimal number: perhaps with commas between its thousands, a spreadsheet's exponent, or an IME's wide digits.
pub(crate) fn parse(text: &str) -> Option<Number> {
    let narrow = |character: char| match character {
        '\u{2212}' => Some('-'),
        '＋'..='９' => char::from_u32(u32::from(character) - 0xFEE0),
        _ => character.is_ascii().then_some(character),
    };
    let text = text.trim().chars().map(narrow).collect::<Option<String>>()?;
    // With no sign or no point, as in 12E3, it is more likely a code.
    match text.split_once(['E', 'e']) {
        Some((mantissa, exponent)) if exponent.starts_with(['+', '-']) && mantissa.contains('.') => {
            text.parse().ok().filter(|float: &f64| float.is_finite()).map(Number::Float)
        }
        _ => parse_plain(&text),
    }
}

fn parse_plain(text: &str) -> Option<Number> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, "0"));
    let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let grouped = match whole.split_once(',') {
        Some((first, rest)) => {
            digits(first)
                && first.len() <= 3
                && !first.starts_with('0')
                && rest.split(',').all(|group| digits(group) && group.len() == 3)
        }
        None => digits(whole) || (whole.is_empty() && unsigned.contains('.')),
    };
    let plain = Some(text.replace(',', "")).filter(|_| grouped && digits(fraction))?;
    plain
        .parse()
        .map(Number::Whole)
        .ok()
        .or_else(|| plain.parse().ok().filter(|float: &f64| float.is_finite()).map(Number::Float))
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Align {
    #[default]
    Left,
    Center,
    Right,
}

impl Align {
    pub(crate) const NAMES: &[(&str, Self)] = &[("left", Self::Left), ("center", Self::Center), ("right", Self::Right)];

    /// How many of `spare` cells go before the text.
    pub(crate) fn before(self, spare: usize) -> usize {
        match self {
            Self::Left => 0,
            Self::Center => spare / 2,
            Self::Right => spare,
        }
    }
}

/// `[fill][<^>][0][width][,][.precision]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Spec {
    pub fill: Option<char>,
    pub align: Option<Align>,
    pub zeros: bool,
    /// In display cells.
    pub width: usize,
    pub commas: bool,
    pub precision: Option<usize>,
}

impl Spec {
    pub(crate) fn parse(text: &str) -> Result<Self, Problem> {
        let align = |mark| crate::model::named(&[("<", Align::Left), ("^", Align::Center), (">", Align::Right)], mark);
        let mut spec = Self::default();
        let first = text.chars().next().map_or(0, char::len_utf8);
        let mut rest = text;
        if let Some(found) = text.get(first..=first).and_then(align) {
            (spec.fill, spec.align, rest) = (text.chars().next(), Some(found), &text[first + 1..]);
        } else if let Some(found) = align(&text[..first]) {
            (spec.align, rest) = (Some(found), &text[1..]);
        }
        let (rest, precision) = rest.split_once('.').map_or((rest, None), |parts| (parts.0, Some(parts.1)));
        let width = rest.strip_suffix(',').unwrap_or(rest);
        (spec.commas, spec.zeros) = (width != rest, width.starts_with('0'));
        let count = |digits: &str, most: usize| {
            let plain = digits.bytes().all(|byte| byte.is_ascii_digit());
            digits.parse().ok().filter(|&count| plain && count <= most).ok_or_else(|| {
                let help = "a spec is [fill][<^>][0][width][,][.precision], as in {total:>7,} or {rate:.1}; the most are 500 and 12";
                Problem::new(format!("`{}` is not a format spec", crate::model::text::excerpt(text)), help)
            })
        };
        spec.width = if width.is_empty() { 0 } else { count(width, 500)? };
        spec.precision = precision.map(|digits| count(digits, 12)).transpose()?;
        Ok(spec)
    }

    /// A number in this format, not yet padded; `None` for NaN and infinity.
    pub(crate) fn number(&self, number: Number) -> Option<String> {
        let digits = number.digits(self.precision)?;
        if !self.commas && !self.zeros {
            return Some(digits);
        }
        let (sign, unsigned) = digits.split_at(usize::from(digits.starts_with('-')));
        let (whole, fraction) = unsigned.split_at(unsigned.find('.').unwrap_or(unsigned.len()));
        let room = if self.zeros { self.width.saturating_sub(sign.len() + fraction.len()) } else { 0 };
        let (mut reversed, mut source) = (String::new(), whole.chars().rev().peekable());
        while source.peek().is_some() || reversed.len() < room {
            if self.commas && reversed.len() % 4 == 3 {
                reversed.push(',');
            }
            reversed.push(source.next().unwrap_or('0'));
        }
        Some(sign.chars().chain(reversed.chars().rev()).chain(fraction.chars()).collect())
    }

    /// The padding before and after something `cells` wide. Numbers lean right and text left.
    pub(crate) fn padding(&self, cells: usize, is_number: bool) -> (String, String) {
        let spare = self.width.saturating_sub(cells);
        let before = self.align.unwrap_or(if is_number { Align::Right } else { Align::Left }).before(spare);
        let fill = self.fill.unwrap_or(' ');
        let pad = |cells: usize| {
            let each = charset::width(fill);
            std::iter::repeat_n(fill, cells / each).chain(std::iter::repeat_n(' ', cells % each)).collect()
        };
        (pad(before), pad(spare - before))
    }

    /// What stands in for a value that is missing.
    pub(crate) fn dashes(&self) -> String {
        "-".repeat(if self.width == 0 { 2 } else { self.width })
    }

    /// A value in this format, not yet padded, and whether it is a number. `None` is missing.
    pub(crate) fn content(&self, value: &Dynamic) -> Result<Option<(String, bool)>, Problem> {
        let kind = super::value::kind(value);
        match Number::of(value) {
            Some(number) => Ok(self.number(number).map(|digits| (digits, true))),
            None if value.is_unit() => Ok(None),
            None if self.commas || self.zeros || self.precision.is_some() => Err(Problem::new(
                format!("this format is for a number, and the value is {kind}"),
                "read a number from text with number(x)",
            )),
            None if value.is_bool() || super::value::as_text(value).is_some() => {
                Ok(Some((super::value::describe(value), false)))
            }
            None => Err(Problem::new(
                format!("a sign cannot show {kind}"),
                "pick one value from it, as in lot.free or rows[0].name",
            )),
        }
    }
}
