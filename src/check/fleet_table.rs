//! The table of a fleet, in which each row is a device.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rhai::Map;

use super::Checker;
use super::load::beside;
use super::properties::Properties;
use super::property::Property;
use crate::data::{Account, Format, Parsed, Reading};
use crate::diagnostic::Problem;
use crate::limits;
use crate::model::text::excerpt;
use crate::syntax::Node;
use crate::value::total::is_total;
use crate::value::{self, Entries};

/// What people call the columns of a link, in lower case with no spaces or marks.
const LINK_COLUMNS: &[&str] = &[
    "링크",
    "연결",
    "접속",
    "접속주소",
    "ip",
    "ip주소",
    "ipaddress",
    "아이피",
    "host",
    "호스트",
    "port",
    "포트",
    "com",
    "comport",
    "com포트",
    "시리얼",
    "url",
];

/// What one row of a table says of its device.
#[derive(Clone, Debug, Default)]
pub(super) struct Row {
    pub name: Arc<str>,
    pub link: Option<String>,
    pub address: Option<String>,
    pub data: Map,
}

#[derive(Debug)]
struct Table {
    rows: Vec<Row>,
    /// As the first row has them.
    columns: Vec<String>,
    /// The places, from 1, of the rows that only total the others.
    totals: Vec<usize>,
    account: Account,
}

/// All that decides what a file's table is.
#[derive(Debug, PartialEq)]
struct Given {
    bytes: Vec<u8>,
    reading: Reading,
    fleet: String,
    address_column: &'static str,
}

/// The tables of earlier checks, so that an edit to a screen does not read thousands of rows again.
#[derive(Clone, Debug, Default)]
pub(crate) struct KnownTables(Arc<Mutex<HashMap<PathBuf, Known>>>);

#[derive(Debug)]
struct Known {
    given: Given,
    table: Arc<Table>,
}

impl KnownTables {
    fn read(&self, path: &Path, given: Given) -> Result<Arc<Table>, String> {
        let mut tables = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = tables.get(path).filter(|known| known.given == given) {
            return Ok(known.table.clone());
        }

        let table = Arc::new(Table::of(&given)?);
        tables.insert(path.to_owned(), Known { given, table: table.clone() });
        Ok(table)
    }
}

impl Checker<'_> {
    pub(super) fn rows(&mut self, node: &Node, properties: &Properties<'_>) -> Option<Vec<Row>> {
        let file = match &node.atoms[..] {
            [_, from, file] if from.word() == Some("from") => file,
            _ if node.broken => return None,
            _ => {
                self.problems.push(node.malformed(format!("`{}` needs a table", node.keyword())));
                return None;
            }
        };
        let path = beside(&file.span, file.plain()?);

        let reading = self.reading(properties);
        let named = Format::of_path(&path).filter(|&format| format != Format::Text);
        let reading = Reading { format: reading.format.or(named).or(Some(Format::Csv)), is_fleet: true, ..reading };
        let address_column = if node.keyword() == "signs" { "address" } else { "board" };

        let known = self.options.tables.clone().unwrap_or_default();
        let read = self.read_file(&path, limits::DATA_BYTES, |bytes| {
            known.read(&path, Given { bytes: bytes.to_vec(), reading, fleet: node.name().to_owned(), address_column })
        });
        let table = self.accept(&file.span, read)?;

        // Addresses such as 1, 2 and 3 add up by chance.
        let mut account = table.account.clone();
        account.forget_totals();
        self.account_for(path, account, &file.span);

        if let Some(row) = table.totals.first() {
            let message =
                format!("row {row} of the table is left out, since it is a total with no link and no {address_column}");
            self.warn(&file.span, Problem::new(message, "remove it, or if it is a device, say where that is"));
        }
        let computes_link = properties
            .get(Property::Link)
            .is_some_and(|link| link.code().is_some_and(|code| code.text().contains("sign")));
        if !computes_link && let Some(problem) = table.misnamed_link(address_column) {
            self.warn(&file.span, problem);
        }
        Some(table.rows.clone())
    }
}

impl Table {
    fn of(Given { bytes, reading, fleet, address_column }: &Given) -> Result<Self, String> {
        let Parsed { value, account } = reading.read(bytes)?;
        let records = value.as_array().filter(|rows| !rows.is_empty()).ok_or("it has no rows")?;
        if records.len() > limits::DEVICES {
            return Err(format!("it has more than {} rows", limits::DEVICES));
        }
        let columns = records[0].as_object().into_iter().flat_map(|cells| cells.keys().cloned()).collect();
        let mut table = Self { rows: Vec::new(), columns, totals: Vec::new(), account };

        let mut others_are_placed = false;
        for (place, record) in (1..).zip(records) {
            let record = value::from_json(record);
            let mut data: Map =
                Entries::of(&record).map(Entries::into_inner).ok_or("its columns have no names; give it a header")?;
            let mut take = |column: &str| {
                let key = data.keys().find(|key| key.eq_ignore_ascii_case(column))?.clone();
                Some(data.remove(&key).filter(|cell| !cell.is_unit()).map(|cell| value::describe(&cell)))
            };

            let name = take("name").unwrap_or_else(|| Some(format!("{fleet}{place}")));
            let link = take("link").flatten();
            let address = take(address_column).flatten();

            // With no place of its own, it would take that of another device, or address them all.
            let is_placed = link.is_some() || address.as_ref().is_some_and(|address| address.parse::<u8>().is_ok());
            if !is_placed && (others_are_placed || name.is_none()) && is_total(&record) {
                table.totals.push(place);
                continue;
            }
            others_are_placed |= is_placed;

            let name = name.filter(|name| !name.contains(char::is_control));
            let name = name.ok_or_else(|| format!("row {place} has no usable name"))?;
            table.rows.push(Row { name: name.into(), link, address, data });
        }
        Ok(table)
    }

    /// A column that seems meant for the link, and would silently go into `sign.data`.
    fn misnamed_link(&self, address_column: &str) -> Option<Problem> {
        let bare = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        if self.columns.iter().any(|name| name.eq_ignore_ascii_case("link")) {
            return None;
        }
        let meant = self.columns.iter().find(|name| LINK_COLUMNS.contains(&bare(name).as_str()))?;

        let columns: Vec<String> = self.columns.iter().take(12).map(|name| excerpt(name)).collect();
        Some(Problem::new(
            format!(
                "the table has no `link`, so `{}` is only data; its columns are {}",
                excerpt(meant),
                columns.join(", ")
            ),
            format!(
                "head the columns name, link and {address_column}, with a link such as tcp://192.168.0.10:5000 or serial:COM3; or work `link` out from sign.data"
            ),
        ))
    }
}
