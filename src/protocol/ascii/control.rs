//! ASCII control commands: a two-character code and its digits.

use chrono::NaiveDateTime;

use super::{message, numbers};
use crate::model::color::Color;
use crate::model::command::{Brightness, Command, Modules, Output, Question, RELAYS};
use crate::model::message::Defaults;
use crate::model::ports::Ports;
use crate::model::signal::Signal;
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
    ("410", Command::Reset),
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
    ("B30", Command::Read(Question::Ports)),
    ("D10", Command::Read(Question::Sensor)),
];

pub(super) fn write(command: &Command, can: &Capabilities) -> Result<Vec<u8>, Lacks> {
    if let Some((body, _)) = FIXED.iter().find(|entry| entry.1 == *command) {
        return Ok(body.as_bytes().to_vec());
    }
    let body = match command {
        Command::Image(number) => format!("20{number:03}"),
        Command::Relay(outputs) => {
            format!("22{}", outputs.iter().map(|Output(value)| format!("{value:05}")).collect::<String>())
        }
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
        Command::SetSignal(signal) => format!("52{signal}"),
        Command::SetStroke { across: across @ 0..100, down: down @ 0..100 } => format!("56 {across:02} {down:02}"),
        Command::SetPorts(ports) => format!("B2 {}", spell_ports(*ports)),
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
    if let Some(setting) = read_setting(code, data) {
        return Ok(setting);
    }

    let number = |width| numbers(data, [width]).and_then(|[number]| u8::try_from(number).ok());
    let (command, expected) = match code {
        b"20" if is_image_cycle(data) => return Ok(Command::Unknown { code: code.to_vec(), data: data.to_vec() }),
        b"20" => (number(3).map(Command::Image), "an image from 000 to 255"),
        b"22" => (read_relay(data), "five digits for each of one, two or four outputs"),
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
            if known.is_empty() || code == b"B3" {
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

/// The settings that only the maker's clients tell of. With other data they are unknown commands, and no errors.
fn read_setting(code: &[u8], data: &[u8]) -> Option<Command> {
    match code {
        b"52" => Signal::parse(data).map(Command::SetSignal),
        b"56" => {
            let [across, down] = numbers(&without(b' ', data), [2, 2])?.map(|tenths| tenths as u8);
            Some(Command::SetStroke { across, down })
        }
        b"B2" => read_ports(data).map(Command::SetPorts),
        _ => None,
    }
}

fn without(mark: u8, data: &[u8]) -> Vec<u8> {
    data.iter().copied().filter(|&byte| byte != mark).collect()
}

pub(super) fn spell_ports(ports: Ports) -> String {
    ports.codes().map(|code| code.to_string()).join(",")
}

/// Six digits, and in a reply two more for the bus address. What stands between them is not confirmed.
pub(super) fn read_ports(data: &[u8]) -> Option<Ports> {
    let digits: Vec<u8> = data.iter().filter(|byte| byte.is_ascii_alphanumeric()).copied().collect();
    let (codes, address) = digits.split_at_checked(6)?;

    let ports = Ports::from_codes(numbers(codes, [1; 6])?.map(|code| code as u8));
    matches!(address.len(), 0 | 2).then_some(ports)
}

/// Several images in turn, which no program can say.
fn is_image_cycle(data: &[u8]) -> bool {
    data.contains(&b' ') && data.split(|&byte| byte == b' ').all(|image| numbers(image, [3]).is_some())
}

fn is_key(key: &[u8]) -> bool {
    (1..=5).contains(&key.len()) && key.iter().all(u8::is_ascii_alphanumeric)
}

fn read_relay(data: &[u8]) -> Option<Command> {
    let output = |digits| numbers(digits, [5]).and_then(|[value]| value.try_into().ok()).map(Output);
    let outputs: Vec<Output> = data.chunks(5).map(output).collect::<Option<_>>()?;
    matches!(outputs.len(), 1 | 2 | RELAYS).then_some(Command::Relay(outputs))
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
