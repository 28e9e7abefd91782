use super::*;
use crate::model::Generation::{Dabit, Dibd};
use crate::model::color::Color;
use crate::model::command::{Brightness, Modules, Output, Question, Report};
use crate::model::message::{Area, Hold};

const PHONE: &str = "00 00 63 01 00 03 06 01 00 32 04 00 00 00 00 00 01 00 01 00 02 02 02 03 02 02 02 03 02 02 02 02 \
                     C0 FC C8 AD 30 33 31 2D 32 30 32 2D 32 34 33 35 10 03";

#[track_caller]
fn printed(generation: Generation, print: &str, shows: &str) -> Packet {
    let packet = decode(generation, print).unwrap();
    assert_eq!(characters(&packet), shows);
    assert_eq!(typed::hex(&packet.dialect.encode(&packet.commands[0]).unwrap()), typed::hex(&bytes(print)));
    packet
}

#[test]
fn messages_of_the_manuals() {
    let live = printed(Dibd, &format!("10 02 00 00 31 94 {PHONE}"), "전화031-202-2435");
    let attributes = message(&live).attributes;
    assert_eq!(
        (attributes.enter, attributes.exit, attributes.speed, attributes.hold),
        (6, 1, 50, Hold { half_seconds: 4 })
    );
    let colors: String =
        message(&live).text.iter().map(|mark| mark.ink.color.basic_code().unwrap().to_string()).collect();
    assert_eq!(colors, "11222322232222");
    printed(Dibd, &format!("10 02 00 00 31 94 {}", PHONE.replace("33 35 10", "32 35 10")), "전화031-202-2425");
    assert_eq!(message(&printed(Dibd, &format!("10 02 00 00 31 95 {PHONE}"), "전화031-202-2435")).page, Some(0));
    assert!(printed(Dibd, &format!("10 02 00 20 31 94 {PHONE}"), "전화031-202-2435").dialect.one_way);

    let top = "10 02 00 00 25 94 00 00 63 01 00 03 01 01 00 46 00 00 00 18 04 00 03 03 03 03 03 00 03 00 03 00 \
               31 32 33 20 B0 A1 B3 AA B4 D9 10 03";
    assert_eq!(message(&printed(Dibd, top, "123 가나다")).attributes.area, Area { x0: 0, x1: 96, y0: 0, y1: 16 });
    for generation in [Dabit, Dibd] {
        printed(
            generation,
            "10 02 00 00 19 94 00 00 63 01 00 03 01 01 00 32 0A 00 00 00 00 00 03 03 03 03 31 32 33 34 10 03",
            "1234",
        );
        let both = "10 02 00 00 29 94 00 00 63 01 00 03 01 01 00 32 0A 00 00 00 00 00 01 01 01 01 02 00 02 00 02 00 02 00 \
                    31 32 33 34 B0 A1 B3 AA B4 D9 B6 F3 10 03";
        printed(generation, both, "1234가나다라");
    }
    for (code, confirm) in [("00", false), ("04", true)] {
        let print = format!(
            "10 02 01 00 19 94 00 00 02 00 {code} 03 06 06 00 14 02 00 00 00 00 00 01 01 01 01 31 32 33 34 10 03"
        );
        let packet = printed(Dibd, &print, "1234");
        assert_eq!((packet.dialect.address, message(&packet).attributes.confirm), (1, confirm));
    }
}

#[test]
fn control_commands_of_the_2013_manual() {
    let dialect = Dialect::new(Protocol::Hex, Dibd);
    let done = |command, request: &str| {
        exchange(&dialect, command, request, Reply::Done, &format!("10 02 00 00 02 {} 00 10 03", &request[15..17]));
    };
    done(Command::SetClock(time("2012-04-20T21:58:39")), "10 02 00 00 08 47 12 04 20 05 21 58 39 10 03");
    done(Command::SetClock(time("2012-02-22T22:24:01")), "10 02 00 00 08 47 12 02 22 03 22 24 01 10 03");
    done(Command::PageCount(3), "10 02 00 00 02 4C 03 10 03");
    done(Command::DeletePages(None), "10 02 00 00 02 4B 80 10 03");
    done(Command::Power(true), "10 02 00 00 02 41 01 10 03");
    done(Command::Relay(vec![Output(30), Output::ON]), "10 02 00 00 05 4E 1E 00 00 F0 10 03");
    done(Command::Image(2), "10 02 00 00 02 4F 02 10 03");
    // With the LEN that the print is one short of.
    done(Command::SetSize(Modules { depth: 2, ..Modules::new(2, 8, 0) }), "10 02 00 00 05 4A 02 02 08 00 10 03");
    let ping = "10 02 00 00 0B 6A 30 31 32 33 34 35 36 37 38 39 10 03";
    let echo = Report { data: Some(b"0123456789".into()), ..Report::default() };
    exchange(&dialect, Command::Ping(b"0123456789".into()), ping, echo.into(), ping);
    let clock = Report { clock: Some(time("2012-04-18T15:32:11")), ..Report::default() };
    let (ask, tell) = ("10 02 00 00 02 66 00 10 03", "10 02 00 00 08 66 12 04 18 03 15 32 11 10 03");
    exchange(&dialect, Command::Read(Question::Clock), ask, clock.into(), tell);
    for code in ["94", "95"] {
        let (request, reply) = (format!("10 02 00 00 31 {code} {PHONE}"), format!("10 02 00 00 02 {code} 00 10 03"));
        assert_eq!(Protocol::Hex.codec().decode_reply(&bytes(&reply), Some(&bytes(&request))), Some(Reply::Done));
    }
}

#[test]
fn the_generations_differ_in_pages_holds_and_4a() {
    let mut page = message(&decode(Dibd, &format!("10 02 00 00 31 95 {PHONE}")).unwrap()).clone();
    page.attributes.hold = Hold { half_seconds: 2 * 120 };
    let encode = |generation, command: &Command| Dialect::new(Protocol::Hex, generation).encode(command).unwrap();
    let (old, new) = (encode(Dibd, &Command::Message(page.clone())), encode(Dabit, &Command::Message(page)));
    assert_eq!((old[5], old[6], old[16]), (0x95, 0, 0xF0));
    assert_eq!((new[5], new[6], new[16]), (0x94, 1, 90));
    assert_eq!(
        encode(Dabit, &Command::SetSize(Modules::new(2, 6, 0))),
        bytes("10 02 00 00 07 40 03 02 06 00 00 F1 10 03")
    );
    assert!(matches!(
        decode(Dabit, "10 02 00 00 05 4A 02 02 08 00 10 03").unwrap().commands[0],
        Command::FactoryReset(_)
    ));
    assert_eq!(
        encode(Dabit, &Command::Fill { color: Color::Basic(2), depth: 3 }),
        bytes("10 02 00 00 06 42 03 38 00 00 00 10 03")
    );
}

#[test]
fn control_commands_fall_back_between_ascii_and_hex() {
    assert_eq!(
        Dialect::new(Protocol::Ascii, Dibd).encode(&Command::Power(true)).unwrap(),
        bytes("10 02 00 00 02 41 01 10 03")
    );
    assert_eq!(Dialect::new(Protocol::Hex, Dabit).encode(&Command::IndependentSections(true)).unwrap(), b"![0062Y!]");
    assert!(!Dialect::new(Protocol::Hex, Dibd).supports(&Command::Brightness(Brightness::Percent(50))));
}

#[test]
fn the_crc_is_arc_from_dst_low_byte_first() {
    // Worked bit by bit, so that the expected bytes owe nothing to the codec's own table.
    let covered = [0x01, 0x40, 0x04, 0x41, 0x01];
    let step = |crc: u16, _| if crc & 1 == 1 { crc >> 1 ^ 0xA001 } else { crc >> 1 };
    let crc = covered.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), step));
    let dialect = Dialect { address: 1, checksum: true, ..Dialect::new(Protocol::Hex, Dabit) };
    let expected = [&[0x10, 0x02][..], &covered, &crc.to_le_bytes(), &[0x10, 0x03]].concat();
    assert_eq!(dialect.encode(&Command::Power(true)).unwrap(), expected);
}

#[test]
fn misprints_are_named() {
    for (print, why) in [
        (
            "10 02 00 00 04 4A 02 02 08 00 10 03",
            "LEN is 4, and no 10 03 follows that many bytes; the first 10 03 would make it 5",
        ),
        ("10 02 00 00 08 47 00 10 03", "the hex packet stops before its end"),
        (
            "10 02 00 00 1D 94 00 00 05 01 00 03 01 01 00 14 02 00 00 00 00 01 01 01 01 01 31 32 33 41 42 43 10 03",
            "the hex packet stops",
        ),
        (
            "10 02 00 00 19 94 00 00 63 01 00 03 01 01 00 32 0A 00 00 00 00 00 03 03 03 03 31 32 33 34 41 42 43 44 10 03",
            "LEN is 25",
        ),
        ("10 02 00 80 02 41 01 10 03", "LEN asks for byte stuffing"),
    ] {
        assert!(decode(Dibd, print).unwrap_err().starts_with(why), "{print}");
    }
}
