//! A line of text, and where it may be broken into rows. Half a number is another number, so none is ever parted.

use std::ops::Range;

use crate::model::text::{Mark, Symbol};

pub(super) type Line = Vec<Unit>;

/// What a character came from. The number tells one field or token from the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Piece {
    Literal,
    /// A field's text, which may have numbers in it.
    Text(usize),
    /// A field's number, or a token.
    Whole(usize),
    /// Padding, or the dashes of a missing value.
    Filler,
}

/// How a unit is tied to the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Bond {
    None,
    /// They stay together if all that is so tied fits in a row. `{a},{b},{c}` may be a list, and not one number.
    Loose,
    Firm,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Unit {
    pub mark: Mark,
    character: char,
    piece: Piece,
    bond: Bond,
}

impl Unit {
    pub(super) fn new(mark: Mark, character: char, piece: Piece) -> Self {
        Self { mark, character, piece, bond: Bond::None }
    }

    fn is_digit(&self) -> bool {
        self.piece != Piece::Filler && matches!(self.character, '0'..='9' | '０'..='９')
    }

    fn is_hangul(&self) -> bool {
        matches!(self.character, '가'..='힣')
    }

    fn is_one_of(&self, characters: &str) -> bool {
        self.piece != Piece::Filler && characters.contains(self.character)
    }
}

pub(super) fn width(line: &[Unit]) -> usize {
    line.iter().map(|unit| unit.mark.symbol.width()).sum()
}

/// Ties together the characters of each number, plate and telephone number.
pub(super) fn bind(line: &mut [Unit]) {
    for index in 1..line.len() {
        if matches!(line[index].piece, Piece::Whole(_)) && line[index].piece == line[index - 1].piece {
            line[index].bond = Bond::Firm;
        }
    }

    let mut start = 0;
    while start < line.len() {
        let length = number_length(&line[start..]);
        if length == 0 {
            start += 1;
            continue;
        }

        let number = start..start + length;
        let plate = plate_around(line, &number);
        let group = spaced_group_after(line, &number);
        start = number.end;

        // Digits alone, spelt out and wider than a row, are a pattern to fill the sign with.
        let is_pattern = line[number.clone()].iter().all(|unit| unit.piece == Piece::Literal && unit.is_digit());
        tie(&mut line[number], if is_pattern { Bond::Loose } else { Bond::Firm });
        if let Some(plate) = plate {
            tie(&mut line[plate], Bond::Firm);
        }
        if let Some(group) = group {
            tie(&mut line[group], Bond::Loose);
        }
    }
}

/// Ties each unit to the one before it. Parts of different pieces are only ever tied loosely.
fn tie(units: &mut [Unit], bond: Bond) {
    for index in 1..units.len() {
        if units[index].bond != Bond::Firm {
            units[index].bond = if units[index].piece == units[index - 1].piece { bond } else { Bond::Loose };
        }
    }
}

/// The length of the number that the units begin with, such as `-3.5`, `1,500`, `09:30` or `010-1234-5678`.
fn number_length(units: &[Unit]) -> usize {
    let mut length = 0;
    loop {
        let marks = if length == 0 { "-+" } else { "-.,:" };
        length += match &units[length..] {
            // Two fields with nothing between them are two numbers, as in rows that fill the sign's width.
            [next, ..] if length > 0 && are_two_fields(&units[length - 1], next) => return length,
            [digit, ..] if digit.is_digit() => 1,
            [mark, digit, ..] if mark.is_one_of(marks) && digit.is_digit() => 2,
            _ => return length,
        };
    }
}

fn are_two_fields(one: &Unit, next: &Unit) -> bool {
    one.piece != next.piece && one.piece != Piece::Literal && next.piece != Piece::Literal
}

fn digits_at(line: &[Unit], start: usize) -> usize {
    line.iter().skip(start).take_while(|unit| unit.is_digit()).count()
}

/// The plate that begins with this number: `12가3456`, `123가 4567` or `서울12가3456`.
fn plate_around(line: &[Unit], number: &Range<usize>) -> Option<Range<usize>> {
    if number.len() > 3 || !line.get(number.end)?.is_hangul() {
        return None;
    }
    let serial = number.end + 1 + usize::from(line.get(number.end + 1)?.character == ' ');
    if digits_at(line, serial) != 4 {
        return None;
    }

    let hangul_before = line[..number.start].iter().rev().take_while(|unit| unit.is_hangul()).count();
    let region = if hangul_before == 2 { 2 } else { 0 };
    Some(number.start - region..serial + 4)
}

/// The next group of a telephone number that is written with spaces or brackets: `010 1234 5678`, `(02) 123-4567`.
fn spaced_group_after(line: &[Unit], number: &Range<usize>) -> Option<Range<usize>> {
    let begins_number = line[number.start].character == '0' && (2..=4).contains(&number.len());
    let goes_on = line[number.start].bond == Bond::Loose && number.start > 0 && line[number.start - 1].is_one_of(" )");
    let gap = line[number.end..].iter().take(2).take_while(|unit| unit.is_one_of(" )")).count();
    let digits = digits_at(line, number.end + gap);

    let bracket = usize::from(number.start > 0 && line[number.start - 1].is_one_of("("));
    ((begins_number || goes_on) && gap > 0 && (3..=4).contains(&digits))
        .then(|| number.start - bracket..number.end + gap + digits)
}

/// The line with its loose bonds settled for rows of this width: firm where they fit, and gone where not.
pub(super) fn settled(line: &[Unit], columns: usize) -> Line {
    let mut line = line.to_vec();
    for group in line.chunk_by_mut(|_, next| next.bond != Bond::None) {
        let bond = if width(group) <= columns { Bond::Firm } else { Bond::None };
        group.iter_mut().filter(|unit| unit.bond == Bond::Loose).for_each(|unit| unit.bond = bond);
    }
    line
}

/// The units that are tied across the boundary before `index`; an empty range if the line may be parted there.
fn tied_across(line: &[Unit], index: usize) -> Range<usize> {
    let is_tied = |index: usize| line.get(index).is_some_and(|unit| unit.bond == Bond::Firm);
    if !is_tied(index) {
        return index..index;
    }

    let start = (0..index).rfind(|&index| !is_tied(index)).unwrap_or(0);
    start..(index..line.len()).find(|&index| !is_tied(index)).unwrap_or(line.len())
}

/// Whether a settled line has a number that no row can hold.
pub(super) fn has_number_wider_than(line: &[Unit], columns: usize) -> bool {
    line.chunk_by(|_, next| next.bond == Bond::Firm).any(|group| group.len() > 1 && width(group) > columns)
}

/// How many units fit in `columns`; one at least, so that wrapping always moves on.
fn reach(line: &[Unit], columns: usize) -> usize {
    let mut used = 0;
    let fitting = line.iter().take_while(|unit| {
        used += unit.mark.symbol.width();
        used <= columns
    });
    fitting.count().max(1).min(line.len())
}

/// The line in stretches of `columns`, for a scroll, which shows them with no break between.
pub(super) fn stretches(mut line: &[Unit], columns: usize) -> Vec<&[Unit]> {
    let mut stretches = Vec::new();
    while stretches.is_empty() || !line.is_empty() {
        let (stretch, rest) = line.split_at(reach(line, columns));
        stretches.push(stretch);
        line = rest;
    }
    stretches
}

/// A settled line in at most `most` rows. A number that meets the end of a row moves to the next. It becomes
/// dashes only if there is no next row, or if it is wider than one.
pub(super) fn wrap(mut line: Line, columns: usize, most: usize) -> Vec<Line> {
    let mut rows = Vec::new();
    while rows.len() < most && (rows.is_empty() || !line.is_empty()) {
        let mut end = reach(&line, columns);
        let number = tied_across(&line, end);
        let moves =
            !number.is_empty() && number.start > 0 && width(&line[number.clone()]) <= columns && rows.len() + 1 < most;

        if moves {
            end = number.start;
        } else {
            dash(&mut line[number]);
        }

        let rest = line.split_off(end);
        // The space before a number that has moved would push a centred row off its centre.
        while moves && line.last().is_some_and(|unit| unit.character == ' ') {
            line.pop();
        }
        rows.push(std::mem::replace(&mut line, rest));
    }
    rows
}

/// Ends a settled line early. A number that this would cut becomes dashes.
pub(super) fn cut(line: &mut Line, length: usize) {
    let number = tied_across(line, length);
    dash(&mut line[number]);
    line.truncate(length);
}

/// Makes dashes of a number, of the same width. They may be parted like any text.
fn dash(number: &mut [Unit]) {
    for unit in number {
        unit.bond = Bond::None;
        match unit.mark.symbol {
            Symbol::Glyph(_) => unit.mark.symbol = Symbol::Glyph(b'-'.into()),
            Symbol::Char(_) if unit.is_hangul() => {}
            Symbol::Char(_) if unit.mark.symbol.width() == 2 => unit.mark.symbol = Symbol::Char('－'),
            _ => unit.mark.symbol = Symbol::Char('-'),
        }
    }
}
