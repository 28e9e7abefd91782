//! Holds what the devices and sources have said against what a program needs. The asking is in `host::survey`.

mod board;
mod contact;
mod finding;
mod sources;

use chrono::{DateTime, Utc};

pub(crate) use board::Facts;
pub(crate) use contact::{Clues, Contact, Elsewhere};
pub(crate) use finding::{Chapter, Finding, Level, Subject};
pub(crate) use sources::{Reading, examine_sources};

use crate::program::Program;
use crate::program::device::Device;

pub(crate) fn examine_device(program: &Program, device: &Device, contact: &Contact, now: DateTime<Utc>) -> Chapter {
    let mut findings = vec![contact::examine(device, contact)];
    if let (Contact::Answers(facts), Some(sign)) = (contact, device.sign()) {
        let now = now.with_timezone(&program.zone).naive_local();
        findings.extend(board::Examination { program, device, sign, facts, now }.findings());
    }

    let link = device.link.as_ref().map(|link| link.spelling());
    Chapter { subject: Subject::Device { name: device.name.to_string(), link }, findings }
}
