//! The labels that mark a table's row as the total of others.

use super::{Dynamic, Entries, Items, as_text};

/// Each is a label by itself.
const WORDS: &[&str] = &[
    "합계",
    "총계",
    "소계",
    "총합",
    "총합계",
    "계",
    "중간합계",
    "전체합계",
    "total",
    "totals",
    "subtotal",
    "grandtotal",
];
/// Each is a label after the name of what it totals.
const ENDINGS: &[&str] = &["합계", "총계", "소계"];
/// What such a name ends in, where only `계` follows it. `온도 계` is a thermometer.
const PLACES: &[&str] =
    &["라인", "층", "조", "반", "팀", "동", "공장", "구역", "주간", "야간", "월", "일", "지하", "지상", "총"];
/// Words that end as a label does, such as 산소계, an oxygen meter.
const LOOK_ALIKES: &[&str] =
    &["산소계", "수소계", "염소계", "탄소계", "질소계", "불소계", "청소계", "복합계", "종합계", "혼합계", "통합계"];
/// What a column is called whose cells may speak of a total without being one.
const REMARKS: &[&str] =
    &["비고", "메모", "설명", "참고", "특이사항", "remark", "remarks", "note", "notes", "memo", "comment"];
/// What may follow a label.
const MEASURES: &[&str] = &["금액", "수량", "대수", "건수", "인원"];

pub(crate) fn is_total(row: &Dynamic) -> bool {
    let marks = |column: &str, cell: &Dynamic| as_text(cell).is_some_and(|text| marks_total(column, &text));
    match Entries::of(row) {
        Some(cells) => cells.iter().any(|(column, cell)| marks(column, cell)),
        None => Items::of(row).is_some_and(|cells| cells.iter().any(|cell| marks("", cell))),
    }
}

pub(crate) fn names_remarks(column: &str) -> bool {
    REMARKS.contains(&column.to_lowercase().replace(' ', "").as_str())
}

/// Whether this cell makes its row a total. A remark does so only if it is the bare word.
pub(crate) fn marks_total(column: &str, cell: &str) -> bool {
    is_total_label(cell)
        && (!names_remarks(column) || WORDS.contains(&cell.to_lowercase().replace([' ', ':'], "").as_str()))
}

/// `합계`, `합 계`, `[소계]`, `합계(대)`, `1라인 소계`, `Line 1 total` and the like.
pub(crate) fn is_total_label(text: &str) -> bool {
    let may_be_label =
        || text.contains(['계', '합']) || text.as_bytes().windows(3).any(|part| part.eq_ignore_ascii_case(b"tal"));
    if text.len() > 80 || !may_be_label() {
        return false;
    }

    // What stands in brackets is a unit or a scope, unless it is all that there is.
    let text = text.to_lowercase();
    let (outside, inside) = text.split_once(['(', '[', '（']).unwrap_or((&text, ""));
    let goes_on = inside.split_once([')', ']', '）']).is_some_and(|(_, after)| after.contains(char::is_alphanumeric));
    let label = if outside.contains(char::is_alphanumeric) && !goes_on { outside } else { &text };

    let words: Vec<&str> = label.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let whole = words.concat();
    let whole = MEASURES.iter().find_map(|measure| whole.strip_suffix(measure)).unwrap_or(&whole);
    WORDS.contains(&whole) || names_what_it_totals(&words)
}

fn names_what_it_totals(words: &[&str]) -> bool {
    let is_place = |name: &str| {
        name.ends_with(|c: char| c.is_ascii_alphanumeric()) || PLACES.iter().any(|place| name.ends_with(place))
    };

    match words {
        _ if words.len() > 4 => false,
        [_, .., "소" | "합" | "총", "계"] | [_, .., "subtotal"] | [_, .., "sub", "total"] => true,
        // `수사 3 계` is a section of an office.
        [.., name, "계"] => is_place(name) && name.parse::<u32>().is_err(),
        // `Colgate Total` is a product.
        [name @ .., "total"] => name.iter().any(|word| {
            word.contains(|c: char| c.is_ascii_digit())
                || ["day", "night", "daily", "monthly", "line", "shift", "floor", "zone"].contains(word)
        }),
        [.., last] if LOOK_ALIKES.iter().any(|word| last.ends_with(word)) => false,
        [before @ .., last] => {
            let mut names = ENDINGS.iter().filter_map(|ending| last.strip_suffix(ending));
            names.any(|name| !before.is_empty() || is_place(name) || name.chars().count() > 1)
        }
        [] => false,
    }
}

#[cfg(test)]
mod tests {
    use super::is_total_label;

    #[test]
    fn a_total_is_known_by_its_label_however_that_is_dressed() {
        let labels = "합계|합 계|합\u{3000}계:|계|[소계]|<총계>|■ 합계|합계(대)|합계 (단위: 대)|소계(1라인)|1라인 소계|1라인소계|조립소계|\
            1라인 소 계|1라인 계|B1 합계|지하 주차장 합계|총 합계|합계 금액|(주간) 소계|Total|TOTAL (EA)|Sub-total|Grand Total|\
            Line 1 total|North subtotal";
        for label in labels.split('|') {
            assert!(is_total_label(label), "{label}");
        }
    }

    #[test]
    fn a_word_that_only_ends_alike_is_no_label() {
        let names = "기계|설계|온도계|산소계|복합계|청소계|소계동|월계|누계|용존산소계|합계표|종합계획|합계 제외|합계에 포함|온도 계|수사 3 계|Total Energies|\
            Colgate Total|Metal|(주)합계상사";
        for name in names.split('|') {
            assert!(!is_total_label(name), "{name}");
        }
    }
}
