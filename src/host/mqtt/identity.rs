//! Who a run is to a broker.

use std::path::Path;

use crate::intake::mqtt::DIGEST;

/// Cards that are copied from one image have one machine id and one name, but each Raspberry Pi has its own serial number.
const MARKS: [&str; 2] = ["/etc/machine-id", "/sys/firmware/devicetree/base/serial-number"];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Identity {
    seed: u64,
    /// It is the same in the next run.
    pub is_stable: bool,
}

impl Identity {
    /// For this run alone, so that it throws no other off the broker.
    pub(crate) fn passing() -> Self {
        Self { seed: fastrand::u64(..), is_stable: false }
    }

    /// For the program with this state folder, on this computer.
    pub(crate) fn of(folder: &Path) -> Self {
        let mut digest = DIGEST.digest();
        digest.update(&host_name());
        for mark in MARKS {
            digest.update(&std::fs::read(mark).unwrap_or_default());
        }
        digest.update(std::path::absolute(folder).unwrap_or_default().as_os_str().as_encoded_bytes());
        Self { seed: digest.finalize(), is_stable: true }
    }

    /// For one of the run's connections. Every broker takes 23 characters.
    pub(crate) fn client_id(self, role: &str) -> String {
        format!("signscript-{:012x}", DIGEST.checksum(format!("{} {role}", self.seed).as_bytes()) >> 16)
    }
}

#[cfg(unix)]
fn host_name() -> Vec<u8> {
    rustix::system::uname().nodename().to_bytes().to_vec()
}

#[cfg(not(unix))]
fn host_name() -> Vec<u8> {
    std::env::var("COMPUTERNAME").unwrap_or_default().into_bytes()
}
