//! Reads what a source says next into the value that scripts see, by a short way where it is plain JSON.

use serde_json::Value;

use super::{Account, Format, Parsed, Reading, form};
use crate::value::{self, Dynamic};

/// A source's new value, and how it was read.
pub(crate) struct Renewed {
    pub value: Dynamic,
    pub account: Account,
}

impl From<Parsed> for Renewed {
    fn from(parsed: Parsed) -> Self {
        Self { value: value::from_json(&parsed.value), account: parsed.account }
    }
}

impl From<Value> for Renewed {
    fn from(value: Value) -> Self {
        Parsed::from(value).into()
    }
}

/// `last` is the source's last value. It makes the reading cheaper, and never changes the result.
impl Reading {
    /// As [`Self::read`].
    pub(crate) fn renew(&self, bytes: &[u8], last: &Dynamic) -> Result<Renewed, String> {
        self.plain_json(bytes, last).map_or_else(|| self.read(bytes).map(Renewed::from), Ok)
    }

    /// As [`Self::read_message`].
    pub(crate) fn renew_from_message(&self, bytes: &[u8], last: &Dynamic) -> Result<Renewed, String> {
        self.plain_json(bytes, last).map_or_else(|| self.read_message(bytes).map(Renewed::from), Ok)
    }

    /// As [`Self::read_body`].
    pub(crate) fn renew_from_body(&self, bytes: &[u8], media_type: &str, last: &Dynamic) -> Result<Renewed, String> {
        match form::boundary(media_type) {
            Some(_) => self.read_body(bytes, media_type).map(Renewed::from),
            None => self.with_media_type(media_type).renew_from_message(bytes, last),
        }
    }

    /// `None` for anything else, and for any fault, which the long way then mends or explains.
    fn plain_json(&self, bytes: &[u8], last: &Dynamic) -> Option<Renewed> {
        let is_document = matches!(bytes.trim_ascii_start().first(), Some(b'{' | b'['));
        if !is_document || !matches!(self.format, None | Some(Format::Json)) || bytes.contains(&0) {
            return None;
        }

        let value = value::renew(&self.text_of(bytes).ok()?, last)?;
        Some(Renewed { value, account: Account::default() })
    }
}
