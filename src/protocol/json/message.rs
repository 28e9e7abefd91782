//! JSON's text block. Page 0 is live text, and sections count from 1.
//!
//! ```text
//! "0": [character code, font]    "1": [method, repeat]    "2": [enter, exit, speed, seconds]
//! "3": [x0, x1, y0, y1]          "4": image               "5": [[text, colour, background, group], …]
//! ```

use serde_json::{Map, Value, json};

use super::{TEXT, byte, small_numbers};
use crate::model::charset::Encoding;
use crate::model::color::Color;
use crate::model::message::{Area, Attributes, Hold, Message, font_code, font_height};
use crate::model::text::{Ink, Mark, Symbol, excerpt};
use crate::protocol::Lacks;
use crate::protocol::capabilities::Capabilities;

/// The path of a message below the sign's name, and its value there.
pub(super) fn write(message: &Message, short: bool, can: &Capabilities) -> Result<(Vec<String>, Value), Lacks> {
    let mut fields = write_attributes(&message.attributes)?;
    if short {
        let factory = write_attributes(&Attributes::default())?;
        fields.retain(|key, value| factory.get(key) != Some(value));
    }
    let runs = message.text.chunk_by(|one, next| one.ink == next.ink).map(write_run).collect::<Result<Vec<_>, _>>()?;
    if runs.len() > can.max_runs {
        return Err(format!("more than {} changes of colour in a section", can.max_runs));
    }
    fields.insert("5".into(), runs.into());
    let page = message.page.map_or(0, |page| u16::from(page) + 1);
    Ok((vec![TEXT.into(), page.to_string(), (u16::from(message.section) + 1).to_string()], fields.into()))
}

/// A whole text block. What JSON has no form for, such as a glyph that came by another protocol, is left out.
pub(super) fn write_all(messages: &[Message], can: &Capabilities) -> Value {
    let mut block = json!({});
    for (path, fields) in messages.iter().filter_map(|message| write(message, false, can).ok()) {
        if let [_, page, section] = &path[..] {
            block[page][section] = fields;
        }
    }
    block
}

fn write_attributes(attributes: &Attributes) -> Result<Map<String, Value>, Lacks> {
    let Attributes { repeat, immediate, encoding, font, enter, exit, speed, hold, area, image, confirm } = *attributes;
    if confirm || hold.half_seconds % 2 != 0 {
        return Err(if confirm { "a request for a second reply" } else { "a hold that is not whole seconds" }.into());
    }
    let values = [
        json!([encoding as u8, font_code(font).ok_or_else(|| format!("a font of {font} pixels"))?]),
        json!([u8::from(immediate), repeat]),
        json!([enter, exit, speed, hold.half_seconds / 2]),
        json!([area.x0, area.x1, area.y0, area.y1]),
        json!(image),
    ];
    Ok(values.into_iter().enumerate().map(|(key, value)| (key.to_string(), value)).collect())
}

fn write_run(run: &[Mark]) -> Result<Value, Lacks> {
    let text = run.iter().map(|mark| match mark.symbol {
        Symbol::Char(character) => Ok(character),
        Symbol::Glyph(number) => Err(format!("glyph {number}")),
        Symbol::Token(code) => Err(format!("token {code}")),
    });
    let ink = run[0].ink;
    Ok(json!([
        text.collect::<Result<String, _>>()?,
        ink.color.basic_code()?,
        ink.background.basic_code()?,
        ink.font_group
    ]))
}

pub(super) fn read(block: &Value) -> Result<Vec<Message>, String> {
    let mut messages = Vec::new();
    for (page, sections) in numbered(block, "page")? {
        for (section, fields) in numbered(sections, "section")? {
            let place = |why: String| format!("page {page}, section {section}: {why}");
            let index = section.checked_sub(1).ok_or_else(|| place("sections count from 1".into()))?;
            let attributes = read_attributes(fields).map_err(place)?;
            let text = read_text(&fields["5"]).map_err(place)?;
            messages.push(Message { page: page.checked_sub(1), section: index, attributes, text });
        }
    }
    Ok(messages)
}

fn numbered<'a>(value: &'a Value, what: &str) -> Result<Vec<(u8, &'a Value)>, String> {
    let entries = value.as_object().ok_or_else(|| format!("expected an object keyed by {what} number"))?;
    let number = |key: &str| key.parse().map_err(|_| format!("`{}` is not a {what} number", excerpt(key)));
    entries.iter().map(|(key, value)| Ok((number(key)?, value))).collect()
}

fn read_attributes(fields: &Value) -> Result<Attributes, String> {
    let [code, font] = small_numbers(&fields["0"], [0, 3], "\"0\"")?;
    let [method, repeat] = small_numbers(&fields["1"], [1, 99], "\"1\"")?;
    let [enter, exit, speed, seconds] = small_numbers(&fields["2"], [1, 1, 20, 1], "\"2\"")?;
    let [x0, x1, y0, y1] = small_numbers(&fields["3"], [0; 4], "\"3\"")?;
    let image =
        if fields["4"].is_null() { Some(0) } else { fields["4"].as_u64().and_then(|image| image.try_into().ok()) };
    Ok(Attributes {
        repeat: byte(repeat, 99, "the repeat")?,
        immediate: method != 0,
        encoding: Encoding::from_code(byte(code, 3, "the character code")?).unwrap_or_default(),
        font: font_height(byte(font, 15, "the font")?).ok_or("there is no font 0")?,
        enter: byte(enter, u8::MAX, "the entry effect")?,
        exit: byte(exit, u8::MAX, "the exit effect")?,
        speed: byte(speed, u8::MAX, "the speed")?,
        hold: Hold { half_seconds: u32::from(seconds) * 2 },
        area: Area { x0, x1, y0, y1 },
        image: image.ok_or("\"4\" must be an image number up to 255")?,
        confirm: false,
    })
}

fn read_text(runs: &Value) -> Result<Vec<Mark>, String> {
    let form = "\"5\" must be an array of [text, colour, background, font group]";
    let mut text = Vec::new();
    for run in runs.as_array().ok_or(form)? {
        let Some((Value::String(characters), rest)) = run.as_array().and_then(|run| run.split_first()) else {
            return Err(form.into());
        };
        let [color, background, group] = small_numbers(&rest.into(), [3, 0, 0], "what follows a run's text")?;
        let ink = Ink {
            color: Color::Basic(byte(color, 7, "a colour")?),
            background: Color::Basic(byte(background, 7, "a background")?),
            font_group: byte(group, 3, "a font group")?,
            ..Ink::default()
        };
        text.extend(characters.chars().map(|character| Mark::new(Symbol::Char(character), ink)));
    }
    Ok(text)
}
