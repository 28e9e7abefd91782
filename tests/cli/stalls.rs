//! Nothing that hangs holds the signs up. A named pipe with nobody at its other end stands in for a disk that hangs.

use std::io::Write;
use std::net::TcpListener;
use std::process::Command;

use crate::support::sign::Sign;
use crate::support::{Project, showing};

fn hang(project: &Project, name: &str) {
    std::fs::create_dir_all(project.path(name).parent().unwrap()).unwrap();
    assert!(Command::new("mkfifo").arg(project.path(name)).status().unwrap().success());
}

fn alarm_and(more: &str, sign: &Sign) -> String {
    format!(
        "sign a {{ size: 96x32; link: \"{}\" }}\nsource fire {{ push: true }}\nscreen f {{ when: fire; text: \"FIRE\" }}\n{more}",
        sign.link
    )
}

#[test]
fn a_source_that_hangs_delays_nothing() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let others = format!(
        "lines: stdin }}\nsource slow {{ http: \"http://{}/\"; timeout: 5m }}\nsource stuck {{ command: \"sleep\", \"300\"; timeout: 5m",
        silent.local_addr().unwrap()
    );
    let (_project, mut run) = showing(&others, "{v}");
    writeln!(run.child.stdin.as_mut().unwrap(), "007").unwrap();
    run.expect("<007>");
    assert!(run.stop("TERM").success());
}

#[test]
fn a_log_that_nobody_reads_stops_nothing() {
    let sign = Sign::tcp();
    let project = Project::new(
        "sign a { size: 96x32 }\nvar n = 0\nscreen s { text: \"{n > 20}\" }
        every 10ms { n += 1; let line = \"\"; line.pad(900, 'x'); for i in 0..20 { log(line); } }",
    );
    let mut command = project.command(&format!("run a.sign --for 3s --link a={}", sign.link));
    let mut run = command.stderr(std::process::Stdio::piped()).spawn().unwrap();
    sign.until("true");
    assert!(run.wait().unwrap().success());
}

#[test]
fn a_write_that_hangs_holds_up_only_the_push_that_needs_it() {
    let sign = Sign::tcp();
    let counting = "source car { push: true }\nkeep cars = 0\non car { cars += 1; }\nscreen s { text: \"<{cars}>\" }";
    let project = Project::new(&alarm_and(counting, &sign));
    hang(&project, ".signscript/a/state.json.tmp");
    let (_run, server) = project.serve("run a.sign");

    let counter = server.clone();
    let counted = std::thread::spawn(move || counter.request("POST /data/car", "", "1"));
    sign.until("<1>");

    assert_eq!(server.push("fire", "true"), 200);
    sign.until("FIRE");
    assert!(!counted.is_finished());
}

#[test]
fn a_page_waits_for_its_record_and_live_text_does_not() {
    let sign = Sign::tcp();
    let project = Project::new(&alarm_and("page p { text: \"stored\" }", &sign));
    hang(&project, ".signscript/a/state.json.tmp");
    let (_run, server) = project.serve("run a.sign");

    // The sign's own pages are deleted first, of which there is no record to doubt.
    sign.until("![0061");
    server.push("fire", "true");
    assert!(sign.until("FIRE").iter().all(|packet| !packet.contains("stored")));

    // A write that fails holds nothing back.
    let pipe = project.path(".signscript/a/pipe");
    std::fs::rename(project.path(".signscript/a/state.json.tmp"), &pipe).unwrap();
    std::fs::read(pipe).unwrap();
    sign.until("stored");
}

#[test]
fn a_data_file_an_edit_and_a_trace_that_hang_hold_nothing_up() {
    let sign = Sign::tcp();
    let program = alarm_and(
        "source lot { file: \"lot.json\" }\nsource word { file: \"word.txt\" }\nscreen s { text: \"{word}\" }",
        &sign,
    );
    let project = Project::new(&program);
    for name in ["lot.json", "more.sign", "trace"] {
        hang(&project, name);
    }
    let _unread = std::fs::File::options().read(true).write(true).open(project.path("trace")).unwrap();
    let (_watch, server) = project.serve("watch a.sign --trace trace");

    project.write("a.sign", format!("{program}\nuse \"more.sign\""));
    project.write("word.txt", "saved");
    sign.until("saved");

    // More than a pipe holds.
    for _ in 0..100 {
        server.push("fire", "true");
        sign.until("FIRE");
        server.push("fire", "false");
        sign.until("saved");
    }
}
