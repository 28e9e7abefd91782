//! MQTT 3.1.1. A [`Session`] speaks the protocol, and a [`Ledger`] tells which of its messages are news.
//!
//! They are apart because the ledger is stored with the `keep` values that its messages went into, in one write.

mod connection;
mod ledger;
mod packets;
mod session;

#[cfg(test)]
mod tests;

use std::time::Duration;

use crc::{CRC_64_XZ, Crc};

pub(crate) use ledger::{Last, Ledger, Receipt, Reception, Record};
pub(crate) use packets::{Envelope, Message};
pub(crate) use session::{Event, Session, Setup, Will};

/// What was held up for longer than this is too late to open a gate.
const LATE_AFTER: Duration = Duration::from_secs(10);

/// State files and brokers hold what it gives, so it must never change.
pub(crate) static DIGEST: Crc<u64> = Crc::<u64>::new(&CRC_64_XZ);
