//! `doctor`.

use crate::commissioning::FIRMWARE;
use crate::support::sign::{Manner, scripted, scripted_with};
use crate::support::{Project, free_port};

/// The exit status, and each finding that is not `ok`, as `level check: message; help`.
fn findings(project: &Project) -> (i32, Vec<String>) {
    let ran = project.run("doctor a.sign --format json");
    let records = ran.out.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());

    let line = |record: serde_json::Value| {
        let [level, check, message, help] =
            ["level", "check", "message", "help"].map(|name| record[name].as_str().unwrap().to_owned());
        format!("{level} {check}: {message}; {help}")
    };
    (ran.code.unwrap(), records.filter(|record| record["level"] != "ok").map(line).collect())
}

#[track_caller]
fn assert_finds(project: &Project, code: i32, expected: &[(&str, &str)]) {
    let (status, found) = findings(project);
    let is_alike = found.len() == expected.len()
        && found
            .iter()
            .zip(expected)
            .all(|(found, (start, remedy))| found.starts_with(start) && found.contains(remedy));
    assert!(status == code && is_alike, "{status} {found:#?}");
}

#[test]
fn a_board_is_held_against_the_program_and_is_only_asked() {
    let firmware = FIRMWARE.replace("S4P", "S2P");
    let board = scripted(&[
        ("![0031", "![00310001010000245!]"),
        ("![0081", &firmware),
        ("![0043", "![0043 02 06 0!]"),
        ("![00B30", "![00B3 0,0,1,4,4,4,00!]"),
    ]);
    let sign = |properties: &str| format!("sign a {{ link: \"{}\"; {properties} }}\n", board.link);

    let project = Project::new(&(sign("size: 96x32; brightness: auto") + "screen s { text: white \"a\" }"));
    assert_finds(&project, 0, &[]);

    let screen = "screen s { layout: three_rows; section bottom { text: #FF8000 \"{@time}\" } }";
    project.write("a.sign", sign("size: 96x48; colors: 256; relay3: true") + screen);
    assert_finds(
        &project,
        1,
        &[
            ("error size", "`size: 96x32`"),
            ("error sections", "`sections: 2`"),
            ("error colors", "`colors: 8`"),
            ("error firmware", "V4.5.4"),
            ("warning clock", "signscript send"),
            ("error ports", "ports --j4 four-relays"),
        ],
    );

    let asked = board.so_far();
    assert!(
        asked.iter().all(|packet| ["![0031!]", "![0081!]", "![0043!]", "![00B30!]"].contains(&packet.as_str())),
        "{asked:?}"
    );
}

#[test]
fn a_remedy_that_is_a_command_works_as_it_is_printed() {
    let project = Project::empty();
    let (_emulator, link) = project.emulate("tcp://127.0.0.1:0 --address 2");
    let sign = format!("sign a {{ size: 128x32; link: \"{link}?connect=each\"; address: 2 }}");
    project.write("a.sign", format!("{sign}\nsource air {{ sensor: a }}\nscreen s {{ text: \"{{@time}}\" }}"));

    let (_, found) = findings(&project);
    assert_eq!(found.len(), 3, "{found:#?}");
    for finding in found {
        let command = finding.split('`').find_map(|part| part.strip_prefix("signscript ")).unwrap();
        let yes = if command.starts_with("ctl") { "--yes" } else { "" };
        project.run(&format!("{} {yes}", command.replace('"', "'").replace("FILE", "a.sign"))).ok();
    }
    assert_finds(&project, 0, &[]);
}

#[test]
fn a_device_that_does_not_answer_gets_its_likely_cause() {
    let project = Project::empty();
    let (_elsewhere, at_three) = project.emulate("tcp://127.0.0.1:0 --address 3");
    let (_old, of_2013) = project.emulate("tcp://127.0.0.1:0 --generation dibd");
    let closed = format!("tcp://127.0.0.1:{}", free_port());

    let links = [at_three, of_2013, closed, "serial:/dev/no-such-port".to_owned()];
    let sign =
        |(index, link)| format!("sign s{index} {{ size: 96x32; link: \"{link}\"; timeout: 500ms; retries: 0 }}\n");
    project.write("a.sign", links.iter().enumerate().map(sign).collect::<String>() + "counter c { text: \"1\" }");

    let link = "error link";
    let causes = [(link, "`address: 3`"), (link, "`generation: dibd`"), (link, "lan list"), (link, "signscript ports")];
    assert_finds(&project, 1, &[&causes[..], &[("warning link", "no link")]].concat());
}

#[test]
fn a_board_that_is_slow_or_hangs_up_is_still_asked_everything() {
    let script =
        [("![0031", "![00312603017093000!]"), ("![0081", FIRMWARE), ("![0043", "![0043F!]"), ("![00B30", "![00B3F!]")];

    for (manner, finding) in
        [(Manner::HangingUp, ("warning link", "connect=each")), (Manner::Late, ("error link", "`timeout:"))]
    {
        let board = scripted_with(&script, manner);
        let timeout = if manner == Manner::Late { "200ms" } else { "5s" };
        let project = Project::new(&format!(
            "sign a {{ size: 64x16; link: \"{}\"; timeout: {timeout}; retries: 5 }}",
            board.link
        ));
        assert_finds(&project, 1, &[("error size", "96x32"), finding]);
    }
}

#[test]
fn a_text_that_reads_an_absent_key_would_not_show_rightly() {
    let project =
        Project::new("sign a { size: 96x32 }\nsource lot { file: \"lot.json\" }\nscreen s { text: \"{lot.free}\" }");
    project.write("lot.json", r#"{"spaces": 1}"#);
    assert_finds(&project, 1, &[("warning link", ""), ("error script", "has no `free`")]);
}

#[test]
fn each_source_gives_one_reading_or_says_why_not() {
    let project = Project::new(&format!(
        r#"counter c {{ text: "{{lot.free + 1}}" }}
        source lot {{ file: "lot.json" }}
        source old {{ file: "old.txt"; stale: 1h }}
        source gone {{ file: "gone.json" }}
        source web {{ http: "http://127.0.0.1:{}/?key=hunter2hunter2" }}
        source car {{ push: true }}"#,
        free_port()
    ));
    project.write("lot.json", r#"{"free": 41}"#);
    project.write("old.txt", "5");
    let yesterday = std::time::SystemTime::now() - std::time::Duration::from_secs(86_400);
    std::fs::File::options().write(true).open(project.path("old.txt")).unwrap().set_modified(yesterday).unwrap();

    let reading = "error reading";
    assert_finds(&project, 1, &[("warning link", ""), (reading, "stale"), (reading, "gone.json"), (reading, "`http`")]);

    let report = project.run("doctor a.sign").out;
    assert!(report.contains(r#"{"free":41}"#) && !report.contains("hunter2"), "{report}");
    assert!(!project.path(".signscript").exists());
}
