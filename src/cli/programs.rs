//! The programs that a path on the command line stands for.

use std::path::{Path, PathBuf};

/// How far down a search goes.
const DEPTH: usize = 8;
/// What other tools make, and fill with copies.
const BUILD_FOLDERS: [&str; 2] = ["target", "node_modules"];

/// A folder's programs, or if it has none, those of the folders within it. Where none is found, the path itself.
pub(super) fn named_by(path: &Path) -> Vec<PathBuf> {
    // Windows shells leave `*.sign` to the program.
    let found = if path.ends_with("*.sign") { search(&path.with_file_name("."), 0) } else { search(path, DEPTH) };
    if found.is_empty() { vec![path.to_owned()] } else { found }
}

/// The folders beside a program are not searched, since they hold the parts that it uses.
fn search(folder: &Path, depth: usize) -> Vec<PathBuf> {
    let mut entries: Vec<PathBuf> =
        folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    entries.sort();

    let is_program = |path: &PathBuf| {
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sign")) && !path.is_dir()
    };
    let (programs, others): (Vec<PathBuf>, Vec<PathBuf>) = entries.into_iter().partition(is_program);
    if !programs.is_empty() || depth == 0 {
        return programs;
    }

    let is_searched = |path: &&PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        !name.starts_with('.') && !BUILD_FOLDERS.contains(&&*name) && !path.is_symlink()
    };
    others.iter().filter(is_searched).flat_map(|inner| search(inner, depth - 1)).collect()
}
