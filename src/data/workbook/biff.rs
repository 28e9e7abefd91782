//! Measures an xls before it is opened. calamine reads every sheet at once, and copies a shared string into each
//! cell that uses it, so a small file could fill any memory. The records are those of MS-XLS 2.4.

use std::io::{Cursor, Read};

use super::damaged;
use crate::data::too_many;
use crate::limits;

const EOF: u16 = 0x000A;
const FILE_PASS: u16 = 0x002F;
const CONTINUE: u16 = 0x003C;
const BOUND_SHEET: u16 = 0x0085;
const SST: u16 = 0x00FC;
const LABEL_SST: u16 = 0x00FD;
const BOF: u16 = 0x0809;

const PASSWORD: &str = "it has a password; save it with none";

pub(super) fn check_size(bytes: &[u8]) -> Result<(), String> {
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(damaged)?;
    if file.is_stream("EncryptedPackage") {
        return Err(PASSWORD.into());
    }

    let name = if file.is_stream("Workbook") { "Workbook" } else { "Book" };
    let mut stream = Vec::new();
    let opened = file.open_stream(name).map_err(|_| damaged("it is some other document"))?;
    opened.take(limits::WORKBOOK_BYTES as u64).read_to_end(&mut stream).map_err(damaged)?;

    let globals: Vec<Record<'_>> = records(&stream).take_while(|record| record.kind != EOF).collect();
    if globals.iter().any(|record| record.kind == FILE_PASS) {
        return Err(PASSWORD.into());
    }
    let lengths = string_lengths(&globals);

    let mut size = 0;
    for sheet in globals.iter().filter(|record| record.kind == BOUND_SHEET) {
        let start = number(sheet.data, 0, 4).and_then(|start| stream.get(start..)).unwrap_or_default();
        let mut depth = 0;

        for record in records(start) {
            size += 4 + record.data.len();
            match record.kind {
                // A chart is a stream within its sheet's.
                BOF => depth += 1,
                EOF if depth <= 1 => break,
                EOF => depth -= 1,
                LABEL_SST => {
                    size +=
                        number(record.data, 6, 4).and_then(|index| lengths.get(index)).map_or(0, |length| 3 * length)
                }
                _ => {}
            }
            if size > limits::WORKBOOK_BYTES {
                return Err(too_many());
            }
        }
    }
    Ok(())
}

struct Record<'a> {
    kind: u16,
    data: &'a [u8],
}

fn records(mut stream: &[u8]) -> impl Iterator<Item = Record<'_>> {
    std::iter::from_fn(move || {
        let kind = number(stream, 0, 2)? as u16;
        let (data, rest) = stream.get(4..)?.split_at_checked(number(stream, 2, 2)?)?;
        stream = rest;
        Some(Record { kind, data })
    })
}

/// A little-endian number.
fn number(bytes: &[u8], start: usize, length: usize) -> Option<usize> {
    Some(bytes.get(start..start + length)?.iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte)))
}

/// How many characters each shared string has.
fn string_lengths(globals: &[Record<'_>]) -> Vec<usize> {
    let Some(start) = globals.iter().rposition(|record| record.kind == SST) else { return Vec::new() };
    let later = globals[start + 1..].iter().take_while(|record| record.kind == CONTINUE).map(|record| record.data);

    let mut table = Strings { data: globals[start].data.get(8..).unwrap_or_default(), later };
    std::iter::from_fn(|| table.skip_one()).collect()
}

/// The table of shared strings, which goes on from one record to the next.
struct Strings<'a, Later> {
    data: &'a [u8],
    later: Later,
}

impl<'a, Later: Iterator<Item = &'a [u8]>> Strings<'a, Later> {
    fn take(&mut self, length: usize) -> Option<usize> {
        while self.data.is_empty() {
            self.data = self.later.next()?;
        }
        number(self.data.split_off(..length)?, 0, length)
    }

    /// Passes over an XLUnicodeRichExtendedString, and gives its length.
    fn skip_one(&mut self) -> Option<usize> {
        let length = self.take(2)?;
        let mut flags = self.take(1)?;
        let runs = if flags & 8 == 0 { 0 } else { self.take(2)? };
        let phonetic = if flags & 4 == 0 { 0 } else { self.take(4)? };

        // Characters that go on in the next record say anew whether they take one byte or two.
        let mut characters = length;
        loop {
            let width = 1 + (flags & 1);
            let here = characters.min(self.data.len() / width);
            self.data = &self.data[here * width..];
            characters -= here;
            if characters == 0 {
                break;
            }
            self.data = self.later.next()?;
            flags = self.take(1)?;
        }

        let mut formatting = phonetic.saturating_add(4 * runs);
        while formatting > self.data.len() {
            formatting -= self.data.len();
            self.data = self.later.next()?;
        }
        self.data = &self.data[formatting..];
        Some(length)
    }
}
