//! The `lines` source.

use super::{Form, Written};
use crate::check::Checker;
use crate::check::property::Property;
use crate::model::link::{Route, USUAL_BAUD};
use crate::program::source::Kind;

pub(super) const FORM: Form = Form {
    key: Property::Lines,
    poll_seconds: None,
    reads_bytes: true,
    options: &[Property::DataBits, Property::Parity, Property::StopBits],
    check,
};

fn check(checker: &mut Checker<'_>, written: &Written<'_>) -> Option<Kind> {
    let framing = checker.framing(written);
    let text = checker.address(written)?;
    if matches!(text.as_str(), "stdin" | "-") {
        return Some(Kind::Lines { link: None, framing });
    }

    let mut link = checker.link(&text, written.node)?;
    match &mut link.route {
        Route::Serial { baud, .. } => _ = baud.get_or_insert(USUAL_BAUD),
        Route::Tcp { each: false, .. } => {}
        _ => {
            let help = "give stdin, \"tcp://HOST:PORT\" or \"serial:PORT?baud=9600\"";
            return checker.refuse(written, "lines cannot be read from this kind of link", help);
        }
    }
    Some(Kind::Lines { link: Some(link), framing })
}
