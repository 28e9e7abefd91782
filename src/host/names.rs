//! Finds the file that a program means: by a name with a `*`, or one that a Mac has spelt in decomposed Hangul.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

/// The path as the disk spells it; the path itself if it is there, or is nowhere.
pub(super) fn on_disk(path: &Path) -> Cow<'_, Path> {
    if path.as_os_str().is_ascii() || path.exists() {
        return Cow::Borrowed(path);
    }
    let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { return Cow::Borrowed(path) };

    let folder = on_disk(folder);
    let wanted = composed(Path::new(name));
    let entries = Path::new(".").join(&folder).read_dir().into_iter().flatten().flatten();
    let found = entries.map(|entry| entry.file_name()).find(|other| composed(Path::new(other)) == wanted);

    match found {
        Some(found) if !folder.join(name).exists() => Cow::Owned(folder.join(found)),
        _ => Cow::Owned(folder.join(name)),
    }
}

/// The same for every spelling of a path.
pub(super) fn composed(path: &Path) -> PathBuf {
    path.to_str().map_or_else(|| path.to_owned(), |text| text.nfc().collect::<String>().into())
}

/// For a name with `*`, the file that matches and was saved last. Otherwise, or with no such file, the path itself.
pub(super) fn newest(pattern: &Path) -> PathBuf {
    let wanted = pattern.file_name().and_then(|name| name.to_str()).filter(|name| name.contains('*'));
    let (Some(folder), Some(wanted)) = (pattern.parent(), wanted) else { return pattern.to_owned() };
    let folder = on_disk(folder);

    let entries = Path::new(".").join(&folder).read_dir().into_iter().flatten().flatten();
    let dated = entries.filter_map(|entry| {
        let name = entry.file_name();
        if !matches(wanted, composed(Path::new(&name)).to_str()?) {
            return None;
        }
        let found = entry.path().metadata().ok().filter(|found| found.is_file())?;
        Some((found.modified().ok(), name))
    });
    dated.max().map_or_else(|| pattern.to_owned(), |(_, name)| folder.join(name))
}

/// Excel, LibreOffice and a Mac leave small files beside the real one, which begin with `~$` or a dot.
fn matches(pattern: &str, name: &str) -> bool {
    let pattern = pattern.to_lowercase();
    let name = name.to_lowercase();
    let is_leftover = ["~$", "."].iter().any(|mark| name.starts_with(mark) && !pattern.starts_with(mark));

    let mut pieces = pattern.split('*');
    let first = pieces.next().unwrap_or("");
    let last = pieces.next_back().unwrap_or("");
    let Some(middle) = name.strip_prefix(first).and_then(|rest| rest.strip_suffix(last)) else { return false };

    !is_leftover && pieces.try_fold(middle, |rest, piece| Some(rest.split_once(piece)?.1)).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_star_is_a_wildcard() {
        for (pattern, name, is_match) in [
            ("*.csv", "2026-03-02.CSV", true),
            ("생산*_*.xlsx", "생산[1]_a.xlsx", true),
            ("a*a", "a", false),
            ("[1]?*", "1a", false),
            ("*.xlsx", "~$a.xlsx", false),
            ("*.csv", "._a.csv", false),
            ("*.csv", "a.csv.tmp", false),
        ] {
            assert_eq!(matches(pattern, name), is_match, "{pattern} {name}");
        }
    }
}
