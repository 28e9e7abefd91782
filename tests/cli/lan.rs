//! `lan`, always with `--to` and on loopback. Broadcasts are tried in `tests/external`.

use serde_json::json;

use crate::support::unit::{MAC, PASSWORD, Unit, answer};
use crate::support::{PATIENCE, Project, Ran};

fn lan(unit: &Unit, arguments: &str) -> Ran {
    let ran = Project::empty().run(&format!("lan {arguments} --to {}", unit.address));
    assert!(!ran.out.contains(PASSWORD) && !ran.err.contains(PASSWORD));
    ran
}

#[test]
fn a_unit_is_listed_once_with_its_link() {
    let unit = Unit::on_loopback(answer(), 0);

    let table = lan(&unit, "list --timeout 900ms").ok();
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|row| row.split_whitespace().collect()).collect();
    assert_eq!(rows, [[MAC, "192.168.0.10", "5000", "GATE", "tcp://192.168.0.10:5000"]]);

    let records = lan(&unit, "list --timeout 900ms --format json").records();
    assert_eq!((&records[0]["gateway"], &records[0]["dhcp"]), (&json!("192.168.0.1"), &json!(false)));
}

#[test]
fn nothing_is_changed_or_restarted_without_a_yes() {
    let unit = Unit::on_loopback(answer(), 0);

    lan(&unit, &format!("set {MAC} --ip 192.168.0.77")).fails(2, "--yes").fails(2, "192.168.0.10 -> 192.168.0.77");
    lan(&unit, &format!("restart {MAC}")).fails(2, "--yes");
    lan(&unit, &format!("set {MAC} --ip 192.168.0.255 --yes")).fails(2, "no unit can have");
    lan(&unit, "restart 54-FF-82-00-00-02 --yes --timeout 900ms").fails(1, MAC);
    assert_eq!(unit.orders.try_iter().count(), 0);

    lan(&unit, &format!("restart {MAC} --yes")).ok();
    assert_eq!(unit.orders.recv_timeout(PATIENCE).unwrap(), format!("RESET  {MAC}\r\n").as_bytes());
}

#[test]
fn a_setting_keeps_the_other_fields_and_is_sent_again_if_it_is_lost() {
    let unit = Unit::on_loopback(answer(), 1);
    let changes = "--ip 010.000.000.020 --mask 16 --gateway 10.0.0.1 --port 6000 --dial 10.0.0.5:7000";

    let records = lan(&unit, &format!("set {MAC} {changes} --yes --format json")).records();
    assert_eq!(records[0]["link"], "listen://0.0.0.0:7000?from=10.0.0.20");

    let addresses = "010.000.000.020  255.255.000.000  010.000.000.001  06000  30  010.000.000.005  07000  30";
    let expected =
        format!("SETT  {MAC}  {addresses}  {:20}  000  {:30}  {:20}  {PASSWORD:20}  30\r\n", "GATE", "", "site");
    assert_eq!(unit.orders.try_iter().collect::<Vec<_>>(), [expected.as_bytes(); 2]);
}

#[test]
fn a_setting_that_is_not_taken_fails() {
    let unit = Unit::on_loopback(answer(), usize::MAX);
    lan(&unit, &format!("set {MAC} --dhcp --yes --timeout 900ms")).fails(1, "still answers with other settings");
}

#[test]
fn the_emulator_is_found_and_set() {
    let project = Project::empty();
    let (mut emulator, link) = project.emulate("udp://127.0.0.1:0");
    let to = link.replace("udp://", "--to ");

    let found = project.run(&format!("lan list {to} --timeout 900ms --format json")).records();
    let mac = found[0]["mac"].as_str().unwrap();
    assert_eq!(project.run(&format!("lan set {mac} --dhcp --yes {to} --format json")).records()[0]["dhcp"], true);

    project.run(&format!("lan restart {mac} --yes {to}")).ok();
    emulator.expect("LAN restart");
}

#[test]
fn decode_explains_an_answer_without_its_password() {
    let project = Project::empty();
    project.write("capture", [b"![000a!]SEARCHING DIBD  B\r\n", &answer()[..], b"![000b!]"].concat());

    let records = project.run("decode capture --format json").records();
    let kinds: Vec<_> = records.iter().map(|record| record["protocol"].as_str().unwrap()).collect();
    assert_eq!((kinds, &records[2]["name"]), (vec!["ascii", "dbnet", "dbnet", "ascii"], &json!("GATE")));

    project.write("old", [&answer()[..111], b"![00211!]"].concat());
    assert_eq!(project.run("decode old --format json").records()[1]["what"], "power on");

    project.write("pasted", String::from_utf8(answer()).unwrap().replace('\r', ""));
    let row = |row: &[u8]| row.iter().map(|byte| format!("{byte:02X} ")).chain(["\n".to_owned()]).collect::<String>();
    project.write("dump", answer().chunks(16).map(row).collect::<String>());

    for flags in ["capture", "capture --format json", "capture --input hex", "capture --to-sign", "pasted", "dump"] {
        let ran = project.run(&format!("decode {flags}"));
        assert!(
            [PASSWORD, "68 75 6E 74"].iter().all(|secret| !format!("{}{}", ran.out, ran.err).contains(secret)),
            "{flags}"
        );
    }
}
