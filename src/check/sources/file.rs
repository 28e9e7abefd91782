//! The `file` source.

use super::{Form, Written};
use crate::check::Checker;
use crate::check::load::beside;
use crate::check::property::Property;
use crate::program::source::Kind;

pub(super) const FORM: Form =
    Form { key: Property::File, poll_seconds: None, reads_bytes: true, options: &[Property::Every], check };

fn check(checker: &mut Checker<'_>, written: &Written<'_>) -> Option<Kind> {
    Some(Kind::File(beside(&written.node.span, &checker.address(written)?)))
}
