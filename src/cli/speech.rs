//! The flags that say how to speak to a device that no program declares.

use std::time::Duration;

use super::{Failure, one_of, usage};
use crate::host::console::print_error;
use crate::model::Generation;
use crate::model::link::Link;
use crate::program::device::Timing;
use crate::protocol::{Dialect, Protocol};

#[derive(clap::Args)]
pub(super) struct Speech {
    /// The device's protocol
    #[arg(long, global = true, value_parser = one_of(Protocol::NAMES), default_value = "ascii")]
    protocol: Protocol,
    /// The board's generation
    #[arg(long, global = true, value_parser = one_of(Generation::NAMES), default_value = "dabit")]
    generation: Generation,
    /// The sign's address, or the counter's board number
    #[arg(long, global = true, visible_alias = "board", default_value_t = 0)]
    address: u8,
    /// Add a BCC or a CRC
    #[arg(long, global = true)]
    checksum: bool,
    /// The sign's name in the JSON tree
    #[arg(long, global = true, value_name = "NAME")]
    json_name: Option<String>,
    /// Wrap the JSON tree in its envelope
    #[arg(long, global = true)]
    envelope: bool,
    /// Wait for no reply
    #[arg(long, global = true)]
    one_way: bool,
    /// How long to wait for a reply [default: 1s, and 150ms in a scan]
    #[arg(long, global = true, value_name = "TIME", value_parser = super::duration)]
    pub timeout: Option<Duration>,
    /// How many more times to try
    #[arg(long, global = true, default_value_t = Timing::SIGN.retries)]
    retries: u32,
}

impl Speech {
    pub(super) fn dialect(&self) -> Result<Dialect, Failure> {
        let mut dialect =
            Dialect { address: self.address, checksum: self.checksum, ..Dialect::new(self.protocol, self.generation) };
        let can = dialect.capabilities();
        if self.address > can.addresses {
            return Err(usage(
                format!("{dialect} has no address {}", self.address),
                format!("give 0 to {}", can.addresses),
            ));
        }

        if can.named {
            dialect.json_name =
                self.json_name.clone().ok_or_else(|| usage("a JSON sign goes by its name", "add --json-name NAME"))?;
            dialect.envelope = self.envelope.then(|| fastrand::u64(1..1 << 30));
        }
        dialect.one_way |= self.one_way || (can.named && !self.envelope);
        Ok(dialect)
    }

    pub(super) fn timing(&self) -> Timing {
        Timing { timeout: self.timeout.unwrap_or(Timing::SIGN.timeout), retries: self.retries, ..Timing::SIGN }
    }
}

/// Warns of a likely slip in a link from the command line.
pub(super) fn warn_of_slip(link: &Link) {
    if let Some(doubt) = link.doubt() {
        print_error(format_args!("warning: {}", crate::model::text::printable(&doubt)));
    }
}
