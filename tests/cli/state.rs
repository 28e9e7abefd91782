//! The state file: kept values, and the record that spares the sign's flash.

use serde_json::{Value, json};

use crate::support::Project;
use crate::support::sign::Sign;

const COUNTING: &str = "sign a { size: 96x32 }\nsource car { push: true }\nkeep cars = 0
    on car { cars += 1; }\nscreen s { text: \"{cars}\" }";
const STATE: &str = ".signscript/a/state.json";

fn cars(project: &Project) -> u64 {
    serde_json::from_str::<Value>(&project.read(STATE)).unwrap()["keep"]["cars"].as_u64().unwrap()
}

#[test]
fn a_push_that_was_answered_survives_kill_9() {
    let (project, mut answered) = (Project::new(COUNTING), 0);
    for round in 1..=6 {
        let (mut run, server) = project.serve("run a.sign");
        let (sender, answers) = std::sync::mpsc::channel();
        std::thread::spawn(
            move || while server.request("POST /data/car", "", "1").is_some() && sender.send(()).is_ok() {},
        );
        answered += answers.iter().take(round * 3).count() as u64;
        run.stop("KILL");
        answered += answers.iter().count() as u64;
        assert!((answered..=answered + round as u64).contains(&cars(&project)), "{answered} answered");
    }
}

#[test]
fn the_first_released_format_opens_whole() {
    let project = Project::new(&format!(
        "timezone \"Asia/Seoul\"\n{COUNTING}\nat 00:00 or later {{ cars += 100; }}\npage p {{ text: \"closed\" }}"
    ));
    let sign = Sign::tcp();
    project.write(STATE, include_str!("state-1.json").replace("tcp://127.0.0.1:5000", &sign.link));
    project.run(&format!("send a.sign --at '2026-03-03 09:00' --link a={}", sign.link)).ok();
    let packets = sign.so_far();
    assert!(packets[0].ends_with("T0141!]") && packets.iter().all(|packet| packet.starts_with("![000")), "{packets:?}");
    assert_eq!(
        serde_json::from_str::<Value>(&project.read(STATE)).unwrap()["keep"]["unused"],
        json!({"a": [1.5, "b"]})
    );
}

#[test]
fn a_damaged_or_newer_file_is_set_aside() {
    let project = Project::new(COUNTING);
    for (number, content) in [(1, r#"{"version": 1, "keep": {"ca"#), (2, r#"{"version": 2}"#), (3, "")] {
        project.write(STATE, content);
        let name = format!("state.set-aside-{number}.json");
        assert!(project.run("run a.sign --for 50ms").err.contains(&name));
        assert_eq!(project.read(&format!(".signscript/a/{name}")), content);
    }
}

#[test]
fn two_runs_cannot_share_a_state_and_a_virtual_one_leaves_it_alone() {
    let project = Project::new(COUNTING);
    let (_run, server) = project.serve("run a.sign");
    server.push("car", "1");
    project.run("run a.sign --for 1s").fails(1, "another");
    let (_other, other) = project.serve("run a.sign --virtual");
    assert_eq!((other.push("car", "1"), other.push("car", "1"), cars(&project)), (200, 200, 1));
}

#[test]
fn a_timers_total_is_stored_at_a_clean_stop() {
    let project =
        Project::new("sign a { size: 96x32 }\nkeep cars = 0\nevery 10ms { if cars < 20 { cars += 1; log(cars); } }");
    let mut run = project.spawn("run a.sign --log json");
    run.expect(r#""message":"20""#);
    assert!(cars(&project) < 20);
    assert!(run.stop("TERM").success());
    assert_eq!(cars(&project), 20);
}

#[test]
fn pages_are_written_when_they_differ_or_by_force() {
    let program =
        |second: &str| format!("sign a {{ size: 96x32; attributes: short }}\npage p {{ text: \"one\" }}\n{second}");
    let (project, sign) = (Project::empty(), Sign::tcp());
    let flash = |second: &str, flags: &str| {
        project.write("a.sign", program(second));
        project.run(&format!("send a.sign --link a={} {flags}", sign.link)).ok();
        sign.so_far().into_iter().filter(|packet| !packet.starts_with("![000")).collect::<Vec<_>>()
    };
    let all = ["![006199!]", "![006002!]", "![001one!]", "![001/P0100two!]"];
    assert_eq!(flash("page q { text: \"two\" }", ""), all);
    assert_eq!(flash("page q { text: \"two\" }", ""), [""; 0]);
    assert_eq!(flash("page q { text: \"two\" }", "--force"), all);
    assert_eq!(flash("page q { text: \"2\" }", ""), ["![001/P01002!]"]);
    assert_eq!(flash("", ""), ["![006101!]", "![006001!]"]);
}

#[test]
fn a_made_up_time_resets_no_total_unless_the_state_is_named() {
    let project = Project::new(&format!("{COUNTING}\nat 00:00 or later {{ cars = 0; }}"));
    project.run("send a.sign --set car=1").ok();
    for (flags, left) in [("", 1), ("--state .signscript/a", 0)] {
        project.run(&format!("send a.sign --at '2060-03-01 09:00' {flags}")).ok();
        assert_eq!(cars(&project), left);
    }
}

const TICKING: &str =
    "sign a { size: 96x32 }\nkeep cars = 0\nevery 10ms { if cars < 20 { cars += 1; log(`n${cars}`); } }";

#[test]
fn a_hang_up_stores_the_state_and_under_nohup_is_ignored() {
    let project = Project::new(TICKING);
    let start = |disposition: &str| {
        let mut command = std::process::Command::new("env");
        command.args([disposition, env!("CARGO_BIN_EXE_signscript"), "run", "a.sign", "--for", "2s"]);
        command.current_dir(project.path("."));
        crate::support::Process::start(command)
    };

    let mut run = start("--default-signal=HUP");
    run.expect("n20");
    assert!(run.stop("HUP").success());
    assert_eq!(cars(&project), 20);

    std::fs::remove_file(project.path(STATE)).unwrap();
    let mut run = start("--ignore-signal=HUP");
    run.expect("n1");
    assert!(run.stop("HUP").success() && run.log.contains("n20"));
}

#[test]
fn a_failed_write_is_tried_again_and_one_that_still_fails_is_the_exit_status() {
    let project = Project::new(TICKING);
    let obstacle = project.path(&format!("{STATE}.tmp"));
    std::fs::create_dir_all(&obstacle).unwrap();

    let mut run = project.spawn("run a.sign");
    run.expect("cannot write");
    assert_eq!(run.stop("TERM").code(), Some(1));
    assert!(run.log.contains("the last changes to the state are lost"));

    let mut run = project.spawn("run a.sign");
    run.expect("cannot write");
    std::fs::remove_dir(&obstacle).unwrap();
    run.expect("the state is written again");
    assert!(run.stop("TERM").success());
}

#[test]
fn a_program_that_has_the_state_only_for_mqtt_still_runs_twice() {
    let broker = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let project = Project::new(&format!(
        "sign a {{ size: 96x32 }}\nsource v {{ mqtt: \"mqtt://{}/t\"; }}",
        broker.local_addr().unwrap()
    ));
    let (_service, _) = project.serve("run a.sign");

    let second = project.run("run a.sign --for 50ms");
    assert!(second.code == Some(0) && second.err.contains("will not be queued"), "{second:?}");
}
