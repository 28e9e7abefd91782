//! JSON's configuration block, and the two status blocks that mirror it.
//!
//! ```text
//! both:           "1": clock   "2": brightness   "3": [columns, rows, two-sided, arrangement]
//! configuration:  "4": power   "5": page count   "6": 1 to delete the pages
//! status:         "4": fonts   "5": [firmware, CPU speed]
//! ```

use serde_json::{Map, Value, json};

use super::{CONFIGURATION, STATUS, SUMMARY, byte, small_numbers};
use crate::model::command::{Brightness, Command, Modules, Report};
use crate::model::text::excerpt;
use crate::protocol::ascii::{read_clock, spell_clock};

/// The path of a setting below the sign's name, and its value there.
pub(super) fn write(command: &Command) -> Option<(Vec<String>, Value)> {
    let (key, value) = match command {
        Command::SetClock(time) => ("1", json!(spell_clock(*time))),
        Command::Brightness(Brightness::Percent(percent)) => ("2", json!(percent)),
        Command::SetSize(size) => ("3", write_size(*size)),
        Command::Power(on) => ("4", json!(u8::from(*on))),
        Command::PageCount(count) => ("5", json!(count)),
        Command::DeletePages(None) => ("6", json!(1)),
        _ => return None,
    };
    Some((vec![CONFIGURATION.into(), key.into()], value))
}

pub(super) fn read(block: &Value) -> Result<Vec<Command>, String> {
    let mut commands = Vec::new();
    for (key, value) in block.as_object().ok_or("the configuration must be an object")? {
        let number = |max: u8| value.as_u64().filter(|&number| number <= max.into()).map(|number| number as u8);
        let (command, expected) = match key.as_str() {
            "1" => (read_time(value).map(Command::SetClock), "a time as YYMMDD, the weekday, and HHMMSS"),
            "2" => (number(100).map(|percent| Command::Brightness(Brightness::Percent(percent))), "a percentage"),
            "3" => (Some(Command::SetSize(read_size(value)?)), ""),
            "4" => (number(1).map(|on| Command::Power(on == 1)), "0 or 1"),
            "5" => (number(10).map(Command::PageCount), "a page count up to 10"),
            "6" if number(1) == Some(0) => continue,
            "6" => {
                number(1).ok_or("setting \"6\" must be 0 or 1")?;
                commands.insert(0, Command::DeletePages(None));
                continue;
            }
            _ => (Some(Command::Unknown { code: format!("setting {key}").into_bytes(), data: Vec::new() }), ""),
        };
        commands.push(command.ok_or_else(|| format!("setting \"{}\" must be {expected}", excerpt(key)))?);
    }
    Ok(commands)
}

pub(super) fn write_report(report: &Report) -> Map<String, Value> {
    let mut blocks = Map::new();
    if let Some(summary) = report.summary {
        blocks.insert(SUMMARY.into(), json!(summary));
    }
    if let (Some(clock), Some(size)) = (report.clock, report.size) {
        let brightness = match report.brightness {
            Some(Brightness::Percent(percent)) => percent,
            _ => 100,
        };
        let mut block = json!({ "1": spell_clock(clock), "2": brightness, "3": write_size(size) });

        if let (Some(power), Some(page_count)) = (report.power, report.page_count) {
            block["4"] = json!(u8::from(power));
            block["5"] = json!(page_count);
            blocks.insert(CONFIGURATION.into(), block);
        } else {
            let speed = report.cpu_speed.as_ref().and_then(|speed| speed.parse::<u32>().ok());
            block["4"] = json!(report.fonts);
            block["5"] = json!([report.firmware, speed]);
            blocks.insert(STATUS.into(), block);
        }
    }
    blocks
}

pub(super) fn read_report(summary: &Value, status: &Value) -> Report {
    let text = |value: &Value| value.as_str().map(str::to_owned).or_else(|| value.as_number().map(ToString::to_string));
    Report {
        summary: serde_json::from_value(summary.clone()).ok(),
        clock: read_time(&status["1"]),
        brightness: status["2"].as_u64().and_then(|percent| percent.try_into().ok()).map(Brightness::Percent),
        size: if status["3"].is_array() { read_size(&status["3"]).ok() } else { None },
        fonts: status["4"].as_array().map(|fonts| fonts.iter().filter_map(text).collect()),
        firmware: text(&status["5"][0]),
        cpu_speed: text(&status["5"][1]),
        ..Report::default()
    }
}

/// `None` if the block says nothing, as the echo of a question does.
pub(super) fn read_configuration(block: &Value) -> Option<Report> {
    let mut report = Report::default();
    for setting in read(block).ok()? {
        match setting {
            Command::SetClock(time) => report.clock = Some(time),
            Command::Brightness(level) => report.brightness = Some(level),
            Command::SetSize(size) => report.size = Some(size),
            Command::Power(on) => report.power = Some(on),
            Command::PageCount(count) => report.page_count = Some(count),
            _ => {}
        }
    }
    (report != Report::default()).then_some(report)
}

fn read_time(value: &Value) -> Option<chrono::NaiveDateTime> {
    read_clock(value.as_str()?.replace(' ', "").as_bytes())
}

fn write_size(size: Modules) -> Value {
    json!([size.columns, size.rows, u8::from(size.two_sided), size.arrangement])
}

fn read_size(value: &Value) -> Result<Modules, String> {
    let [columns, rows, sides, arrangement] = small_numbers(value, [0; 4], "the size")?;
    let modules = Modules::new(
        byte(rows, u8::MAX, "the rows")?,
        byte(columns, u8::MAX, "the columns")?,
        byte(arrangement, 9, "the arrangement")?,
    );
    Ok(Modules { two_sided: sides != 0, ..modules })
}
