//! Commands and replies as named values, for people and for JSON alike.

use serde_json::{Map, Value, json};

use super::to_sign;
use crate::model::charset::Encoding;
use crate::model::command::{Command, Modules, Reply, Report};
use crate::model::firmware::Firmware;
use crate::model::message::{FOREVER, Message};
use crate::model::ports::Ports;
use crate::model::signal::Signal;
use crate::model::text::{Ink, characters};
use crate::model::time::spell_duration;
use crate::model::{effect, name_of, on_off};
use crate::protocol::ascii::spell_defaults;
use crate::protocol::dbnet::Unit;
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

pub(super) fn of_command(command: &Command, effects: effect::Table) -> Map<String, Value> {
    let mut fields = object(json!({"what": command.to_string()}));
    fields.extend(object(match command {
        Command::Message(message) => of_message(message, effects),
        Command::SetSize(modules) | Command::FactoryReset(Some(modules)) => of_size(*modules),
        Command::SetDefaults(defaults) => json!({"defaults": spell_defaults(defaults)}),
        Command::SetSignal(signal) => of_signal(*signal),
        Command::SetPorts(ports) => of_ports(*ports),
        Command::Ping(data) | Command::Unknown { data, .. } => json!({"data": typed::hex(data)}),
        _ => Value::Null,
    }));
    fields
}

fn of_message(message: &Message, effects: effect::Table) -> Value {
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
        "enter": effects.spell(attributes.enter),
        "exit": effects.spell(attributes.exit),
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
    let Report {
        clock,
        size,
        brightness,
        firmware,
        cpu_speed,
        fonts,
        mac,
        climate,
        defaults,
        ports,
        power,
        page_count,
        messages,
        summary,
        data,
    } = &**report;
    let messages = messages.as_ref().map(|messages| {
        messages.iter().map(|message| object(of_message(message, effect::Table::Json))).collect::<Vec<_>>()
    });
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
        "power": power.map(on_off),
        "page_count": page_count,
        "messages": messages,
        "state": summary.map(|summary| state(summary[1])),
        "sent_at": summary.map(|summary| summary[0]),
        "event_at": summary.map(|summary| summary[2]),
        "updated_at": summary.map(|summary| summary[3]),
        "data": data.as_deref().map(typed::hex),
    }));
    if let Some(text) = firmware {
        for (name, value) in of_firmware(&Firmware::parse(text)) {
            fields.entry(name).or_insert(value);
        }
    }
    fields.extend(object(size.map_or(Value::Null, of_size)));
    fields.extend(object(ports.map_or(Value::Null, of_ports)));
    fields
}

pub(crate) fn of_unit(unit: &Unit) -> Map<String, Value> {
    object(json!({
        "mac": unit.mac.to_string(),
        "name": unit.name(),
        "ip": unit.ip.to_string(),
        "mask": unit.mask.to_string(),
        "gateway": unit.gateway.to_string(),
        "port": unit.port,
        "dhcp": unit.uses_dhcp,
        "dials": unit.dials().map(|server| server.to_string()),
        "link": unit.link(),
    }))
}

fn of_ports(ports: Ports) -> Value {
    ports.in_words().into_iter().map(|(name, words)| (name, crate::data::scalar(&words))).collect()
}

fn of_signal(signal: Signal) -> Value {
    json!({"signal": signal.to_string(), "modules": signal.in_words()})
}

fn of_firmware(firmware: &Firmware) -> Map<String, Value> {
    let mut fields = object(json!({
        "model": firmware.model,
        "version": firmware.version_name(),
        "built": firmware.date.map(|date| date.to_string()),
        "colors": firmware.colors,
        "largest_size": firmware.largest.map(|largest| largest.size().to_string()),
    }));
    fields.extend(object(firmware.size.map_or(Value::Null, of_size)));
    fields.extend(object(json!({
        "sections": firmware.sections,
        "page_count": firmware.pages_in_use,
        "pages_in": firmware.pages_are_in_ram.map(|is_ram| if is_ram { "RAM" } else { "flash" }),
        "independent": firmware.independent.map(on_off),
        "light_sensor": firmware.follows_light.map(on_off),
        "debug": firmware.debug,
    })));
    fields.extend(object(firmware.signal.map_or(Value::Null, of_signal)));
    fields.extend(object(json!({
        "mac": firmware.mac,
        "ip": firmware.ip.map(|ip| ip.to_string()),
        "port": firmware.port,
        "bus_address": firmware.address,
        "baud": firmware.baud,
        "hub": firmware.through_hub.map(on_off),
        "safe_boot": firmware.is_in_safe_boot.map(on_off),
    })));
    fields
}
