//! Bytes from a file, a server or a program, read as a value whichever way they were saved.

mod account;
mod cell;
mod clock;
mod cover;
mod dated;
mod delimited;
mod document;
mod form;
pub(crate) mod holidays;
mod json;
mod moment;
mod renewal;
mod sheet;
mod table;
mod tabular;
pub(crate) mod text;
mod wording;
mod workbook;
mod xml;

#[cfg(test)]
mod tests;

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use serde_json::Value;

pub(crate) use account::{Account, Subject};
pub(crate) use cell::{Decimal, scalar};
pub(crate) use dated::DateOrder;
pub(crate) use moment::Spelt;
pub(crate) use renewal::Renewed;

use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Json,
    JsonLines,
    /// What a name or a media type calls JSON Lines. One line alone is its value, and no array.
    JsonOrLines,
    /// Text with any delimiter.
    Csv,
    /// Of any kind.
    Workbook,
    Toml,
    Xml,
    /// The fields of `a=1&b=2`.
    Form,
    Text,
    /// Text that is never trimmed or read as a number.
    Raw,
    /// An array of numbers.
    Bytes,
}

impl Format {
    pub(crate) const NAMES: &[(&str, Self)] = &[
        ("json", Self::Json),
        ("jsonl", Self::JsonLines),
        ("csv", Self::Csv),
        ("tsv", Self::Csv),
        ("xlsx", Self::Workbook),
        ("xls", Self::Workbook),
        ("xlsb", Self::Workbook),
        ("ods", Self::Workbook),
        ("toml", Self::Toml),
        ("xml", Self::Xml),
        ("form", Self::Form),
        ("text", Self::Text),
        ("raw", Self::Raw),
        ("bytes", Self::Bytes),
    ];

    pub(crate) fn of_path(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "txt" => Some(Self::Text),
            "xlsm" => Some(Self::Workbook),
            "jsonl" | "ndjson" => Some(Self::JsonOrLines),
            "jsonc" => Some(Self::Json),
            "form" | "raw" | "bytes" => None,
            other => crate::model::named(Self::NAMES, other),
        }
    }

    /// The format that a `Content-Type` names. Servers send `text/plain` for anything.
    pub(crate) fn of_media_type(media_type: &str) -> Option<Self> {
        let marks = [
            ("ndjson", Self::JsonOrLines),
            ("jsonl", Self::JsonOrLines),
            ("json", Self::Json),
            ("csv", Self::Csv),
            ("tab-separated", Self::Csv),
            ("spreadsheet", Self::Workbook),
            ("ms-excel", Self::Workbook),
            ("toml", Self::Toml),
            ("xml", Self::Xml),
        ];
        marks.into_iter().find(|(mark, _)| media_type.contains(mark)).map(|(_, format)| format)
    }

    pub(crate) fn is_table(self) -> bool {
        matches!(self, Self::Csv | Self::Workbook)
    }
}

/// Where a program says that a table's header is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Header {
    /// From 1.
    Line(usize),
    None,
}

/// A value, and how it was read.
#[derive(Debug, Default)]
pub(crate) struct Parsed {
    pub value: Value,
    pub account: Account,
}

impl From<Value> for Parsed {
    fn from(value: Value) -> Self {
        Self { value, account: Account::default() }
    }
}

/// How to read some data; whatever is `None` is worked out from the data itself.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Reading {
    pub format: Option<Format>,
    pub encoding: Option<&'static Encoding>,
    pub sheet: Option<String>,
    pub header: Option<Header>,
    pub delimiter: Option<u8>,
    pub decimal: Option<Decimal>,
    pub dates: Option<DateOrder>,
    /// The data came labelled as Latin-1, which counts only where nothing likelier fits.
    pub claims_latin: bool,
    /// Each row is a device, so only a lone cell can be a note.
    pub is_fleet: bool,
}

impl Reading {
    /// The same, with what a `Content-Type` says filling the gaps.
    pub(crate) fn with_media_type(&self, media_type: &str) -> Self {
        let media_type = media_type.to_ascii_lowercase();
        let label = media_type.split_once("charset=").and_then(|(_, rest)| rest.split(';').next());
        let charset = label.and_then(|label| text::encoding_named(label.trim_matches(['"', ' '])));

        // Servers name UTF-8 and Latin-1 out of habit, so only a deliberate choice is believed outright.
        let deliberate = charset.filter(|&named| named != UTF_8 && named != WINDOWS_1252);
        Self {
            format: self.format.or_else(|| Format::of_media_type(&media_type)),
            encoding: self.encoding.or(deliberate),
            claims_latin: charset == Some(WINDOWS_1252),
            ..self.clone()
        }
    }

    /// The same, with the format that a file's name tells, unless one is given.
    pub(crate) fn for_file(&self, path: &Path) -> Self {
        Self { format: self.format.or_else(|| Format::of_path(path)), ..self.clone() }
    }

    /// [`Self::read`], for what a device or a program has sent whole, perhaps in a buffer filled up with NULs.
    pub(crate) fn read_message(&self, bytes: &[u8]) -> Result<Parsed, String> {
        let is_exact = matches!(self.format, Some(Format::Raw | Format::Bytes));
        self.read(if is_exact || text::is_container(bytes) {
            bytes
        } else {
            text::without_padding(bytes, self.encoding)
        })
    }

    /// Whether the bytes hold no text at all.
    pub(crate) fn is_blank(&self, bytes: &[u8]) -> bool {
        bytes.len() < 4096 && text::decode(bytes, self.encoding).is_ok_and(|text| text.trim().is_empty())
    }

    /// The value alone, where it is no table or nobody is there to be told of it.
    pub(crate) fn parse(&self, bytes: &[u8]) -> Result<Value, String> {
        self.read(bytes).map(|parsed| parsed.value)
    }

    /// The value that the bytes hold. An error says what is wrong, where, and what would settle it.
    pub(crate) fn read(&self, bytes: &[u8]) -> Result<Parsed, String> {
        let mut account = Account::default();
        let value = match self.format {
            None if text::is_container(bytes) => self.table(bytes, &mut account)?,
            None => document::unnamed(&self.text_of(bytes)?)?,
            Some(Format::Csv | Format::Workbook) => self.table(bytes, &mut account)?,
            Some(Format::Json) => json::parse(&self.text_of(bytes)?)?,
            Some(Format::JsonLines) => json::parse_lines(&self.text_of(bytes)?)?,
            Some(Format::JsonOrLines) => match self.text_of(bytes)? {
                text if json::has_lines(&text) => json::parse_lines(&text)?,
                text => document::unnamed(&text)?,
            },
            Some(Format::Toml) => document::toml(&self.text_of(bytes)?)?,
            Some(Format::Xml) => xml::parse(&self.text_of(bytes)?)?,
            Some(Format::Form) => form::encoded(bytes, self)?,
            Some(Format::Text) => document::plain(&self.text_of(bytes)?),
            Some(Format::Raw) => self.raw(bytes).into(),
            Some(Format::Bytes) if bytes.len() > limits::DATA_ITEMS => return Err(too_many()),
            Some(Format::Bytes) => bytes.into(),
        };

        check_size(&value)?;
        Ok(Parsed { value, account })
    }

    /// [`Self::read_message`], for the body of a request with this `Content-Type`.
    pub(crate) fn read_body(&self, bytes: &[u8], media_type: &str) -> Result<Parsed, String> {
        match form::boundary(media_type) {
            Some(boundary) if matches!(self.format, None | Some(Format::Form)) => {
                form::multipart(bytes, boundary, self)
            }
            _ => self.with_media_type(media_type).read_message(bytes),
        }
    }

    /// Bytes that are no text, as a status byte may be, each stand for the character of that number.
    fn raw(&self, bytes: &[u8]) -> String {
        let text = self.encoding.unwrap_or(UTF_8).decode_without_bom_handling_and_without_replacement(bytes);
        text.map_or_else(|| bytes.iter().copied().map(char::from).collect(), Into::into)
    }

    fn table(&self, bytes: &[u8], account: &mut Account) -> Result<Value, String> {
        table::to_value(tabular::sheet(bytes, self, account)?, self, account)
    }

    /// The bytes as text that is not blank.
    fn text_of(&self, bytes: &[u8]) -> Result<String, String> {
        // One NUL ends a C string. More, in a file, are what a power cut leaves of the rest.
        let is_c_string = !bytes.ends_with(b"\0\0")
            && matches!(self.format, None | Some(Format::Text | Format::Json | Format::JsonOrLines));
        let bytes = if is_c_string { text::without_padding(bytes, self.encoding) } else { bytes };

        let is_latin = (self.claims_latin || xml::encoding(bytes) == Some(WINDOWS_1252)) && !text::belies_latin(bytes);
        match text::decode(bytes, self.encoding.or(is_latin.then_some(WINDOWS_1252)))? {
            text if text.trim().is_empty() => Err("it is empty".into()),
            text => Ok(text),
        }
    }
}

/// Refuses a value that scripts could not work on.
pub(crate) fn check_size(value: &Value) -> Result<(), String> {
    let (mut waiting, mut items) = (vec![(value, 0)], 0);
    while let Some((value, depth)) = waiting.pop() {
        items += 1;
        match value {
            _ if depth > limits::DATA_DEPTH => return Err(too_deep()),
            _ if items > limits::DATA_ITEMS => return Err(too_many()),
            Value::Array(inner) => waiting.extend(inner.iter().map(|inner| (inner, depth + 1))),
            Value::Object(inner) => waiting.extend(inner.values().map(|inner| (inner, depth + 1))),
            _ => {}
        }
    }
    Ok(())
}

fn too_deep() -> String {
    format!("it is nested more than {} levels deep; give the sign a flatter extract", limits::DATA_DEPTH)
}

pub(crate) fn too_many() -> String {
    format!("it holds more than {} values; give the sign only what it shows", limits::DATA_ITEMS)
}

/// The error for data past a limit on its bytes.
pub(crate) fn too_large(limit: usize) -> String {
    format!("it is larger than the limit of {}", limits::size(limit))
}
