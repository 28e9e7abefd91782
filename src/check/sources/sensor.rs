//! The `sensor` source.

use super::{Form, Written};
use crate::check::Checker;
use crate::check::property::Property;
use crate::model::command::{Command, Question};
use crate::program::source::Kind;

pub(super) const FORM: Form =
    Form { key: Property::Sensor, poll_seconds: Some(10), reads_bytes: false, options: &[Property::Every], check };

fn check(checker: &mut Checker<'_>, written: &Written<'_>) -> Option<Kind> {
    let name = checker.address(written)?;

    match *checker.accept(&written.node.value_span(), written.devices.find(&name))? {
        [index]
            if let device = &written.devices.all[index]
                && !device.dialect.one_way
                && device.dialect.supports(&Command::Read(Question::Sensor)) =>
        {
            Some(Kind::Sensor(device.name.clone()))
        }
        // A name that stands for no device has had its own error.
        [] => Some(Kind::Unset),
        _ => {
            let help = "name one sign with a dabit board that replies over ascii or hex";
            checker.refuse(written, format!("the sensor of `{name}` cannot be read"), help)
        }
    }
}
