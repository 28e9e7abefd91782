//! The `command` source.

use super::{Form, Written};
use crate::check::Checker;
use crate::check::load::beside;
use crate::check::property::Property;
use crate::program::source::Kind;
use crate::value;

pub(super) const FORM: Form = Form {
    key: Property::Command,
    poll_seconds: Some(10),
    reads_bytes: true,
    options: &[Property::Every, Property::PollTimeout],
    check,
};

fn check(checker: &mut Checker<'_>, written: &Written<'_>) -> Option<Kind> {
    let listed = checker.constant(written.node, None)?;
    let listed = value::Items::of(&listed).map_or_else(|| vec![listed], value::Items::into_inner);
    let arguments: Vec<String> = listed.iter().map(value::describe).collect();

    if arguments.first().is_none_or(String::is_empty) {
        let help = "list the program and its arguments, as in \"python3\", \"count.py\"";
        return checker.refuse(written, "the command is empty", help);
    }
    Some(Kind::Command { arguments, folder: beside(&written.node.span, ".") })
}
