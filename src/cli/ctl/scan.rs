//! `ctl … scan`.

use std::time::Duration;

use serde_json::json;

use super::target::Target;
use crate::cli::output::Format;
use crate::cli::{Failure, usage};
use crate::host;
use crate::host::console::print_line;
use crate::host::link::Exchange;
use crate::model::command::{Command, Question};
use crate::model::link::Route;
use crate::model::ports::LIKELY_RATES;
use crate::program::device::Timing;
use crate::protocol::Dialect;

/// Asks every address for its clock, which changes nothing, and on a serial line tries each rate until one answers.
pub(super) fn run(target: &Target, timeout: Option<Duration>) -> Result<(), Failure> {
    let Target { dialect, format, .. } = target;
    let question = Command::Read(Question::Clock);
    if !dialect.supports(&question) {
        return Err(usage("a counter never answers, so it cannot be found", "read its board number from its switches"));
    }

    let rates: Vec<Option<u32>> = match target.link.route {
        Route::Serial { baud: None, .. } => LIKELY_RATES.map(Some).into(),
        _ => vec![target.link.baud()],
    };
    let timing = Timing { timeout: timeout.unwrap_or(Duration::from_millis(150)), retries: 0, ..Timing::SIGN };

    host::block_on(async {
        for rate in rates {
            let mut link = target.link.at_rate(rate);
            dialect.protocol.complete(&mut link);
            let mut exchange = Exchange::open(link).await?;
            let mut found = 0;

            for address in 0..=dialect.capabilities().addresses {
                let packet = Dialect { address, ..dialect.clone() }.encode(&question)?;
                // Replies carry no address, so a second one shows that the first was not a neighbour's, come late.
                if exchange.ask(&question, &packet, true, timing).await?.is_some()
                    && exchange.ask(&question, &packet, true, timing).await?.is_some()
                {
                    found += 1;
                    let at = rate.map_or(String::new(), |rate| format!(" at {rate} baud"));
                    if *format == Format::Json {
                        print_line(json!({"address": address, "baud": rate}))
                    } else {
                        print_line(format_args!("address {address} answers{at}"))
                    }
                }
            }

            if found > 0 {
                return Ok(());
            }
        }
        Err("no address answers; check the wiring, raise --timeout, or for a 2013 board add --generation dibd"
            .to_owned())
    })?;
    Ok(())
}
