//! The packets that bring a board up, as the maker's pages and clients have them.

use std::net::Ipv4Addr;

use proptest::prelude::*;

use crate::model::Generation;
use crate::model::command::{Command, Modules, Question, Reply, Report};
use crate::model::ports::Ports;
use crate::model::signal::Signal;
use crate::protocol::dbnet::{self, Mac, Packet, Server, Unit};
use crate::protocol::{Dialect, Protocol, Receiver, typed};
use crate::testing::seeded;

const FIELDS: [&str; 15] = [
    "54-FF-82-00-00-01",
    "192.168.000.010",
    "255.255.255.000",
    "192.168.000.001",
    "05000",
    "30",
    "192.168.000.025",
    "07000",
    "31",
    "GATE                ",
    "000",
    "                              ",
    "site                ",
    "hunter2hunter2      ",
    "30",
];

fn answer(fields: &[&str]) -> Vec<u8> {
    format!("DIBD\r\n{}\r\n", fields.join("\r\n")).into_bytes()
}

fn unit(fields: &[&str]) -> Unit {
    match Packet::decode(&answer(fields)) {
        Ok(Packet::Answer(unit)) => unit,
        other => panic!("{other:?}"),
    }
}

#[test]
fn settings_go_as_the_clients_send_them() {
    let signal = Command::SetSignal(Signal::parse(b"42A113").unwrap());
    for (protocol, command, packet) in [
        (Protocol::Ascii, signal.clone(), "![005242:113!]"),
        (Protocol::Hex, signal, "10 02 00 00 07 49 00 04 02 A1 01 03 10 03"),
        (Protocol::Ascii, Command::SetStroke { across: 15, down: 10 }, "![0056 15 10!]"),
        (Protocol::Ascii, Command::Read(Question::Ports), "![00B30!]"),
        (Protocol::Ascii, Command::SetPorts(Ports::from_codes([0, 0, 7, 4, 4, 0])), "![00B2 0,0,7,4,4,0!]"),
    ] {
        let bytes = typed::parse_text(packet).unwrap();
        assert_eq!(Dialect::new(protocol, Generation::Dabit).encode(&command).unwrap(), bytes);
        assert_eq!(protocol.codec().decode(&bytes, &Receiver::default()).unwrap().commands, [command]);
    }
}

#[test]
fn replies_are_read_in_each_form_that_boards_give() {
    let size = |rows, columns| Some(Report { size: Some(Modules::new(rows, columns, 0)), ..Report::default() }.into());
    let ports = Report { ports: Some(Ports::from_codes([0, 0, 1, 4, 4, 2])), ..Report::default() };
    let sunday = Report { clock: "2026-03-01T09:30:00".parse().ok(), ..Report::default() };
    let resize = "10 02 00 00 07 40 03 02 06 00 00 F1 10 03";

    for (request, reply, expected) in [
        ("![004002060!]", "![004000!]", Some(Reply::Done)),
        ("![004002060!]", "![004002040!]", size(2, 4)),
        (resize, "10 02 00 00 04 40 F1 02 04 10 03", size(2, 4)),
        (resize, "10 02 00 00 06 40 F1 02 06 00 00 10 03", size(2, 6)),
        ("![00B30!]", "![00B3 0,0,1,4,4,2,00!]", Some(ports.into())),
        ("![00B30!]", "![00B30!]", None),
        ("![0031!]", "![00312603017093000!]", Some(sunday.clone().into())),
        ("10 02 00 00 01 66 10 03", "10 02 00 00 08 66 26 03 01 07 09 30 00 10 03", Some(sunday.into())),
    ] {
        let [request, reply] = [request, reply].map(|packet| typed::parse_text(packet).unwrap());
        let protocol = crate::protocol::deframe::protocol_of(&request).unwrap();
        assert_eq!(protocol.codec().decode_reply(&reply, Some(&request)), expected, "{}", typed::text(&reply));
    }
}

#[test]
fn a_setting_writes_back_every_field_that_the_unit_gave() {
    // A whole answer, one without Wi-Fi, and the oldest.
    for count in [15, 12, 8] {
        let mut unit = unit(&FIELDS[..count]);
        assert_eq!((unit.ip, unit.link().as_str()), (Ipv4Addr::new(192, 168, 0, 10), "tcp://192.168.0.10:5000"));

        unit.ip = Ipv4Addr::new(10, 0, 0, 7);
        let expected =
            format!("SETT  {}\r\n", FIELDS[..count].join("  ").replace("192.168.000.010", "010.000.000.007"));
        assert_eq!(String::from_utf8(Packet::Set(unit.clone()).bytes()).unwrap(), expected);
        assert_eq!(Packet::decode(expected.as_bytes()), Ok(Packet::Set(unit)));
    }
}

#[test]
fn a_unit_dials_an_address_or_a_name() {
    let named = Server { host: "signs.example".into(), port: 7001 };
    let mut whole = unit(&FIELDS);
    whole.set_dialling(Some(&named)).unwrap();

    let bytes = Packet::Set(whole.clone()).bytes();
    assert_eq!((&bytes[87..113], &bytes[142..156]), (&b"000.000.000.000  07001  30"[..], &b"signs.example "[..]));
    assert_eq!(
        (whole.dials(), whole.link().as_str()),
        (Some(named.clone()), "listen://0.0.0.0:7001?from=192.168.0.10")
    );
    assert!(unit(&FIELDS[..8]).set_dialling(Some(&named)).is_err());
}

#[test]
fn a_search_and_a_restart_are_plain_lines() {
    assert_eq!(Packet::Search { by_broadcast: false }.bytes(), b"SEARCHING DIBD  U\r\n");
    assert_eq!(Packet::Restart(Mac::parse("54:ff:82:00:00:01")).bytes(), b"RESET  54-FF-82-00-00-01\r\n");
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn no_damage_lets_the_password_out(is_setting: bool, lost in 1..13_usize, cut in 0..40_usize, spoilt in 30..190_usize) {
        let mut fields = FIELDS.to_vec();
        if lost % 2 == 0 {
            fields.remove(lost);
        }
        let mut packet = if is_setting { format!("SETT  {}\r\n", fields.join("  ")).into_bytes() } else { answer(&fields) };
        packet.truncate(packet.len() - cut / 2 * (cut % 2));
        if spoilt % 3 == 0 && spoilt < packet.len() {
            packet[spoilt] = b'\n';
        }

        let place = dbnet::find(&packet).unwrap();
        let shown = [dbnet::without_password(&packet[place.clone()]), packet[place.end..].to_vec()].concat();
        let fields = match Packet::decode(&packet) {
            Ok(Packet::Answer(unit) | Packet::Set(unit)) => format!("{:?}", crate::explain::of_unit(&unit)),
            other => format!("{other:?}"),
        };
        prop_assert!(!String::from_utf8_lossy(&shown).contains("hunter") && !fields.contains("hunter"), "{fields}");
    }
}
