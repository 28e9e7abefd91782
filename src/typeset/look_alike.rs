//! Plain characters that stand in for a symbol which the stock fonts lack.
//!
//! None may read as another number: a numeral in a circle keeps its brackets, an arrow or a dot is no minus sign, and a
//! circle is no zero.

use unicode_normalization::UnicodeNormalization;

use crate::model::charset::Charset;

/// The symbols that Unicode gives no plain form, or a misleading one.
const CHOSEN: &[(&str, &str)] = &[
    ("「『【〔", "["),
    ("」』】〕", "]"),
    ("〈‹", "<"),
    ("〉›", ">"),
    ("《«←⬅◀◁◄⇐", "<<"),
    ("》»→➡▶▷►⇒", ">>"),
    ("↑⬆▲△", "^"),
    ("↓⬇▼▽", "v"),
    ("↔⇔", "<>"),
    ("·∙・ㆍ", ","),
    ("•", "*"),
    ("─━", "--"),
    ("│┃", "|"),
    ("、", ","),
    ("。", "."),
    ("∼〜≈≒", "~"),
    ("※", "*"),
    ("×✖", "x"),
    ("÷", "/"),
    ("±", "+/-"),
    ("≤≦", "<="),
    ("≥≧", ">="),
    ("≠", "<>"),
    ("′´°º˚", "'"),
    ("″˝", "\""),
    ("℃", "'C"),
    ("℉", "'F"),
    ("₩￦", "W"),
    ("µμ", "u"),
    ("ℓ", "L"),
    ("\u{3000}", "  "),
];

/// The Latin character that this is a full-width form of. It means just the same, so it joins its neighbours.
pub(super) fn narrow_form(character: char) -> Option<char> {
    match character {
        '！'..='～' => char::from_u32(u32::from(character) - 0xFEE0),
        '―' => Some('-'),
        _ => None,
    }
}

/// What reads like the symbol, in Latin and Hangul.
pub(super) fn of(symbol: char) -> Option<String> {
    if let Some((_, plain)) = CHOSEN.iter().find(|(symbols, _)| symbols.contains(symbol)) {
        return Some((*plain).to_owned());
    }

    let plain: String = std::iter::once(symbol).nfkc().map(plainer).collect();
    if plain.starts_with(' ') || !plain.chars().all(|part| Charset::Stock.draws(part) && !part.is_control()) {
        return None;
    }

    Some(match symbol {
        '①'..='⑳' | 'Ⓐ'..='⓪' | '㉑'..='㉟' | '㉮'..='㉾' | '㊱'..='㊿' => format!("({plain})"),
        '¹' | '²' | '³' | '⁰'..='ⁿ' => format!("^{plain}"),
        _ => plain,
    })
}

/// For the parts of units and fractions.
fn plainer(part: char) -> char {
    match part {
        '⁄' | '∕' => '/',
        'μ' => 'u',
        other => other,
    }
}
