//! `ctl`'s actions for bringing a board up, and `new --from`.

use serde_json::json;

use crate::support::Project;
use crate::support::sign::scripted;

/// The example on the maker's page 3.21.
pub const FIRMWARE: &str = "![0081<32> DIBD600T_08C_04R020C V3.0.6 2024-12-13 \n02x006-L0-F0U0-D0-S4P05_0_E1-blV0\n\
    R-180MHz-08D_D2S21_11-C0-G-W \nmac:54-ff-82-01-2d-c3 ip:192.168.000.201 port:05000 \nAddr:00-115200bps!]";

#[test]
fn info_gives_the_firmware_text_in_words() {
    let board = scripted(&[("![0031", "![00312603017093000!]"), ("![0081", FIRMWARE)]);
    let info =
        Project::empty().run(&format!("ctl {} info --timeout 300ms --format json", board.link)).records().remove(0);

    let told =
        ["model", "built", "colors", "size", "largest_size", "sections", "signal", "ip"].map(|name| info[name].clone());
    assert_eq!(json!(told), json!(["DIBD600T", "2024-12-13", 8, "96x32", "320x64", 4, "822111", "192.168.0.201"]));
}

#[test]
fn a_size_that_the_board_cuts_down_is_told_after_one_try() {
    let board = scripted(&[("![0040", "![004002040!]")]);
    Project::empty().run(&format!("ctl {} size 96x32 --yes", board.link)).fails(1, "64x32");
    assert_eq!(board.so_far(), ["![004002060!]"]);
}

#[test]
fn the_signals_are_tried_until_one_is_right_or_the_first_is_put_back() {
    let board = scripted(&[("![0081", FIRMWARE), ("![0052", "![00520!]"), ("![000", "![0000!]")]);
    let (project, line) = (Project::empty(), format!("ctl {} signal", board.link));
    let tried = || board.so_far().into_iter().filter(|packet| packet.starts_with("![0052")).collect::<Vec<_>>();

    assert!(project.answering(&line, "n\n\nb\ny\n").ok().contains("B11111"));
    assert_eq!(tried(), ["![0052A11111!]", "![0052B11111!]", "![0052821111!]", "![0052B11111!]"]);

    project.answering(&line, "q\n").fails(1, "822111 again");
    assert_eq!(tried(), ["![0052A11111!]", "![0052822111!]"]);
}

#[test]
fn the_ports_are_read_first_and_written_only_with_a_yes() {
    let board = scripted(&[("![00B30", "![00B3 0,4,0,4,1,2,00!]"), ("![00B2", "![00B20!]")]);
    let (project, line) = (Project::empty(), format!("ctl {} ports --j4 four-relays", board.link));

    project.run(&line).fails(2, "relays -> four-relays");
    assert_eq!(board.so_far(), ["![00B30!]"]);

    project.run(&format!("{line} --yes")).fails(1, "kept other settings");
    assert_eq!(board.so_far(), ["![00B30!]", "![00B2 0,4,7,4,1,2!]", "![00B30!]"]);
}

#[test]
fn the_emulator_keeps_what_is_set() {
    let project = Project::empty();
    let (mut emulator, link) = project.emulate("tcp://127.0.0.1:0 --colors 256 --sections 2");
    let ctl = |action: &str| project.run(&format!("ctl {link} {action} --format json")).records().remove(0);

    for action in ["signal 421113 --order grb --protocol hex", "ports --rs485 9600 --yes", "stroke 2", "relay 4 on"] {
        assert_eq!(ctl(action)["result"], "done", "{action}");
    }
    emulator.expect("relay 4 on:");

    let info = ctl("info");
    assert_eq!(
        json!([info["signal"], info["baud"], info["colors"], info["sections"]]),
        json!(["421133", 9600, 256, 2])
    );
}

#[test]
fn a_fill_in_hex_stops_the_drawing_first() {
    let project = Project::empty();
    let (mut emulator, link) = project.emulate("tcp://127.0.0.1:0");

    for color in ["red", "black"] {
        project.run(&format!("ctl {link} fill {color} --protocol hex")).ok();
    }
    for step in ["drawing off", "fill red", "fill black", "drawing on"] {
        emulator.expect(step);
    }
}

#[test]
fn a_json_sign_reads_back_its_text_and_configuration() {
    let project = Project::new(
        "sign a { size: 96x32; protocol: json; envelope: true; brightness: 40 }\nscreen s { text: \"만차\" }",
    );
    let (_emulator, link) = project.emulate("tcp://127.0.0.1:0");
    project.run(&format!("send a.sign --link a={link}")).ok();

    for envelope in ["", "--envelope"] {
        let read = |action: &str| {
            project
                .run(&format!("ctl {link} {action} --protocol json --json-name a {envelope} --format json"))
                .records()
                .remove(0)
        };
        assert_eq!(read("text")["messages"][0]["text"], "만차");
        assert_eq!(json!([read("configuration")["brightness"], read("configuration")["power"]]), json!([40, "on"]));
    }
}

#[test]
fn a_new_project_fits_the_board_that_it_is_made_from() {
    for (size, colors) in [("64x16", "3"), ("128x48", "256")] {
        let project = Project::empty();
        let (mut emulator, link) =
            project.emulate(&format!("tcp://127.0.0.1:0 --size {size} --colors {colors} --address 3"));
        project.run(&format!("new site --from {link} --address 3")).ok();

        let program = project.read("site/hello.sign");
        assert!(program.contains(&format!("size: {size}\n  colors: {colors}\n")), "{program}");
        for command in ["fmt --check", "test", "doctor", "send"] {
            project.run(&format!("{command} site/hello.sign")).ok();
        }
        emulator.expect("안녕");
    }
}

#[test]
fn every_ready_made_program_takes_a_board() {
    let project = Project::empty();
    let (_emulator, link) = project.emulate("tcp://127.0.0.1:0 --size 192x64");

    for name in ["hello", "parking", "gate", "production", "bus", "air", "safety", "lobby", "carpark"] {
        project.run(&format!("new {name} --template {name} --from {link}")).ok();
        project.run(&format!("check {name}")).ok();
        assert_eq!(project.read(&format!("{name}/{name}.sign")).matches("size: 192x64").count(), 1, "{name}");
    }
}

#[test]
fn no_project_is_made_from_a_silent_board() {
    let (project, board) = (Project::empty(), scripted(&[]));
    project.run(&format!("new site --from {} --timeout 50ms", board.link)).fails(1, "nothing was made");
    assert!(!project.path("site").exists());
}
