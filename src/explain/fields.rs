//! Commands and replies as named values, for people and for JSON alike.

use serde_json::{Map, Value, json};

use super::to_sign;
use crate::model::charset::Encoding;
use crate::model::command::{Command, Modules, Reply, Report};
use crate::model::effect::Effect;
use crate::model::message::{FOREVER, Message};
use crate::model::text::{Ink, characters};
use crate::model::time::spell_duration;
use crate::model::{Generation, name_of};
use crate::protocol::ascii::spell_defaults;
use crate::protocol::{Dialect, Protocol, typed};

pub(super) fn of_dialect(dialect: &Dialect) -> Vec<(&'static str, Value)> {
    let mut fields = vec![("protocol", dialect.protocol.to_string().into())];
    match dialect.protocol {
        Protocol::Json => fields.extend(
            [("name", json!(dialect.json_name))]
                .into_iter()
                .chain(dialect.envelope.map(|id| ("message_id", id.into()))),
        ),
        Protocol::Ocs | Protocol::Sgn => fields.push(("board", dialect.address.into())),
        _ => fields.extend(
            [("address", dialect.address.into()), ("checksum", dialect.checksum.into())]
                .into_iter()
                .chain(dialect.one_way.then(|| ("one_way", true.into()))),
        ),
    }
    fields
}

fn object(value: Value) -> Map<String, Value> {
    let Value::Object(mut fields) = value else { return Map::new() };
    fields.retain(|_, value| !value.is_null());
    fields
}

pub(super) fn of_command(command: &Command, generation: Generation) -> Map<String, Value> {
    let mut fields = object(json!({"what": command.to_string()}));
    fields.extend(object(match command {
        Command::Message(message) => of_message(message, generation),
        Command::SetSize(modules) | Command::FactoryReset(Some(modules)) => of_size(*modules),
        Command::SetDefaults(defaults) => json!({"defaults": spell_defaults(defaults)}),
        Command::Ping(data) | Command::Unknown { data, .. } => json!({"data": typed::hex(data)}),
        _ => Value::Null,
    }));
    fields
}

fn of_message(message: &Message, generation: Generation) -> Value {
    let attributes = &message.attributes;
    let end = |pixel: u16| if pixel == 0 { String::new() } else { pixel.to_string() };
    let area = attributes.area;
    json!({
        "page": message.page.map(|page| u16::from(page) + 1),
        "section": message.section,
        "repeat": match attributes.repeat {
            0 => json!("off"),
            FOREVER => json!("forever"),
            plays => json!(plays),
        },
        "update": if attributes.immediate { "now" } else { "after" },
        "encoding": name_of(Encoding::NAMES, &attributes.encoding),
        "font": attributes.font,
        "enter": Effect::spell(attributes.enter, generation),
        "exit": Effect::spell(attributes.exit, generation),
        "speed": attributes.speed,
        "hold": spell_duration(attributes.hold.duration()),
        "area": format!("x {}..{}, y {}..{}", area.x0, end(area.x1), area.y0, end(area.y1)),
        "image": attributes.image,
        "confirm": attributes.confirm.then_some("shown"),
        "text": characters(&message.text, None),
        "spans": to_sign::spans(&message.text, Ink { color: crate::model::color::Color::Rgb([1, 2, 3]), ..Ink::default() }),
    })
}

fn of_size(modules: Modules) -> Value {
    json!({
        "size": modules.size().to_string(),
        "arrangement": modules.arrangement,
        "two_sided": modules.two_sided.then_some(true),
    })
}

pub(crate) fn of_reply(reply: &Reply) -> Map<String, Value> {
    let report = match reply {
        Reply::Done => return object(json!({"result": "done"})),
        Reply::Refused(why) => return object(json!({"result": "refused", "reason": why.to_string()})),
        Reply::Report(report) => report,
    };
    let Report { clock, size, brightness, firmware, cpu_speed, fonts, mac, climate, defaults, summary, data } =
        &**report;
    let state =
        |code: i64| crate::model::name_of(&[("idle", 0), ("working", 1), ("warning", 98), ("error", 99)], &code);
    let mut fields = object(json!({
        "result": "done",
        "clock": clock.map(|clock| clock.to_string()),
        "brightness": brightness.map(|level| crate::data::scalar(&level.to_string())),
        "firmware": firmware,
        "cpu_speed": cpu_speed,
        "fonts": fonts,
        "mac": mac,
        "temperature": climate.map(|climate| climate.temperature),
        "humidity": climate.map(|climate| climate.humidity),
        "defaults": defaults.as_ref().map(spell_defaults),
        "state": summary.map(|summary| state(summary[1])),
        "sent_at": summary.map(|summary| summary[0]),
        "event_at": summary.map(|summary| summary[2]),
        "updated_at": summary.map(|summary| summary[3]),
        "data": data.as_deref().map(typed::hex),
    }));
    fields.extend(object(size.map_or(Value::Null, of_size)));
    fields
}
