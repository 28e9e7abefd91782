//! A Modbus source and its reads, such as `holding 100 f32`.

use super::Checker;
use super::fleet::parse_link;
use super::properties::Properties;
use super::property::{Property, WORD_ORDERS};
use crate::diagnostic::Problem;
use crate::model::link::{Endpoint, Parity, Route};
use crate::model::named;
use crate::program::look;
use crate::program::source::{Modbus, NumberType, Registers, Table};
use crate::syntax::Node;
use crate::value;

const FORM: &str = "write a table, an address from 0, and if need be a type, a word order and a count, as in holding 100 f32 low_first x4";

impl Checker<'_> {
    pub(super) fn modbus(&mut self, node: &Node, properties: &Properties<'_>) -> Option<Modbus> {
        let low_first = self.choice(properties.get(Property::WordOrder), WORD_ORDERS).unwrap_or(false);
        let unit = self.whole(properties.get(Property::Unit), 0, 255).unwrap_or(1);
        let parity = self.choice(properties.get(Property::Parity), Parity::NAMES).unwrap_or(Parity::None);
        if properties.lacks(Property::Read) {
            self.error(&node.keyword, Problem::new("a `modbus` source needs a `read`", "add read: holding 0"));
        }
        let reads = properties.get(Property::Read).and_then(|read| self.reads(read, low_first));
        let text = self.string(Some(node), None)?;
        let link = parse_link(&text, &node.span).and_then(|mut link| {
            match &mut link.route {
                Route::Serial { baud, .. } => drop(baud.get_or_insert(9600)),
                Route::Tcp { to, each: false } => {
                    *to = Endpoint::parse(text.trim_start_matches("tcp://"), Some(502)).unwrap_or(to.clone())
                }
                _ => {
                    return Err(Problem::new(
                        "Modbus runs over TCP or a serial line",
                        "write \"tcp://HOST[:502]\" or \"serial:PORT?baud=9600\"",
                    ));
                }
            }
            Ok(link)
        });
        Some(Modbus { link: self.accept(&node.value_span(), link)?, parity, unit, reads: reads? })
    }

    fn reads(&mut self, node: &Node, low_first: bool) -> Option<Vec<(Option<String>, Registers)>> {
        let written = match node.code().is_some().then(|| self.constant(node, None)) {
            Some(computed) => {
                let computed = computed?;
                match value::Entries::of(&computed) {
                    Some(map) => {
                        map.iter().map(|(name, read)| (Some(name.to_string()), value::describe(read))).collect()
                    }
                    None => vec![(None, value::describe(&computed))],
                }
            }
            None => {
                vec![(None, node.atoms.iter().map(|atom| atom.plain().unwrap_or(",")).collect::<Vec<_>>().join(" "))]
            }
        };
        let read =
            |(name, text): (Option<String>, String)| registers(&text, low_first).map(|registers| (name, registers));
        self.accept(&node.value_span(), written.into_iter().map(read).collect())
    }
}

fn registers(text: &str, low_first: bool) -> Result<Registers, Problem> {
    let wrong = |what: &str| Problem::new(format!("`{}` {what}", crate::model::text::excerpt(text)), FORM);
    let mut words = text.split_whitespace();
    let table = look::choice("Modbus table", words.next().unwrap_or(""), Table::NAMES)?;
    let address = words
        .next()
        .and_then(|word| word.strip_prefix("0x").map_or(word.parse().ok(), |hex| u16::from_str_radix(hex, 16).ok()));
    let mut read = Registers {
        table,
        address: address.ok_or_else(|| wrong("has no address"))?,
        count: None,
        number: NumberType::U16,
        low_first,
    };
    for word in words {
        match (
            named(NumberType::NAMES, word),
            named(WORD_ORDERS, word),
            word.strip_prefix('x').and_then(|count| count.parse().ok()),
        ) {
            (Some(number), ..) if matches!(table, Table::Holding | Table::Input) => read.number = number,
            (_, Some(low_first), _) => read.low_first = low_first,
            (.., Some(count @ 1..=2000)) => read.count = Some(count),
            _ => return Err(wrong(&format!("has `{word}`, which does not belong there"))),
        }
    }
    let (length, most) = (
        read.count.unwrap_or(1) * read.number.words(),
        if matches!(table, Table::Coil | Table::Discrete) { 2000 } else { 125 },
    );
    if length > most || read.address.checked_add(length - 1).is_none() {
        Err(wrong("is more than one Modbus request can read"))
    } else {
        Ok(read)
    }
}
