//! The actions of `ctl`, as commands.

use super::{ports, signal};
use crate::cli::{Failure, one_of, size, usage};
use crate::model::color::{Color, Palette};
use crate::model::command::{Brightness, Command, Modules, Output, Question, RELAYS};
use crate::model::counter::{CounterOp, Digit, Face, Lamp, POSITIONS, bit, code_of};
use crate::model::message::{Defaults, Size};
use crate::model::signal::Signal;
use crate::model::time::parse_local;
use crate::model::{Generation, named};
use crate::program::look;
use crate::protocol::capabilities::MOST_PAGES;
use crate::protocol::{Dialect, Protocol, ascii, hex, typed};

const SWITCH: &[(&str, bool)] = &[("on", true), ("off", false)];

#[derive(clap::Subcommand)]
pub(super) enum Action {
    /// Test the link
    Ping,
    /// Read what the board is: model, firmware, size, sections, colours, clock and more
    Info,
    /// Find the addresses and the baud rate that answer on this link
    Scan,
    /// Read the clock, or set it to `now` or to a time
    Clock { time: Option<String> },
    /// Turn the panel on or off
    Power {
        #[arg(value_parser = one_of(SWITCH), action = clap::ArgAction::Set)]
        state: bool,
    },
    /// Read the brightness, or set it to 1-100 or `auto`
    Brightness {
        #[arg(value_parser = brightness)]
        level: Option<Brightness>,
    },
    /// Read the size, or set it in pixels
    Size {
        #[arg(value_parser = size)]
        size: Option<Size>,
        /// How the modules are wired, by the manual's number
        #[arg(long, default_value_t = 0)]
        arrangement: u8,
        /// What the panel can light, for HEX
        #[arg(long, value_parser = one_of(Palette::NAMES))]
        colors: Option<Palette>,
        /// The sign has two faces, for JSON
        #[arg(long)]
        two_sided: bool,
    },
    /// Set the modules' signal, or with no code try the usual ones until the picture is right
    Signal(signal::Choice),
    /// Read what the board's ports are for and their baud rates, or change some
    #[command(visible_alias = "functions")]
    Ports(ports::Changes),
    /// Set the weight of the characters' strokes, from 1.0 to 3.0
    Stroke {
        #[arg(value_parser = tenths)]
        across: u8,
        /// [default: the same]
        #[arg(value_parser = tenths)]
        down: Option<u8>,
    },
    /// Light every LED in one colour; black ends it
    Fill {
        #[arg(value_parser = |text: &str| look::color(text).map_err(|problem| problem.help))]
        color: Color,
    },
    /// Show a stored background image; 0 ends it
    Image { number: u8 },
    /// Switch an output from 1 to 4 `on`, `off`, or on for a time
    Relay {
        #[arg(value_parser = clap::value_parser!(u8).range(1..=RELAYS as i64))]
        number: u8,
        #[arg(value_parser = output)]
        state: Output,
    },
    /// Set how many stored pages cycle
    #[command(visible_alias = "pages")]
    PageCount {
        #[arg(value_parser = clap::value_parser!(u8).range(1..=i64::from(MOST_PAGES)))]
        count: u8,
    },
    /// Delete all stored pages, or one, counted from 1
    DeletePages {
        #[arg(value_parser = clap::value_parser!(u8).range(1..=i64::from(MOST_PAGES)))]
        page: Option<u8>,
    },
    /// Remove the live text, or blank a counter's digits
    Clear,
    /// Read the temperature and humidity sensor
    Sensor,
    /// Read the default attributes, or set them; those left out become the factory's
    Defaults { attributes: Option<String> },
    /// Press a key of the board's keypad
    #[command(alias = "keys")]
    Key { key: String },
    /// Set how many times the blink effects blink
    BlinkCount {
        #[arg(value_parser = clap::value_parser!(u8).range(1..=20))]
        count: u8,
    },
    /// Let each section play at its own pace, or make them wait for the slowest
    Independent {
        #[arg(value_parser = one_of(SWITCH), action = clap::ArgAction::Set)]
        state: bool,
    },
    /// Stop or resume drawing
    Drawing {
        #[arg(value_parser = one_of(SWITCH), action = clap::ArgAction::Set)]
        state: bool,
    },
    /// Read a JSON sign's status summary
    Summary,
    /// Read back a JSON sign's live text and pages
    Text,
    /// Read back a JSON sign's configuration
    #[command(visible_alias = "config")]
    Configuration,
    /// Restart the board
    Reset,
    /// Erase the board's messages and settings
    FactoryReset,
    /// Send a packet as typed, in text or in hexadecimal
    Raw {
        #[arg(required = true)]
        packet: Vec<String>,
    },
    /// Counter: show digits and dots
    Show {
        #[arg(allow_hyphen_values = true)]
        text: String,
    },
    /// Counter: put one character at a position
    Digit {
        #[arg(value_parser = position)]
        position: u8,
        #[arg(allow_hyphen_values = true)]
        character: char,
        /// Turn it round, for a module that is upside down
        #[arg(long)]
        flipped: bool,
    },
    /// Counter: light raw segments at a position, given in hexadecimal
    Segments {
        #[arg(value_parser = position)]
        position: u8,
        #[arg(value_parser = |text: &str| u8::from_str_radix(text.trim_start_matches("0x"), 16))]
        pattern: u8,
    },
    /// Counter: show four hexadecimal digits
    Hex {
        #[arg(value_parser = |text: &str| u16::from_str_radix(text.trim_start_matches("0x"), 16))]
        value: u16,
        /// The first digit's position
        #[arg(long, value_parser = position, default_value_t = 2)]
        at: u8,
    },
    /// Counter: show five decimal digits, with leading zeros
    Decimal { value: u16 },
    /// Counter: make a digit, or `all`, blink
    Blink(LampSwitch),
    /// Counter: light a dot, or `all`
    Dot(LampSwitch),
    /// Counter: make a lit dot, or `all`, blink
    DotBlink(LampSwitch),
    /// Counter: set the refresh rate in Hz
    Rate {
        #[arg(value_parser = one_of(&[("100", false), ("200", true)]), action = clap::ArgAction::Set)]
        hertz: bool,
    },
}

#[derive(clap::Args)]
pub(super) struct LampSwitch {
    #[arg(value_parser = |text: &str| if text == "all" { Ok(0) } else { position(text) })]
    position: u8,
    #[arg(value_parser = one_of(SWITCH), action = clap::ArgAction::Set)]
    state: bool,
}

/// What follows each action's name in its example, if anything does.
const EXAMPLES: &[(&str, &str)] = &[
    ("clock", " now"),
    ("power", " off"),
    ("brightness", " 50"),
    ("size", " 96x32"),
    ("signal", " A11111"),
    ("ports", " --j4 light-sensor"),
    ("stroke", " 1.5"),
    ("fill", " white"),
    ("image", " 5"),
    ("relay", " 1 2s"),
    ("page-count", " 3"),
    ("defaults", " /S2002/C3"),
    ("key", " F1"),
    ("blink-count", " 5"),
    ("independent", " on"),
    ("drawing", " on"),
    ("summary", " --protocol json --json-name RTE058"),
    ("text", " --protocol json --json-name RTE058"),
    ("configuration", " --protocol json --json-name RTE058"),
    ("raw", " '![000Hello!]'"),
    ("show", " 10.2 --protocol ocs --board 1"),
    ("digit", " 5 3 --protocol ocs"),
    ("segments", " 5 4F --protocol ocs"),
    ("hex", " A1A1 --protocol sgn"),
    ("decimal", " 4112 --protocol sgn"),
    ("blink", " all on --protocol ocs"),
    ("dot", " 4 on --protocol ocs"),
    ("dot-blink", " 4 on --protocol ocs"),
    ("rate", " 100 --protocol ocs"),
];

pub(in crate::cli) fn with_examples(ctl: clap::Command) -> clap::Command {
    ctl.mut_subcommands(|action| {
        let example = format!(
            "Example:\n  signscript ctl serial:COM3 {}{}",
            action.get_name(),
            named(EXAMPLES, action.get_name()).unwrap_or("")
        );
        action.after_help(example)
    })
}

fn position(text: &str) -> Result<u8, String> {
    look::whole("position", text, 1, POSITIONS).map_err(|problem| problem.help)
}

fn brightness(text: &str) -> Result<Brightness, String> {
    if text == "auto" {
        Ok(Brightness::Auto)
    } else {
        look::whole("brightness", text, 1, 100).map(Brightness::Percent).map_err(|problem| problem.help + ", or auto")
    }
}

/// Takes 1.5, or 15 as the maker's pages write it.
fn tenths(text: &str) -> Result<u8, &'static str> {
    let tenths = text.parse::<f64>().ok().map(|weight| if weight <= 3.0 { weight * 10.0 } else { weight }.round());
    tenths.filter(|tenths| (10.0..=30.0).contains(tenths)).map(|tenths| tenths as u8).ok_or("give 1.0 to 3.0")
}

/// In HEX a fill lasts only while drawing is stopped.
fn fill(color: Color, dialect: &Dialect) -> Vec<Command> {
    let fill = Command::Fill { color, depth: Palette::Eight.depth() };
    if dialect.protocol != Protocol::Hex || !dialect.supports(&fill) {
        return vec![fill];
    }

    let resume = (color == Color::BLACK).then_some(Command::Drawing(true));
    [Command::Drawing(false), fill].into_iter().chain(resume).collect()
}

/// Along a side of this length, if they fill it.
fn modules_in(pixels: u16) -> Option<u8> {
    if pixels.is_multiple_of(Modules::PIXELS) { u8::try_from(pixels / Modules::PIXELS).ok() } else { None }
}

fn output(text: &str) -> Result<Output, &'static str> {
    let held = named(&[("on", Output::ON), ("off", Output::OFF)], text);
    held.or_else(|| Output::pulse(crate::model::time::parse_duration(text)?))
        .ok_or("give on, off, or a time from 0.1s to 100m")
}

impl Action {
    /// Only `info` and a fill in HEX have more than one.
    pub(super) fn commands(&self, dialect: &Dialect) -> Result<Vec<Command>, Failure> {
        let wrong = |why: String| usage(why, "see this action's --help");
        let counter = |op| Command::Counter(vec![op]);
        let switch = |lamp, LampSwitch { position, state }: &LampSwitch| {
            counter(CounterOp::Switch { lamp, position: (*position > 0).then_some(*position), on: *state })
        };
        let is_counter = dialect.protocol.is_counter();

        Ok(vec![match *self {
            Self::Ping if dialect.supports(&Command::Read(Question::Summary)) => Command::Read(Question::Summary),
            Self::Ping | Self::Scan => Command::Ping(hex::PING.to_vec()),
            Self::Info if dialect.supports(&Command::Read(Question::Status)) => {
                return Ok(vec![Command::Read(Question::Status), Command::Read(Question::Summary)]);
            }
            Self::Info => {
                // The clock is asked for even if the protocol cannot, so that the error says so.
                let others =
                    [Question::Firmware, Question::Size, Question::Brightness, Question::Mac].map(Command::Read);
                let others = others.into_iter().filter(|question| dialect.supports(question));
                return Ok(std::iter::once(Command::Read(Question::Clock)).chain(others).collect());
            }
            Self::Clock { time: None } => Command::Read(Question::Clock),
            Self::Clock { time: Some(ref time) } if time == "now" => {
                Command::SetClock(chrono::Local::now().naive_local())
            }
            Self::Clock { time: Some(ref time) } => Command::SetClock(parse_local(time).map_err(wrong)?),
            Self::Power { state } => Command::Power(state),
            Self::Brightness { level } => level.map_or(Command::Read(Question::Brightness), Command::Brightness),
            Self::Size { size: None, .. } => Command::Read(Question::Size),
            Self::Size { size: Some(size), arrangement, colors, two_sided } => {
                let (Some(rows), Some(columns)) = (modules_in(size.height), modules_in(size.width)) else {
                    let message = format!("{size} is not a whole number of modules");
                    return Err(usage(message, "each side is a multiple of 16"));
                };

                // A 2013 board is three colours or full colour.
                let usual = if dialect.generation == Generation::Dibd { Palette::Three } else { Palette::Eight };
                Command::SetSize(Modules {
                    rows,
                    columns,
                    arrangement,
                    depth: colors.unwrap_or(usual).depth(),
                    two_sided,
                })
            }
            Self::Signal(ref choice) => Command::SetSignal(choice.applied_to(choice.code.unwrap_or(Signal::USUAL[0]))),
            Self::Ports(_) => Command::Read(Question::Ports),
            Self::Stroke { across, down } => Command::SetStroke { across, down: down.unwrap_or(across) },
            Self::Fill { color } => return Ok(fill(color, dialect)),
            Self::Image { number } => Command::Image(number),
            Self::Relay { number, state } => state.on_relay(number.into()),
            Self::PageCount { count } => Command::PageCount(count),
            Self::DeletePages { page } => Command::DeletePages(page.map(|page| page - 1)),
            Self::Clear if is_counter => counter(CounterOp::Clear),
            Self::Clear => Command::ClearLive,
            Self::Sensor => Command::Read(Question::Sensor),
            Self::Defaults { attributes: None } => Command::Read(Question::Defaults),
            Self::Defaults { attributes: Some(ref text) } => {
                Command::SetDefaults(ascii::read_defaults(text.as_bytes(), Defaults::default()).map_err(wrong)?)
            }
            Self::Key { ref key } => Command::Key(key.clone()),
            Self::BlinkCount { count } => Command::BlinkCount(count),
            Self::Independent { state } => Command::IndependentSections(state),
            Self::Drawing { state } => Command::Drawing(state),
            Self::Summary => Command::Read(Question::Summary),
            Self::Text => Command::Read(Question::Text),
            Self::Configuration => Command::Read(Question::Configuration),
            Self::Reset if is_counter => counter(CounterOp::Reset),
            Self::Reset => Command::Reset,
            // With no size, HEX falls back to ASCII's, which needs none.
            Self::FactoryReset => Command::FactoryReset(None),
            Self::Raw { ref packet } => Command::Raw(typed::parse_text(&packet.join(" ")).map_err(wrong)?),
            Self::Show { .. } if !is_counter => {
                let help = "to put text on a sign, use `ctl LINK raw '![000Hello!]'`, or a program and `signscript send`; \
                            for a counter, add --protocol ocs or sgn";
                return Err(usage("`show` is a counter's action", help));
            }
            Self::Show { ref text } => Command::Counter(crate::plan::digits::plan(
                None,
                &face(text).map_err(wrong)?,
                POSITIONS,
                dialect,
                false,
            )),
            Self::Digit { position, character, flipped } => {
                let code = code_of(character)
                    .or(u8::try_from(character).ok().filter(u8::is_ascii))
                    .ok_or_else(|| wrong(format!("`{character}` is not ASCII")))?;
                counter(CounterOp::Put {
                    position,
                    digit: if flipped { Digit::Flipped(code) } else { Digit::Char(code) },
                })
            }
            Self::Segments { position, pattern } => {
                counter(CounterOp::Put { position, digit: Digit::Segments(pattern) })
            }
            Self::Hex { value, at } => counter(CounterOp::Hex { position: at, value }),
            Self::Decimal { value } => counter(CounterOp::Decimal { position: 1, value }),
            Self::Blink(ref which) => switch(Lamp::Blink, which),
            Self::Dot(ref which) => switch(Lamp::Dot, which),
            Self::DotBlink(ref which) => switch(Lamp::DotBlink, which),
            Self::Rate { hertz } => counter(CounterOp::FastRate(hertz)),
        }])
    }
}

fn face(text: &str) -> Result<Face, String> {
    let mut face = Face::default();
    let mut position = POSITIONS;
    for character in text.chars().rev() {
        let cannot = || format!("a counter cannot show `{}`", crate::model::text::excerpt(text));
        match character {
            _ if position == 0 => return Err(cannot()),
            '.' => face.lamps[Lamp::Dot as usize] |= bit(position),
            _ => {
                face.digits[usize::from(position - 1)] = Digit::Char(code_of(character).ok_or_else(cannot)?);
                position -= 1;
            }
        }
    }
    Ok(face)
}
