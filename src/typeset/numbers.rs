//! Finds the numbers, plates and telephone numbers in a line, and ties their characters together.

use std::ops::Range;

use super::line::{Bond, Piece, Unit};

/// The letters that stand between the two numbers of a Korean plate.
const PLATE_LETTERS: &str = "가나다라마거너더러머버서어저고노도로모보소오조구누두루무부수우주바사아자배하허호";

/// The names that may stand before one.
const REGIONS: [&str; 17] = [
    "서울", "부산", "대구", "인천", "광주", "대전", "울산", "세종", "경기", "강원", "충북", "충남", "전북", "전남",
    "경북", "경남", "제주",
];

/// The words for powers of ten, as in `1만5천`.
const MULTIPLIERS: &str = "백천만억";

/// Digits with nothing between them.
type Digits = Range<usize>;

pub(super) fn bind(line: &mut [Unit]) {
    for index in 1..line.len() {
        if matches!(line[index].piece, Piece::Whole(_)) && line[index].piece == line[index - 1].piece {
            line[index].bond = Bond::Firm;
        }
    }

    let groups = digit_groups(line);
    let mut binder = Binder { line, phone_groups: 0 };
    for (index, digits) in groups.iter().enumerate() {
        binder.tie_own(digits);
        if let Some(next) = groups.get(index + 1) {
            binder.tie_together(digits, next);
        }
    }

    // Digits alone, spelt out and wider than a row, are a pattern to fill the sign with.
    for group in line.chunk_by_mut(|_, next| next.bond != Bond::None) {
        if group.iter().all(|unit| unit.piece == Piece::Literal && is_digit(unit)) {
            group[1..].iter_mut().for_each(|unit| unit.bond = Bond::Loose);
        }
    }
}

fn is_digit(unit: &Unit) -> bool {
    unit.piece != Piece::Filler && matches!(unit.character, '0'..='9' | '０'..='９')
}

fn digit_groups(line: &[Unit]) -> Vec<Digits> {
    // Two fields with nothing between them are two numbers, as in rows that fill the sign's width.
    let goes_on = |one: &Unit, next: &Unit| {
        let are_two_fields = one.piece != next.piece && one.piece != Piece::Literal && next.piece != Piece::Literal;
        is_digit(one) && is_digit(next) && !are_two_fields
    };

    let mut groups = Vec::new();
    let mut start = 0;
    for chunk in line.chunk_by(goes_on) {
        if is_digit(&chunk[0]) {
            groups.push(start..start + chunk.len());
        }
        start += chunk.len();
    }
    groups
}

struct Binder<'l> {
    line: &'l mut [Unit],
    /// How many groups of a telephone number with spaces came before the present one.
    phone_groups: usize,
}

impl Binder<'_> {
    /// Ties each unit of the range to the one before it, at least so strongly.
    fn tie(&mut self, units: Range<usize>, bond: Bond) {
        self.line[units].iter_mut().for_each(|unit| unit.bond = unit.bond.max(bond));
    }

    /// Whether there is one of these characters at the index, and not as padding.
    fn has(&self, index: Option<usize>, characters: &str) -> bool {
        let unit = index.and_then(|index| self.line.get(index));
        unit.is_some_and(|unit| unit.piece != Piece::Filler && characters.contains(unit.character))
    }

    fn has_digit(&self, index: Option<usize>) -> bool {
        index.and_then(|index| self.line.get(index)).is_some_and(is_digit)
    }

    fn text(&self, units: Range<usize>) -> String {
        self.line[units].iter().map(|unit| if unit.piece == Piece::Filler { '\0' } else { unit.character }).collect()
    }

    /// Ties digits to each other, to their sign, and to a multiplier.
    fn tie_own(&mut self, digits: &Digits) {
        self.tie(digits.start + 1..digits.end, Bond::Firm);

        if self.has(digits.start.checked_sub(1), "-+") && !self.has_digit(digits.start.checked_sub(2)) {
            self.tie(digits.start..digits.start + 1, Bond::Firm);
        }

        let multipliers = (digits.end..).take(2).take_while(|&index| self.has(Some(index), MULTIPLIERS)).count();
        self.tie(digits.end..digits.end + multipliers, Bond::Firm);
    }

    /// Ties two groups if what is between them makes them one thing. That stays with the first, so that no row
    /// begins with what looks like a minus sign.
    fn tie_together(&mut self, first: &Digits, second: &Digits) {
        let between = self.text(first.end..second.start);
        let is_one_piece = self.line[first.end - 1].piece == self.line[second.start].piece
            && self.line[first.end].piece == self.line[second.start].piece;
        let phone_groups = std::mem::take(&mut self.phone_groups);
        let is_multiplier = |text: &str| !text.is_empty() && text.chars().all(|c| MULTIPLIERS.contains(c));

        let bond = match between.as_str() {
            "." | ":" if is_one_piece => Bond::Firm,
            "." | ":" => Bond::Seam,
            "," if is_one_piece && first.len() <= 3 && second.len() == 3 => Bond::Seam,
            "-" if !self.is_span(first, second) => Bond::Seam,
            "," | "-" | "/" => Bond::Loose,
            " " | ")" | ") " | " - " if self.is_phone(first, second, phone_groups) => {
                self.phone_groups = phone_groups + 1;
                if self.has(first.start.checked_sub(1), "(") {
                    self.tie(first.start..first.start + 1, Bond::Firm);
                }
                Bond::Seam
            }
            " " if self.is_service_number(first, second) => Bond::Loose,
            letter if self.is_plate(first, letter, second) => {
                self.tie_region(first.start);
                Bond::Seam
            }
            word if is_multiplier(word) => Bond::Seam,
            word if word.strip_suffix(' ').is_some_and(is_multiplier) => Bond::Loose,
            _ => return,
        };

        let last_mark = first.end + between.trim_end().chars().count();
        self.tie(first.end..last_mark, Bond::Firm);
        self.tie(last_mark..second.start + 1, bond);
    }

    /// Whether the hyphen between them stands between two times or dates, as in `09:00-18:00`.
    fn is_span(&self, first: &Digits, second: &Digits) -> bool {
        let ends_one = self.has(first.start.checked_sub(1), ":./") && self.has_digit(first.start.checked_sub(2));
        let begins_one = self.has(Some(second.end), ":./") && self.has_digit(Some(second.end + 1));
        ends_one && begins_one
    }

    /// As in `010 1234 5678` or `(02) 123-4567`.
    fn is_phone(&self, first: &Digits, second: &Digits, earlier_groups: usize) -> bool {
        let opening = &self.line[first.start];
        let is_area_code = opening.character == '0' && opening.bond == Bond::None && (2..=4).contains(&first.len());

        (is_area_code || earlier_groups == 1) && (3..=4).contains(&second.len())
    }

    /// As in `1588 1234`, which may also be two prices.
    fn is_service_number(&self, first: &Digits, second: &Digits) -> bool {
        let prefix = self.text(first.clone());
        first.len() == 4 && second.len() == 4 && ["15", "16", "18"].iter().any(|start| prefix.starts_with(start))
    }

    /// As in `12가3456` or `123가 4567`.
    fn is_plate(&self, class: &Digits, between: &str, serial: &Digits) -> bool {
        let letter = between.strip_suffix(' ').unwrap_or(between);
        let is_letter = letter.chars().count() == 1 && PLATE_LETTERS.contains(letter);

        is_letter && class.len() <= 3 && serial.len() == 4 && self.line[class.start].bond == Bond::None
    }

    fn tie_region(&mut self, plate: usize) {
        let end = plate - usize::from(self.has(plate.checked_sub(1), " "));
        if let Some(start) = end.checked_sub(2)
            && REGIONS.contains(&self.text(start..end).as_str())
        {
            self.tie(start + 1..plate + 1, Bond::Loose);
        }
    }
}
