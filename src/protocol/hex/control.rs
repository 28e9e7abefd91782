//! HEX control commands and all HEX replies.

use chrono::NaiveDateTime;

use crate::model::Generation;
use crate::model::color::Color;
use crate::model::command::{Brightness, Command, Modules, Output, Question, RELAYS, Refusal, Reply, Report};
use crate::model::signal::Signal;
use crate::protocol::{clock_fields, clock_from, typed};

const SET_SIZE: u8 = 0x40;
const POWER: u8 = 0x41;
const FILL: u8 = 0x42;
const BRIGHTNESS: u8 = 0x44;
const DRAWING: u8 = 0x45;
const SET_CLOCK: u8 = 0x47;
const SIGNAL: u8 = 0x49;
/// Sets the size of a 2013 board, and wipes a current one.
const SIZE_OR_FACTORY_RESET: u8 = 0x4A;
const DELETE_PAGES: u8 = 0x4B;
const PAGE_COUNT: u8 = 0x4C;
const RELAY: u8 = 0x4E;
const IMAGE: u8 = 0x4F;
const READ_CLOCK: u8 = 0x66;
const PING: u8 = 0x6A;
const FIRMWARE: u8 = 0x6F;
const RESET: u8 = 0x89;
const ALL_PAGES: u8 = 0x80;

const REFUSALS: [(u8, Refusal); 4] = [
    (0x10, Refusal::UnknownCommand),
    (0x20, Refusal::NotEnabled),
    (0x40, Refusal::OutOfRange),
    (0x80, Refusal::Failed),
];

pub(super) fn write(command: &Command, generation: Generation) -> Option<Vec<u8>> {
    let current = generation == Generation::Dabit;
    Some(match command {
        Command::Power(on) => vec![POWER, (*on).into()],
        Command::SetClock(time) => [&[SET_CLOCK][..], &write_clock(*time)].concat(),
        Command::DeletePages(page) => vec![DELETE_PAGES, page.unwrap_or(ALL_PAGES)],
        Command::PageCount(count) => vec![PAGE_COUNT, *count],
        Command::Relay(outputs) if current || outputs.len() <= 2 => {
            let second = (outputs.len() == 1).then_some(&Output::KEEP);
            let values = outputs.iter().chain(second).flat_map(|Output(value)| value.to_le_bytes());
            std::iter::once(RELAY).chain(values).collect()
        }
        Command::Image(number) => vec![IMAGE, *number],
        // Each generation gets the form that its boards are known to answer.
        Command::Read(Question::Clock) if current => vec![READ_CLOCK],
        Command::Read(Question::Clock) => vec![READ_CLOCK, 0],
        Command::Ping(data) => [&[PING][..], data].concat(),
        Command::Unknown { code, data } if code.len() == 1 => [&code[..], data].concat(),
        Command::SetSize(size) if !current => {
            vec![SIZE_OR_FACTORY_RESET, size.depth, size.rows, size.columns, size.arrangement]
        }
        _ if !current => return None,
        Command::SetSize(size) => vec![SET_SIZE, size.depth, size.rows, size.columns, size.arrangement, 0x00, 0xF1],
        Command::FactoryReset(Some(size)) => vec![SIZE_OR_FACTORY_RESET, size.depth, size.rows, size.columns],
        Command::Brightness(Brightness::Percent(percent)) => vec![BRIGHTNESS, *percent],
        // Only the colours of depth 3 are published.
        Command::Fill { color: Color::Basic(code), depth: 3 } => vec![FILL, 3, fill_bits(*code), 0, 0, 0],
        Command::SetSignal(Signal { scan, data_lines, pattern, order, decoder }) => {
            vec![SIGNAL, 0, *scan, *data_lines, *pattern, *order, *decoder]
        }
        Command::Drawing(on) => vec![DRAWING, (*on).into()],
        Command::Read(Question::Firmware) => vec![FIRMWARE, 0xF1],
        Command::Reset => vec![RESET, 0],
        _ => return None,
    })
}

fn fill_bits(code: u8) -> u8 {
    [(1, 0x07), (2, 0x38), (4, 0xC0)].iter().filter(|entry| code & entry.0 != 0).map(|entry| entry.1).sum()
}

pub(super) fn read(code: u8, data: &[u8], generation: Generation) -> Result<Command, String> {
    let current = generation == Generation::Dabit;
    let modules = |depth, rows, columns, arrangement| Modules { depth, ..Modules::new(rows, columns, arrangement) };
    let wrong = |expected: &str| Err(format!("command {code:02X} takes {expected}, and has `{}`", typed::hex(data)));
    Ok(match (code, data) {
        (POWER, &[on @ 0..2]) => Command::Power(on == 1),
        (SET_CLOCK, _) => match read_clock(data) {
            Some(time) => Command::SetClock(time),
            None => return wrong("a time in BCD: year, month, day, weekday, hour, minute, second"),
        },
        (DELETE_PAGES, &[page @ 0..=ALL_PAGES]) => Command::DeletePages((page != ALL_PAGES).then_some(page)),
        (PAGE_COUNT, &[count]) => Command::PageCount(count),
        (IMAGE, &[number]) => Command::Image(number),
        (RELAY, _) if data.len() == 4 || (current && data.len() == 2 * RELAYS) => {
            Command::Relay(data.as_chunks().0.iter().map(|&value| Output(u16::from_le_bytes(value))).collect())
        }
        (READ_CLOCK, [] | [0]) => Command::Read(Question::Clock),
        (PING, _) => Command::Ping(data.to_vec()),
        (SIZE_OR_FACTORY_RESET, &[depth, rows, columns, ..]) if current => {
            Command::FactoryReset(Some(modules(depth, rows, columns, 0)))
        }
        (SIZE_OR_FACTORY_RESET, &[depth, rows, columns, arrangement]) => {
            Command::SetSize(modules(depth, rows, columns, arrangement))
        }
        (POWER, _) => return wrong("00 or 01"),
        (DELETE_PAGES | PAGE_COUNT | IMAGE, _) => return wrong("one byte"),
        (RELAY, _) => return wrong("two bytes for each output"),
        (READ_CLOCK, _) => return wrong("no data"),
        (SIZE_OR_FACTORY_RESET, _) => return wrong("depth, rows, columns and arrangement"),
        _ if !current => Command::Unknown { code: vec![code], data: data.to_vec() },
        (SET_SIZE, &[depth, rows, columns, arrangement, ..]) => {
            Command::SetSize(modules(depth, rows, columns, arrangement))
        }
        (BRIGHTNESS, &[percent @ 0..=100]) => Command::Brightness(Brightness::Percent(percent)),
        (FILL, &[depth, bits, ..]) => {
            let code = (0..3).map(|bit| 1 << bit).filter(|&code| fill_bits(code) & bits != 0).sum();
            Command::Fill { color: Color::Basic(code), depth }
        }
        (DRAWING, &[on @ 0..2]) => Command::Drawing(on == 1),
        (SIGNAL, &[0, scan, data_lines, pattern, order, decoder])
            if let Some(signal) = (Signal { scan, data_lines, pattern, order, decoder }).checked() =>
        {
            Command::SetSignal(signal)
        }
        (FIRMWARE, [0xF1]) => Command::Read(Question::Firmware),
        (RESET, [0]) => Command::Reset,
        (SET_SIZE, _) => return wrong("depth, rows, columns and arrangement"),
        (BRIGHTNESS, _) => return wrong("a percentage"),
        (FILL, _) => return wrong("a depth and a colour"),
        (DRAWING, _) => return wrong("00 or 01"),
        _ => Command::Unknown { code: vec![code], data: data.to_vec() },
    })
}

pub(super) fn write_reply(code: u8, reply: &Reply) -> Vec<u8> {
    let data = match reply {
        Reply::Done => vec![0],
        Reply::Refused(refusal) => REFUSALS.iter().filter(|entry| entry.1 == *refusal).map(|entry| entry.0).collect(),
        Reply::Report(report) => None
            .or_else(|| report.clock.map(|time| write_clock(time).to_vec()))
            .or_else(|| report.firmware.as_ref().map(|text| [&[0xF1], text.as_bytes()].concat()))
            .or_else(|| report.data.clone())
            .unwrap_or_else(|| vec![0]),
    };
    [&[code][..], &data].concat()
}

pub(super) fn read_reply(code: u8, data: &[u8], asked: Option<&[u8]>) -> Option<Reply> {
    let mut report = Report::default();
    match (code, data) {
        (PING, _) if asked.is_none_or(|asked| asked == data) => report.data = Some(data.to_vec()),
        (_, &[status]) if REFUSALS.iter().any(|entry| entry.0 == status) => {
            return REFUSALS.iter().find(|entry| entry.0 == status).map(|entry| Reply::Refused(entry.1));
        }
        // The size that it took, which may be smaller.
        (SET_SIZE, &[0xF1, rows, columns, ..]) => {
            let arrangement = asked.and_then(|asked| asked.get(3)).copied().unwrap_or(0);
            report.size = Some(Modules::new(rows, columns, arrangement));
        }
        (READ_CLOCK, _) => report.clock = Some(read_clock(data)?),
        (FIRMWARE, [_, _, ..]) => {
            let text = encoding_rs::EUC_KR.decode_without_bom_handling(data.strip_prefix(&[0xF1]).unwrap_or(data)).0;
            report.firmware = Some(text.trim_matches('\0').to_owned());
        }
        (PING | FIRMWARE, _) => return None,
        (_, [0]) => return Some(Reply::Done),
        (super::message::LIVE | super::message::PAGE, _) => return None,
        _ if matches!(read(code, asked?, Generation::Dabit), Ok(Command::Unknown { .. })) => {
            report.data = Some(data.to_vec())
        }
        _ => return None,
    }
    Some(report.into())
}

fn write_clock(time: NaiveDateTime) -> [u8; 7] {
    clock_fields(time).map(|field| field / 10 * 16 + field % 10)
}

fn read_clock(data: &[u8]) -> Option<NaiveDateTime> {
    let fields: [u8; 7] = data.try_into().ok()?;
    let is_decimal = fields.iter().all(|field| field >> 4 < 10 && field & 15 < 10);
    if !is_decimal {
        return None;
    }
    clock_from(fields.map(|field| (field >> 4) * 10 + (field & 15)))
}
