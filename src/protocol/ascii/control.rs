//! ASCII control commands: a two-character code and its digits.

use chrono::NaiveDateTime;

use super::{message, numbers};
use crate::model::color::Color;
use crate::model::command::{Brightness, Command, Modules, Output, Question};
use crate::model::message::Defaults;
use crate::protocol::capabilities::Capabilities;
use crate::protocol::{Lacks, clock_fields, clock_from};

/// The commands that are always the same bytes.
const FIXED: &[(&str, Command)] = &[
    ("210", Command::Power(false)),
    ("211", Command::Power(true)),
    ("2100", Command::Power(false)),
    ("31", Command::Read(Question::Clock)),
    ("330", Command::Read(Question::Defaults)),
    ("41", Command::Reset),
    ("42", Command::FactoryReset(None)),
    ("43", Command::Read(Question::Size)),
    ("5000", Command::Brightness(Brightness::Auto)),
    ("51", Command::Read(Question::Brightness)),
    ("6199", Command::DeletePages(None)),
    ("621", Command::ClearLive),
    ("62Y", Command::IndependentSections(true)),
    ("62N", Command::IndependentSections(false)),
    ("81", Command::Read(Question::Firmware)),
    ("830", Command::Read(Question::Mac)),
    ("D10", Command::Read(Question::Sensor)),
];

pub(super) fn write(command: &Command, can: &Capabilities) -> Result<Vec<u8>, Lacks> {
    if let Some((body, _)) = FIXED.iter().find(|entry| entry.1 == *command) {
        return Ok(body.as_bytes().to_vec());
    }
    let body = match command {
        Command::Image(number) => format!("20{number:03}"),
        Command::Relay(first, None) => format!("22{:05}", first.0),
        Command::Relay(first, Some(second)) => format!("22{:05}{:05}", first.0, second.0),
        Command::SetClock(time) => format!("30{}", spell_clock(*time)),
        Command::SetDefaults(defaults) => {
            let mut body = b"32".to_vec();
            return message::write_head(&mut body, defaults, None, can).map(|()| body);
        }
        Command::SetSize(size) if size.rows.max(size.columns) < 100 && size.arrangement < 10 => {
            format!("40{:02}{:02}{}", size.rows, size.columns, size.arrangement)
        }
        // 00 would mean automatic, and there is no room for a third digit.
        Command::Brightness(Brightness::Percent(percent)) => format!("50{:02}", (*percent).clamp(1, 99)),
        Command::BlinkCount(count @ 0..100) => format!("55 {count:02}"),
        Command::PageCount(count @ 0..100) => format!("60{count:02}"),
        Command::DeletePages(Some(page @ 0..99)) => format!("61{page:02}"),
        Command::Fill { color, .. } => format!("70{}", color.basic_code()?),
        Command::Key(key) if is_key(key.as_bytes()) => format!("90{key}"),
        Command::Unknown { code, data } if code.len() == 2 => return Ok([&code[..], data].concat()),
        _ => return Err(command.to_string()),
    };
    Ok(body.into_bytes())
}

pub(super) fn read(code: &[u8], data: &[u8], defaults: Defaults) -> Result<Command, String> {
    let body = [code, data].concat();
    if let Some((_, command)) = FIXED.iter().find(|entry| entry.0.as_bytes() == body) {
        return Ok(command.clone());
    }
    let number = |width| numbers(data, [width]).and_then(|[number]| u8::try_from(number).ok());
    let (command, expected) = match code {
        b"20" => (number(3).map(Command::Image), "an image from 000 to 255"),
        b"22" => (read_relay(data), "five digits for each output"),
        b"30" => (read_clock(data).map(Command::SetClock), "a time as YYMMDD, the weekday, and HHMMSS"),
        b"32" => return message::read_defaults(data, defaults).map(Command::SetDefaults),
        b"40" => (read_size(data).map(Command::SetSize), "five digits: rows, columns and the arrangement"),
        b"50" => (number(2).map(|percent| Command::Brightness(Brightness::Percent(percent))), "two digits"),
        b"55" => {
            let count = String::from_utf8_lossy(data).trim().parse().ok().filter(|&count| count < 100);
            (count.map(Command::BlinkCount), "a count up to 99")
        }
        b"60" => (number(2).map(Command::PageCount), "two digits"),
        b"61" => (number(2).map(|page| Command::DeletePages(Some(page))), "two digits"),
        b"70" => {
            let color = number(1).filter(|&code| code < 8).map(Color::Basic);
            (color.map(|color| Command::Fill { color, depth: 3 }), "a colour from 0 to 7")
        }
        b"90" => (is_key(data).then(|| Command::Key(String::from_utf8_lossy(data).into())), "a key"),
        _ if !code.iter().all(u8::is_ascii_alphanumeric) => {
            return Err(format!(
                "`{}` is no command; after the address, live text has 00 and a page 01",
                code.escape_ascii()
            ));
        }
        _ => {
            let known: Vec<_> =
                FIXED.iter().filter(|entry| entry.0.as_bytes().starts_with(code)).map(|entry| entry.0).collect();
            if known.is_empty() {
                return Ok(Command::Unknown { code: code.to_vec(), data: data.to_vec() });
            }
            return Err(format!(
                "`{}` is no command; with this code there is {}",
                body.escape_ascii(),
                known.join(", ")
            ));
        }
    };
    command
        .ok_or_else(|| format!("command {} takes {expected}, and has `{}`", code.escape_ascii(), data.escape_ascii()))
}

fn is_key(key: &[u8]) -> bool {
    (1..=5).contains(&key.len()) && key.iter().all(u8::is_ascii_alphanumeric)
}

fn read_relay(data: &[u8]) -> Option<Command> {
    let output = |digits| numbers(digits, [5]).and_then(|[value]| value.try_into().ok()).map(Output);
    let (first, second) = data.split_at_checked(5)?;
    Some(Command::Relay(output(first)?, if second.is_empty() { None } else { Some(output(second)?) }))
}

pub(super) fn read_size(digits: &[u8]) -> Option<Modules> {
    let [rows, columns, arrangement] = numbers(digits, [2, 2, 1])?.map(|number| number as u8);
    Some(Modules::new(rows, columns, arrangement))
}

/// `YYMMDD`, the weekday from Sunday, `HHMMSS`.
pub(crate) fn spell_clock(time: NaiveDateTime) -> String {
    let [year, month, day, weekday, hour, minute, second] = clock_fields(time);
    format!("{year:02}{month:02}{day:02}{weekday}{hour:02}{minute:02}{second:02}")
}

pub(crate) fn read_clock(digits: &[u8]) -> Option<NaiveDateTime> {
    clock_from(numbers(digits, [2, 2, 2, 1, 2, 2, 2])?.map(|number| number as u8))
}
