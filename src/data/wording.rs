//! The words that offices put around a table: labels, approval boxes, units, titles and notes.

use super::sheet::Row;

/// What stands before a fact about the whole table.
const LABELS: &[&str] = &[
    "작성",
    "작성자",
    "작성일",
    "작성일자",
    "작성일시",
    "작성부서",
    "기준",
    "기준일",
    "기준일자",
    "기준일시",
    "출력일",
    "출력일자",
    "출력일시",
    "출력자",
    "조회기간",
    "조회일",
    "조회일자",
    "조회일시",
    "조회조건",
    "문서번호",
    "보고일",
    "보고자",
    "단위",
    "출처",
    "자료",
    "결재",
    "author",
    "preparedby",
    "createdby",
    "printed",
    "generated",
    "exported",
    "asof",
    "reportdate",
    "unit",
    "units",
];

/// The same, but only beside or under one of those, since each may as well name a column.
const WEAK_LABELS: &[&str] = &[
    "부서",
    "부서명",
    "소속",
    "회사",
    "회사명",
    "사업장",
    "공장",
    "현장",
    "현장명",
    "기간",
    "일자",
    "날짜",
    "담당",
    "담당자",
    "버전",
    "department",
    "site",
    "date",
    "version",
];

/// What a column of notices is called.
const NOTICE_NAMES: &[&str] =
    &["문구", "공지", "내용", "메시지", "메세지", "안내", "표어", "구호", "자막", "text", "message", "notice"];

/// Who signs in an approval box.
const SIGNERS: &[&str] = &[
    "결재",
    "결",
    "재",
    "작성",
    "기안",
    "검토",
    "확인",
    "승인",
    "협조",
    "담당",
    "담당자",
    "주임",
    "대리",
    "계장",
    "반장",
    "조장",
    "과장",
    "차장",
    "부장",
    "팀장",
    "실장",
    "소장",
    "국장",
    "공장장",
    "본부장",
    "센터장",
    "부서장",
    "이사",
    "상무",
    "전무",
    "임원",
    "사장",
    "대표",
    "대표이사",
    "prepared",
    "checked",
    "reviewed",
    "approved",
];

const UNITS: &[&str] = &[
    "ea",
    "pcs",
    "set",
    "box",
    "개",
    "대",
    "명",
    "건",
    "면",
    "회",
    "매",
    "장",
    "병",
    "본",
    "세트",
    "박스",
    "톤",
    "원",
    "천원",
    "만원",
    "백만원",
    "억원",
    "초",
    "분",
    "시간",
    "일",
    "%",
    "‰",
    "g",
    "kg",
    "t",
    "ton",
    "mm",
    "cm",
    "m",
    "km",
    "m2",
    "m3",
    "m²",
    "m³",
    "㎏",
    "㎜",
    "㎝",
    "㎡",
    "㎥",
    "㎞",
    "l",
    "ℓ",
    "ml",
    "s",
    "sec",
    "min",
    "h",
    "hr",
    "℃",
    "°c",
    "degc",
    "도",
    "ppm",
    "ppb",
    "db",
    "v",
    "a",
    "w",
    "kw",
    "kwh",
    "mw",
    "mwh",
    "hz",
    "rpm",
    "pa",
    "hpa",
    "kpa",
    "mpa",
    "bar",
    "㎍",
    "µg",
    "μg",
    "ug",
    "mg",
    "krw",
    "₩",
];

/// What a note begins with.
const NOTE_MARKS: &[&str] =
    &["※", "*", "＊", "☞", "▶", "◎", "ㅇ ", "- ", "# ", "주)", "주1)", "주 :", "(주 ", "註", "<참고>"];
/// What a note begins with, before a colon.
const NOTE_LABELS: &[&str] =
    &["주", "비고", "참고", "참고사항", "특이사항", "문의", "자료출처", "note", "notes", "source"];
/// What says that the table has ended.
const ENDINGS: &[&str] = &["이하여백", "이하빈칸", "이상", "끝"];

const COVER_NAMES: &[&str] =
    &["표지", "겉표지", "목차", "차례", "메타정보", "cover", "coverpage", "contents", "readme"];

/// The letters and digits alone, in lower case, since people space out words such as `작 성 자`.
fn bare(text: &str) -> String {
    text.chars().take(40).filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn is_among(text: &str, words: &[&str]) -> bool {
    words.contains(&bare(text).as_str())
}

fn before_colon(cell: &str) -> Option<&str> {
    cell.split_once([':', '：']).map(|(label, _)| label)
}

/// Whether the row is part of an approval box.
pub(super) fn is_approval(row: &Row) -> bool {
    let signers = row.texts().filter(|cell| is_among(cell, SIGNERS)).count();
    signers >= 2 && signers + 2 >= row.filled()
}

/// `작성일`, `기준일:` and the like.
pub(super) fn is_label(cell: &str) -> bool {
    is_among(cell, LABELS)
}

/// Whether the row tells of the whole table: who wrote it and when, its unit, or who approved it.
pub(super) fn is_caption(row: &Row) -> bool {
    let is_labelled = |cell: &str| before_colon(cell).is_some_and(is_label);
    let first = row.first();
    let has_labels = row.texts().step_by(2).any(is_label) && has_facts(row);

    is_label(first) || first.ends_with([':', '：']) || row.texts().any(is_labelled) || has_labels || is_approval(row)
}

/// Whether the row could be labels, each with its fact after it.
pub(super) fn has_facts(row: &Row) -> bool {
    row.filled().is_multiple_of(2) && row.texts().step_by(2).all(|cell| is_label(cell) || is_among(cell, WEAK_LABELS))
}

pub(super) fn names_notices(name: &str) -> bool {
    let name = bare(name);
    NOTICE_NAMES.iter().any(|word| name.contains(word))
}

/// Whether the row begins as only a note does.
pub(super) fn is_marked_note(row: &Row) -> bool {
    let first = row.first();
    let is_labelled = before_colon(first).is_some_and(|label| is_among(label, NOTE_LABELS) || is_among(label, LABELS));
    let is_marked = NOTE_MARKS.iter().any(|mark| first.starts_with(mark))
        && first.contains(char::is_alphabetic)
        && (first.contains(' ') || first.starts_with('※'));

    // `이상` is also a state, and `끝` a place.
    let is_ending =
        row.filled() == 1 && is_among(first, ENDINGS) && (first.chars().count() > 2 || first.ends_with('.'));
    is_labelled || is_marked || is_ending
}

pub(super) fn is_sentence(cell: &str) -> bool {
    let stem = cell.trim_end_matches(['.', '!', '?', '~']);
    let has_polite_ending =
        ["니다", "세요", "시오", "어요", "아요", "해요"].iter().any(|ending| stem.ends_with(ending));

    // `Lot No.` is a name.
    has_polite_ending || (stem.len() < cell.len() && stem.split_whitespace().count() > 2)
}

/// `(대)`, `[kg]` and the like, whatever stands within.
pub(super) fn is_bracketed(cell: &str) -> bool {
    cell.starts_with(['(', '[', '（']) && cell.ends_with([')', ']', '）']) && cell.chars().count() <= 12
}

pub(super) fn is_unit(cell: &str) -> bool {
    is_bracketed(cell)
        || (cell.len() < 32 && cell.split('/').all(|part| UNITS.contains(&part.trim().to_lowercase().as_str())))
}

/// Whether the cell stands at the start of a row of units.
pub(super) fn is_unit_label(cell: &str) -> bool {
    is_among(cell, &["단위", "unit", "units"])
}

/// Whether the cell is the name of a document, and not that of a column.
pub(super) fn is_title(cell: &str) -> bool {
    let name = bare(cell);
    let ends_in = |endings: &[&str]| endings.iter().any(|ending| name.ends_with(ending));

    ends_in(&["보고서", "계획서", "일보", "주보", "월보", "현황표", "report"])
        || (ends_in(&["현황", "계획", "실적", "보고"]) && cell.contains(' '))
}

pub(super) fn is_cover_name(sheet: &str) -> bool {
    is_among(sheet.trim_matches(|c: char| !c.is_alphabetic()), COVER_NAMES)
}
