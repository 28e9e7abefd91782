//! Whether a device answers, and if not, the likely cause.

use super::board::Facts;
use super::finding::{Finding, ctl};
use crate::model::address;
use crate::model::link::{Link, Route};
use crate::program::device::Device;

const CHECK: &str = "link";

#[derive(Clone, Debug)]
pub(crate) enum Contact {
    /// It has no link.
    Virtual,
    /// Its link cannot be opened, for this reason.
    Unreachable(String),
    /// Its link is open. It is a counter, and those never answer.
    Opened,
    Silent(Clues),
    Answers(Box<Facts>),
}

/// What was noticed on the link of a silent sign.
#[derive(Clone, Debug, Default)]
pub(crate) struct Clues {
    pub heard_noise: bool,
    pub heard_echo: bool,
    /// The far end closed the connection, for this reason.
    pub hung_up: Option<String>,
    pub answers: Option<Elsewhere>,
}

/// How a board that the program does not know of can be reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Elsewhere {
    AtRate(u32),
    AtAddress(u8),
    /// Only by the commands of the 2013 manuals.
    AsDibd,
}

pub(super) fn examine(device: &Device, contact: &Contact) -> Finding {
    match (contact, &device.link) {
        (Contact::Virtual, _) | (_, None) => Finding::warning(
            CHECK,
            "it has no link, so it is only drawn",
            "write link: \"tcp://HOST\" or link: \"serial:PORT\"; `signscript lan list` and `signscript ports` find them",
        ),
        (Contact::Unreachable(why), Some(link)) => Finding::error(CHECK, why, way_to_reach(link, why)),
        (Contact::Opened, _) => {
            Finding::ok(CHECK, "its link opens; a counter never answers, so only a look at it can tell more")
        }
        (Contact::Silent(clues), Some(link)) => of_silence(device, link, clues),
        (Contact::Answers(_), _) => Finding::ok(CHECK, "it answers"),
    }
}

fn way_to_reach(link: &Link, why: &str) -> String {
    if let Some(doubt) = link.doubt() {
        return doubt;
    }

    // Windows words the error in its own language, and keeps the number.
    let is_refused = why.contains("refused") || why.contains("10061");
    match &link.route {
        Route::Tcp { to, .. } if is_refused => format!(
            "something has that address, and takes no connection on port {}; `signscript lan list --to {}` gives a \
             board's port; a board that another program holds may refuse a second one",
            to.port, to.host
        ),
        Route::Tcp { to, .. } | Route::Udp(to) if address::ip(&to.host).is_none() => {
            "check the name, or write the address that `signscript lan list` gives".to_owned()
        }
        Route::Tcp { .. } | Route::Udp(_) => {
            "it is off, unplugged or on another subnet; `signscript lan list` finds a board on any subnet".to_owned()
        }
        Route::Listen { on, .. } => format!(
            "let TCP port {0} through the firewall, and have the board dial this computer: \
             `signscript lan set MAC --dial HOST:{0}`; a `run` that is going has the port itself",
            on.port
        ),
        Route::Serial { .. } => {
            "write one of the links that `signscript ports` lists, and close what else has it open".to_owned()
        }
        Route::Mqtt { .. } => "check the broker's address and the login in the link".to_owned(),
    }
}

fn of_silence(device: &Device, link: &Link, clues: &Clues) -> Finding {
    let silent = |cause: &str, remedy: String| Finding::error(CHECK, format!("it does not answer{cause}"), remedy);

    match (clues.answers, &clues.hung_up) {
        (Some(Elsewhere::AtRate(rate)), _) => silent(
            &format!(" at this rate, and does at {rate} baud"),
            format!("write link: \"{}\"", link.at_rate(Some(rate)).spelling()),
        ),
        (Some(Elsewhere::AtAddress(address)), _) => silent(
            &format!(" at address {}, and a board that the program lacks does at {address}", device.dialect.address),
            format!("write `address: {address}` on the sign, or set the board's switches"),
        ),
        (Some(Elsewhere::AsDibd), _) => {
            silent(" as a current board, and does as one of 2013", "write `generation: dibd` on the sign".to_owned())
        }
        (None, _) if device.dialect.one_way => Finding::warning(
            CHECK,
            "its link opens, and on a one-way line nothing more can be told",
            "look at the sign after `signscript send`",
        ),
        (None, Some(why)) => silent(
            &format!(": {why}"),
            "close any other program that holds the board; `signscript lan list` shows whether this is its port"
                .to_owned(),
        ),
        (None, None) if clues.heard_noise => silent(
            ", and what comes back is no packet",
            format!(
                "the baud rate is likely wrong, on the link or in a converter, or this is no sign; try {}",
                ctl(device, "scan")
            ),
        ),
        (None, None) if clues.heard_echo => silent(
            ", and only our own packets come back",
            "the adapter works; check the board's power, and swap the wires A and B".to_owned(),
        ),
        (None, None) => silent("", way_to_wake(device, link)),
    }
}

fn way_to_wake(device: &Device, link: &Link) -> String {
    let scan = ctl(device, "scan");
    match &link.route {
        Route::Udp(to) => format!(
            "`signscript lan list --to {}` shows whether it is there; for UDP its port has to be 5108, or 5107 on Wi-Fi",
            to.host
        ),
        Route::Mqtt { .. } => "check that the board is joined to this broker, and uses the link's topics".to_owned(),
        Route::Serial { .. } => {
            format!("check its power, and swap TX and RX, or A and B; {scan} tries every address at every rate")
        }
        Route::Tcp { .. } | Route::Listen { .. } => {
            format!("behind a converter, check the board's power, wires and baud rate; {scan} tries every address")
        }
    }
}
