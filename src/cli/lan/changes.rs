//! What `lan set` changes, and whether a unit could still be reached with that.

use std::net::Ipv4Addr;

use crate::cli::{Failure, one_of, usage};
use crate::host::lan::Network;
use crate::model::address::decimal_ipv4;
use crate::model::link::Endpoint;
use crate::model::on_off;
use crate::protocol::dbnet::{Server, Unit};

#[derive(clap::Args)]
pub(super) struct Changes {
    /// Its fixed address; this turns DHCP off
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    ip: Option<Ipv4Addr>,
    /// Its netmask, as in 255.255.255.0 or 24
    #[arg(long, value_parser = mask)]
    mask: Option<Ipv4Addr>,
    /// Its router's address
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    gateway: Option<Ipv4Addr>,
    /// The port for a sign's packets; 5108, or 5107 on Wi-Fi, means UDP
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    port: Option<u16>,
    /// Take an address from the router
    #[arg(long, value_parser = one_of(&[("on", true), ("off", false)]), num_args = 0..=1, default_missing_value = "on", action = clap::ArgAction::Set)]
    dhcp: Option<bool>,
    /// Connect to this server, as HOST:PORT, or `off` to listen
    #[arg(long, value_name = "SERVER", value_parser = dialling)]
    dial: Option<Dialling>,
}

#[derive(Clone)]
struct Dialling(Option<Server>);

fn address(text: &str) -> Result<Ipv4Addr, &'static str> {
    let ip = decimal_ipv4(text).ok_or("give four numbers from 0 to 255, as in 192.168.0.201")?;
    if ip.octets()[0] < 224 { Ok(ip) } else { Err("no single device has an address from 224 on") }
}

fn mask(text: &str) -> Result<Ipv4Addr, &'static str> {
    let from_length = || u32::MAX.checked_shl(32_u32.checked_sub(text.trim_start_matches('/').parse().ok()?)?);
    let bits = decimal_ipv4(text).map(Ipv4Addr::to_bits).or_else(from_length);

    bits.filter(|bits| bits.leading_ones() + bits.trailing_zeros() == 32 && (1..=30).contains(&bits.leading_ones()))
        .map(Ipv4Addr::from_bits)
        .ok_or("give a netmask such as 255.255.255.0, or its length, such as 24")
}

fn dialling(text: &str) -> Result<Dialling, String> {
    if text == "off" {
        return Ok(Dialling(None));
    }

    let Endpoint { host, port } = Endpoint::parse(text.trim_start_matches("tcp://"), Some(5000))?;
    if crate::model::address::is_mistyped(&host)
        || host.contains(':')
        || port == 0
        || decimal_ipv4(&host) == Some(Ipv4Addr::UNSPECIFIED)
    {
        return Err("give the server's IPv4 address or name, and its port, as in 192.168.0.25:5000".into());
    }
    Ok(Dialling(Some(Server { host, port })))
}

impl Changes {
    pub(super) fn is_empty(&self) -> bool {
        [self.ip, self.mask, self.gateway] == [None; 3]
            && self.port.is_none()
            && self.dhcp.is_none()
            && self.dial.is_none()
    }

    pub(super) fn applied_to(&self, old: &Unit) -> Result<Unit, Failure> {
        let mut new = old.clone();
        new.ip = self.ip.unwrap_or(old.ip);
        new.mask = self.mask.unwrap_or(old.mask);
        new.gateway = self.gateway.unwrap_or(old.gateway);
        new.port = self.port.unwrap_or(old.port);
        new.uses_dhcp = self.dhcp.unwrap_or(old.uses_dhcp && self.ip.is_none());

        if let Some(Dialling(server)) = &self.dial {
            new.set_dialling(server.as_ref()).map_err(|why| format!("{} cannot be set so: {why}", old.mac))?;
        }

        let host_part = new.ip & !new.mask;
        let is_for_no_host = new.ip.octets()[0] == 0 || host_part.is_unspecified() || host_part == !new.mask;
        if is_for_no_host && (self.ip.is_some() || self.mask.is_some()) {
            let message = format!("with the netmask {}, no unit can have the address {}", new.mask, new.ip);
            return Err(usage(message, "choose an address that is neither the first nor the last of its network"));
        }
        Ok(new)
    }
}

/// Each setting that can be changed, with its value.
pub(super) fn in_words(unit: &Unit) -> [(&'static str, String); 6] {
    [
        ("ip", unit.ip.to_string()),
        ("mask", unit.mask.to_string()),
        ("gateway", unit.gateway.to_string()),
        ("port", unit.port.to_string()),
        ("dhcp", on_off(unit.uses_dhcp).to_owned()),
        ("dial", unit.dials().map_or("off".to_owned(), |server| crate::model::text::printable(&server.to_string()))),
    ]
}

/// Whether a unit's answer has the settings that were `sent`. With DHCP, its addresses are the router's to give.
pub(super) fn are_in_force(sent: &Unit, answer: &Unit) -> bool {
    let addresses = |unit: &Unit| [unit.ip, unit.mask, unit.gateway];

    (sent.uses_dhcp || addresses(sent) == addresses(answer))
        && (sent.port, sent.uses_dhcp, sent.dials()) == (answer.port, answer.uses_dhcp, answer.dials())
}

/// What may be meant, and more often is a slip.
pub(super) fn doubts(unit: &Unit, others: &[Unit], networks: &[Network]) -> Vec<String> {
    let mut doubts = Vec::new();
    if unit.uses_dhcp {
        return doubts;
    }

    let own = Network { ip: unit.ip, mask: unit.mask };
    if !unit.gateway.is_unspecified() && !own.holds(unit.gateway) {
        doubts.push(format!("the gateway {} is outside the unit's network; give --gateway too", unit.gateway));
    }
    if unit.ip == unit.gateway || networks.iter().any(|network| network.ip == unit.ip) {
        doubts.push(format!("{} is already the address of the gateway or of this computer", unit.ip));
    }
    if let Some(twin) = others.iter().find(|other| other.ip == unit.ip) {
        doubts.push(format!("{} is already the address of {}", unit.ip, twin.mac));
    }
    if !networks.is_empty() && !networks.iter().any(|network| network.holds(unit.ip)) {
        doubts.push(format!("{} is on none of this computer's networks", unit.ip));
    }
    doubts
}
