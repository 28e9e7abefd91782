//! Chooses what is sent for a character: itself, a user glyph, or a plain look-alike.

use std::collections::HashMap;

use super::line::{Bond, Line, Piece, Unit};
use super::look_alike;
use crate::diagnostic::Problem;
use crate::model::charset::{Charset, Encoding};
use crate::model::text::{Ink, Mark, Symbol, Typed};
use crate::model::{glyph, name_of};
use crate::program::device::Sign;
use crate::program::text::TypedGlyph;

/// Takes the place of a character of two bytes in UTF-8, for which the manual has no form.
const EMPTY_BOX: char = '□';

/// Why a character will not be seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lack {
    /// The sign's encoding cannot carry it, so nothing was written.
    Code(char),
    /// It was written, and the stock font has no shape for it.
    Shape(char),
}

#[derive(Clone, Copy)]
pub(super) struct Speller<'a> {
    pub sign: &'a Sign,
    pub typed_glyphs: &'a HashMap<char, TypedGlyph>,
    pub ink: Ink,
    /// Latin goes as the wide glyphs.
    pub is_wide: bool,
}

impl Speller<'_> {
    /// Adds what stands for one character to the line.
    pub(super) fn spell(&self, typed: char, piece: Piece, line: &mut Line) -> Result<(), Lack> {
        let Sign { charset, encoding, can, .. } = self.sign;
        let stand_in =
            |symbol, character| Unit::new(Mark { symbol, ink: self.ink, typed: Typed::As(typed) }, character, piece);
        let carried = encoding.drawable(typed);

        if let Some(number) = self.glyph_for(typed) {
            line.push(stand_in(Symbol::Glyph(number), typed));
        } else if let Some(character) = carried.filter(|&character| charset.draws(character)) {
            line.push(Unit::new(Mark::new(self.symbol(character), self.ink), typed, piece));
        } else if *charset == Charset::Full {
            return Err(Lack::Code(typed));
        } else if let Some(narrow) = look_alike::narrow_form(typed) {
            let as_wide = Self { is_wide: can.max_glyph.is_some(), ..*self };
            line.push(stand_in(as_wide.symbol(narrow), narrow));
        } else if let Some(plain) = look_alike::of(typed).filter(|plain| plain.chars().all(|part| encoding.holds(part)))
        {
            for (index, character) in plain.chars().enumerate() {
                let mut unit = Unit { is_look_alike: true, ..stand_in(self.symbol(character), character) };
                if index > 0 {
                    // Alone at the start of a row, the end of `m2` would be a number.
                    unit.mark.typed = Typed::Rest;
                    unit.bond = Bond::Loose;
                }
                line.push(unit);
            }
        } else {
            let character = carried.ok_or(Lack::Code(typed))?;
            let is_utf8 = matches!(can.label(*encoding), Encoding::Utf8 | Encoding::Unicode);
            let sent = if is_utf8 && character.len_utf8() == 2 { EMPTY_BOX } else { character };

            line.push(stand_in(Symbol::Char(sent), typed));
            return Err(Lack::Shape(typed));
        }
        Ok(())
    }

    fn glyph_for(&self, typed: char) -> Option<u16> {
        let TypedGlyph { number, is_for_stock } = *self.typed_glyphs.get(&typed)?;
        let applies = !is_for_stock || self.sign.charset == Charset::Stock;

        (applies && number <= self.sign.can.max_glyph?).then_some(number)
    }

    fn symbol(&self, character: char) -> Symbol {
        match glyph::wide(character) {
            Some(number) if self.is_wide => Symbol::Glyph(number),
            _ => Symbol::Char(character),
        }
    }
}

/// Puts a space wherever a look-alike would run into a number and change it, as `1½` would become `11/2`.
pub(super) fn keep_apart(line: &mut Line) {
    for index in (1..line.len()).rev() {
        let before = line[index - 1];
        let after = line[index];
        let is_join = (before.is_look_alike || after.is_look_alike) && after.mark.typed != Typed::Rest;
        let would_merge = after.character.is_ascii_digit() && matches!(before.character, '0'..='9' | '-' | '.' | ',');

        // A power or a fraction is part of the number before it.
        if is_join && before.character.is_ascii_digit() && (would_merge || after.character == '^') {
            line[index].bond = Bond::Loose;
        }
        if is_join && would_merge {
            let space = Mark { symbol: Symbol::SPACE, ink: before.mark.ink, typed: Typed::Rest };
            line.insert(index, Unit { bond: line[index].bond, ..Unit::new(space, ' ', Piece::Filler) });
        }
    }
}

impl Lack {
    pub(super) fn explain(self, sign: &Sign) -> Problem {
        match self {
            Self::Code(character) => {
                let encoding = name_of(Encoding::NAMES, &sign.encoding);
                Problem::new(format!("{encoding} has no `{}`", character.escape_debug()), way_to_send(character, sign))
            }
            Self::Shape(character) => Problem::new(
                format!("the stock font has no `{}`, so the sign will not show it", character.escape_debug()),
                "use another character, or a user glyph; set `charset: full` if the board's font has all of KS X 1001",
            ),
        }
    }
}

fn way_to_send(character: char, sign: &Sign) -> String {
    let holding = [Encoding::Utf8, Encoding::Unicode, Encoding::Utf16]
        .into_iter()
        .find(|other| sign.can.encodings.contains(other) && other.holds(character));

    match holding {
        Some(Encoding::Utf8) => "set `encoding: utf8` on the sign".to_owned(),
        Some(other) => format!(
            "set `encoding: {}` on the sign, whose board then needs a Unicode font",
            name_of(Encoding::NAMES, &other)
        ),
        None => "no sign draws it; use another character, or a user glyph".to_owned(),
    }
}
