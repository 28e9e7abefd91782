//! An XML document as a value.

use std::collections::HashMap;

use encoding_rs::Encoding;
use roxmltree::{Document, Node};
use serde_json::{Map, Value};

use super::{scalar, too_deep};
use crate::limits;

/// The references that roxmltree resolves within one entity.
const NESTED_REFERENCES: usize = 256;
/// It looks each reference up among all the declarations.
const MOST_ENTITIES: usize = 500;

/// The encoding that a prolog names.
pub(super) fn encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let prolog = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, rest) = str::from_utf8(prolog).ok()?.split_once("encoding")?;
    super::text::encoding_named(rest.split(['"', '\'']).nth(1)?)
}

/// The root element's content: attributes and children by name, repeated children as an array.
pub(super) fn parse(text: &str) -> Result<Value, String> {
    from_element(document(text)?.root_element(), 0)
}

/// With no resolver, nothing that a DOCTYPE names is fetched.
pub(super) fn document(text: &str) -> Result<Document<'_>, String> {
    check_entities(text)?;

    let nodes_limit = 2 * limits::DATA_ITEMS as u32;
    let options = roxmltree::ParsingOptions { allow_dtd: true, nodes_limit, ..Default::default() };
    Document::parse_with_options(text.trim_start(), options).map_err(|error| format!("it is not whole XML: {error}"))
}

/// Refuses a document whose entities could expand past the limit on text.
fn check_entities(text: &str) -> Result<(), String> {
    let references = |text: &str| {
        let is_built_in =
            |rest: &str| ["#", "lt;", "gt;", "amp;", "quot;", "apos;"].iter().any(|name| rest.starts_with(name));
        text.split('&').skip(1).filter(|rest| !is_built_in(rest)).count()
    };
    let value_of = |(start, _): (usize, &str)| {
        let quoted = &text[start + text[start..].find(['"', '\''])?..];
        quoted[1..].split(&quoted[..1]).next()
    };

    if !text.contains("<!DOCTYPE") {
        return Ok(());
    }
    let declared = text.match_indices("<!ENTITY").take(MOST_ENTITIES + 1);
    let values: Vec<&str> = declared.filter_map(value_of).collect();
    let Some(longest) = values.iter().map(|value| value.len()).max() else { return Ok(()) };

    let depth = if values.iter().any(|value| references(value) > 0) { NESTED_REFERENCES } else { 1 };
    let most = references(text).saturating_mul(longest).saturating_mul(depth);
    if values.len() > MOST_ENTITIES || most > limits::SCRIPT_TEXT_BYTES {
        let limit = limits::size(limits::SCRIPT_TEXT_BYTES);
        return Err(format!("its DOCTYPE has entities that could expand past {limit}; save it with them written out"));
    }
    Ok(())
}

fn from_element(element: Node<'_, '_>, depth: usize) -> Result<Value, String> {
    if depth > limits::DATA_DEPTH {
        return Err(too_deep());
    }

    let attributes =
        element.attributes().map(|attribute| Name { local: attribute.name(), space: attribute.namespace() });
    let attribute_keys = keys(attributes.collect(), |_, space| element.lookup_prefix(space));
    let mut entries: Map<String, Value> =
        attribute_keys.into_iter().zip(element.attributes().map(|attribute| scalar(attribute.value()))).collect();

    let children: Vec<Node<'_, '_>> = element.children().filter(Node::is_element).collect();
    let names =
        children.iter().map(|child| Name { local: child.tag_name().name(), space: child.tag_name().namespace() });
    let child_keys = keys(names.collect(), |place, space| {
        if children[place].default_namespace() == Some(space) { None } else { children[place].lookup_prefix(space) }
    });

    for (key, &child) in child_keys.into_iter().zip(&children) {
        let value = from_element(child, depth + 1)?;
        match entries.get_mut(&key) {
            Some(Value::Array(items)) => items.push(value),
            Some(first) => *first = Value::Array(vec![first.take(), value]),
            None => drop(entries.insert(key, value)),
        }
    }

    let text: String = element.children().filter(Node::is_text).filter_map(|node| node.text()).collect();
    if entries.is_empty() {
        return Ok(scalar(&text));
    }
    if !text.trim().is_empty() {
        entries.insert("text".to_owned(), scalar(&text));
    }
    Ok(entries.into())
}

struct Name<'a> {
    local: &'a str,
    space: Option<&'a str>,
}

/// A name keeps its prefix only where it would clash without, as `dc:title` does beside `title`.
fn keys<'a>(names: Vec<Name<'a>>, prefix_of: impl Fn(usize, &str) -> Option<&'a str>) -> Vec<String> {
    let mut spaces: HashMap<&str, Option<&str>> = HashMap::new();
    let mut clashing = std::collections::HashSet::new();
    if names.iter().any(|name| name.space.is_some()) {
        for name in &names {
            if *spaces.entry(name.local).or_insert(name.space) != name.space {
                clashing.insert(name.local);
            }
        }
    }

    let key = |(place, name): (usize, &Name<'a>)| match name.space {
        Some(space)
            if clashing.contains(name.local)
                && let Some(prefix) = prefix_of(place, space) =>
        {
            format!("{}:{}", &prefix[..prefix.floor_char_boundary(64)], name.local)
        }
        _ => name.local.to_owned(),
    };
    names.iter().enumerate().map(key).collect()
}
