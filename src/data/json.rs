//! JSON, with the comments and trailing commas that people leave in it, and the `nan` that firmware prints.

use serde_json::Value;

use super::too_deep;

/// What C, Python and Arduino print for a float that holds no number, in lower case.
const NON_NUMBERS: [&str; 4] = ["nan", "inf", "infinity", "ovf"];

pub(super) fn parse(text: &str) -> Result<Value, String> {
    let error = match serde_json::from_str(text) {
        Ok(value) => return Ok(value),
        Err(error) => error,
    };
    if error.to_string().starts_with("recursion limit") {
        return Err(too_deep());
    }

    match serde_json::from_str(&standard(text)) {
        Ok(value) => Ok(value),
        Err(error) if error.is_eof() => {
            Err(format!("the JSON stops short at line {}, so it looks half written", error.line()))
        }
        Err(_) if has_lines(text) => Err("it has a value on each line; set `format: jsonl`".into()),
        Err(error) => Err(format!("it is not JSON: {error}")),
    }
}

/// Whether the first of several lines is a whole value, and the next begins like it.
pub(super) fn has_lines(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let (Some(first), Some(second)) = (lines.next(), lines.next()) else { return false };

    let is_whole = serde_json::from_str::<serde::de::IgnoredAny>(&standard(first)).is_ok();
    // A log that was cut at its start has lost part of its first line.
    let is_record = |line: &str| line.starts_with('{') && line.ends_with('}');
    let is_cut = !first.starts_with('/') && is_record(second) && lines.next_back().is_none_or(is_record);
    (is_whole && !second.starts_with(['}', ']', ',', '/'])) || (is_cut && first.ends_with('}'))
}

/// JSON Lines: an array of the value on each line that is not blank.
pub(super) fn parse_lines(text: &str) -> Result<Value, String> {
    let mut values = Vec::new();
    for (index, line) in text.lines().enumerate() {
        // Windows' tools begin each line that they append with a byte-order mark.
        let line = super::cell::trim(line);
        if line.is_empty() {
            continue;
        }

        let value = serde_json::from_str(line).or_else(|_| serde_json::from_str(&standard(line)));
        values.push(value.map_err(|error| match index + 1 {
            number if error.is_eof() => format!("the JSON on line {number} stops short, so it looks half written"),
            number => format!("line {number} is not JSON, from column {} on; correct it or remove it", error.column()),
        })?);
        if values.len() > crate::limits::DATA_ITEMS {
            return Err(super::too_many());
        }
    }
    Ok(Value::Array(values))
}

/// Whether the text is a list, whole or broken, and not a label in square brackets.
pub(super) fn begins_list(text: &str) -> bool {
    let Some(inside) = text.strip_prefix('[').map(str::trim_start) else { return false };
    if inside.starts_with(['{', '[', '"']) {
        return true;
    }

    let (items, after) = inside.split_once(']').unwrap_or((inside, ""));
    let is_value = |item: &str| {
        !item.contains(|c: char| c.is_alphabetic() || c == ':')
            || item.starts_with(['{', '[', '"'])
            || is_non_number(item)
            || serde_json::from_str::<Value>(item).is_ok()
    };
    let mut items = items.split(',').map(str::trim);
    let first = items.next().unwrap_or("");

    let is_number = serde_json::from_str::<serde_json::Number>(first).is_ok() || is_non_number(first);
    let is_cut_number = !inside.contains(']') && first.chars().all(|c| c.is_ascii_digit() || "-.".contains(c));
    let ends_there =
        after.trim().is_empty() || [",", "]", "//", "/*"].iter().any(|next| after.trim_start().starts_with(next));
    (is_number || is_cut_number || first.is_empty()) && items.next().is_none_or(is_value) && ends_there
}

fn is_non_number(word: &str) -> bool {
    NON_NUMBERS.iter().any(|known| known.eq_ignore_ascii_case(word.trim_start_matches(['-', '+'])))
}

/// The text as the standard has it. Each line keeps its number, for the sake of errors.
fn standard(text: &str) -> String {
    let mut standard = String::with_capacity(text.len());
    let mut last_comma = None;
    let mut rest = text;

    while !rest.is_empty() {
        let (token, after) = rest.split_at(token_length(rest));
        rest = after;

        if token.starts_with("//") || token.starts_with("/*") || token.trim().is_empty() {
            standard.extend(token.bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }));
            continue;
        }
        if let Some(comma) = last_comma.take()
            && matches!(token, "]" | "}")
        {
            standard.replace_range(comma..=comma, " ");
        }
        if token == "," {
            last_comma = Some(standard.len());
        }
        standard.push_str(if is_non_number(token) { "null" } else { token });
    }
    standard
}

/// The bytes of the string, comment, word or single character that the text begins with.
fn token_length(text: &str) -> usize {
    let through = |end: &str| text[2..].find(end).map_or(text.len(), |found| 2 + found + end.len());
    let is_in_word = |c: char| c.is_ascii_alphanumeric() || "+-.".contains(c);

    match text.as_bytes() {
        [b'/', b'/', ..] => through("\n"),
        [b'/', b'*', ..] => through("*/"),
        [b'"', inside @ ..] => {
            let mut is_escaped = false;
            let closing = inside.iter().position(|&byte| {
                let closes = byte == b'"' && !is_escaped;
                is_escaped = byte == b'\\' && !is_escaped;
                closes
            });
            closing.map_or(text.len(), |closing| closing + 2)
        }
        _ if text.starts_with(is_in_word) => text.find(|c| !is_in_word(c)).unwrap_or(text.len()),
        _ => text.ceil_char_boundary(1),
    }
}
