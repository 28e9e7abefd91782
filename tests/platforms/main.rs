//! The builds for other systems, under Wine or qemu. `dist/try` builds them, and names one in `SIGNSCRIPT_UNDER_TEST`.

#![cfg(unix)]
#![expect(clippy::disallowed_methods, clippy::disallowed_types, reason = "these tests do I/O")]

#[path = "../support/mod.rs"]
mod support;

mod windows;

use support::sign::Sign;
use support::{Project, repository};

const COUNTING: &str = r#"sign a { size: 96x32 }
    source car { push: true }
    keep cars = 0
    on car { cars += 1; }
    screen s { text: "입차 {cars}" }"#;

/// What the program calls a pseudo-terminal.
fn serial_link(sign: &Sign) -> String {
    if windows::is_under_test() { windows::com_port(sign, 7, "COM7") } else { sign.link.clone() }
}

#[test]
#[ignore = "needs a build for another system"]
fn every_ready_made_program_passes_its_tests() {
    let project = Project::empty();
    for folder in repository().join("scripts").read_dir().unwrap() {
        let name = folder.unwrap().file_name().into_string().unwrap();
        project.run(&format!("new '주차장 {name}' --template {name}")).ok();

        let report = project.run(&format!("test '주차장 {name}'")).ok();
        assert!(report.contains("ok"), "{name}: {report}");
    }
}

#[test]
#[ignore = "needs a build for another system"]
fn an_edit_and_new_data_reach_a_sign_over_tcp() {
    let (project, sign) = (Project::empty(), Sign::tcp());
    let program = |word: &str| {
        format!(
            "sign a {{ size: 96x32 }}\r\nsource n {{ file: \"자료/수.txt\" }}\r\nscreen s {{ text: \"{word} {{n}}\" }}"
        )
    };
    project.write("정문/a.sign", program("주차"));
    project.write("정문/자료/수.txt", "41");

    let _watch = project.spawn(&format!("watch 정문/a.sign --link a={}", sign.link));
    sign.until("주차 41");
    project.write("정문/자료/수.txt", "42");
    sign.until("주차 42");
    project.write("정문/a.sign", program("빈칸"));
    sign.until("빈칸 42");
}

#[test]
#[ignore = "needs a build for another system"]
fn a_sign_on_a_serial_port_gets_its_text() {
    let (project, sign) = (Project::new(COUNTING), Sign::pty());
    project.run(&format!("send a.sign --link a={}", serial_link(&sign))).ok();
    sign.until("입차 0");
}

#[test]
#[ignore = "needs a build for another system"]
fn what_a_push_has_counted_outlasts_a_kill() {
    let (project, sign) = (Project::new(COUNTING), Sign::tcp());
    let line = format!("run a.sign --link a={}", sign.link);

    let (mut first, server) = project.serve(&line);
    assert_eq!([server.push("car", "1"), server.push("car", "2")], [200; 2]);
    sign.until("입차 2");
    first.stop("KILL");

    let (_second, server) = project.serve(&line);
    assert_eq!(server.push("car", "3"), 200);
    sign.until("입차 3");
}
