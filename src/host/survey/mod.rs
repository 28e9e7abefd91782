//! Asks a program's devices and sources what `doctor` needs to know. It sends only questions.

mod devices;
mod sources;

use std::sync::Arc;

use crate::doctor::{Contact, Reading};
use crate::evaluate::Delivery;
use crate::model::id::{DeviceId, List, SourceId};
use crate::program::Program;
use crate::program::source::Kind;
use crate::value;

pub(crate) struct Survey {
    pub contacts: List<DeviceId, Contact>,
    pub readings: List<SourceId, Reading>,
}

pub(crate) async fn take(program: &Arc<Program>) -> Survey {
    let (contacts, mut readings) = tokio::join!(devices::ask(program), sources::read(program));

    for (source, reading) in program.sources.iter().zip(&mut readings) {
        if let Kind::Sensor(sign) = &source.origin.kind {
            *reading = of_sensor(program.device_named(sign).map(|device| &contacts[device]));
        }
    }
    Survey { contacts, readings }
}

fn of_sensor(contact: Option<&Contact>) -> Reading {
    match contact {
        Some(Contact::Answers(facts)) if let Some(climate) = facts.climate => {
            let json = serde_json::json!({"temperature": climate.temperature, "humidity": climate.humidity});
            Reading::Value { value: value::from_json(&json), delivery: Delivery::Fresh, account: Default::default() }
        }
        Some(Contact::Virtual) | None => Reading::NotAsked,
        Some(_) => Reading::Failed("its sign gives no reading of the sensor".into()),
    }
}
