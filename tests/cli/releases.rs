//! What worked with a release still works. Each folder of `tests/releases` is frozen, and is never edited.
//!
//! Beside each program there, `NAME.shown.sign` holds what that release showed for it, as tests.

use std::path::PathBuf;

use crate::support::{Project, files_under, repository};

fn releases() -> Vec<PathBuf> {
    let folders = repository().join("tests/releases").read_dir().unwrap();
    folders.map(|entry| entry.unwrap().path()).collect()
}

/// The lines of the file with this name, from every release.
fn listed(name: &str) -> Vec<String> {
    let texts = releases().into_iter().map(|release| std::fs::read_to_string(release.join(name)).unwrap());
    let lines: Vec<String> = texts.collect::<String>().lines().map(str::to_owned).collect();

    assert!(!lines.is_empty(), "{name}");
    lines
}

#[test]
fn released_programs_pass_their_tests_and_show_what_they_showed() {
    let mut programs = files_under("tests/releases", "sign");
    programs.retain(|path| path.to_string_lossy().ends_with(".shown.sign"));
    assert!(programs.len() > 20);

    for program in programs {
        let output = Project::empty().command("test").arg(&program).env("TZ", "UTC").output().unwrap();
        let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(output.status.success() && said.contains("at 2026-"), "{}\n{said}", program.display());
    }
}

#[test]
fn released_commands_keep_their_flags() {
    let project = Project::empty();

    for line in listed("flags.txt") {
        let (command, flags) = line.split_once(": ").unwrap();
        let help = project.run(&format!("{command} --help")).ok();
        let words: Vec<&str> = help.split([' ', ',', '\n']).collect();
        for flag in flags.split(' ') {
            assert!(words.contains(&flag), "`{command}` has lost {flag}");
        }
    }
}

#[test]
fn released_status_keys_and_metrics_are_still_served() {
    let project = Project::new("sign a { size: 96x32 }\nsource n { push: true }\nscreen s { text: \"{n}\" }");
    let (_run, server) = project.serve("run a.sign");
    assert_eq!(server.push("n", "1"), 200);

    let status = server.status();
    for pointer in listed("status.txt") {
        assert!(status.pointer(&pointer).is_some(), "/status has lost {pointer}");
    }

    let metrics = server.get("/metrics").1;
    for metric in listed("metrics.txt") {
        assert!(metrics.contains(&format!("# TYPE {metric}\n")), "/metrics has lost {metric}");
    }
}
