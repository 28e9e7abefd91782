//! The editor's positions: lines, and columns in UTF-16 code units.

use serde_json::{Value, json};
use unicode_normalization::UnicodeNormalization;

use crate::diagnostic::Span;

/// The byte offset of a position, kept within its line.
pub(super) fn offset(text: &str, position: &Value) -> usize {
    let [line, column] = ["line", "character"].map(|part| position[part].as_u64().unwrap_or(0) as usize);
    let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    let mut units = 0;
    let before = text[start..].chars().take_while(|&character| {
        units += character.len_utf16();
        units <= column && character != '\n' && character != '\r'
    });
    start + before.map(char::len_utf8).sum::<usize>()
}

/// A span's range in the editor's `text`, whose Hangul may be decomposed where ours is composed.
pub(super) fn range(span: &Span, text: &str) -> Value {
    let position = |offset: usize| {
        let (line, column) = span.file.line_and_column(offset);
        let theirs = text.lines().nth(line - 1).unwrap_or("");
        let composed = |end: usize| theirs[..end].trim_start_matches('\u{FEFF}').nfc().count();
        let ends: Vec<usize> = theirs.char_indices().map(|entry| entry.0).chain([theirs.len()]).collect();
        let end = ends[ends.partition_point(|&end| composed(end) < column).saturating_sub(1)];
        json!({"line": line - 1, "character": theirs[..end].encode_utf16().count()})
    };
    json!({"start": position(span.start), "end": position(span.end)})
}

pub(super) fn whole(text: &str) -> Value {
    let last = text.rsplit('\n').next().unwrap_or("");
    json!({
        "start": {"line": 0, "character": 0},
        "end": {"line": text.matches('\n').count(), "character": last.encode_utf16().count()},
    })
}
