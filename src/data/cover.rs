//! Whether a sheet has only a title and some facts about the document, and so no table.

use super::cell::Kind;
use super::sheet::{Row, Sheet};
use super::wording::{has_facts, is_caption, is_cover_name, is_title};

/// A cover is never long.
const MOST_ROWS: usize = 15;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cover {
    No,
    /// It could also be a list of one item.
    Likely,
    Yes,
}

pub(super) fn cover(name: &str, sheet: &Sheet) -> Cover {
    let rows = &sheet.rows;
    let Some(first) = rows.first() else { return Cover::Yes };
    if is_cover_name(name) {
        return Cover::Yes;
    }
    if rows.len() > MOST_ROWS {
        return Cover::No;
    }

    // Beside captions, two cells of text are a fact with a label that we do not know.
    let pairs = || rows.iter().filter(|row| row.filled() == 2);
    let are_facts = first.filled() == 1 && pairs().filter(|row| is_caption(row)).count() * 2 >= pairs().count();
    let is_words = |row: &Row| row.texts().all(|cell| Kind::of(cell) != Kind::Number);
    let is_fact = |row: &Row| row.filled() == 2 && are_facts && (is_words(row) || has_facts(row));
    let has_no_table = rows.iter().all(|row| (row.filled() == 1 && is_words(row)) || is_caption(row) || is_fact(row));

    let is_titled = first.filled() == 1 && is_title(first.first());
    let is_scattered = (first.line > 1 || first.first_column() > 0) && sheet.gaps().contains(&true);
    let has_caption = rows.iter().any(is_caption) && rows.len() > 1;
    if !has_no_table || !(is_titled || is_scattered || has_caption) {
        return Cover::No;
    }

    // Lone cells in one column, each right under the last, are a list.
    let is_item = |row: &&Row| row.filled() == 1 && !is_caption(row);
    let items: Vec<&Row> = rows.iter().filter(is_item).collect();
    let has_run = items
        .windows(2)
        .any(|pair| pair[1].line == pair[0].line + 1 && pair[1].first_column() == pair[0].first_column());
    match (has_run, items.len()) {
        (false, _) => Cover::Yes,
        (true, 2) => Cover::Likely,
        (true, _) => Cover::No,
    }
}
