//! The shapes of characters and of the stock user glyphs, at any size. Characters are GNU Unifont's.

use crate::model::glyph;
use crate::model::text::Symbol;

const SIDE: usize = 16;

/// Sixteen rows of sixteen pixels, the highest bit at the left.
type Bitmap = [u16; SIDE];

/// The pictograms that Unifont lacks, by glyph number.
#[rustfmt::skip]
const PICTOGRAMS: [(u16, Bitmap); 7] = [
    (193, [0x03C0, 0x03C0, 0x03C0, 0x0000, 0x0FF0, 0x1FF8, 0x1BD8, 0x1BD8, 0x1BD8, 0x1BD8, 0x0660, 0x0660, 0x0660, 0x0660, 0x0660, 0x0000]),
    (194, [0x03C0, 0x03C0, 0x03C0, 0x0000, 0x07E0, 0x0FF0, 0x1BD8, 0x33CC, 0x07E0, 0x0FF0, 0x1FF8, 0x0660, 0x0660, 0x0660, 0x0660, 0x0000]),
    (195, [0x01C0, 0x01C0, 0x01C0, 0x0000, 0x03C0, 0x0FE0, 0x1BB8, 0x138C, 0x0380, 0x03C0, 0x0660, 0x0630, 0x0C30, 0x1818, 0x3018, 0x0000]),
    (197, [0x0000, 0x3FFC, 0x7FFE, 0x6006, 0x6006, 0x6006, 0x6006, 0x7FFE, 0x7FFE, 0x67E6, 0x67E6, 0x7FFE, 0x7FFE, 0x381C, 0x381C, 0x0000]),
    (198, [0x0000, 0x03C0, 0x03C0, 0x0FF0, 0x1818, 0x300C, 0x300C, 0x7FFE, 0xFFFF, 0xCFF3, 0xCFF3, 0xFFFF, 0xFFFF, 0x700E, 0x700E, 0x0000]),
    (199, [0x0000, 0x0180, 0x0180, 0x03C0, 0x03C0, 0x0240, 0x0420, 0x07E0, 0x07E0, 0x0810, 0x0810, 0x0FF0, 0x1FF8, 0x7FFE, 0x7FFE, 0x0000]),
    (201, [0x0000, 0x00C0, 0x01C0, 0x01C0, 0x0380, 0x0780, 0xEFFC, 0xEFFE, 0xEFFC, 0xEFFE, 0xEFFC, 0xEFFC, 0xEFF8, 0xE7F8, 0x0000, 0x0000]),
];

#[rustfmt::skip]
const THICK_LEFT_ARROW: Bitmap =
    [0x0000, 0x0100, 0x0300, 0x0700, 0x0F00, 0x1FFE, 0x3FFE, 0x7FFE, 0x7FFE, 0x3FFE, 0x1FFE, 0x0F00, 0x0700, 0x0300, 0x0100, 0x0000];

/// A shape's own width, and its pixels.
fn shape(symbol: Option<Symbol>) -> (usize, Box<dyn Fn(usize, usize) -> bool>) {
    let lit = |bitmap: &Bitmap, x: usize, y: usize| bitmap[y] & (0x8000 >> x) != 0;
    let character = match symbol {
        Some(Symbol::Glyph(number @ 10..=13)) => {
            let turn = move |x: usize, y: usize| {
                [(x, y), (SIDE - 1 - x, y), (y, x), (SIDE - 1 - y, x)][usize::from(number - 10)]
            };
            return (SIDE, Box::new(move |x, y| lit(&THICK_LEFT_ARROW, turn(x, y).0, turn(x, y).1)));
        }
        Some(Symbol::Glyph(number)) if let Some(word) = glyph::word(number) => {
            let syllables: Vec<_> = word.chars().filter_map(unifont::get_glyph).collect();
            let is_ruled = matches!(number, 204 | 205);
            let is_inverted = matches!(number, 206 | 207);
            let is_lit = move |x: usize, y: usize| {
                let is_lit = |x: usize| syllables.get(x / SIDE).is_some_and(|syllable| syllable.get_pixel(x % SIDE, y));
                let is_stroke = is_lit(2 * x) || is_lit(2 * x + 1);
                (is_stroke || (is_ruled && y == SIDE - 1)) != is_inverted
            };
            return (SIDE, Box::new(is_lit));
        }
        Some(Symbol::Glyph(number)) => match PICTOGRAMS.iter().find(|entry| entry.0 == number) {
            Some((_, bitmap)) => return (SIDE, Box::new(move |x, y| lit(bitmap, x, y))),
            None => glyph::character(number),
        },
        Some(Symbol::Char(character)) => Some(character),
        Some(Symbol::Token(_)) | None => None,
    };
    match character.and_then(unifont::get_glyph) {
        // Stretched to two cells, a dot would look like a minus sign.
        Some(glyph) if matches!(character, Some('·' | '°')) => {
            (SIDE, Box::new(|x, y| (4..12).contains(&x) && glyph.get_pixel(x - 4, y)))
        }
        Some(glyph) => (glyph.get_width(), Box::new(|x, y| glyph.get_pixel(x, y))),
        // A character that the board's font lacks, or a glyph that only the board knows.
        None => (SIDE, Box::new(|x, y| (1..15).contains(&x) && (1..15).contains(&y) && (x % 13 == 1 || y % 13 == 1))),
    }
}

/// Calls `put` for every pixel of the symbol, scaled to fill this room. With none, it draws an empty box.
pub(super) fn stamp(symbol: Option<Symbol>, width: usize, height: usize, mut put: impl FnMut(usize, usize, bool)) {
    let (own_width, is_lit) = shape(symbol);
    // In a smaller box a pixel stands for several, and any of them lights it, so no stroke is lost.
    let covered =
        |index: usize, from: usize, to: usize| index * from / to..((index + 1) * from / to).max(index * from / to + 1);
    for y in 0..height {
        for x in 0..width {
            put(
                x,
                y,
                covered(y, SIDE, height).any(|line| covered(x, own_width, width).any(|column| is_lit(column, line))),
            );
        }
    }
}
