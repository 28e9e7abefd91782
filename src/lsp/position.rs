//! The editor's positions: lines, and columns in UTF-16 code units.

use gen_lsp_types::{Position, Range};
use unicode_normalization::UnicodeNormalization;

use crate::diagnostic::Span;

/// The byte offset of a position, kept within its line.
pub(super) fn offset(text: &str, position: Position) -> usize {
    let [line, column] = [position.line, position.character].map(|count| count as usize);
    let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    let mut units = 0;
    let before = text[start..].chars().take_while(|&character| {
        units += character.len_utf16();
        units <= column && character != '\n' && character != '\r'
    });
    start + before.map(char::len_utf8).sum::<usize>()
}

/// A span's range in the editor's `text`, whose Hangul may be decomposed where ours is composed.
pub(super) fn range(span: &Span, text: &str) -> Range {
    let position = |offset: usize| {
        let (line, column) = span.file.line_and_column(offset);
        let theirs = text.lines().nth(line - 1).unwrap_or("");
        let composed = |end: usize| theirs[..end].trim_start_matches('\u{FEFF}').nfc().count();
        let ends: Vec<usize> = theirs.char_indices().map(|(at, _)| at).chain([theirs.len()]).collect();
        let end = ends[ends.partition_point(|&end| composed(end) < column).saturating_sub(1)];
        after(line - 1, &theirs[..end])
    };
    Range { start: position(span.start), end: position(span.end) }
}

pub(super) fn whole(text: &str) -> Range {
    let last = text.rsplit('\n').next().unwrap_or("");
    Range { start: after(0, ""), end: after(text.matches('\n').count(), last) }
}

/// The place after the first part of a line.
fn after(line: usize, part: &str) -> Position {
    Position { line: line as u32, character: part.encode_utf16().count() as u32 }
}
