//! The `modbus` source and its reads, such as `holding 100 f32`.

use super::{Form, Written};
use crate::check::Checker;
use crate::check::property::Property;
use crate::check::property::WORD_ORDERS;
use crate::diagnostic::Problem;
use crate::model::link::{Endpoint, Route, USUAL_BAUD};
use crate::model::named;
use crate::program::look;
use crate::program::modbus::{Modbus, NumberType, Registers, Table};
use crate::program::source::Kind;
use crate::syntax::Node;
use crate::value;

pub(super) const FORM: Form = Form {
    key: Property::Modbus,
    poll_seconds: Some(1),
    reads_bytes: false,
    options: &[
        Property::Every,
        Property::PollTimeout,
        Property::Unit,
        Property::Read,
        Property::WordOrder,
        Property::DataBits,
        Property::Parity,
        Property::StopBits,
    ],
    check,
};

fn check(checker: &mut Checker<'_>, written: &Written<'_>) -> Option<Kind> {
    let Written { node, properties, .. } = *written;
    let low_first = checker.choice(properties.get(Property::WordOrder), WORD_ORDERS).unwrap_or(false);
    let unit = checker.whole(properties.get(Property::Unit), 0, 255).unwrap_or(1);

    let framing = checker.framing(written);
    if let Some(bits) = properties.get(Property::DataBits)
        && framing.data_bits != 8
    {
        let problem =
            Problem::new("Modbus RTU needs 8 data bits", "a device with 7 speaks Modbus ASCII; set it to RTU");
        checker.warn(&bits.value_span(), problem);
    }

    if properties.lacks(Property::Read) {
        checker.error(&node.keyword, Problem::new("a `modbus` source needs a `read`", "add read: holding 0"));
    }
    let reads = properties.get(Property::Read).and_then(|read| reads(checker, read, low_first));

    let text = checker.address(written)?;
    let is_tunnel = text.trim().starts_with("rtu+tcp:");
    let text = if is_tunnel { text.replacen("rtu+", "", 1) } else { text };
    let mut link = checker.link(&text, node)?;
    match &mut link.route {
        Route::Serial { baud, .. } => _ = baud.get_or_insert(USUAL_BAUD),
        Route::Tcp { to, each: false } => {
            // Read again, since a link's own usual port is a sign's.
            let place = text.trim().trim_start_matches("tcp://").split('?').next().unwrap_or("");
            *to = Endpoint::parse(place, Some(502)).unwrap_or(to.clone());
        }
        _ => {
            let help = "write \"tcp://HOST[:502]\", \"rtu+tcp://HOST:PORT\" or \"serial:PORT?baud=9600\"";
            return checker.refuse(written, "Modbus runs over TCP or a serial line", help);
        }
    }
    Some(Kind::Modbus(Modbus { link, framing, is_tunnel, unit, reads: reads? }))
}

fn reads(checker: &mut Checker<'_>, node: &Node, low_first: bool) -> Option<Vec<(Option<String>, Registers)>> {
    let written = if node.code().is_some() {
        let computed = checker.constant(node, None)?;
        match value::Entries::of(&computed) {
            Some(map) => map.iter().map(|(name, read)| (Some(name.to_string()), value::describe(read))).collect(),
            None => vec![(None, value::describe(&computed))],
        }
    } else {
        vec![(None, node.atoms.iter().map(|atom| atom.plain().unwrap_or(",")).collect::<Vec<_>>().join(" "))]
    };

    let read = |(name, text): (Option<String>, String)| registers(&text, low_first).map(|registers| (name, registers));
    checker.accept(&node.value_span(), written.into_iter().map(read).collect())
}

fn registers(text: &str, low_first: bool) -> Result<Registers, Problem> {
    let help = "write a table, an address from 0, and if need be a type, a word order and a count, \
            as in holding 100 f32 low_first x4";
    let wrong = |what: &str| Problem::new(format!("`{}` {what}", crate::model::text::excerpt(text)), help);

    let mut words = text.split_whitespace();
    let table = look::choice("Modbus table", words.next().unwrap_or(""), Table::NAMES)?;
    let address = words
        .next()
        .and_then(|word| word.strip_prefix("0x").map_or(word.parse().ok(), |hex| u16::from_str_radix(hex, 16).ok()));
    let address = address.ok_or_else(|| wrong("has no address"))?;

    let mut read = Registers { table, address, count: None, number: NumberType::U16, low_first, swaps_bytes: false };
    for word in words {
        if let Some(number) = named(NumberType::NAMES, word)
            && !table.holds_bits()
        {
            read.number = number;
        } else if let Some(low_first) = named(WORD_ORDERS, word) {
            read.low_first = low_first;
        } else if word == "swap_bytes" && !table.holds_bits() {
            read.swaps_bytes = true;
        } else if let Some(count @ 1..=2000) = word.strip_prefix('x').and_then(|count| count.parse().ok()) {
            read.count = Some(count);
        } else {
            return Err(wrong(&format!("has `{word}`, which does not belong there")));
        }
    }

    let most = if table.holds_bits() { 2000 } else { 125 };
    if read.quantity() > most || read.address.checked_add(read.quantity() - 1).is_none() {
        return Err(wrong("is more than one Modbus request can read"));
    }
    Ok(read)
}
