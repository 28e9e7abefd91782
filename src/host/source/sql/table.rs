//! A result's rows as they come, up to the limits.

use serde_json::{Map, Value};

use crate::data::{check_size, too_large, too_many};
use crate::limits;

pub(super) struct Table {
    names: Vec<String>,
    rows: Vec<Value>,
    bytes: usize,
}

impl Table {
    pub(super) fn new(names: impl Iterator<Item = String>) -> Result<Self, String> {
        let names: Vec<String> = names.collect();
        match names.iter().enumerate().find(|(index, name)| names[..*index].contains(name)) {
            Some((_, name)) => Err(format!("two columns are called `{name}`; name one with AS")),
            None => Ok(Self { names, rows: Vec::new(), bytes: 0 }),
        }
    }

    pub(super) fn width(&self) -> usize {
        self.names.len()
    }

    /// Counts a cell's text, before that is copied or parsed.
    pub(super) fn count(&mut self, bytes: usize) -> Result<(), String> {
        self.bytes += bytes;
        if self.bytes > limits::DATA_BYTES { Err(too_large(limits::DATA_BYTES)) } else { Ok(()) }
    }

    /// A cell of text. Old Korean systems keep CP949 where UTF-8 is expected.
    pub(super) fn text(&mut self, bytes: &[u8]) -> Result<Value, String> {
        self.count(bytes.len())?;
        Ok(match str::from_utf8(bytes) {
            Ok(text) => text.into(),
            Err(_) => {
                crate::data::text::decode(bytes, None).unwrap_or_else(|_| String::from_utf8_lossy(bytes).into()).into()
            }
        })
    }

    pub(super) fn push(&mut self, cells: Vec<Value>) -> Result<(), String> {
        let row: Map<String, Value> = self.names.iter().cloned().zip(cells).collect();
        self.rows.push(row.into());
        if self.rows.len() * (self.names.len() + 1) > limits::DATA_ITEMS { Err(too_many()) } else { Ok(()) }
    }

    /// Cells of JSON may hold more values than the rows alone.
    pub(super) fn into_value(self) -> Result<Value, String> {
        let rows = Value::Array(self.rows);
        check_size(&rows).map(|()| rows)
    }
}

/// A number that a server sent as text. NaN and infinity are missing values.
pub(super) fn number(text: &str) -> Value {
    text.parse::<i64>().map(Value::from).or_else(|_| text.parse::<f64>().map(Value::from)).unwrap_or(Value::Null)
}
