//! `ctl … ports` with something to change. One command writes all the settings, so they are read first.

use super::danger::CHANGES_PORTS;
use super::target::{Target, no_reply};
use crate::cli::{Failure, one_of, prompt};
use crate::host::console::print_error;
use crate::model::command::{Command, Question, Reply, Report};
use crate::model::ports::{BH1_FUNCTIONS, J4, Ports, RATES};
use crate::program::device::Timing;
use crate::{explain, host};

#[derive(clap::Args)]
pub(super) struct Changes {
    /// What the 4-pin port is for
    #[arg(long, value_name = "FUNCTION", value_parser = one_of(J4::NAMES))]
    j4: Option<J4>,
    /// What the 10-pin port is for; serial is TTL or RS-485
    #[arg(long, value_name = "FUNCTION", value_parser = one_of(BH1_FUNCTIONS))]
    bh1: Option<u8>,
    /// The baud rate of the RS-232 port
    #[arg(long, value_name = "BAUD", value_parser = one_of(RATES))]
    rs232: Option<u8>,
    /// The baud rate of the TTL port
    #[arg(long, value_name = "BAUD", value_parser = one_of(RATES))]
    ttl: Option<u8>,
    /// The baud rate of the RS-485 port
    #[arg(long, value_name = "BAUD", value_parser = one_of(RATES))]
    rs485: Option<u8>,
    /// The debugging level; 0 is off
    #[arg(long, value_name = "LEVEL", value_parser = clap::value_parser!(u8).range(0..=8))]
    debug: Option<u8>,
}

impl Changes {
    pub(super) fn is_empty(&self) -> bool {
        self.j4.is_none() && [self.bh1, self.rs232, self.ttl, self.rs485, self.debug].iter().all(Option::is_none)
    }

    fn applied_to(&self, old: Ports) -> Ports {
        Ports {
            debug: self.debug.unwrap_or(old.debug),
            bh1: self.bh1.unwrap_or(old.bh1),
            j4: self.j4.map_or(old.j4, |function| function as u8),
            rs232: self.rs232.unwrap_or(old.rs232),
            ttl: self.ttl.unwrap_or(old.ttl),
            rs485: self.rs485.unwrap_or(old.rs485),
        }
    }
}

pub(super) fn change(target: &Target, changes: &Changes) -> Result<(), Failure> {
    // A protocol that cannot ask is wrong usage, which is told before the link is opened.
    target.encode(&Command::Read(Question::Ports))?;
    let old = host::block_on(read(target))?;
    let new = changes.applied_to(old);

    let print = |outcome: &str| {
        target.print("set ports", outcome, explain::of_reply(&Report { ports: Some(new), ..Report::default() }.into()));
    };
    if new == old {
        print("they are so already");
        return Ok(());
    }

    let settings = old.in_words().into_iter().zip(new.in_words());
    prompt::show_changes(settings.map(|((name, old), (_, new))| (name, old, new)));
    target.confirm(CHANGES_PORTS)?;

    let may_cut_link = Ports { j4: old.j4, debug: old.debug, ..new } != old;
    if !host::block_on(write(target, new, may_cut_link))? {
        print_error("warning: the board has not answered since; if this link's own rate was changed, give the new one");
    }
    print("ok");
    Ok(())
}

async fn read(target: &Target) -> Result<Ports, String> {
    let question = Command::Read(Question::Ports);
    let mut exchange = target.open().await?;
    let reply = exchange.command(&target.dialect, &question, target.timing).await?;
    exchange.close().await;

    match reply.ok_or_else(|| no_reply(&question))? {
        Reply::Report(report) if let Some(ports) = report.ports => Ok(ports),
        _ => Err("the board does not tell its ports, so none was changed".into()),
    }
}

/// Writes the settings and reads them back. False if the board has gone silent, as it does at a new rate.
async fn write(target: &Target, new: Ports, may_cut_link: bool) -> Result<bool, String> {
    let mut exchange = target.open().await?;
    target.order(&mut exchange, &Command::SetPorts(new)).await.map_err(|why| {
        if may_cut_link { format!("{why}; it may have changed to the new rate all the same") } else { why }
    })?;

    let report = exchange.read(&target.dialect, Question::Ports, Timing { retries: 0, ..target.timing }).await;
    exchange.close().await;
    match report.ok().flatten().and_then(|report| report.ports) {
        Some(ports) if ports != new => Err("the board has kept other settings; `ports` alone shows them".into()),
        ports => Ok(ports.is_some()),
    }
}
