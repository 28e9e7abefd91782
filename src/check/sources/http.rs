//! The `http` source.

use url::Url;

use super::{Form, Written};
use crate::check::Checker;
use crate::check::property::Property;
use crate::diagnostic::Problem;
use crate::model::address;
use crate::program::source::{Kind, Request};
use crate::syntax::Node;
use crate::value;

pub(super) const FORM: Form = Form {
    key: Property::Http,
    poll_seconds: Some(10),
    reads_bytes: true,
    options: &[
        Property::Every,
        Property::PollTimeout,
        Property::Method,
        Property::Headers,
        Property::Body,
        Property::Ca,
    ],
    check,
};

fn check(checker: &mut Checker<'_>, written: &Written<'_>) -> Option<Kind> {
    let get = |property| written.properties.get(property);
    let text = checker.address(written)?;

    let mut headers = match get(Property::Headers) {
        Some(node) => headers(checker, node)?,
        None => Vec::new(),
    };
    let body = match get(Property::Body) {
        Some(node) => Some(value::describe(&checker.constant(node, None)?)),
        None => None,
    };
    if body.as_ref().is_some_and(|body| body.starts_with(['{', '[']))
        && !headers.iter().any(|(name, _)| name.eq_ignore_ascii_case("content-type"))
    {
        headers.push(("Content-Type".into(), "application/json".into()));
    }

    let methods = [("GET", false), ("POST", true), ("get", false), ("post", true)];
    let post = checker.choice(get(Property::Method), &methods).unwrap_or(body.is_some());

    match Url::parse(&address::unpadded(&text)).ok().filter(|url| matches!(url.scheme(), "http" | "https")) {
        Some(_) if body.is_some() && !post => checker.refuse(written, "a GET has no `body`", "set method: POST"),
        Some(url) => Some(Kind::Http(Request { url, post, headers, body, ca: checker.certificates(written) })),
        None => checker.refuse(written, "this is not an HTTP address", "start it with http:// or https://"),
    }
}

fn headers(checker: &mut Checker<'_>, node: &Node) -> Option<Vec<(String, String)>> {
    let map = value::Entries::of(&checker.constant(node, None)?);
    let listed: Option<Vec<_>> =
        map.map(|map| map.iter().map(|(name, text)| (name.to_string(), value::describe(text))).collect());

    let is_sound = |(name, text): &(String, String)| {
        !name.is_empty()
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
            && !text.contains(char::is_control)
    };
    let wrong = || {
        Problem::new(
            "`headers` must be a map of names to one-line values",
            "write headers: {#{ \"Accept\": \"application/json\" }}",
        )
    };
    checker.accept(&node.value_span(), listed.filter(|listed| listed.iter().all(is_sound)).ok_or_else(wrong))
}
