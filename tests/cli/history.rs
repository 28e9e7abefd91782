//! Traces, and what `history` tells from them.

use serde_json::{Value, json};

use crate::support::sign::Sign;
use crate::support::{Project, eventually, repository};

const PROGRAM: &str = r#"timezone "America/St_Johns"
sign a { size: 96x32 }
counter c { text: "42" }
source v { push: true }
screen s { when: v != (); text: "{v}" }
page p { text: "환영" }"#;

fn told(project: &Project, flags: &str) -> Vec<Value> {
    let records = project.run(&format!("history {flags} --device a --format json")).records();
    records.iter().map(|record| json!([record["state"], record["text"]])).collect()
}

#[test]
fn it_tells_what_was_acknowledged_and_when_nothing_could_be() {
    let project = Project::new(PROGRAM);
    let (emulator, link) = project.emulate("tcp://127.0.0.1:0");
    let (mut run, server) = project.serve(&format!("run a.sign --at '2026-03-03 14:00' --trace days/ --link a={link}"));
    let wait_for = |key: &str, wanted: &str| eventually(wanted, || server.status()["devices"][0][key] == wanted);

    wait_for("state", "current");
    server.push("v", "=1+1 주차");
    wait_for("text", "=1+1 주차");
    drop(emulator);
    wait_for("state", "unreachable");
    server.push("v", "never seen");
    let outage = server.status()["time"].as_str().unwrap().to_owned();
    eventually("a later time", || server.status()["time"] != outage.as_str());
    run.stop("TERM");

    let changes = told(&project, "days");
    let last = ["acknowledged", "unreachable", "stopped"].map(|state| json!([state, "=1+1 주차"]));
    assert!(changes.ends_with(&last) && changes.contains(&json!(["acknowledged", "환영"])), "{changes:?}");
    assert!(outage.ends_with("-03:30"));
    assert_eq!(told(&project, &format!("days --at {outage}")), last[1..2]);

    let drawn = project.run("history days --at '2026-03-03 15:00'").ok();
    assert!(
        drawn.contains("2026-03-03 15:00:00 -03:30  c: signscript was not running") && drawn.contains('█'),
        "{drawn}"
    );
    project.run("history days --at '2026-03-03 13:00'").fails(1, "it begins at 2026-03-03 14:00");
    project.run("history days --device b").fails(2, "unknown device");

    project.run("history days --from 2026-03-03 --to 2026-03-04 -o day.csv").ok();
    let csv = project.read("day.csv");
    assert!(csv.starts_with("\u{FEFF}time,") && csv.contains(",\"'=1+1 주차\",acknowledged,on,UTC-03:30\r\n"), "{csv}");

    let first_day = project.run("decode days/2026-03-03.jsonl").ok();
    project.write("days/2026-03-04.jsonl", project.read("days/2026-03-03.jsonl").replace("03-03T", "03-04T"));
    let both_days = project.run("decode days").ok();
    assert!(both_days.starts_with(&first_day) && both_days.contains("2026-03-04T14:00"), "{both_days}");

    project.write("days/2026-03-05.jsonl", "torn\n");
    assert!(project.run("decode days").out.contains("2026-03-05.jsonl: line 1:"));
}

#[test]
fn each_days_file_stands_alone_and_a_kill_leaves_a_gap() {
    let (project, sign) = (Project::new(PROGRAM), Sign::tcp());
    let flags = format!("--state state --trace days/ --link a={}", sign.link);
    project.run(&format!("send a.sign --at '2026-03-01 12:00' {flags}")).ok();

    // The page is in flash by now, and is not sent again.
    let (mut run, _) = project.serve(&format!("run a.sign --at '2026-03-02 23:59:59' {flags}"));
    eventually("the next day", || {
        std::fs::read_to_string(project.path("days/2026-03-03.jsonl")).is_ok_and(|text| text.contains("\"c\",\"hex"))
    });
    run.stop("KILL");

    for trace in ["days", "days/2026-03-03.jsonl"] {
        assert_eq!(told(&project, &format!("{trace} --at '2026-03-03 00:00:30'")), [json!(["acknowledged", "환영"])]);
        assert_eq!(told(&project, &format!("{trace} --at '2026-03-03 00:10'")), [json!(["unrecorded", "환영"])]);
    }

    project.write("torn.jsonl", project.read("days/2026-03-03.jsonl") + "{\"time\":\"2026");
    project
        .run(&format!("send a.sign --at '2026-03-03 01:00' --set v=5 --trace torn.jsonl --link a={}", sign.link))
        .ok();
    assert!(project.run("history torn.jsonl").err.contains("1 line"));
    assert_eq!(told(&project, "torn.jsonl").last(), Some(&json!(["stopped", "5"])));
}

#[test]
fn it_claims_no_text_that_a_restart_or_a_damaged_line_may_have_taken_away() {
    let (project, sign) = (Project::new("sign a { size: 96x32 }\nscreen s { text: \"old\" }"), Sign::tcp());
    let run = |time| {
        project.run(&format!("run a.sign --at '2026-03-03 {time}' --for 1s --trace t --link a={}", sign.link)).ok()
    };
    run("10:00");
    project.write("a.sign", "sign a { size: 96x32 }\nscreen s { during: sun; text: \"old\" }");
    run("11:00");
    assert_eq!(told(&project, "t --at '2026-03-03 11:00:00.9'"), [json!(["acknowledged", ""])]);

    project.write("bad", project.read("t").replace("\"event\":\"stop\"}", ""));
    assert_eq!(told(&project, "bad --at '2026-03-03 11:00:01.9'")[0][0], "unrecorded");

    project.run("send a.sign --virtual --at '2026-03-08 12:00' --trace t").ok();
    assert!(told(&project, "t").contains(&json!(["virtual", "old"])));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_reported_once_and_the_sign_carries_on() {
    let (project, sign) = (Project::new(PROGRAM), Sign::tcp());
    let (mut run, server) = project.serve(&format!("run a.sign --trace /dev/full --link a={}", sign.link));

    for number in 1000..1005 {
        server.push("v", &number.to_string());
        sign.until(&number.to_string());
    }
    assert!(run.stop("TERM").success());
    assert_eq!(run.log.matches("cannot write the trace").count(), 1, "{}", run.log);
}

#[test]
fn a_trace_in_the_first_releases_format_decodes_and_tells_its_history() {
    let project = Project::empty();
    project.write("old.jsonl", std::fs::read(repository().join("tests/cli/packets-only.jsonl")).unwrap());

    assert!(project.run("decode old.jsonl").ok().contains("주차 42"));
    let changes = told(&project, "old.jsonl");
    assert!(changes.contains(&json!(["acknowledged", "주차 42"])), "{changes:?}");
    assert_eq!(changes.last(), Some(&json!(["silent", "주차 41"])));
}
