//! Packets of real boards and real clients, from the folder that SIGNSCRIPT_VECTORS names.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::Path;

use serde_json::Value;

use crate::support::sign::scripted;
use crate::support::unit::Unit;
use crate::support::{PATIENCE, Project};

fn vectors(name: &str) -> Vec<Value> {
    let folder = std::env::var_os("SIGNSCRIPT_VECTORS")
        .expect("set SIGNSCRIPT_VECTORS to the captured packets' folder, or leave these tests out with --skip vectors");
    let path = Path::new(&folder).join(name);
    let text = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));

    let vectors: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(!vectors.is_empty(), "{} has no packets", path.display());
    vectors
}

fn bytes(text: &Value) -> Vec<u8> {
    let text = text.as_str().unwrap();
    if text.starts_with("![") {
        return text.into();
    }
    text.split(' ').map(|pair| u8::from_str_radix(pair, 16).unwrap()).collect()
}

fn decode(vector: &Value) -> crate::support::Ran {
    let project = Project::empty();
    project.write("packet", bytes(&vector["hex"]));
    project.run(&format!(
        "decode packet --input raw --commands --format json --protocol {}",
        vector["protocol"].as_str().unwrap()
    ))
}

#[test]
#[ignore = "needs the vectors"]
fn sound_packets_decode_and_malformed_ones_say_why_not() {
    for vector in ["captured.jsonl", "field.jsonl", "commissioning.jsonl"].map(vectors).concat() {
        let ran = decode(&vector);
        assert_eq!(ran.code, Some((vector["malformed"] == true).into()), "{vector}\n{}", ran.out);
    }
}

#[test]
#[ignore = "needs the vectors"]
fn the_emulator_answers_as_the_boards_did() {
    let mut wrong = Vec::new();
    let logged = ["captured.jsonl", "commissioning.jsonl"].map(vectors).concat();
    for vector in logged.iter().filter(|vector| vector["reply"].is_string() && vector["protocol"] != "dbnet") {
        let (meaning, expected) = (decode(vector).out, bytes(&vector["reply"]));
        if meaning.contains("unknown") && vector["malformed"] != true {
            continue;
        }
        let project = Project::empty();
        let (_emulator, link) = project.emulate("tcp://127.0.0.1:0");
        let mut stream = TcpStream::connect(link.trim_start_matches("tcp://")).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let mut exchange = |packet: &[u8]| {
            stream.write_all(packet).unwrap();
            let mut reply = vec![0; 1024];
            let length = stream.read(&mut reply).unwrap();
            reply[..length].to_vec()
        };
        // The captured board had been given defaults of its own.
        if let Some(defaults) = expected.strip_prefix(b"![0033") {
            exchange(&[b"![0032", defaults].concat());
        }
        let reply = exchange(&bytes(&vector["hex"]));
        let is_alike = match () {
            () if meaning.contains("firmware") => reply[..5] == expected[..5],
            () if meaning.contains("read clock") => reply[..6] == expected[..6] && reply.len() == expected.len(),
            () => reply == expected,
        };
        wrong.extend((!is_alike).then(|| format!("{vector}\n{meaning}{reply:02X?}")));
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
#[ignore = "needs the vectors"]
fn lan_reads_the_logged_answer_and_writes_the_logged_setting() {
    let logged = vectors("commissioning.jsonl");
    let [search, setting] = &logged.iter().filter(|vector| vector["protocol"] == "dbnet").collect::<Vec<_>>()[..]
    else {
        panic!("a search and a setting")
    };
    let unit = Unit::on_loopback(bytes(&search["reply"]), 0);
    let lan = |action: &str| {
        Project::empty().run(&format!("lan {action} --to {} --yes --format json", unit.address)).records()
    };

    let found = lan("list").remove(0);
    assert_eq!([&found["name"], &found["link"]], ["DB300E", "tcp://192.168.1.116:5000"]);

    // The logged setting changes nothing, so it is what undoes a change.
    for port in [6000, 5000] {
        lan(&format!("set {} --port {port}", found["mac"].as_str().unwrap()));
    }
    assert_eq!(unit.orders.try_iter().last().unwrap(), bytes(&setting["hex"]));
}

#[test]
#[ignore = "needs the vectors"]
fn ctl_sends_the_logged_signals_and_reads_the_logged_firmware() {
    let project = Project::empty();
    let mut boards = Vec::new();

    for vector in vectors("commissioning.jsonl").iter().filter(|vector| vector["protocol"] == "ascii") {
        let (request, reply) = (String::from_utf8(bytes(&vector["hex"])).unwrap(), vector["reply"].as_str().unwrap());
        let board = scripted(&[(&request, reply)]);
        let action =
            request.strip_prefix("![0052").map_or(format!("raw '{request}'"), |code| format!("signal {}", &code[..6]));

        let told = project.run(&format!("ctl {} {action} --format json", board.link)).records().remove(0);
        assert_eq!(board.so_far(), [request]);
        if let Some(model) = told["model"].as_str() {
            boards.push(format!(
                "{model} {} {} {} {}",
                told["size"], told["colors"], told["sections"], told["page_count"]
            ));
        }
    }
    assert_eq!(boards, ["DIBD600U \"96x32\" 8 4 30", "DIBD502S \"96x32\" 8 4 6"]);
}
