//! The format spec of a field, as in `{total:>7,}`.

use rhai::Dynamic;

use super::number::Number;
use crate::diagnostic::Problem;
use crate::model::charset;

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
            spec.fill = text.chars().next();
            spec.align = Some(found);
            rest = &text[first + 1..];
        } else if let Some(found) = align(&text[..first]) {
            spec.align = Some(found);
            rest = &text[1..];
        }

        let (rest, precision) = rest.split_once('.').map_or((rest, None), |parts| (parts.0, Some(parts.1)));
        let width = rest.strip_suffix(',').unwrap_or(rest);
        spec.commas = width != rest;
        spec.zeros = width.starts_with('0') && width != "0";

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

        let mut reversed = String::new();
        let mut source = whole.chars().rev().peekable();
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
        let kind = super::kind(value);
        match Number::of(value) {
            Some(number) => Ok(self.number(number).map(|digits| (digits, true))),
            None if value.is_unit() => Ok(None),
            None if self.commas || self.zeros || self.precision.is_some() => Err(Problem::new(
                format!("this format is for a number, and the value is {kind}"),
                "read a number from text with number(x)",
            )),
            None if value.is_bool() || super::as_text(value).is_some() => Ok(Some((super::describe(value), false))),
            None => Err(Problem::new(
                format!("a sign cannot show {kind}"),
                "pick one value from it, as in lot.free or rows[0].name",
            )),
        }
    }
}
