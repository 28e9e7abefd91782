//! Finds a file whose name is spelt in decomposed Hangul, as a Mac writes it. A program's text is always composed.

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
