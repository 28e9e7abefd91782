//! How a section looks and moves. One reading of each value serves the checker and the live run.

use super::device::Sign;
use crate::diagnostic::Problem;
use crate::model::color::{COLOR_NAMES, Color, Palette};
use crate::model::effect::{EFFECTS, Effect};
use crate::model::message::{Attributes, FOREVER, Hold};
use crate::model::scene::Update;
use crate::model::text::{Ink, excerpt};
use crate::model::time::{parse_duration, spell_duration};
use crate::model::{Generation, name_of, named};
use crate::value::spec::Align;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LookKey {
    Color,
    Background,
    Font,
    FontGroup,
    Enter,
    Exit,
    Speed,
    Hold,
    Repeat,
    Align,
    Wrap,
    Overflow,
    Update,
}

impl LookKey {
    pub(crate) const NAMES: &[(&str, Self)] = &[
        ("color", Self::Color),
        ("background", Self::Background),
        ("font", Self::Font),
        ("font_group", Self::FontGroup),
        ("enter", Self::Enter),
        ("exit", Self::Exit),
        ("speed", Self::Speed),
        ("hold", Self::Hold),
        ("repeat", Self::Repeat),
        ("align", Self::Align),
        ("wrap", Self::Wrap),
        ("overflow", Self::Overflow),
        ("update", Self::Update),
    ];

    /// Whether it belongs to each character, and not to the whole section.
    pub(crate) fn is_ink(self) -> bool {
        matches!(self, Self::Color | Self::Background | Self::FontGroup)
    }
}

/// Where a line that is wider than its section goes on in the next row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Wrap {
    #[default]
    Characters,
    /// At spaces, and at the line breaks in a value.
    Words,
    None,
}

impl Wrap {
    pub(crate) const NAMES: &[(&str, Self)] =
        &[("characters", Self::Characters), ("words", Self::Words), ("none", Self::None)];
}

/// What happens to text that its section has no room for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Overflow {
    #[default]
    Scroll,
    Clip,
    Shrink,
    /// Sent as it is, for the sign to show a screenful at a time.
    Native,
}

impl Overflow {
    pub(crate) const NAMES: &[(&str, Self)] =
        &[("scroll", Self::Scroll), ("clip", Self::Clip), ("shrink", Self::Shrink), ("native", Self::Native)];
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Look {
    pub ink: Ink,
    pub attributes: Attributes,
    pub align: Align,
    pub wrap: Wrap,
    pub overflow: Overflow,
    pub update: Update,
}

impl Look {
    /// Sets one property from its spelling, if this sign can show it.
    pub(crate) fn set(&mut self, key: LookKey, value: &str, sign: &Sign) -> Result<(), Problem> {
        let name = name_of(LookKey::NAMES, &key);
        let attributes = &mut self.attributes;
        match key {
            LookKey::Color => self.ink.color = on_panel(color(value)?, sign)?,
            LookKey::Background => self.ink.background = background(color(value)?, sign)?,
            LookKey::FontGroup => self.ink.font_group = font_group(whole(name, value, 0, 3)?, sign)?,
            LookKey::Font => attributes.font = font(value, sign)?,
            LookKey::Enter => attributes.enter = effect(value, sign)?,
            LookKey::Exit => attributes.exit = effect(value, sign)?,
            LookKey::Speed => attributes.speed = whole(name, value, 0, sign.can.max_speed)?,
            LookKey::Hold => attributes.hold = hold(value, sign)?,
            LookKey::Repeat if value == "forever" => attributes.repeat = FOREVER,
            LookKey::Repeat => {
                attributes.repeat = whole(name, value, 1, FOREVER - 1)
                    .map_err(|wrong| Problem { help: format!("{}, or forever", wrong.help), ..wrong })?;
            }
            LookKey::Align => self.align = choice("alignment", value, Align::NAMES)?,
            LookKey::Wrap => self.wrap = choice("way to wrap", value, Wrap::NAMES)?,
            LookKey::Overflow => self.overflow = choice("overflow rule", value, Overflow::NAMES)?,
            LookKey::Update => self.update = choice("update rule", value, Update::NAMES)?,
        }
        Ok(())
    }
}

pub(crate) fn choice<T: Copy>(what: &str, value: &str, table: &[(&str, T)]) -> Result<T, Problem> {
    named(table, value).ok_or_else(|| Problem::unknown(what, value, table.iter().map(|&(name, _)| name)))
}

pub(crate) fn whole<T: std::str::FromStr + PartialOrd + std::fmt::Display>(
    name: &str,
    value: &str,
    least: T,
    most: T,
) -> Result<T, Problem> {
    let number = value.parse().ok().filter(|number| *number >= least && *number <= most);
    number.ok_or_else(|| {
        Problem::new(
            format!("`{name}` cannot be `{}`", excerpt(value)),
            format!("give a whole number from {least} to {most}"),
        )
    })
}

pub(crate) fn duration(value: &str) -> Result<std::time::Duration, Problem> {
    parse_duration(value).ok_or_else(|| {
        Problem::new(
            format!("`{}` is not a duration", excerpt(value)),
            "write a number and its unit, as in 500ms, 1.5s, 2m or 1h",
        )
    })
}

pub(crate) fn color(value: &str) -> Result<Color, Problem> {
    Color::parse(value).ok_or_else(|| match value {
        _ if value.starts_with('#') => {
            Problem::new(format!("`{}` is not a colour", excerpt(value)), "write six hexadecimal digits, as in #FF8000")
        }
        _ => Problem::unknown("colour", value, COLOR_NAMES),
    })
}

/// The colour, if the panel can light it and the protocol can say it.
pub(crate) fn on_panel(color: Color, sign: &Sign) -> Result<Color, Problem> {
    if !sign.palette.holds(color) {
        let (lit, needed) = match color {
            Color::Rgb(_) => ("use a named colour", "256"),
            Color::Basic(_) => ("use red, green or yellow", "8"),
        };
        let message = format!("a panel with `colors: {}` cannot show {color}", name_of(Palette::NAMES, &sign.palette));
        return Err(Problem::new(message, format!("{lit}, or set `colors: {needed}` if the panel has it")));
    }
    match color {
        Color::Rgb(_) if !sign.can.rgb => {
            Err(sign.lacks(&format!("the colour {color}"), "use a named colour, or `protocol: ascii` on a dabit board"))
        }
        _ => Ok(color),
    }
}

pub(crate) fn background(color: Color, sign: &Sign) -> Result<Color, Problem> {
    if color != Color::BLACK && !sign.can.rich_ink {
        Err(sign.lacks("a background colour", "use `protocol: hex`"))
    } else {
        on_panel(color, sign)
    }
}

pub(crate) fn font_group(group: u8, sign: &Sign) -> Result<u8, Problem> {
    if group != 0 && !sign.can.rich_ink { Err(sign.lacks("a font group", "use `protocol: hex`")) } else { Ok(group) }
}

fn font(value: &str, sign: &Sign) -> Result<u8, Problem> {
    let fonts = sign.can.fonts();
    value.parse().ok().filter(|height| fonts.contains(height)).ok_or_else(|| {
        let heights: Vec<String> = fonts.iter().map(u8::to_string).collect();
        sign.lacks(&format!("a font of `{}` pixels", excerpt(value)), &format!("choose from {}", heights.join(", ")))
    })
}

fn effect(value: &str, sign: &Sign) -> Result<u8, Problem> {
    let table = sign.can.effects;
    let is_meant = |effect: &&Effect| effect.name == value || value.parse() == Ok(effect.code);
    let listed = match value.parse::<u8>() {
        Ok(code) => (sign.can.any_effect || table.by_code(code).is_some()).then_some(code),
        Err(_) => table.by_name(value).map(|effect| effect.code),
    };

    match listed.or_else(|| Some(table.doubted().find(is_meant)?.code)) {
        Some(code) if code <= sign.can.max_effect => Ok(code),
        Some(_) => Err(sign.lacks(&format!("the effect `{value}`"), "choose another effect, or use `protocol: hex`")),
        None => {
            let effect = EFFECTS.iter().find(is_meant).ok_or_else(|| unknown_effect(value))?;
            let generation = table.generation();
            if effect.listed_in.iter().any(|other| other.generation() == generation) {
                return Err(
                    sign.lacks(&format!("the effect `{value}`"), "choose another effect, or use `protocol: hex`")
                );
            }

            let other = if generation == Generation::Dabit { Generation::Dibd } else { Generation::Dabit };
            Err(Problem::new(
                format!("a {} board has no effect `{value}`", name_of(Generation::NAMES, &generation)),
                format!(
                    "choose another effect, or set `generation: {}` if the board is one",
                    name_of(Generation::NAMES, &other)
                ),
            ))
        }
    }
}

/// Why a value that [`Look::set`] takes may not show as it is meant.
pub(crate) fn doubt(key: LookKey, value: &str, sign: &Sign) -> Option<Problem> {
    match key {
        LookKey::Enter | LookKey::Exit => {
            let table = sign.can.effects;
            let code = effect(value, sign).ok()?;
            let is_number = value.parse::<u8>().is_ok();
            if table.by_name(value).is_some() || (is_number && (sign.can.any_effect || table.by_code(code).is_some())) {
                return None;
            }

            let there = match table.by_code(code) {
                Some(other) => format!("is `{}`", other.name),
                None if table.own_scroll() == Some(code) => "is a scroll to the left".to_owned(),
                None => "is no effect".to_owned(),
            };
            let board = name_of(Generation::NAMES, &table.generation());
            Some(Problem::new(
                format!("`{value}` is sent as {code}, which in {} on a {board} board {there}", sign.dialect.protocol),
                "choose another effect; docs/language.md lists what each board has",
            ))
        }
        LookKey::Hold => {
            let long = sign.can.holds.mistaken_for(hold(value, sign).ok()?)?;
            Some(Problem::new(
                format!("a board may take a hold of {value} for one of {}", spell_duration(long.duration())),
                "the maker gives its code both meanings; 44.5s and 49.5s have only one",
            ))
        }
        _ => None,
    }
}

fn hold(value: &str, sign: &Sign) -> Result<Hold, Problem> {
    let length = if value == "0" { std::time::Duration::ZERO } else { duration(value)? };
    let holds = sign.can.holds;
    let asked = Hold { half_seconds: u32::try_from(length.as_millis() / 500).unwrap_or(u32::MAX / 2) };
    let hold = if holds.is_documented(asked) { asked } else { holds.at_least(asked) };
    if hold.duration() == length {
        return Ok(hold);
    }

    let spell = |half_seconds| spell_duration(Hold { half_seconds }.duration());
    let mut help = format!("give a multiple of {} up to {}", spell(holds.step), spell(holds.documented_up_to));
    if holds.long_from.is_some() {
        let long: Vec<String> = Hold::long().map(|long| spell(long.half_seconds)).collect();
        help.push_str(&format!(", or one of {}", long.join(", ")));
    }
    Err(sign.lacks(&format!("a hold of {value}"), &help))
}

/// What can be said of a value without knowing the sign, so that an unused style is checked too.
pub(crate) fn check_spelling(key: LookKey, value: &str) -> Result<(), Problem> {
    let is_effect = || value.parse::<u8>().is_ok() || EFFECTS.iter().any(|effect| effect.name == value);
    match key {
        LookKey::Color | LookKey::Background => color(value).map(drop),
        LookKey::Enter | LookKey::Exit if !is_effect() => Err(unknown_effect(value)),
        _ => Ok(()),
    }
}

fn unknown_effect(value: &str) -> Problem {
    Problem::unknown("effect", value, EFFECTS.iter().map(|effect| effect.name))
}
