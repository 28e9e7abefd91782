//! "dbNet": finding boards and converters on a LAN, and setting their addresses. It is plain text in UDP.
//!
//! ```text
//! SEARCHING DIBD  U            asks every unit to answer; with B, by a broadcast
//! DIBD, then a field a line    an answer: MAC, address, mask, gateway, port, DHCP, server, its port, and more
//! SETT  field  field  …        the same fields on one line, for the unit with that MAC
//! RESET  MAC                   restarts it
//! ```
//!
//! An answer and a setting hold the Wi-Fi password in clear. Only [`Packet::bytes`] gives it out.

use std::fmt;
use std::net::Ipv4Addr;
use std::ops::Range;

use crate::model::address::decimal_ipv4;

/// Where units listen: those on Ethernet, and those on Wi-Fi.
pub(crate) const UNIT_PORTS: [u16; 2] = [5108, 5107];
/// The port that the maker's clients send from.
pub(crate) const HOST_PORT: u16 = 5109;

const SEARCH: &[u8] = b"SEARCHING DIBD  ";
const ANSWER: &[u8] = b"DIBD\r\n";
/// The same, once an editor has changed its line ends.
const PASTED_ANSWER: &[u8] = b"DIBD\n";
const SET: &[u8] = b"SETT  ";
const RESTART: &[u8] = b"RESET  ";
const EVERY_UNIT: &[u8] = b"DIBD-ALL";
const LINE_END: &[u8] = b"\r\n";

/// Every unit gives the first eight fields. The others are [`Later`].
const WIDTHS: [usize; 15] = [17, 15, 15, 15, 5, 2, 15, 5, 2, 20, 3, 30, 20, 20, 2];
const FIRST_FIELDS: usize = 8;
const LINES_BEFORE_WIFI: usize = 13;
const WHOLE_LENGTH: usize = 222;
const PASSWORD_BYTES: Range<usize> = 196..216;

/// Of the fields that an older unit may lack, those that are read, by their place after the first eight.
#[derive(Clone, Copy)]
enum Later {
    Mode = 0,
    Name = 1,
    ServerName = 3,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Mac(pub [u8; 6]);

/// A board with a network port of its own, or a converter in front of one.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Unit {
    pub mac: Mac,
    pub ip: Ipv4Addr,
    pub mask: Ipv4Addr,
    pub gateway: Ipv4Addr,
    pub port: u16,
    pub uses_dhcp: bool,
    server: Ipv4Addr,
    server_port: u16,
    /// As the unit gave them, since a setting writes every field.
    later: Vec<Vec<u8>>,
}

/// The server that a unit connects to by itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Server {
    pub host: String,
    pub port: u16,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Packet {
    Search {
        by_broadcast: bool,
    },
    Answer(Unit),
    Set(Unit),
    /// One unit, or every one.
    Restart(Option<Mac>),
}

impl Mac {
    /// Takes hyphens, colons or nothing between the bytes.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let digits: Vec<u8> =
            text.chars().filter(|c| !"-:".contains(*c)).map(|c| Some(c.to_digit(16)? as u8)).collect::<Option<_>>()?;
        let digits: [u8; 12] = digits.try_into().ok()?;

        Some(Self(std::array::from_fn(|index| digits[2 * index] << 4 | digits[2 * index + 1])))
    }
}

impl Unit {
    /// A wired unit that listens, with the defaults of the maker's clients.
    pub(crate) fn new(mac: Mac, ip: Ipv4Addr, port: u16, name: &str) -> Self {
        let [first, second, third, _] = ip.octets();
        let later = ["31", name, "000", "", "", "", "00"].into_iter().zip(&WIDTHS[FIRST_FIELDS..]);

        Self {
            mac,
            ip,
            mask: Ipv4Addr::new(255, 255, 255, 0),
            gateway: Ipv4Addr::new(first, second, third, 1),
            port,
            uses_dhcp: false,
            server: Ipv4Addr::UNSPECIFIED,
            server_port: 5000,
            later: later.map(|(text, width)| format!("{text:width$}").into_bytes()).collect(),
        }
    }

    fn read(fields: &[&[u8]]) -> Result<Self, String> {
        let Some((first, later)) = fields.split_first_chunk::<FIRST_FIELDS>() else {
            return Err(format!("a unit has {FIRST_FIELDS} fields or more, and this has {}", fields.len()));
        };
        let [mac, ip, mask, gateway, port, dhcp, server, server_port] =
            first.map(|field| std::str::from_utf8(field).unwrap_or("").trim());
        let unreadable = |what: &str| format!("the unit's {what} cannot be read");

        Ok(Self {
            mac: Mac::parse(mac).ok_or_else(|| unreadable("MAC"))?,
            ip: decimal_ipv4(ip).ok_or_else(|| unreadable("address"))?,
            mask: decimal_ipv4(mask).ok_or_else(|| unreadable("netmask"))?,
            gateway: decimal_ipv4(gateway).ok_or_else(|| unreadable("gateway"))?,
            port: port.parse().map_err(|_| unreadable("port"))?,
            uses_dhcp: dhcp == "31",
            server: decimal_ipv4(server).ok_or_else(|| unreadable("server"))?,
            server_port: server_port.parse().map_err(|_| unreadable("server's port"))?,
            later: later.iter().take(WIDTHS.len() - FIRST_FIELDS).map(|field| field.to_vec()).collect(),
        })
    }

    fn fields(&self) -> Vec<Vec<u8>> {
        let padded = |ip: Ipv4Addr| ip.octets().map(|part| format!("{part:03}")).join(".");
        let first = [
            self.mac.to_string(),
            padded(self.ip),
            padded(self.mask),
            padded(self.gateway),
            format!("{:05}", self.port),
            if self.uses_dhcp { "31" } else { "30" }.to_owned(),
            padded(self.server),
            format!("{:05}", self.server_port),
        ];

        let mut fields: Vec<Vec<u8>> = first.into_iter().map(String::into_bytes).chain(self.later.clone()).collect();
        for (field, width) in fields.iter_mut().zip(WIDTHS) {
            field.resize(width.max(field.len()), b' ');
        }
        fields
    }

    fn text(&self, field: Later) -> Option<String> {
        let bytes = self.later.get(field as usize)?;
        let text = std::str::from_utf8(bytes).map_or_else(|_| encoding_rs::EUC_KR.decode(bytes).0, Into::into);

        Some(text.trim_matches([' ', '\0']).to_owned()).filter(|text| !text.is_empty())
    }

    pub(crate) fn name(&self) -> Option<String> {
        self.text(Later::Name)
    }

    fn has_server_name(&self) -> bool {
        self.later
            .get(Later::ServerName as usize)
            .is_some_and(|field| field.len() == WIDTHS[FIRST_FIELDS + Later::ServerName as usize])
    }

    /// `None` if it waits to be connected to.
    pub(crate) fn dials(&self) -> Option<Server> {
        if self.text(Later::Mode)? != "30" {
            return None;
        }

        let name =
            if self.has_server_name() && self.server.is_unspecified() { self.text(Later::ServerName) } else { None };
        Some(Server { host: name.unwrap_or_else(|| self.server.to_string()), port: self.server_port })
    }

    /// Makes it connect to a server, or with none, listen. The error is why this unit cannot.
    pub(crate) fn set_dialling(&mut self, server: Option<&Server>) -> Result<(), &'static str> {
        let Some(Server { host, port }) = server else {
            if let Some(mode) = self.later.first_mut() {
                *mode = b"31".to_vec();
            }
            return Ok(());
        };

        let ip = decimal_ipv4(host);
        let name = if ip.is_some() { "" } else { host };
        let width = WIDTHS[FIRST_FIELDS + Later::ServerName as usize];
        if self.later.is_empty() {
            return Err("its firmware has no setting for dialling");
        }
        if ip.is_none() && !self.has_server_name() {
            return Err("its firmware takes a server's address, and no name");
        }
        if !name.is_ascii() || name.len() > width {
            return Err("a server's name is up to 30 Latin characters");
        }

        if self.has_server_name() {
            self.later[Later::ServerName as usize] = format!("{name:width$}").into_bytes();
        }
        self.later[Later::Mode as usize] = b"30".to_vec();
        self.server = ip.unwrap_or(Ipv4Addr::UNSPECIFIED);
        self.server_port = *port;
        Ok(())
    }

    /// The `link` that reaches it.
    pub(crate) fn link(&self) -> String {
        match self.dials() {
            Some(server) => format!("listen://0.0.0.0:{}?from={}", server.port, self.ip),
            None if UNIT_PORTS.contains(&self.port) => format!("udp://{}:{}", self.ip, self.port),
            None => format!("tcp://{}:{}", self.ip, self.port),
        }
    }
}

impl Packet {
    pub(crate) fn bytes(&self) -> Vec<u8> {
        let body = match self {
            Self::Search { by_broadcast } => [SEARCH, if *by_broadcast { b"B" } else { b"U" }].concat(),
            Self::Answer(unit) => [ANSWER, &unit.fields().join(LINE_END)].concat(),
            Self::Set(unit) => [SET, &unit.fields().join(&b"  "[..])].concat(),
            Self::Restart(Some(mac)) => [RESTART, mac.to_string().as_bytes()].concat(),
            Self::Restart(None) => [RESTART, EVERY_UNIT].concat(),
        };
        [&body, LINE_END].concat()
    }

    /// The error never quotes the packet.
    pub(crate) fn decode(packet: &[u8]) -> Result<Self, String> {
        let end = packet.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        let whole = packet[..end].strip_suffix(b"\n").ok_or("the LAN packet stops before its end")?;
        let whole = whole.strip_suffix(b"\r").unwrap_or(whole);

        if let Some(kind) = whole.strip_prefix(SEARCH) {
            Ok(Self::Search { by_broadcast: kind == b"B" })
        } else if let Some(lines) = whole.strip_prefix(ANSWER).or(whole.strip_prefix(PASTED_ANSWER)) {
            let fields = lines.split(|&byte| byte == b'\n').map(|line| line.strip_suffix(b"\r").unwrap_or(line));
            Unit::read(&fields.collect::<Vec<_>>()).map(Self::Answer)
        } else if let Some(mut line) = whole.strip_prefix(SET) {
            let fields = WIDTHS.into_iter().map_while(|width| {
                let field = line.get(..width)?;
                line = line.get(width + 2..).unwrap_or_default();
                Some(field)
            });
            Unit::read(&fields.collect::<Vec<_>>()).map(Self::Set)
        } else {
            match whole.strip_prefix(RESTART).ok_or("this is no LAN packet")? {
                EVERY_UNIT => Ok(Self::Restart(None)),
                mac => Ok(Self::Restart(Some(read_mac(mac).ok_or("the unit's MAC cannot be read")?))),
            }
        }
    }
}

fn read_mac(bytes: &[u8]) -> Option<Mac> {
    Mac::parse(std::str::from_utf8(bytes.get(..WIDTHS[0])?).ok()?)
}

fn starts_packet(stream: &[u8]) -> bool {
    let has_mac_after = |start: &[u8]| stream.strip_prefix(start).is_some_and(|rest| read_mac(rest).is_some());
    stream.starts_with(SEARCH)
        || stream.starts_with(ANSWER)
        || has_mac_after(PASTED_ANSWER)
        || has_mac_after(SET)
        || has_mac_after(RESTART)
        || stream.strip_prefix(RESTART).is_some_and(|rest| rest.starts_with(EVERY_UNIT))
}

/// Where the first of these packets lies in a stream, sound or not.
pub(crate) fn find(stream: &[u8]) -> Option<Range<usize>> {
    let start = (0..stream.len()).find(|&at| starts_packet(&stream[at..]))?;
    let room = &stream[start..stream.len().min(start + WHOLE_LENGTH)];
    let room = &room[..(1..room.len()).find(|&at| starts_packet(&stream[start + at..])).unwrap_or(room.len())];

    let mut line_ends = (1..=room.len()).filter(|&end| room[end - 1] == b'\n');
    let is_before_frame = |&end: &usize| [&b"!["[..], b"\x10\x02"].iter().any(|start| room[end..].starts_with(start));
    let length = if room.starts_with(b"DIBD") {
        // An older unit's answer is shorter, and a sign's packet may follow it. A password may begin like one.
        line_ends.take(LINES_BEFORE_WIFI).find(is_before_frame)
    } else if room.starts_with(SET) {
        // A lone LF may be damage, with the password still to come.
        line_ends.find(|end| room[..*end].ends_with(LINE_END) || is_before_frame(end))
    } else {
        line_ends.next()
    };

    let end = start + length.unwrap_or(room.len());
    Some(start..end + usize::from(stream.get(end) == Some(&0)))
}

/// The packet with stars for its password. Where the layout is in doubt, all after the server's port gets them.
pub(crate) fn without_password(packet: &[u8]) -> Vec<u8> {
    const FIRST_BYTES: usize = 111;

    let is_whole = Packet::decode(packet)
        .is_ok_and(|decoded| packet.starts_with(&decoded.bytes()) && decoded.bytes().len() == WHOLE_LENGTH);
    let mut line_ends = packet.iter().enumerate().filter(|(_, byte)| **byte == b'\n').map(|(at, _)| at);
    let after_first = line_ends.nth(FIRST_FIELDS).map_or(FIRST_BYTES, |at| at.min(FIRST_BYTES));
    let hidden = if is_whole { PASSWORD_BYTES } else { after_first..packet.len() };

    let star = |(at, &byte): (usize, &u8)| if hidden.contains(&at) && !LINE_END.contains(&byte) { b'*' } else { byte };
    packet.iter().enumerate().map(star).collect()
}

impl fmt::Display for Mac {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.map(|byte| format!("{byte:02X}")).join("-"))
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.host, self.port)
    }
}

/// Never shows the password.
impl fmt::Debug for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", self.mac, self.link())
    }
}

impl fmt::Display for Packet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Search { by_broadcast: false } => f.write_str("LAN search"),
            Self::Search { by_broadcast: true } => f.write_str("LAN search, to be answered by broadcast"),
            Self::Answer(unit) => write!(f, "LAN answer of {}", unit.mac),
            Self::Set(unit) => write!(f, "LAN settings for {}", unit.mac),
            Self::Restart(Some(mac)) => write!(f, "LAN restart of {mac}"),
            Self::Restart(None) => f.write_str("LAN restart of every unit"),
        }
    }
}
