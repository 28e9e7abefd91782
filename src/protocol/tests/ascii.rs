use super::*;
use crate::model::Generation::{Dabit, Dibd};
use crate::model::charset::Encoding;
use crate::model::color::Color;
use crate::model::command::{Brightness, Modules, Output, Question, Refusal, Report};
use crate::model::message::{Area, Attributes, Hold};
use crate::model::text::{Ink, Mark, Symbol};

/// Decodes a printed message, and encodes it again as `short`: to the same bytes, or to `tidy`,
/// which is the print with its attributes in the maker's order and the redundant ones left out.
#[track_caller]
fn printed(generation: Generation, print: &str, shows: &str, tidy: Option<&str>) -> Message {
    let packet = decode(generation, print).unwrap();
    assert_eq!(characters(&packet), shows);
    let encoded = Dialect { short: true, ..packet.dialect.clone() }.encode(&packet.commands[0]).unwrap();
    assert_eq!(typed::text(&encoded), tidy.unwrap_or(print));
    message(&packet).clone()
}

#[test]
fn messages_of_the_2021_manual_that_are_already_shortest() {
    for (print, shows) in [
        ("![0001234ABCD!]", "1234ABCD"),
        ("![000/C11234/C2가나다라!]", "1234가나다라"),
        ("![010ABCD!]33", "ABCD"),
        ("![000Hello LED!]", "Hello LED"),
        ("![000/C12단6열 /C28칼라/C3LED/C4전광판/C5kit!]", "2단6열 8칼라LED전광판kit"),
        ("![000/E4949/C2  주차공간  /C4<</C1123  110/C4>>!]", "  주차공간  <<123  110>>"),
        ("![001/P0100/S2004/C115분 /C3초과시 /C6주차요금계산!]", "15분 초과시 주차요금계산"),
        ("![000/D0101/S2010/C2 어서오세요 /C1 52 가 1234 !]", " 어서오세요  52 가 1234 "),
        ("![000/S2010실시간 문구!]", "실시간 문구"),
        ("![001/P0100/S20101페이지 문구!]", "1페이지 문구"),
        ("![001/P0200/S20102페이지 문구!]", "2페이지 문구"),
        ("![000/C2 20/i17-/i18-/i19  /i24 /i21:/i22 /C4/i26!]", " 20{@i17}-{@i18}-{@i19}  {@i24} {@i21}:{@i22} {@i26}"),
        ("![000/C2/U010/U011/U012/U013!]", "⬅➡⬆⬇"),
        ("![000/B006/C1T/C2E/C3X/C6T for /C1PLC/C2PC& /C3EMBEDDED!]", "TEXT for PLCPC& EMBEDDED"),
        ("![000/C11234/C2XXYY/C3xxyy/C7/U049/U050/U051/C5/U065/U066/U067!]", "1234XXYYxxyy123ABC"),
        ("![000/F0007/C1123/C2456!]", "123456"),
        ("![000/F0007/C1/U050/C2/U051/C3/U052!]", "234"),
        ("![000/B006/C1MESSAGE /C71234/C2MESSAGE /C65678!]", "MESSAGE 1234MESSAGE 5678"),
        ("![000/B006/C2A234  /C6/U196 /C105/C3M/C2BUS777   /C103/C3M!]", "A234  ♿ 05MBUS777   03M"),
        ("![000/C2NO.1 TK:/C1 85/C3%/C2NO.2 TK:/C1 95/C3%!]", "NO.1 TK: 85%NO.2 TK: 95%"),
        ("![000/C2PM/C1    034/C2ppmOZON/C1  200/C2ppm!]", "PM    034ppmOZON  200ppm"),
        ("![000/C2TEMP.:/C633.0/C2/U164HUMI.:/C660.0/C2/U037!]", "TEMP.:33.0℃HUMI.:60.0%"),
        ("![000/C2LINE 01:/C1 44/C2%/C6LINE 02:/C1 55/C6%!]", "LINE 01: 44%LINE 02: 55%"),
        ("![000 /C6Your Speed  /C1/U023/U024/U025/C6km//h!]", " Your Speed  123km/h"),
        ("![000/E4444/S5004 /C7FIRE ALARM  /C3ZONE /U066/U045/U023!]", " FIRE ALARM  ZONE B-1"),
        ("![000/C7/G4TEXT DISPLAY/C1IP /C3RS/C6232/C3///C2485!]", "TEXT DISPLAYIP RS232/485"),
    ] {
        printed(Dabit, print, shows, None);
    }
}

#[test]
fn messages_of_the_2021_manual_with_attributes_to_spare() {
    for (print, shows, tidy) in [
        ("![010/C3123/C6ABC!]42", "123ABC", "![010123/C6ABC!]1D"),
        ("![000/P0000/Y0004/C3곧 도착 버스!]", "곧 도착 버스", "![000/Y0004곧 도착 버스!]"),
        (
            "![000/P0001/S1000/Y0408/E0606/C11000 2000 3000 4000      !]",
            "1000 2000 3000 4000      ",
            "![000/P0001/E0606/S1000/Y0408/C11000 2000 3000 4000      !]",
        ),
        ("![000/X0400/Y0200/C3/G1안전제일!]", "안전제일", "![000/X0400/Y0200/G1안전제일!]"),
        ("![000/X0420/Y0206/C3/G1안전제일!]", "안전제일", "![000/X0420/Y0206/G1안전제일!]"),
        (
            "![001/P0000/S2004/C2방문을      환영합니다.!]",
            "방문을      환영합니다.",
            "![001/S2004/C2방문을      환영합니다.!]",
        ),
        ("![001/P0000/S20100페이지 문구!]", "0페이지 문구", "![001/S20100페이지 문구!]"),
        ("![000/C3안녕/C1/U002!]", "안녕♥", "![000안녕/C1/U002!]"),
        (
            "![000/P0000/Y0004/B006/C1T/C2E/C3X/C5T /C6Display!]",
            "TEXT Display",
            "![000/Y0004/B006/C1T/C2E/C3X/C5T /C6Display!]",
        ),
        (
            "![000/P0001/Y0408/E0606/S1000/C1PLC /C2Embedded!]",
            "PLC Embedded",
            "![000/P0001/E0606/S1000/Y0408/C1PLC /C2Embedded!]",
        ),
        ("![000/P0000/Y0004/C2Welcome!  /C6/U198!]", "Welcome!  🚕", "![000/Y0004/C2Welcome!  /C6/U198!]"),
        (
            "![000/P0001/Y0408/E0606/S1000/C1/U078/U089/U067/U045/U029/U029/U030/U030         !]",
            "NYC-7788         ",
            "![000/P0001/E0606/S1000/Y0408/C1/U078/U089/U067/U045/U029/U029/U030/U030         !]",
        ),
        (
            "![000/C3Parking /C6/U066/U049/C3<</C1123/C1  110/C3>>!]",
            "Parking B1<<123  110>>",
            "![000Parking /C6/U066/U049/C3<</C1123  110/C3>>!]",
        ),
        (
            "![000 /C620/I17-/I18-/I19 /C2/I27 /C1/I21/C6:/C1/I22 /C2/I24!]",
            " 20{@i17}-{@i18}-{@i19} {@i27} {@i21}:{@i22} {@i24}",
            "![000 /C620/i17-/i18-/i19 /C2/i27 /C1/i21/C6:/C1/i22 /C2/i24!]",
        ),
        (
            "![000/C3LINE 03:/C1 66/C3%/C4LINE 04:/C1 77/C4%!]",
            "LINE 03: 66%LINE 04: 77%",
            "![000LINE 03:/C1 66/C3%/C4LINE 04:/C1 77/C4%!]",
        ),
        ("![000/P0000/X0010/C6DABIT/C6/G4P3/C1L/C2E/C3D!]", "DABITP3LED", "![000/X0010/C6DABIT/G4P3/C1L/C2E/C3D!]"),
        ("![000/P0001/X1123/Y0107/F0005/C72R6C!]", "2R6C", "![000/P0001/F0005/X1123/Y0107/C72R6C!]"),
    ] {
        printed(Dabit, print, shows, Some(tidy));
    }
}

#[test]
fn messages_of_the_dibd_manual() {
    for (print, shows) in [
        ("![0001234!]", "1234"),
        ("![0101234!]33", "1234"),
        ("![0001234 가나다라!]", "1234 가나다라"),
        ("![000/C11234/C2가나다라!]", "1234가나다라"),
        ("![000/C112/C234!]", "1234"),
        ("![000/X04121234가나!]", "1234가나"),
        ("![000/E0601/S50001234가나다라!]", "1234가나다라"),
        ("![000/F0006/C112/C2AB/C3가나!]", "12AB가나"),
        ("![000/X2438/C1123,456 23,456    250    185!]", "123,456 23,456    250    185"),
    ] {
        printed(Dibd, print, shows, None);
    }
    assert_eq!(printed(Dibd, "![0001234!]", "1234", None).attributes.speed, 10);
}

#[test]
fn each_attribute_means_what_the_manual_says() {
    let print = "![001/P0201/D0500/F0207/E1826/S1510/X0420/Y0206/B006/C1/G4/T2A!]";
    let expected = Message {
        page: Some(2),
        section: 1,
        attributes: Attributes {
            repeat: 5,
            immediate: false,
            encoding: Encoding::Utf8,
            font: 32,
            enter: 18,
            exit: 26,
            speed: 15,
            hold: Hold { half_seconds: 10 },
            area: Area { x0: 16, x1: 80, y0: 8, y1: 24 },
            image: 6,
            confirm: false,
        },
        text: vec![Mark::new(
            Symbol::Char('A'),
            Ink { color: Color::Basic(1), background: Color::Basic(4), font_group: 2, ..Ink::default() },
        )],
    };
    assert_eq!(printed(Dabit, print, "A", None), expected);
}

fn encode(generation: Generation, short: bool, encoding: Encoding, text: &str) -> Vec<u8> {
    let text = text.chars().map(|character| Mark::new(Symbol::Char(character), Ink::default())).collect();
    let message = Message { attributes: Attributes { encoding, ..Attributes::default() }, text, ..Message::default() };
    Dialect { short, ..Dialect::new(Protocol::Ascii, generation) }.encode(&Command::Message(message)).unwrap()
}

#[test]
fn full_attributes_are_the_makers_list() {
    assert_eq!(
        encode(Dabit, false, Encoding::EucKr, "A"),
        b"![000/P0000/D9901/F0003/E0101/S2002/X0000/Y0000/B000/C3/G0/T0A!]"
    );
    assert_eq!(
        encode(Dibd, false, Encoding::EucKr, "A"),
        b"![000/P0000/D9901/F0003/E0101/S2002/X0000/Y0000/B000/C3A!]"
    );
}

#[test]
fn text_cannot_end_a_frame_or_start_an_attribute() {
    assert_eq!(encode(Dabit, true, Encoding::EucKr, "a!]![/C1!"), b"![000a!/C3]!/C3[//C1!!]");
    assert_eq!(encode(Dibd, true, Encoding::EucKr, "/C1"), b"![000/S2002///C3C1!]");
    // U+AC21 ends in 21 and U+5D14 starts with 5D.
    assert_eq!(encode(Dabit, true, Encoding::Utf16, "\u{AC21}\u{5D14}/"), b"![000/F0103\xAC\x21/C3\x5D\x14\x00\x2F!]");
}

#[test]
fn control_commands_of_the_2021_manual() {
    let dialect = Dialect::default();
    let clock = time("2018-06-19T12:34:56");
    let done = |command, request, answer| exchange(&dialect, command, request, Reply::Done, answer);
    done(Command::Image(5), "![0020005!]", "![00200!]");
    done(Command::Power(false), "![00210!]", "![00210!]");
    done(Command::Relay(vec![Output(20)]), "![002200020!]", "![00220!]");
    done(Command::Relay(vec![Output(10), Output(20)]), "![00220001000020!]", "![00220!]");
    done(Command::SetClock(clock), "![00301806192123456!]", "![00300!]");
    done(Command::SetSize(Modules::new(2, 6, 0)), "![004002060!]", "![004000!]");
    done(Command::Reset, "![0041!]", "![00410!]");
    done(Command::FactoryReset(None), "![0042!]", "![00420!]");
    done(Command::Brightness(Brightness::Percent(33)), "![005033!]", "![00500!]");
    done(Command::PageCount(3), "![006003!]", "![00600!]");
    done(Command::DeletePages(None), "![006199!]", "![00610!]");
    done(Command::ClearLive, "![00621!]", "![00620!]");
    done(Command::IndependentSections(true), "![0062Y!]", "![00620!]");
    done(Command::Fill { color: Color::Basic(2), depth: 3 }, "![00702!]", "![00700!]");
    exchange(&dialect, Command::Image(5), "![0020005!]", Reply::Refused(Refusal::Failed), "![0020F!]");
    exchange(&dialect, Command::Relay(vec![Output(20)]), "![002200020!]", Reply::Refused(Refusal::Failed), "![0022F!]");
    let report = Report { clock: Some(clock), ..Report::default() };
    exchange(&dialect, Command::Read(Question::Clock), "![0031!]", report.into(), "![00311806192123456!]");
    let report = Report { size: Some(Modules::new(2, 6, 0)), ..Report::default() };
    exchange(&dialect, Command::Read(Question::Size), "![0043!]", report.into(), "![0043 02 06 0!]");
    assert_eq!(decode(Dabit, "![002100!]").unwrap().commands, [Command::Power(false)]);
    assert_eq!(dialect.encode(&Command::Brightness(Brightness::Percent(100))).unwrap(), b"![005099!]");
}

#[test]
fn replies_are_matched_to_their_request() {
    let read =
        |reply: &str, request: &str| Protocol::Ascii.codec().decode_reply(reply.as_bytes(), Some(request.as_bytes()));
    assert_eq!(read("![0000!]", "![000A!]"), Some(Reply::Done));
    assert_eq!(read("![0010!]", "![001A!]"), Some(Reply::Done));
    assert_eq!(read("![0100!]07", "![010ABCD!]33"), Some(Reply::Done));
    for refusal in ["![000F!]", "![000F3!]"] {
        assert_eq!(read(refusal, "![000A!]"), Some(Reply::Refused(Refusal::Failed)));
    }
    for other in ["![0010!]", "![0100!]08", "![0080 1!]", "![000A!]"] {
        assert_eq!(read(other, "![000A!]"), None, "{other}");
    }
    for firmware in ["![0081<134>DIBD601T_08C_04R015C_2_!]", "![008<136>DIBD601T_08C_04R015C_2_!]"] {
        let report = Report { firmware: Some("DIBD601T_08C_04R015C_2_".into()), ..Report::default() };
        assert_eq!(read(firmware, "![0081!]"), Some(report.into()));
    }
}

#[test]
fn addresses_run_to_v() {
    assert_eq!(Dialect { address: 31, ..Dialect::default() }.encode(&Command::Power(true)).unwrap(), b"![V0211!]");
}

#[test]
fn a_misprint_is_named() {
    let print = "![000/C21234/ C3/U048/U049/U050/U051/C1/U022/U023/U024/U025!]";
    assert!(decode(Dabit, print).unwrap_err().starts_with("`/ C3/U0` is not an attribute"));
    assert_eq!(decode(Dabit, "![010ABCD!]34").unwrap_err(), "the BCC is 34, and the bytes give 33");
}
