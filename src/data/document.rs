//! The formats that are trees: JSON, TOML and XML.

use serde_json::{Map, Value};

use super::{Format, scalar, too_deep};
use crate::limits;

/// The format of text that came with no name. `[공지] 점검` is text, and `[1, 2` is broken JSON.
pub(super) fn guess(text: &str) -> Format {
    let text = text.trim();
    let list = text
        .strip_prefix('[')
        .is_some_and(|rest| rest.trim_start().chars().next().is_none_or(|next| "{[]\"-0123456789".contains(next)));
    match text {
        _ if text.starts_with("<?xml") => Format::Xml,
        _ if text.starts_with('{') || list => Format::Json,
        _ if text.starts_with(['"', '[', 'n']) && serde_json::from_str::<Value>(text).is_ok() => Format::Json,
        _ => Format::Text,
    }
}

/// JSON, with the comments and trailing commas that people leave in it.
pub(super) fn json(text: &str) -> Result<Value, String> {
    let error = match serde_json::from_str(text) {
        Ok(value) => return Ok(value),
        Err(error) => error,
    };
    if error.to_string().starts_with("recursion limit") {
        return Err(too_deep());
    }
    match serde_json::from_str(&without_extras(text)) {
        Ok(value) => Ok(value),
        Err(error) if error.is_eof() => {
            Err(format!("the JSON stops short at line {}, so it looks half written", error.line()))
        }
        Err(error) => Err(format!("it is not JSON: {error}")),
    }
}

/// Blanks comments and trailing commas, keeping every other character in its place.
fn without_extras(text: &str) -> String {
    let mut bytes = text.as_bytes().to_vec();
    let (mut at, mut in_string, mut comma) = (0, false, None);
    while at < bytes.len() {
        let comment_end = |end: &str| text[at + 2..].find(end).map_or(text.len(), |found| at + 2 + found + end.len());
        let comment = match (in_string, &bytes[at..]) {
            (false, [b'/', b'/', ..]) => Some(comment_end("\n")),
            (false, [b'/', b'*', ..]) => Some(comment_end("*/")),
            _ => None,
        };
        if let Some(end) = comment {
            bytes[at..end].iter_mut().filter(|byte| **byte != b'\n').for_each(|byte| *byte = b' ');
            at = end;
            continue;
        }
        match (in_string, bytes[at]) {
            (true, b'\\') => at += 1,
            (_, b'"') => (in_string, comma) = (!in_string, None),
            (false, b',') => comma = Some(at),
            (false, b']' | b'}') => comma.take().into_iter().for_each(|comma| bytes[comma] = b' '),
            (false, byte) if !byte.is_ascii_whitespace() => comma = None,
            _ => {}
        }
        at += 1;
    }
    String::from_utf8_lossy(&bytes).into_owned()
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

/// The root element's content: attributes and children by name, repeated children as an array.
pub(super) fn xml(text: &str) -> Result<Value, String> {
    // The parser recurses, so the depth has to be known before it starts.
    let mut depth = 0_usize;
    for tag in text.split('<').skip(1) {
        let closes_itself = tag.split_once('>').is_some_and(|parts| parts.0.ends_with('/'));
        match tag.chars().next() {
            Some('/') => depth = depth.saturating_sub(1),
            Some('?' | '!') => {}
            _ => depth += usize::from(!closes_itself),
        }
        if depth > limits::DATA_DEPTH {
            return Err(too_deep());
        }
    }
    let options = roxmltree::ParsingOptions { nodes_limit: 2 * limits::DATA_ITEMS as u32, ..Default::default() };
    let document = roxmltree::Document::parse_with_options(text.trim_start(), options)
        .map_err(|error| format!("it is not whole XML: {error}"))?;
    from_element(document.root_element(), 0)
}

fn from_element(element: roxmltree::Node<'_, '_>, depth: usize) -> Result<Value, String> {
    if depth > limits::DATA_DEPTH {
        return Err(too_deep());
    }
    let text: String = element.children().filter(roxmltree::Node::is_text).filter_map(|node| node.text()).collect();
    let mut entries: Map<String, Value> =
        element.attributes().map(|attribute| (attribute.name().to_owned(), scalar(attribute.value()))).collect();
    for child in element.children().filter(roxmltree::Node::is_element) {
        let (name, value) = (child.tag_name().name(), from_element(child, depth + 1)?);
        match entries.get_mut(name) {
            Some(Value::Array(items)) => items.push(value),
            Some(first) => *first = Value::Array(vec![first.take(), value]),
            None => drop(entries.insert(name.to_owned(), value)),
        }
    }
    if entries.is_empty() {
        return Ok(scalar(&text));
    }
    if !text.trim().is_empty() {
        entries.insert("text".to_owned(), scalar(&text));
    }
    Ok(entries.into())
}
