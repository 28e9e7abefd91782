//! The zip archive that holds an xlsx, an xlsb or an ods.

use std::io::{Cursor, Read};

use super::damaged;
use crate::data::too_large;
use crate::limits;

const ODS: &[u8] = b"application/vnd.oasis.opendocument.spreadsheet";

pub(super) enum Content {
    Xlsx,
    Xlsb,
    /// With its `content.xml`.
    Ods(String),
}

/// An archive's own statement of its size cannot be trusted, so this unpacks it and counts.
pub(super) fn inspect(bytes: &[u8]) -> Result<Content, String> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut room = limits::WORKBOOK_BYTES as u64;
    let mut is_xlsb = false;
    let mut is_ods = false;
    let mut content = Vec::new();

    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(entry.name_raw()).to_ascii_lowercase().replace('\\', "/");
        let mut entry = entry.take(room + 1);

        let mut kept = Vec::new();
        let length = if has_records(&name) || matches!(name.as_str(), "mimetype" | "content.xml") {
            std::io::copy(&mut entry, &mut kept)
        } else {
            std::io::copy(&mut entry, &mut std::io::sink())
        };
        let too_much = || format!("unpacked, {}", too_large(limits::WORKBOOK_BYTES));
        room = room.checked_sub(length.map_err(damaged)?).ok_or_else(too_much)?;

        match name.as_str() {
            "mimetype" => is_ods = kept.starts_with(ODS),
            "content.xml" => content = kept,
            _ if !are_whole_records(&kept) => return Err(damaged("a record runs past the end of its part")),
            _ => is_xlsb |= name == "xl/workbook.bin",
        }
    }

    if is_ods {
        return String::from_utf8(content).map(Content::Ods).map_err(|_| damaged("its content cannot be read"));
    }
    Ok(if is_xlsb { Content::Xlsb } else { Content::Xlsx })
}

/// Whether this is one of the parts of an xlsb that are read.
fn has_records(name: &str) -> bool {
    let parts = ["xl/workbook", "xl/styles", "xl/sharedstrings", "xl/worksheets/", "xl/externallinks/"];
    name.ends_with(".bin") && parts.iter().any(|part| name.starts_with(part))
}

/// calamine makes room for whatever length a record claims, up to 256 MiB. See MS-XLSB 2.1.4.
fn are_whole_records(mut bytes: &[u8]) -> bool {
    // Seven bits a byte, the lowest first; the high bit says that another follows.
    fn number(bytes: &mut &[u8], most_bytes: usize) -> Option<usize> {
        let mut number = 0;
        for place in 0..most_bytes {
            let byte = *bytes.split_off_first()?;
            number |= usize::from(byte & 0x7F) << (7 * place);
            if byte < 0x80 {
                break;
            }
        }
        Some(number)
    }

    while !bytes.is_empty() {
        let length = number(&mut bytes, 2).and_then(|_| number(&mut bytes, 4));
        match length.and_then(|length| bytes.get(length..)) {
            Some(rest) => bytes = rest,
            None => return false,
        }
    }
    true
}
