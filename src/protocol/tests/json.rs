use serde_json::{Value, json};

use super::*;
use crate::model::Generation::Dabit;
use crate::model::command::{Brightness, Modules, Question, Refusal};
use crate::model::message::{Area, Hold};

const EXAMPLE: &str = r#"{
  "2": { // 전광판 관리 섹션
    "RTE058": {
      "1": [1727403729, 0, 1727403729, 1727403729],
      "2": {
        "0": {
          "1": { "0": [0, 3], "1": [1, 99], "2": [20, 0, 50, 10], "3": [0, 48, 0, 16], "4": 0,
                 "5": [["보행자", 1, 0, 1], ["주의", 3], ["바랍니다"]] },
          "2": { "0": [1, 7], "1": [0, 99], "2": [10, 20, 30, 20], "3": [48, 96, 16, 32], "4": 2,
                 "5": [["긴급", 2, 0, 2], ["알림", 4], ["바로 확인"]] }
        },
        "1": {
          "1": { "0": [2, 3], "1": [1, 5], "2": [30, 0, 40, 15], "3": [0, 48, 0, 16], "4": 2,
                 "5": [["안전", 2, 0, 2], ["확인", 4], ["부탁드립니다"]] },
          "2": { "0": [3, 7], "1": [0, 99], "2": [10, 20, 30, 20], "3": [48, 96, 16, 32], "4": 3,
                 "5": [["긴급", 3, 1, 1], ["상황", 5, 1], ["대처 요망"]] }
        },
      },
      "3": { "1": "2501013123456", "2": 50, "3": [6, 2, 0, 0], "4": ["ascii.fnt", "unicode.fnt"], "5": ["1.0.0", 1000], },
      "4": { "1": "2501013123456", "2": 50, "3": [6, 2, 0, 0], "4": 1, "5": 3, "6": 0 } /* 초기화 안함 */
    }
  }
}"#;

fn dialect(envelope: Option<u64>) -> Dialect {
    Dialect { json_name: "RTE058".into(), envelope, ..Dialect::new(Protocol::Json, Dabit) }
}

fn encode(envelope: Option<u64>, command: &Command) -> Value {
    serde_json::from_slice(&dialect(envelope).encode(command).unwrap()).unwrap()
}

#[test]
fn the_manuals_example_decodes_with_its_comments_and_commas() {
    let commands = decode(Dabit, EXAMPLE).unwrap().commands;
    let settings = [
        (Command::SetClock(time("2025-01-01T12:34:56")), json!({"1": "2501013123456"})),
        (Command::Brightness(Brightness::Percent(50)), json!({"2": 50})),
        (Command::SetSize(Modules::new(2, 6, 0)), json!({"3": [6, 2, 0, 0]})),
        (Command::Power(true), json!({"4": 1})),
        (Command::PageCount(3), json!({"5": 3})),
    ];
    for (command, (expected, block)) in commands.iter().zip(settings) {
        assert_eq!(*command, expected);
        assert_eq!(encode(None, command), json!({"2": {"RTE058": {"4": block}}}));
    }
    let places: Vec<_> = commands[5..].iter().map(ToString::to_string).collect();
    assert_eq!(places, ["live section 0", "live section 1", "page 1 section 0", "page 1 section 1"]);
    let Command::Message(second) = &commands[6] else { panic!() };
    let attributes = second.attributes;
    assert_eq!((attributes.font, attributes.immediate, attributes.hold), (32, false, Hold { half_seconds: 40 }));
    assert_eq!(attributes.area, Area { x0: 48, x1: 96, y0: 16, y1: 32 });
    let section = json!({"0": [3, 7], "1": [0, 99], "2": [10, 20, 30, 20], "3": [48, 96, 16, 32], "4": 3,
                         "5": [["긴급", 3, 1, 1], ["상황", 5, 1, 0], ["대처 요망", 3, 0, 0]]});
    assert_eq!(encode(None, &commands[8]), json!({"2": {"RTE058": {"2": {"1": {"2": section}}}}}));
}

#[test]
fn the_status_blocks_read_and_write() {
    let codec = Protocol::Json.codec();
    let status = json!({
        "1": "2501013123456",
        "2": 50,
        "3": [6, 2, 0, 0],
        "4": ["ascii.fnt", "unicode.fnt"],
        "5": ["1.0.0", 1000],
    });
    let summary = json!([1_727_403_729, 1, 1_727_403_729, 1_727_403_729]);
    for (question, block) in [(Question::Status, json!({"3": status})), (Question::Summary, json!({"1": summary}))] {
        let request = dialect(None).encode(&Command::Read(question)).unwrap();
        let printed = json!({"2": {"RTE058": block}}).to_string().into_bytes();
        let reply = codec.decode_reply(&printed, Some(&request)).unwrap();
        assert_eq!(codec.encode_reply(&request, &[reply]), printed);
    }
    let report = super::super::json::report_in(EXAMPLE.as_bytes()).unwrap();
    assert_eq!((report.firmware.unwrap(), report.size.unwrap().size().to_string()), ("1.0.0".into(), "96x32".into()));
}

#[test]
fn an_envelope_is_answered_by_its_id() {
    assert_eq!(
        encode(Some(7), &Command::Power(true)),
        json!({"MSG_TYPE": "SET", "MSG_VER": 20_241_028, "MSG_ID": 7, "MOID": {"2.RTE058.4.4": 1}})
    );
    let request = dialect(Some(7)).encode(&Command::Power(true)).unwrap();
    let read = |reply: Value| Protocol::Json.codec().decode_reply(reply.to_string().as_bytes(), Some(&request));
    let response =
        |id: u32, result: u32| json!({"MSG_TYPE": "SET_RESPONSE", "MSG_ID": id, "RESULT": {"2.RTE058.4.4": result}});
    assert_eq!(read(response(7, 0)), Some(Reply::Done));
    assert_eq!(read(response(7, 1)), Some(Reply::Refused(Refusal::Failed)));
    assert_eq!(read(response(6, 0)), None);
    assert_eq!(read(serde_json::from_slice(&request).unwrap()), None);
}

#[test]
fn packets_are_wrapped_for_mqtt() {
    assert_eq!(mqtt::wrap(b"![000A!]"), br#"{"db_asc":"![000A!]"}"#);
    assert_eq!(mqtt::wrap(&bytes("10 02 00 00 02 41 01 10 03")), br#"{"db_hex":"EAIAAAJBARAD"}"#);
    let korean = bytes("![000가!]");
    assert_eq!(mqtt::unwrap(&mqtt::wrap(&korean)), korean);
}
