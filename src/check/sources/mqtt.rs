//! The `mqtt` source.

use super::{Form, Written};
use crate::check::Checker;
use crate::check::property::Property;
use crate::model::link::Route;
use crate::program::source::Kind;

pub(super) const FORM: Form = Form {
    key: Property::Mqtt,
    poll_seconds: None,
    reads_bytes: true,
    options: &[Property::Username, Property::Password, Property::Ca],
    check,
};

fn check(checker: &mut Checker<'_>, written: &Written<'_>) -> Option<Kind> {
    let text = checker.address(written)?;
    let login = checker.login(written)?;
    let link = checker.link(&text, written.node)?;

    match link.route {
        Route::Mqtt { mut broker, topic: Some(topic), reply: None } if is_filter(&topic) => {
            broker.ca = checker.certificates(written).or(broker.ca);
            broker.username = login.username.or(broker.username);
            broker.password = login.password.or(broker.password);
            Some(Kind::Mqtt { broker, topic })
        }
        _ => {
            let help = "write mqtt://HOST/site/lot, or mqtts:// for TLS";
            checker.refuse(written, "this is not a broker and a topic", help)
        }
    }
}

/// A `+` stands for one whole level, and a `#` for all that are left.
fn is_filter(topic: &str) -> bool {
    let mut levels = topic.strip_suffix("/#").unwrap_or(topic).split('/');
    topic == "#" || levels.all(|level| level == "+" || !level.contains(['+', '#']))
}
