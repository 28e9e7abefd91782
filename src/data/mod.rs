//! Bytes from a file, a server or a program, read as a value whichever way they were saved.

mod cell;
mod delimited;
mod document;
pub(crate) mod holidays;
mod json;
mod table;
pub(crate) mod text;
mod workbook;

#[cfg(test)]
mod tests;

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use serde_json::Value;

pub(crate) use cell::{DateOrder, Decimal, scalar};

use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Json,
    Csv,
    Tsv,
    Xlsx,
    Toml,
    Xml,
    Text,
}

impl Format {
    pub(crate) const NAMES: &[(&str, Self)] = &[
        ("json", Self::Json),
        ("csv", Self::Csv),
        ("tsv", Self::Tsv),
        ("xlsx", Self::Xlsx),
        ("toml", Self::Toml),
        ("xml", Self::Xml),
        ("text", Self::Text),
    ];

    pub(crate) fn of_path(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "txt" => Some(Self::Text),
            "xlsm" | "xls" => Some(Self::Xlsx),
            "jsonc" => Some(Self::Json),
            other => crate::model::named(Self::NAMES, other),
        }
    }

    /// The format that a `Content-Type` names. Servers send `text/plain` for anything.
    pub(crate) fn of_media_type(media_type: &str) -> Option<Self> {
        let marks = [
            ("json", Self::Json),
            ("csv", Self::Csv),
            ("tab-separated", Self::Tsv),
            ("spreadsheet", Self::Xlsx),
            ("toml", Self::Toml),
            ("xml", Self::Xml),
        ];
        marks.into_iter().find(|(mark, _)| media_type.contains(mark)).map(|(_, format)| format)
    }
}

/// How to read some data; whatever is `None` is worked out from the data itself.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Reading {
    pub format: Option<Format>,
    pub encoding: Option<&'static Encoding>,
    pub sheet: Option<String>,
    /// The line of a table's header, from 1.
    pub header: Option<usize>,
    pub delimiter: Option<u8>,
    pub decimal: Option<Decimal>,
    pub dates: Option<DateOrder>,
    /// The data came labelled as Latin-1, which counts only where nothing likelier fits.
    pub claims_latin: bool,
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

    /// [`Self::parse`], for what a device or a program has sent whole, perhaps in a buffer filled up with NULs.
    pub(crate) fn parse_message(&self, bytes: &[u8]) -> Result<Value, String> {
        self.parse(if self.format == Some(Format::Xlsx) { bytes } else { text::without_padding(bytes, self.encoding) })
    }

    /// Whether the bytes hold no text at all.
    pub(crate) fn is_blank(&self, bytes: &[u8]) -> bool {
        bytes.len() < 4096 && text::decode(bytes, self.encoding).is_ok_and(|text| text.trim().is_empty())
    }

    fn encoding_of(&self, bytes: &[u8]) -> Option<&'static Encoding> {
        let is_latin =
            (self.claims_latin || document::xml_encoding(bytes) == Some(WINDOWS_1252)) && !text::belies_latin(bytes);
        self.encoding.or(is_latin.then_some(WINDOWS_1252))
    }

    /// The value that the bytes hold. An error says what is wrong, where, and what would settle it.
    pub(crate) fn parse(&self, bytes: &[u8]) -> Result<Value, String> {
        let value = if self.format == Some(Format::Xlsx) {
            table::to_value(&workbook::rows(bytes, self.sheet.as_deref())?, self, false)?
        } else {
            // One NUL ends a C string. More, in a file, are what a power cut leaves of the rest.
            let is_c_string =
                !bytes.ends_with(b"\0\0") && matches!(self.format, None | Some(Format::Text | Format::Json));
            let bytes = if is_c_string { text::without_padding(bytes, self.encoding) } else { bytes };
            self.parse_text(&text::decode(bytes, self.encoding_of(bytes))?)?
        };
        check_size(&value)?;
        Ok(value)
    }

    fn parse_text(&self, text: &str) -> Result<Value, String> {
        if text.trim().is_empty() {
            return Err("it is empty".into());
        }
        match self.format {
            None => document::unnamed(text),
            Some(Format::Json) => json::parse(text),
            Some(Format::Toml) => document::toml(text),
            Some(Format::Xml) => document::xml(text),
            Some(Format::Text) => Ok(document::plain(text)),
            Some(table) => {
                let (rows, delimiter) = delimited::rows(text, self.delimiter, table == Format::Tsv)?;
                table::to_value(&rows, self, delimiter == b';')
            }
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
