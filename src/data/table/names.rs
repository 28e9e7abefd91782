//! The names that a header of one row or of several gives to its columns.

use std::collections::HashMap;

use crate::data::cell::trim;
use crate::data::sheet::Row;
use crate::data::wording::is_bracketed;

/// Each column's name, which is empty where it has none. That is its lowest cell. Where columns would
/// share a name, the cells above them go before it, as in `주간 계획` and `야간 계획`.
pub(super) fn names(header: &[Row], width: usize) -> Vec<String> {
    let paths = paths(header, width);
    let spell = |path: &[&str], parts: usize| path[path.len().saturating_sub(parts)..].join(" ");
    let mut names: Vec<String> = paths.iter().map(|path| spell(path, 1)).collect();

    for parts in 2..=header.len() {
        let mut counts: HashMap<String, usize> = HashMap::new();
        for name in &names {
            *counts.entry(name.clone()).or_default() += 1;
        }

        for (name, path) in names.iter_mut().zip(&paths) {
            if counts[name.as_str()] > 1 {
                *name = spell(path, parts);
            }
        }
    }
    names
}

/// The first name that two columns have.
pub(super) fn repeated(names: &[String]) -> Option<&String> {
    let mut seen = std::collections::HashSet::new();
    names.iter().find(|name| !name.is_empty() && !seen.insert(name.as_str()))
}

/// For each column, the cells that stand over it, from the top. A group's name reaches right until the next begins.
fn paths(header: &[Row], width: usize) -> Vec<Vec<&str>> {
    /// A longer cell is no group's name, and would be copied into every column.
    const GROUP_BYTES: usize = 200;

    let mut groups = vec![""; header.len()];
    let mut paths = Vec::new();

    for column in 0..width {
        let mut cells: Vec<&str> = header.iter().map(|row| trim(row.cell(column))).collect();
        // A unit under a name is no name, but `(계획)` beside `(실적)` is.
        let has_sibling = matches!(header, [.., upper, lower] if upper.cell(column + 1).is_empty() && !lower.cell(column + 1).is_empty());
        if let [.., name, unit] = &mut cells[..]
            && !name.is_empty()
            && is_bracketed(unit)
            && !has_sibling
        {
            *unit = "";
        }

        let depth = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |lowest| lowest + 1);
        for (level, &cell) in cells.iter().enumerate() {
            if level >= depth || (!cell.is_empty() && cell != groups[level]) {
                groups[level..].fill("");
                groups[level] = cell;
            }
        }

        let mut path: Vec<&str> = groups[..depth].to_vec();
        let lowest = path.pop();
        path.retain(|group| !group.is_empty() && group.len() <= GROUP_BYTES);
        path.extend(lowest);
        path.dedup();
        paths.push(path);
    }
    paths
}
