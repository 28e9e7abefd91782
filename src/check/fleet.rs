//! Turns device declarations into devices, one or a table of them, and gathers them in groups.

use std::sync::Arc;

use foldhash::HashMap;
use rhai::Map;

use super::Checker;
use super::devices::Model;
use super::fleet_table::Row;
use super::load::beside;
use super::properties::Properties;
use super::property::{Block, Property};
use crate::diagnostic::{Problem, Span};
use crate::limits;
use crate::model::id::{DeclaredId, List};
use crate::model::link::{Link, Route};
use crate::program::device::{Device, Kind};
use crate::program::look;
use crate::protocol::Dialect;
use crate::syntax::{Atom, Node};
use crate::value::{self, Dynamic, Entries};

#[derive(Default)]
pub(super) struct Devices {
    pub all: List<DeclaredId, Device>,
    /// Each device, table and group, with the devices that it stands for.
    pub names: HashMap<Arc<str>, Vec<DeclaredId>>,
}

impl Devices {
    pub(super) fn find(&self, name: &str) -> Result<&[DeclaredId], Problem> {
        self.names
            .get(name)
            .map(Vec::as_slice)
            .ok_or_else(|| Problem::unknown("device or group", name, self.names.keys().map(|name| &**name)))
    }
}

impl Checker<'_> {
    pub(super) fn devices(&mut self, nodes: &[Node]) -> Devices {
        let mut devices = Devices::default();
        let declared = self.declarations(nodes, &["sign", "signs", "counter", "counters", "group"], |node| {
            !matches!(node.keyword(), "sign" | "counter")
        });
        // Entered first, so that a row which takes a declared name is the one at fault.
        devices.names.extend(declared.iter().map(|node| (node.name().into(), Vec::new())));
        let (groups, blocks): (Vec<&Node>, Vec<&Node>) =
            declared.into_iter().partition(|node| node.keyword() == "group");

        for node in blocks {
            self.declare_devices(node, &mut devices);

            if devices.all.len() > limits::DEVICES {
                let message = format!("the program has more than {} devices", limits::DEVICES);
                self.error(node.name_span(), Problem::new(message, "run each site in its own process"));
                devices.all.truncate(0);
                devices.names.values_mut().for_each(Vec::clear);
                break;
            }
        }

        self.groups(&groups, &mut devices);
        devices
    }

    /// Adds the device of one block, or each device of its table.
    fn declare_devices(&mut self, node: &Node, devices: &mut Devices) {
        let properties = self.properties(node);
        let model = if Block::of(node.keyword()) == Some(Block::Sign) {
            self.sign(node, &properties)
        } else {
            Some(self.counter(&properties))
        };

        let is_table = matches!(node.keyword(), "signs" | "counters");
        let rows = if is_table {
            self.rows(node, &properties).unwrap_or_default()
        } else {
            vec![Row { name: node.name().into(), ..Row::default() }]
        };
        let common = self.data(properties.get(Property::Data));

        let first = devices.all.len();
        devices.names.reserve(rows.len());
        for mut row in rows {
            let Some(model) = &model else { break };
            for (key, value) in &common {
                row.data.entry(key.clone()).or_insert_with(|| value.clone());
            }

            if is_table && devices.names.insert(row.name.clone(), vec![devices.all.next_key()]).is_some() {
                let message = format!("the name `{}` in the table is taken", row.name);
                self.error(&node.value_span(), Problem::new(message, "give each row a name of its own"));
            }
            devices.all.push(self.device(node, &properties, model, row));
        }
        devices.names.insert(node.name().into(), devices.all.keys().skip(first).collect());
    }

    fn data(&mut self, node: Option<&Node>) -> Map {
        let Some((node, data)) = node.and_then(|node| Some((node, self.constant(node, None)?))) else {
            return Map::new();
        };
        self.accept(
            &node.value_span(),
            Entries::of(&data)
                .map(Entries::into_inner)
                .ok_or_else(|| Problem::new("`data` must be a map", "write data: {#{ floor: \"B1\" }}")),
        )
        .unwrap_or_default()
    }

    fn device(&mut self, node: &Node, properties: &Properties<'_>, model: &Model, mut row: Row) -> Device {
        let data = Dynamic::from(Entries::new(std::mem::take(&mut row.data)));
        let identity = value::map([("data".into(), data), ("name".into(), value::as_data((*row.name).into()))]);

        let mut dialect =
            Dialect { address: self.station_number(node, properties, model, &row), ..model.dialect.clone() };
        if dialect.capabilities().named {
            let json_name = self.string(properties.get(Property::JsonName), Some(&identity));
            dialect.json_name = json_name.unwrap_or_else(|| row.name.to_string());

            if dialect.json_name.is_empty() || (dialect.json_name.contains('.') && dialect.envelope.is_some()) {
                let message = "a name in an envelope's path cannot be empty or hold a `.`";
                self.error(node.name_span(), Problem::new(message, "set another `json_name`"));
            }
        }

        let overridden = self.options.links.iter().any(|(name, _)| **name == *row.name || name == node.name());
        let link = match &row.link {
            Some(text) => self.link_with(text, node, |problem| in_row(&row, problem)),
            // What the command line replaces may lack its environment variable.
            None if overridden => None,
            None => properties.get(Property::Link).and_then(|link| {
                let text = self.string(Some(link), Some(&identity))?;
                self.link(&text, link)
            }),
        };

        Device {
            name: row.name,
            span: node.name_span().clone(),
            dialect,
            link,
            timing: model.timing,
            identity,
            kind: model.kind.clone(),
            screens: Vec::new(),
            pages: Vec::new(),
            live_sections: 0,
        }
    }

    /// The row's, or else the block's.
    fn station_number(&mut self, node: &Node, properties: &Properties<'_>, model: &Model, row: &Row) -> u8 {
        let property = match model.kind {
            Kind::Sign(_) => Property::Address,
            Kind::Counter(_) => Property::Board,
        };
        let can = model.dialect.capabilities();
        let most = if can.named { u8::MAX } else { can.addresses };

        let written = self.whole(properties.get(property), 0, most);
        let listed = row.address.as_ref().and_then(|address| {
            let read = look::whole(property.name(), address, 0, most);
            self.accept(&node.value_span(), read.map_err(|problem| in_row(row, problem)))
        });
        let address = listed.or(written).unwrap_or(0);

        if can.named && address != 0 {
            let place = properties.get(property).map_or(node.value_span(), |address| address.span.clone());
            let message = format!("{} has no addresses", model.dialect);
            self.warn(&place, Problem::new(message, "it tells signs apart by `json_name`"));
            return 0;
        }
        address
    }

    /// The link that a property gives.
    pub(super) fn link(&mut self, text: &str, node: &Node) -> Option<Link> {
        self.link_with(text, node, |problem| problem)
    }

    fn link_with(&mut self, text: &str, node: &Node, placed: impl Fn(Problem) -> Problem) -> Option<Link> {
        let link = self.accept(&node.value_span(), parse_link(text, &node.span).map_err(&placed))?;
        if let Some(doubt) = link.doubt() {
            self.warn(&node.value_span(), placed(link_problem(&doubt)));
        }
        Some(link)
    }

    /// A group may name other groups, in any order, so each waits until those are known.
    fn groups(&mut self, groups: &[&Node], devices: &mut Devices) {
        let mut waiting: Vec<&Node> = groups.iter().copied().filter(|node| !node.broken).collect();
        for _ in 0..limits::USE_DEPTH {
            let unknown: std::collections::HashSet<&str> = waiting.iter().map(|node| node.name()).collect();
            waiting.retain(|node| {
                if node.atoms.len() < 3 || node.atoms[1].word() != Some("=") {
                    self.problems.push(node.malformed("this group has no members"));
                } else if node.atoms[2..].iter().filter_map(Atom::plain).any(|member| unknown.contains(member)) {
                    return true;
                } else {
                    let members = self.members(&node.atoms[2..], devices).into_iter().flat_map(|(_, members)| members);
                    let members: std::collections::BTreeSet<DeclaredId> = members.collect();
                    devices.names.insert(node.name().into(), members.into_iter().collect());
                }
                false
            });
        }
        for node in waiting {
            self.error(
                node.name_span(),
                Problem::new(
                    format!("the group `{}` contains itself, or groups nest too deeply", node.name()),
                    "list the devices themselves",
                ),
            );
        }
    }

    /// The devices that each name in a list stands for.
    pub(super) fn members(&mut self, atoms: &[Atom], devices: &Devices) -> Vec<(Span, Vec<DeclaredId>)> {
        let mut find = |atom: &Atom| {
            let found = self.accept(&atom.span, devices.find(atom.plain().unwrap_or(atom.span.text())))?;
            Some((atom.span.clone(), found.to_vec()))
        };
        atoms.iter().filter(|atom| !atom.is_comma()).filter_map(&mut find).collect()
    }
}

fn in_row(row: &Row, problem: Problem) -> Problem {
    Problem { message: format!("in the row `{}`: {}", row.name, problem.message), ..problem }
}

/// A link's complaint, whose remedy follows `; ` if it has one.
fn link_problem(why: &str) -> Problem {
    match why.split_once("; ") {
        Some((message, help)) => Problem::new(message, help),
        None => Problem::new(why, "a link looks like \"tcp://127.0.0.1:5000\" or \"serial:/dev/ttyUSB0?baud=9600\""),
    }
}

fn parse_link(text: &str, written_at: &Span) -> Result<Link, Problem> {
    let mut link = Link::parse(text).map_err(|why| link_problem(&why))?;
    if let Route::Mqtt { broker, .. } = &mut link.route {
        broker.ca = broker.ca.take().map(|path| beside(written_at, &path.to_string_lossy()));
    }
    Ok(link)
}
