//! `ctl`, `emulate` and `decode`.

use serde_json::json;

use crate::support::Project;
use crate::support::sign::Sign;

#[test]
fn ctl_sends_the_manuals_packets() {
    let (project, sign) = (Project::empty(), Sign::tcp());
    for (action, packet) in [
        ("power on", "![00211!]"),
        ("brightness 50", "![005050!]"),
        ("image 5", "![0020005!]"),
        ("page-count 3", "![006003!]"),
        ("fill red", "![00701!]"),
        ("clear", "![00621!]"),
        ("signal 821:11", "![0052821:11!]"),
        ("stroke 1.5 1", "![0056 15 10!]"),
        ("relay 3 2s", "![002261696616960002061696!]"),
        ("page-count 30", "![006030!]"),
        ("delete-pages --yes", "![006199!]"),
        ("reset --yes", "![0041!]"),
        ("raw '![000Hello!]'", "![000Hello!]"),
    ] {
        project.run(&format!("ctl {} {action}", sign.link)).ok();
        assert_eq!(sign.so_far(), [packet]);
    }
}

#[test]
fn what_destroys_needs_a_yes() {
    let (project, sign) = (Project::empty(), Sign::tcp());
    let old_resize = "size 96x32 --protocol hex --generation dibd";
    for action in ["reset", "factory-reset", "delete-pages", "size 96x32", "raw '![0042!]'", old_resize] {
        project.run(&format!("ctl {} {action}", sign.link)).fails(2, "--yes");
    }
    for packet in
        ["![00410!]", "![00L199!]", "![00M3!]", "![00421!]", "![00B2 0,1,0,4,4,4!]", "10 02 00 00 01 89 10 03"]
    {
        project.run(&format!("ctl {} raw '{packet}'", sign.link)).fails(2, "--yes");
    }
    project.run(&format!("ctl {} show Hello", sign.link)).fails(2, "signscript send");
    assert_eq!(sign.so_far(), [""; 0]);
}

#[test]
fn what_ctl_sets_it_reads_back_in_either_protocol() {
    let project = Project::empty();
    let (_emulator, link) = project.emulate("tcp://127.0.0.1:0");
    for (protocol, level) in [("ascii", 30), ("hex", 40)] {
        let ctl = |action: &str| {
            project.run(&format!("ctl {link} {action} --protocol {protocol} --format json")).records().remove(0)
        };
        let settings = [
            format!("brightness {level}"),
            format!("size {}x48 --yes", level * 8),
            format!("clock '20{level}-03-02 09:00'"),
        ];
        for action in settings.iter().map(String::as_str).chain(["ping", "relay 1 2s", "defaults /C1", "key F1"]) {
            assert_eq!(ctl(action)["result"], "done", "{action}");
        }
        let info = ctl("info").to_string();
        assert!(
            [format!(":{level}"), format!("{}x48", level * 8), format!("20{level}-03-02")]
                .iter()
                .all(|part| info.contains(part)),
            "{info}"
        );
        assert!(ctl("sensor")["temperature"].is_number());
    }
}

#[test]
fn a_scan_finds_the_addresses() {
    let project = Project::empty();
    let (_emulator, link) = project.emulate("pty: --address 2,9 --generation dibd");
    let found = project.run(&format!("ctl {link} scan --generation dibd --timeout 400ms --format json")).records();
    assert_eq!(found, [json!({"address": 2, "baud": 115_200}), json!({"address": 9, "baud": 115_200})]);
}

#[test]
fn ctl_drives_a_counter() {
    let project = Project::empty();
    let (mut emulator, link) = project.emulate("pty: --protocol ocs --board 3");
    for (action, shown) in [("show 10.2", "10.2"), ("decimal 4112", "0411.2"), ("dot all off", "04112")] {
        project.run(&format!("ctl {link} {action} --protocol ocs --board 3")).ok();
        emulator.expect(&format!("board 3: {shown}"));
    }
}

#[test]
fn decode_finds_its_way_after_garbage_and_says_what_is_wrong() {
    let project = Project::empty();
    project.write(
        "capture",
        b"\xFF\x00![000/C1\xB0\xA1!]\x10\x02\x00\x00\x09![000/F0099x!]\x10\x02\x00\x00\x02\x41\x01\x10\x03",
    );
    let ran = project.run("decode capture --format json");
    let records: Vec<serde_json::Value> = ran.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(
        (ran.code, &records[1]["text"], &records.last().unwrap()["what"]),
        (Some(1), &json!("가"), &json!("power on"))
    );
    assert!(
        records.iter().any(|record| record["error"].as_str().is_some_and(|error| error.contains("font"))),
        "{}",
        ran.out
    );
}

#[test]
fn old_packets_become_a_program_with_the_same_picture() {
    let project = Project::empty();
    project.write("old.txt", "![000/P0000/Y0004/C2  정기차량/U010!]\n![000/P0001/Y0408/E0606/S1000/C1a//b {x} /G4\"12가3456\" and more!]\n![001/i20:/i22!]\n");
    project.write("a.sign", project.run("decode old.txt --to-sign --size 96x32").ok());
    project.run("fmt --check a.sign").ok();
    project.write("new.bin", project.run("build a.sign --format raw").bytes);
    let messages = |file: &str| {
        let records = project.run(&format!("decode {file} --format json")).records().into_iter();
        let mut messages: Vec<_> = records.filter(|record| record["text"].is_string()).collect();
        messages.iter_mut().for_each(|record| {
            record.as_object_mut().unwrap().retain(|name, _| !["hex", "packet"].contains(&name.as_str()))
        });
        messages
    };
    assert_eq!(messages("old.txt").len(), 3);
    assert_eq!(messages("new.bin"), messages("old.txt"));
}

#[test]
fn a_cycle_of_images_is_no_bad_packet() {
    let project = Project::new("");
    project.write("cycle.txt", "![0020001 009 015!]\n");
    assert!(project.run("decode cycle.txt").ok().contains("001 009 015"));
}

#[test]
fn decode_reads_what_build_prints() {
    let sections = "layout: two_rows; section top { text: \"만차\" }; section bottom { text: \"b\" }";
    let project = Project::new(&format!("sign a {{ size: 96x32 }}\nscreen s {{ {sections} }}"));
    for protocol in ["ascii", "hex", "json"] {
        for format in ["text", "hex", "raw", "json"] {
            let built = project.run(&format!("build a.sign --protocol {protocol} --format {format}")).bytes;
            project.write("packets", built.trim_ascii_end());
            let texts: Vec<_> = project
                .run("decode packets --format json")
                .records()
                .iter()
                .map(|record| record["text"].clone())
                .collect();
            assert_eq!(texts, ["만차", "b"], "{protocol} {format}");
        }
    }
}

#[test]
fn to_sign_tells_the_generation_and_what_it_cannot_keep() {
    let project = Project::empty();
    project.write("old.txt", "![000/E1011ab!]\n");
    assert!(project.run("decode old.txt --to-sign").ok().contains("generation: dibd"));
    project.write("old.txt", "![000/P0000/S2099ABCDEFGHIJKLMNOP!]\n![000/P0001/X2024/Y0408x!]\n");
    project.run("decode old.txt --to-sign").fails(0, "may not overlap");

    project.write("old.txt", "![000a!]\n![002200020!]\n![0020005!]\n![00ZZ1!]\n![0031!]\n");
    let warnings = project.run("decode old.txt --to-sign").err;
    assert_eq!(warnings.lines().count(), 3, "{warnings}");
    assert!(["relay 1 on for 2s", "image 5", "ZZ"].iter().all(|what| warnings.contains(what)), "{warnings}");
}
