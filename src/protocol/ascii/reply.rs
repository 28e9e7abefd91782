//! ASCII replies: the request's code, then `0`, `F` or what was asked for.

use super::control::{read_clock, read_ports, read_size, spell_clock, spell_ports};
use super::{Frame, message, numbers};
use crate::model::command::{Brightness, Modules, Refusal, Reply, Report};
use crate::model::message::Defaults;
use crate::model::token::Climate;

pub(super) fn write(request: &Frame<'_>, reply: &Reply) -> Vec<u8> {
    let data = match reply {
        // The one command whose status has two digits.
        Reply::Done if request.code == b"40" => "00".to_owned(),
        Reply::Done => "0".to_owned(),
        // What a board does with a code that is not even letters and digits.
        Reply::Refused(_) if !request.code.iter().all(u8::is_ascii_alphanumeric) => {
            return [request.code, &request.data[..request.data.len().min(1)]].concat();
        }
        Reply::Refused(_) => "F".to_owned(),
        Reply::Report(report) => write_report(report, request.address).unwrap_or_else(|| "0".to_owned()),
    };
    [request.code, data.as_bytes()].concat()
}

fn write_report(report: &Report, address: u8) -> Option<String> {
    let level = |brightness| match brightness {
        Brightness::Auto => 0,
        Brightness::Percent(percent) => u8::min(percent, 99),
    };
    None.or_else(|| report.clock.map(spell_clock))
        .or_else(|| report.size.map(|size| format!(" {:02} {:02} {}", size.rows, size.columns, size.arrangement)))
        .or_else(|| report.brightness.map(|brightness| format!(" {:02}", level(brightness))))
        .or_else(|| report.firmware.as_ref().map(|text| format!("<{}>{text}", text.len())))
        .or_else(|| report.mac.as_ref().map(|mac| format!(" 1{mac}")))
        .or_else(|| report.climate.map(|climate| format!(" {:.1} {:.1}", climate.temperature, climate.humidity)))
        .or_else(|| report.ports.map(|ports| format!(" {},{address:02}", spell_ports(ports))))
        .or_else(|| report.defaults.as_ref().map(message::spell_defaults))
}

pub(super) fn read(frame: &Frame<'_>, request: Option<&Frame<'_>>) -> Option<Reply> {
    // Boards also start the firmware text one character early, as `![008<`.
    let code: &[u8] = if frame.code == b"8<" { b"81" } else { frame.code };
    if request.is_some_and(|request| request.code != code) {
        return None;
    }
    if matches!(frame.data, [b'F'] | [b'F', b'1'..=b'7']) {
        return Some(Reply::Refused(Refusal::Failed));
    }
    let text = encoding_rs::EUC_KR.decode_without_bom_handling(frame.data).0;
    let digits = text.replace(' ', "");
    let mut report = Report::default();
    match code {
        b"31" => report.clock = Some(read_clock(digits.as_bytes())?),
        b"33" if text.starts_with('/') => {
            report.defaults = Some(message::read_defaults(frame.data, Defaults::default()).ok()?)
        }
        b"40"
            if let [size @ .., last] = frame.data
                && size.len() == 4 =>
        {
            if *last == b'F' {
                return Some(Reply::Refused(Refusal::Failed));
            }
            // It gives the size that it took, which may be smaller. What the last character means is not known.
            let [rows, columns] = numbers(size, [2, 2])?.map(|count| count as u8);
            let asked = request.and_then(|request| read_size(request.data));
            report.size = Some(Modules::new(rows, columns, asked.map_or(0, |asked| asked.arrangement)));
        }
        b"43" => report.size = Some(read_size(digits.as_bytes())?),
        b"51" => {
            let [percent] = numbers(digits.as_bytes(), [2])?;
            report.brightness = Some(if percent == 0 { Brightness::Auto } else { Brightness::Percent(percent as u8) });
        }
        b"81" if !text.is_empty() => {
            report.firmware = Some(text.split_once('>').map_or(&*text, |parts| parts.1).to_owned())
        }
        b"83" => report.mac = Some(text.strip_prefix(" 1")?.trim().to_owned()),
        b"B3" => report.ports = Some(read_ports(frame.data)?),
        b"D1" => {
            let mut values =
                text.split_whitespace().map(|value| value.parse::<f64>().ok().filter(|value| value.is_finite()));
            report.climate = Some(Climate { temperature: values.next()??, humidity: values.next()?? });
        }
        b"33" | b"81" => return None,
        _ if frame.data == b"0" || (code == b"40" && frame.data == b"00") => return Some(Reply::Done),
        // A command that no manual explains may answer anything.
        _ if request.is_some_and(is_unknown) => report.data = Some(frame.data.to_vec()),
        _ => return None,
    }
    Some(report.into())
}

fn is_unknown(request: &Frame<'_>) -> bool {
    let command = super::control::read(request.code, request.data, Defaults::default());
    request.code.len() == 2 && matches!(command, Ok(crate::model::command::Command::Unknown { .. }))
}
