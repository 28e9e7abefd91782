use crate::support::{Project, eventually, showing};

#[test]
fn a_command_runs_with_no_shell_and_within_its_time() {
    showing("command: \"echo\", \"$HOME;\"", "{v}").1.expect("<$HOME;>");
    showing("command: \"sleep\", \"300\"; timeout: 50ms", "{v}").1.expect("50ms");
    showing("command: \"yes\"", "{v}").1.expect("4 MiB");
    let project =
        Project::new("sign a { size: 96x32 }\nsource v { command: \"touch\", \"ran\" }\ntest \"t\" { wait(\"1m\"); }");
    for command in ["check", "build", "preview", "test"] {
        project.run(&format!("{command} a.sign")).ok();
    }
    assert!(!project.path("ran").exists());
}

#[test]
fn a_command_that_overruns_leaves_no_children_and_tells_no_secret() {
    let project = Project::new(
        r#"sign a { size: 96x32 }
        source slow { command: "sh", "-c", "sleep 300 & echo $! > child"; timeout: 500ms }
        source rude { command: "sh", "-c", "echo bad login $PGPASSWORD >&2; false" }"#,
    );
    let log = project.command("send a.sign").env("PGPASSWORD", "hunter2").output().unwrap().stderr;
    assert!(String::from_utf8(log).unwrap().contains("bad login ***"));
    let state = || std::fs::read_to_string(format!("/proc/{}/stat", project.read("child").trim()));
    eventually("the child has ended", || !state().is_ok_and(|state| state.contains(") S ")));
}

#[test]
fn a_command_has_answered_though_its_helper_holds_the_pipes() {
    showing("command: \"sh\", \"-c\", \"sleep 5 & echo 42\"; timeout: 4s", "{v}").1.expect("<42>");
    showing("command: \"sh\", \"-c\", \"(sleep 0.3; echo 43) &\"", "{v}").1.expect("<43>");
    showing("command: \"sh\", \"-c\", \"printf 12; (sleep 0.3; echo 5) &\"", "{v}").1.expect("<125>");
}
