//! `lan`: finding boards on the network, and giving them their addresses.

mod changes;

use std::time::Duration;

use serde_json::Value;

use super::output::Format;
use super::{Failure, prompt, usage};
use crate::host::console::{print_error, print_line};
use crate::host::lan::{Found, Lan};
use crate::model::link::Endpoint;
use crate::model::text::printable;
use crate::protocol::dbnet::{HOST_PORT, Mac, Packet, Unit};
use crate::{explain, host};
use changes::Changes;

/// A logged unit answered again nine seconds after its settings were written.
const CONFIRMATION: Duration = Duration::from_secs(15);
/// A unit that still gives its old settings after this long has missed the new ones.
const ROUND: Duration = Duration::from_secs(3);

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    action: Action,
    /// Ask this address and no other, as HOST or HOST:PORT [default: a broadcast on every network]
    #[arg(long, global = true, value_name = "ADDR", value_parser = |text: &str| Endpoint::parse(text, Some(0)))]
    to: Option<Endpoint>,
    /// How long to wait for answers [default: 2s, and 15s for new settings]
    #[arg(long, global = true, value_name = "TIME", value_parser = super::duration)]
    timeout: Option<Duration>,
    /// Do not ask before a change or a restart
    #[arg(short, long, global = true)]
    yes: bool,
    /// How to print the units
    #[arg(long, global = true, value_enum, default_value = "text")]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Find the boards and converters, and print the link to each
    #[command(after_help = "Example:\n  signscript lan list\n  signscript lan list --to 192.168.0.201")]
    List,
    /// Change a unit's network settings
    #[command(after_help = "Example:\n  signscript lan set 54-FF-82-01-2D-C3 --ip 192.168.1.50 --gateway 192.168.1.1")]
    Set {
        /// As `lan list` prints it
        #[arg(value_parser = mac)]
        mac: Mac,
        #[command(flatten)]
        changes: Changes,
    },
    /// Restart a unit
    #[command(after_help = "Example:\n  signscript lan restart 54-FF-82-01-2D-C3")]
    Restart {
        /// As `lan list` prints it
        #[arg(value_parser = mac)]
        mac: Mac,
    },
}

fn mac(text: &str) -> Result<Mac, &'static str> {
    Mac::parse(text).ok_or("give twelve hexadecimal digits, as in 54-FF-82-01-2D-C3")
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    if let Action::Set { changes, .. } = &arguments.action
        && changes.is_empty()
    {
        return Err(usage("there is nothing to set", "give --ip, --mask, --gateway, --port, --dhcp or --dial"));
    }

    host::block_on(async {
        let mut lan = match &arguments.to {
            Some(only) => Lan::at(only).await?,
            None => Lan::everywhere()?,
        };
        Ok(match &arguments.action {
            Action::List => arguments.list(&mut lan).await,
            Action::Set { mac, changes } => arguments.set(&mut lan, *mac, changes).await,
            Action::Restart { mac } => arguments.restart(&mut lan, *mac).await,
        })
    })?
}

impl Arguments {
    fn search_time(&self) -> Duration {
        self.timeout.unwrap_or(Duration::from_secs(2))
    }

    async fn list(&self, lan: &mut Lan) -> Result<(), Failure> {
        let units = lan.search(self.search_time(), |_| false).await?;
        lan.flaws.iter().for_each(|flaw| print_error(format_args!("warning: {flaw}")));
        if units.is_empty() {
            return Err(self.silence(lan, "no board").into());
        }

        let units: Vec<&Unit> = units.values().map(|found| &found.unit).collect();
        self.print(&units, None);
        warn_of_addresses(&units, lan);
        Ok(())
    }

    /// The unit, and the others that have answered.
    async fn find(&self, lan: &mut Lan, mac: Mac) -> Result<(Found, Vec<Unit>), String> {
        let mut units = lan.search(self.search_time(), |unit| unit.mac == mac && self.to.is_some()).await?;

        let found =
            units.remove(&mac).ok_or_else(|| match units.keys().take(5).map(Mac::to_string).collect::<Vec<_>>() {
                others if others.is_empty() => self.silence(lan, &format!("no unit with the MAC {mac}")),
                others => format!("no unit has the MAC {mac}; there is {}", others.join(", ")),
            })?;
        Ok((found, units.into_values().map(|other| other.unit).collect()))
    }

    async fn set(&self, lan: &mut Lan, mac: Mac, changes: &Changes) -> Result<(), Failure> {
        let (found, others) = self.find(lan, mac).await?;
        let new = changes.applied_to(&found.unit)?;
        if new == found.unit {
            print_error("it has these settings already, so nothing was sent");
            self.print(&[&new], Some("unchanged"));
            return Ok(());
        }

        print_error(format_args!("{mac} {}", printable(&new.name().unwrap_or_default())));
        let settings = changes::in_words(&found.unit).into_iter().zip(changes::in_words(&new));
        prompt::show_changes(settings.map(|((name, old), (_, new))| (name, old, new)));
        for doubt in changes::doubts(&new, &others, &lan.networks()) {
            print_error(format_args!("warning: {doubt}"));
        }
        self.confirm("changes the unit's network settings, and whatever reaches it now may lose it")?;

        let confirmed = self.write(lan, &found, &new).await?;
        self.print(&[&confirmed], Some("done"));
        if new.uses_dhcp && !found.unit.uses_dhcp {
            print_error("Switch the unit off and on for DHCP to begin; `lan list` then gives its new address.");
        }
        Ok(())
    }

    /// Sends the settings, which get no reply, and searches until the unit answers with them.
    async fn write(&self, lan: &mut Lan, found: &Found, new: &Unit) -> Result<Unit, String> {
        let is_done = |unit: &Unit| unit.mac == new.mac && changes::are_in_force(new, unit);
        let mut left = self.timeout.unwrap_or(CONFIRMATION);
        let mut last_answer = Some(found.clone());

        while !left.is_zero() {
            // A silent unit is restarting, and another write would only restart it again.
            if last_answer.is_some() {
                lan.tell(found, &Packet::Set(new.clone())).await?;
            }
            let round = left.min(ROUND);
            left -= round;

            last_answer = lan.search(round, is_done).await?.remove(&new.mac);
            if let Some(answer) = last_answer.as_ref().filter(|answer| is_done(&answer.unit)) {
                return Ok(answer.unit.clone());
            }
        }

        Err(match (last_answer, &self.to) {
            (Some(_), _) => {
                "the unit still answers with other settings; switch it off and on, and look with `lan list`".into()
            }
            (None, Some(_)) if new.ip != found.unit.ip => {
                format!(
                    "the settings were sent, and the unit has left this address; confirm with `lan list --to {}`",
                    new.ip
                )
            }
            (None, _) => "the settings were sent, and the unit has not answered since; look with `lan list`".into(),
        })
    }

    async fn restart(&self, lan: &mut Lan, mac: Mac) -> Result<(), Failure> {
        let (found, _) = self.find(lan, mac).await?;

        // One of the maker's manuals calls this a factory reset, so the settings are shown while they are known.
        print_error(format_args!("{mac} {}", printable(&found.unit.name().unwrap_or_default())));
        prompt::show_changes(changes::in_words(&found.unit).map(|(name, value)| (name, value.clone(), value)));
        self.confirm("restarts the unit, and by one of the maker's manuals may reset its settings")?;

        lan.tell(&found, &Packet::Restart(Some(mac))).await?;
        match self.format {
            Format::Json => self.print(&[&found.unit], Some("sent")),
            Format::Text => print_line(format_args!("restart of {mac}: sent; no reply is expected")),
        }
        Ok(())
    }

    fn confirm(&self, danger: &str) -> Result<(), Failure> {
        if self.yes { Ok(()) } else { prompt::confirm(danger) }
    }

    /// Why nothing may have answered.
    fn silence(&self, lan: &Lan, who: &str) -> String {
        let place = match &self.to {
            Some(only) => format!("at {}", only.host),
            None => {
                let networks: Vec<String> = lan.networks().iter().map(|network| network.ip.to_string()).collect();
                format!("on the networks of {}", networks.join(", "))
            }
        };
        let help = if lan.lacks_usual_port {
            format!("another program has UDP port {HOST_PORT}, to which a unit may answer, so close that and try again")
        } else {
            format!("check its power and cable, and that the firewall lets in UDP port {HOST_PORT}")
        };
        format!("{who} answered {place}; {help}")
    }

    fn print(&self, units: &[&Unit], result: Option<&str>) {
        if self.format == Format::Text {
            print_line(format_args!("{:<17}  {:<15}  {:<5}  {:<20}  link", "MAC", "address", "port", "name"));
        }

        for unit in units {
            if self.format == Format::Json {
                let mut fields = explain::of_unit(unit);
                fields.extend(result.map(|result| ("result".to_owned(), result.into())));
                print_line(Value::Object(fields));
            } else {
                let name = printable(&unit.name().unwrap_or_default());
                let padding = " ".repeat(20_usize.saturating_sub(unicode_width::UnicodeWidthStr::width(&*name)));
                print_line(format_args!(
                    "{}  {:<15}  {:<5}  {name}{padding}  {}",
                    unit.mac,
                    unit.ip,
                    unit.port,
                    unit.link()
                ));
            }
        }
    }
}

/// Units come from the factory with one address, which is seldom on the site's network.
fn warn_of_addresses(units: &[&Unit], lan: &Lan) {
    let networks = lan.networks();

    for (index, unit) in units.iter().enumerate() {
        let why = if unit.ip.is_unspecified() {
            "has no address yet".to_owned()
        } else if let Some(twin) = units[..index].iter().find(|other| other.ip == unit.ip) {
            format!("has the same address as {}", twin.mac)
        } else if !networks.is_empty() && !networks.iter().any(|network| network.holds(unit.ip)) {
            "is on none of this computer's networks".to_owned()
        } else {
            continue;
        };
        print_error(format_args!(
            "warning: {0} {why}; give it another with `signscript lan set {0} --ip ADDRESS`",
            unit.mac
        ));
    }
}
