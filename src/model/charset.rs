//! The four character codes: what each can carry, and how wide a character is on a sign.

use encoding_rs::EUC_KR;

/// How text travels, and which of the board's fonts draws it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Encoding {
    #[default]
    EucKr = 0,
    Utf16 = 1,
    /// UTF-8, drawn with the stock font.
    Utf8 = 2,
    /// UTF-8, drawn with a Unicode font.
    Unicode = 3,
}

/// Which characters a board's text font has shapes for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Charset {
    /// Latin and composed Hangul, and nothing else.
    Stock,
    /// All that its encoding can carry.
    Full,
}

impl Charset {
    pub(crate) const NAMES: &[(&str, Self)] = &[("stock", Self::Stock), ("full", Self::Full)];

    pub(crate) fn usual_with(encoding: Encoding) -> Self {
        match encoding {
            Encoding::EucKr | Encoding::Utf8 => Self::Stock,
            Encoding::Utf16 | Encoding::Unicode => Self::Full,
        }
    }

    pub(crate) fn draws(self, character: char) -> bool {
        self == Self::Full || character.is_ascii() || ('가'..='힣').contains(&character)
    }
}

/// The first byte of a user glyph in HEX text, which hides one row of EUC-KR's Hanja.
pub(crate) const GLYPH_LEAD: u8 = 0xE0;

impl Encoding {
    pub(crate) const NAMES: &[(&str, Self)] =
        &[("euc_kr", Self::EucKr), ("utf8", Self::Utf8), ("unicode", Self::Unicode), ("utf16", Self::Utf16)];

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        Self::NAMES.iter().map(|entry| entry.1).find(|&encoding| encoding as u8 == code)
    }

    /// Whether this code carries the character.
    pub(crate) fn holds(self, character: char) -> bool {
        if character.is_ascii() || character.is_control() {
            return !character.is_control();
        }
        let code = u32::from(character);
        let in_unicode_font = code < 0xFFFD && !(0xE000..0xF900).contains(&code);
        match self {
            Self::EucKr => ks_x_1001(character).is_some(),
            Self::Utf8 => ('가'..='힣').contains(&character) || ks_x_1001(character).is_some(),
            Self::Unicode => in_unicode_font,
            // These code units would read as `![`, `!]` or an attribute in an ASCII frame.
            Self::Utf16 => in_unicode_font && !matches!(code, 0x215B | 0x215D | 0x2F00..=0x2FFF),
        }
    }

    /// The character, or the look-alike that this code carries in its place.
    pub(crate) fn drawable(self, character: char) -> Option<char> {
        let plain = match character {
            '\t' | '\n' | '\r' | '\u{A0}' | '\u{2000}'..='\u{200A}' | '\u{202F}' => ' ',
            '\u{2010}'..='\u{2014}' | '\u{2212}' => '-',
            '\u{2018}' | '\u{2019}' => '\'',
            '\u{201C}' | '\u{201D}' => '"',
            other => other,
        };
        let twin = match plain {
            '₩' => '￦',
            'µ' => 'μ',
            '•' | '・' | '∙' => '·',
            '〜' => '∼',
            other => other,
        };
        [plain, twin].into_iter().find(|&candidate| self.holds(candidate))
    }

    /// The character's bytes, or `None` if the sign lacks it.
    pub(crate) fn encode(self, character: char) -> Option<Bytes> {
        match self {
            _ if !self.holds(character) => None,
            Self::EucKr if !character.is_ascii() => ks_x_1001(character).map(|pair| Bytes::new(&pair)),
            Self::Utf16 => u16::try_from(character).ok().map(|unit| Bytes::new(&unit.to_be_bytes())),
            _ => Some(Bytes::new(character.encode_utf8(&mut [0; 4]).as_bytes())),
        }
    }

    /// The first character of `bytes` and its length; `None` if the bytes are not in this code.
    pub(crate) fn decode(self, bytes: &[u8]) -> Option<(char, usize)> {
        let (text, length) = match (self, bytes) {
            (Self::Utf16, [high, low, ..]) => {
                return char::from_u32(u16::from_be_bytes([*high, *low]).into()).map(|c| (c, 2));
            }
            (Self::Utf16, _) | (_, []) => return None,
            (_, [byte @ 0..0x80, ..]) => return Some((char::from(*byte), 1)),
            (Self::EucKr, _) => (EUC_KR.decode_without_bom_handling_and_without_replacement(bytes.get(..2)?)?, 2),
            (_, [lead, ..]) => {
                let length = lead.leading_ones() as usize;
                (std::str::from_utf8(bytes.get(..length)?).ok()?.into(), length)
            }
        };
        text.chars().next().map(|character| (character, length))
    }
}

/// The bytes of one character.
#[derive(Clone, Copy)]
pub(crate) struct Bytes([u8; 4], usize);

impl Bytes {
    pub(crate) fn new(bytes: &[u8]) -> Self {
        let mut buffer = [0; 4];
        buffer[..bytes.len()].copy_from_slice(bytes);
        Self(buffer, bytes.len())
    }
}

impl std::ops::Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0[..self.1]
    }
}

/// `encoding_rs` implements CP949, whose extra syllables no sign has; they all have a byte below A1.
fn ks_x_1001(character: char) -> Option<[u8; 2]> {
    let mut bytes = [0; 4];
    let mut utf8 = [0; 4];
    let text = character.encode_utf8(&mut utf8);
    let (_, _, written) = EUC_KR.new_encoder().encode_from_utf8_without_replacement(text, &mut bytes, true);
    let [lead, trail, ..] = bytes;
    (written == 2 && lead >= 0xA1 && trail >= 0xA1 && lead != GLYPH_LEAD).then_some([lead, trail])
}

/// Cells that a character takes on a sign, whatever its shape in our font.
pub(crate) fn width(character: char) -> usize {
    if character.is_ascii() { 1 } else { 2 }
}

/// Characters with no shape of their own, which come along with pasted text.
pub(crate) fn is_invisible(character: char) -> bool {
    matches!(character, '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{FE00}'..='\u{FE0F}' | '\u{FEFF}')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn euc_kr_has_exactly_the_2350_syllables() {
        assert_eq!(('가'..='힣').filter(|&c| Encoding::EucKr.holds(c)).count(), 2350);
        assert_eq!(&*Encoding::EucKr.encode('가').unwrap(), [0xB0, 0xA1]);
        assert!(Encoding::EucKr.encode('똠').is_none());
        assert!(Encoding::Utf8.holds('똠'));
    }

    #[test]
    fn look_alikes_become_what_the_sign_has() {
        let drawn: Option<String> = "₩µ•–“’\u{A0}".chars().map(|c| Encoding::EucKr.drawable(c)).collect();
        assert_eq!(drawn.unwrap(), "￦μ·-\"' ");
    }
}
