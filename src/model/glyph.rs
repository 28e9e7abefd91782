//! What the stock user font holds. `stdlib/glyphs.sign` says which of it a program's text is sent as.

const BACKSLASH: u16 = 20;

/// Runs of glyphs: the first one's number, and the character nearest to each.
type Runs = &'static [(u16, &'static str)];

/// Those that `shown` gives as their character, however a program names them.
const PICTURES: Runs = &[
    (0, "☺☻♥♣♠☎◀▶▲▼⬅➡⬆⬇←→↑↓↔✖"),
    (22, "0123456789"),
    (92, "₩"),
    (127, "∼≈±≥≤÷½¼"),
    (164, "℃℉"),
    (193, "🚹🚺🚶♿🚌🚕🚧⚠👍"),
];

/// Those that it gives as `{@N}` unless the character itself was typed. Programs' tests rely on that.
const SYMBOLS: Runs = &[
    (BACKSLASH, "\\"),
    (136, "日月火水木金土年"),
    (145, "αβγσμτπΣΦθΩδ∞φ∈∩√ⁿ²"),
    (167, "◆■·"),
    (171, "●"),
    (173, "♂♀♪♬☼↕‼¶§"),
    (184, "『』"),
    (190, "°"),
    (192, "↵"),
];

fn find(runs: Runs, number: u16) -> Option<char> {
    runs.iter().find_map(|(first, characters)| characters.chars().nth(number.checked_sub(*first)?.into()))
}

/// The character nearest to a glyph.
pub(crate) fn character(number: u16) -> Option<char> {
    let latin = || u8::try_from(number).ok().map(char::from).filter(|latin| (' '..='~').contains(latin));
    find(PICTURES, number).or_else(latin).or_else(|| find(SYMBOLS, number))
}

/// Whether the glyph reads as its number when a program asks for it with `{@…}`.
pub(crate) fn reads_as_number(number: u16) -> bool {
    find(SYMBOLS, number).is_some()
}

/// The glyph that draws a Latin character two cells wide.
pub(crate) fn wide(character: char) -> Option<u16> {
    match character {
        '\\' => Some(BACKSLASH),
        ' '..='~' => Some(character as u16),
        _ => None,
    }
}

/// The word that a glyph holds in the room of one syllable.
pub(crate) fn word(number: u16) -> Option<&'static str> {
    match number {
        202 | 204 | 206 => Some("매우"),
        203 | 205 | 207 => Some("나쁨"),
        _ => None,
    }
}
