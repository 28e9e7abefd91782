//! The emulator as a unit that a LAN search finds. New settings change what it tells, and not where it listens.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use socket2::{Domain, Socket, Type};
use tokio::net::UdpSocket;

use crate::protocol::dbnet::{Mac, Packet, UNIT_PORTS, Unit};

pub(super) struct VirtualUnit(Unit);

pub(super) enum Reaction {
    Answer(Vec<u8>),
    Restart,
    Nothing,
}

impl VirtualUnit {
    /// For an emulator that takes a sign's packets at this address.
    pub(super) fn at(address: SocketAddr) -> Option<Self> {
        let IpAddr::V4(ip) = address.ip() else { return None };

        // Two computers that both listen on 0.0.0.0:5000 still need different MACs.
        let [.., third, fourth] = if ip.is_unspecified() { fastrand::u32(..).to_be_bytes() } else { ip.octets() };
        let [high, low] = address.port().to_be_bytes();
        Some(Self(Unit::new(Mac([2, 0, third, fourth, high, low]), ip, address.port(), "signscript")))
    }

    pub(super) fn mac(&self) -> Mac {
        self.0.mac
    }

    pub(super) fn hear(&mut self, packet: Packet, sender: SocketAddr) -> Reaction {
        match packet {
            Packet::Search { .. } => {
                if self.0.ip.is_unspecified() {
                    self.0 = Unit::new(self.0.mac, own_address_for(sender), self.0.port, "signscript");
                }
                Reaction::Answer(Packet::Answer(self.0.clone()).bytes())
            }
            Packet::Set(unit) if unit.mac == self.0.mac => {
                self.0 = unit;
                Reaction::Nothing
            }
            Packet::Restart(mac) if mac.is_none_or(|mac| mac == self.0.mac) => Reaction::Restart,
            _ => Reaction::Nothing,
        }
    }
}

/// Connecting a UDP socket sends nothing, and tells which address the system would send from.
fn own_address_for(peer: SocketAddr) -> Ipv4Addr {
    let socket = std::net::UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0));
    match socket.and_then(|socket| socket.connect(peer).and_then(|()| socket.local_addr())) {
        Ok(SocketAddr::V4(own)) => *own.ip(),
        _ => Ipv4Addr::UNSPECIFIED,
    }
}

/// Where searches reach an emulator that listens on this address. A port that is taken is done without.
pub(super) fn search_sockets(ip: IpAddr, has_direct_one: bool) -> Vec<UdpSocket> {
    let IpAddr::V4(ip) = ip else { return Vec::new() };

    // On Linux a socket that is bound to one address hears no broadcast.
    let broadcast =
        (cfg!(target_os = "linux") && !ip.is_loopback() && !ip.is_unspecified()).then_some(Ipv4Addr::BROADCAST);
    let direct = (!has_direct_one).then_some(ip);
    direct.into_iter().chain(broadcast).filter_map(|ip| bind_shared((ip, UNIT_PORTS[0]).into()).ok()).collect()
}

/// Other emulators on this computer may bind the same port.
pub(super) fn bind_shared(address: SocketAddr) -> std::io::Result<UdpSocket> {
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;

    UdpSocket::from_std(socket.into())
}
