//! The formats that are not tables: TOML and plain text, and telling them, JSON and XML apart.

use serde_json::Value;

use super::{json, scalar, xml};

/// What begins with one of these is a piece of a web page. As XML, `<h1>404</h1>` would be a number.
const HTML_TAGS: [&str; 24] = [
    "html", "head", "body", "title", "meta", "script", "center", "div", "span", "pre", "p", "br", "h1", "h2", "h3",
    "h4", "h5", "h6", "a", "b", "i", "em", "strong", "font",
];

/// Text that came with no name for its format. `[1층] 만차` and `<공지> 점검` are text, and `[1, 2` is broken JSON.
pub(super) fn unnamed(text: &str) -> Result<Value, String> {
    let trimmed = text.trim();
    let root = trimmed
        .strip_prefix("<!DOCTYPE")
        .and_then(|rest| rest.split(['>', '[', ' ', '\n']).find(|word| !word.is_empty()));
    if trimmed.starts_with("<?xml") || root.is_some_and(|root| !root.eq_ignore_ascii_case("html")) {
        return xml::parse(text);
    }
    if trimmed.starts_with('{') || json::begins_list(trimmed) {
        return json::parse(text);
    }

    if trimmed.starts_with(['"', '[', 'n'])
        && let Ok(value) = serde_json::from_str(trimmed)
    {
        return Ok(value);
    }
    if is_element(trimmed) { xml::parse(text) } else { Ok(plain(text)) }
}

/// A number, a truth or text. A sensor that has failed prints `nan`, which is no reading.
pub(super) fn plain(text: &str) -> Value {
    let word = text.trim();
    if matches!(word.strip_prefix('-').unwrap_or(word), "nan" | "NaN" | "NAN" | "inf" | "ovf") {
        Value::Null
    } else {
        scalar(text)
    }
}

/// Whether the text is one element, or the start of one, and not a label in angle brackets.
fn is_element(text: &str) -> bool {
    let text =
        text.strip_prefix("<!--").and_then(|rest| rest.split_once("-->")).map_or(text, |(_, rest)| rest.trim_start());
    let Some(rest) = text.strip_prefix('<') else { return false };
    let name = rest.split(|c: char| c.is_whitespace() || "/>".contains(c)).next().unwrap_or("");
    if !name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        || HTML_TAGS.iter().any(|tag| tag.eq_ignore_ascii_case(name))
    {
        return false;
    }

    let after_tag = rest.split_once('>').map_or("", |(_, after)| after);
    let is_closed = text.ends_with(&format!("</{name}>")) || (after_tag.is_empty() && text.ends_with("/>"));
    let is_cut_short = after_tag.trim_start().starts_with('<') && after_tag.contains("</");
    is_closed || is_cut_short
}

pub(super) fn toml(text: &str) -> Result<Value, String> {
    let table: toml::Table = text.parse().map_err(|error: toml::de::Error| {
        let line =
            error.span().and_then(|span| text.get(..span.start)).map_or(1, |before| before.matches('\n').count() + 1);
        format!("it is not TOML: {} at line {line}", error.message())
    })?;
    Ok(from_toml(toml::Value::Table(table)))
}

fn from_toml(value: toml::Value) -> Value {
    match value {
        toml::Value::String(text) => text.into(),
        toml::Value::Integer(whole) => whole.into(),
        toml::Value::Float(float) => float.into(),
        toml::Value::Boolean(truth) => truth.into(),
        toml::Value::Datetime(moment) => moment.to_string().replacen('T', " ", 1).into(),
        toml::Value::Array(items) => items.into_iter().map(from_toml).collect(),
        toml::Value::Table(entries) => entries.into_iter().map(|(key, value)| (key, from_toml(value))).collect(),
    }
}
