//! `new`, `check`, `build`, `preview`, `test`, `fmt` and the help.

use crate::support::{Project, files_under};

const LOT: &str =
    "timezone \"Asia/Seoul\"\nsign a { size: 96x32; attributes: short }\nsource lot { push: true; sample: {5} }
screen night { during: 22:00-06:00; text: \"night\" }
screen full { when: lot == 0; text: \"full\" }
screen free { layout: two_rows; section top { text: \"{lot}\" }; section bottom { text: \"free\" } }\n";

#[test]
fn every_template_is_tidy_passes_its_tests_and_runs() {
    for script in files_under("scripts", "sign") {
        let (project, name) = (Project::empty(), script.file_stem().unwrap().to_str().unwrap());
        project.run(&format!("new site --template {name}")).ok();
        assert!(project.read("site/.gitignore").contains(".signscript"));
        assert_eq!(project.run("check site").err, "");
        project.run("fmt --check site").ok();
        assert!(project.run("test site").ok().ends_with(" passed, 0 failed\n"));

        // The weather's server is not running.
        let said = project.run(&format!("watch site/{name}.sign --for 300ms")).err;
        assert!(!said.replace("(os error", "").contains("error"), "{said}");
        project.run(&format!("new site --template {name}")).fails(1, "site");
    }
}

#[test]
fn build_prints_every_format_and_only_what_an_edit_needs() {
    let project = Project::new(LOT);
    let build = |flags: &str| project.run(&format!("build a.sign --at '2026-03-02 09:00' {flags}"));
    assert_eq!(build("--format raw").ok(), "![000/Y00045!]![000/P0001/Y0408free!]");
    assert_eq!(build("--format hex --set lot=0").ok(), "21 5B 30 30 30 66 75 6C 6C 21 5D\n");
    project.write("old.sign", LOT.replace("\"free\"", "\"old\""));
    let records = build("--since old.sign --format json").records();
    assert!(records.len() == 1 && records[0]["device"] == "a" && records[0]["what"] == "screen free, section bottom");
    assert_eq!(build("--since a.sign").ok(), "");

    // A sign at another address, or spoken to in another way, holds nothing of the old program.
    for change in ["link: \"tcp://127.0.0.1:9\";", "protocol: hex;"] {
        project.write("old.sign", LOT.replacen("size:", &format!("{change} size:"), 1));
        assert_eq!(build("--since old.sign").ok(), build("").ok(), "{change}");
    }

    let at_rate = |baud| LOT.replacen("size:", &format!("link: \"serial:COM3?baud={baud}\"; size:"), 1);
    project.write("old.sign", at_rate(9600));
    project.write("a.sign", at_rate(115_200));
    assert_eq!(build("--since old.sign").ok(), build("").ok());
}

#[test]
fn a_preview_says_why_and_is_plain_when_piped() {
    let project = Project::new(LOT);
    let text = project.run("preview a.sign --at '2026-03-02 09:00' --set lot=3").ok();
    for part in ["screen free", "not night: the time is outside its `during`", "not full: its `when` is false", "█"] {
        assert!(text.contains(part) && !text.contains('\x1b'), "{text}");
    }
    let narrow = project.command("preview a.sign").env("COLUMNS", "60").output().unwrap().stdout;
    assert!(String::from_utf8(narrow).unwrap().lines().all(|line| line.chars().count() <= 60));
}

#[test]
fn a_gif_plays_the_program_in_simulated_time() {
    let project = Project::new("sign a { size: 64x16 }\nvar n = 0\nevery 1s { n += 1; }\nscreen s { text: \"{n}\" }");
    project.run("preview a.sign --for 5s -o a.gif").ok();
    let gif = gif::Decoder::new(std::fs::File::open(project.path("a.gif")).unwrap()).unwrap();
    assert_eq!(gif.into_iter().map(|frame| frame.unwrap().delay).collect::<Vec<_>>(), [100; 5]);
    project.run("preview a.sign -o a.png").ok();
    assert!(std::fs::read(project.path("a.png")).unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn a_failing_test_shows_its_line_both_values_and_the_picture() {
    let project = Project::new(&format!("{LOT}test \"t\" {{\n  assert_eq(shown(\"a\", \"top\"), \"6\");\n}}"));
    let ran = project.run("test a.sign").fails(1, "a.sign:8:3");
    assert!(ran.err.contains(r#"expected "6", actual "5""#) && ran.out.contains('█'));
}

#[test]
fn exit_statuses() {
    let project =
        Project::new("sign a { size: 96x32 }\nsource n { push: true; sample: \"B2\" }\nscreen s { text: \"{n > 5}\" }");
    for command in ["check", "build", "preview", "send"] {
        project.run(&format!("{command} a.sign")).fails(1, "a.sign:3:");
    }
    project.run("run a.sign --for 50ms").fails(0, "a.sign:3:");
    project.run("check none.sign").fails(1, "none.sign");
    project.run("build a.sign --device b").fails(2, "unknown");
    project.run("build a.sign --at noon").fails(2, "noon");
}

#[test]
fn an_unusual_space_between_two_parts_of_a_value_is_a_space() {
    let program = |space: &str| format!("sign a {{ size: 96x32 }}\nscreen s {{ text: \"a\"{space}\"b\" }}\n");
    for space in ["\u{2003}", " \u{B}\u{C} "] {
        let project = Project::new(&program(space));
        project.run("check a.sign").ok();
        project.run("fmt a.sign").ok();
        assert_eq!(project.read("a.sign"), program(" "));
    }
}

#[test]
fn fmt_rewrites_only_what_parses() {
    let project = Project::new("sign  a{size:96x32}// one\n\n\n");
    assert_eq!(project.run("fmt --check a.sign").code, Some(1));
    project.run("fmt a.sign").ok();
    assert_eq!(project.read("a.sign"), "sign a { size: 96x32 } // one\n");
    let continued = "fn f(){\n let s=\"a\\\n         b\";\n s }\n";
    project.write("a.sign", continued);
    project.run("fmt --check a.sign").ok();
    project.write("a.sign", "sign  a {");
    project.run("fmt a.sign").fails(1, "never closed");
    assert_eq!(project.read("a.sign"), "sign  a {");
}

#[test]
fn every_help_has_an_example_and_every_command_completes() {
    let project = Project::empty();
    let completions = project.run("completions bash").ok();
    for parent in ["", "ctl serial:COM3"] {
        for command in crate::docs::commands(&project.run(&format!("{parent} --help")).ok()) {
            assert!(
                project.run(&format!("{parent} {command} --help")).ok().contains("Example:\n  signscript "),
                "{command}"
            );
            assert!(completions.contains(&command));
        }
    }
}

#[test]
fn a_program_past_a_limit_is_refused_by_name() {
    let project = Project::new("sign a { size: 96x32 }\nuse \"0.sign\"");
    (0..20).for_each(|depth| project.write(&format!("{depth}.sign"), format!("use \"{}.sign\"", depth + 1)));
    project.run("check a.sign").fails(1, "16");
    project.write("0.sign", (1..300).map(|file| format!("use \"{file}.sign\"\n")).collect::<String>());
    (1..300).for_each(|file| project.write(&format!("{file}.sign"), "// nothing"));
    project.run("check a.sign").fails(1, "256");
    project.write("0.sign", " ".repeat(2 << 20));
    project.run("check a.sign").fails(1, "1 MiB");
}

#[test]
fn tz_is_followed_or_warned_of() {
    let project = Project::new("sign a { size: 96x32 }\nscreen s { text: \"<{now.timestamp % 86400 / 3600}>\" }");
    let build = |zone| project.command("build a.sign --at '2026-03-02 10:00'").env("TZ", zone).output().unwrap();

    for zone in ["KST-9", ":/usr/share/zoneinfo/Asia/Seoul"] {
        assert!(String::from_utf8_lossy(&build(zone).stdout).contains("<1>"), "{zone}");
    }
    assert!(String::from_utf8_lossy(&build("CET-1CEST").stderr).contains("so times are in UTC"));
}

#[test]
fn a_folder_with_no_program_is_searched_and_one_with_none_anywhere_says_so() {
    let project = Project::empty();
    project.write("sites/north/gate/a.sign", LOT);
    project.write("sites/north/gate/parts/style.sign", "style loud { color: red }\n");
    project.write("sites/south/b.sign", LOT);
    project.write("sites/.git/c.sign", "broken");
    project.write("empty/data/d.csv", "a\n1\n");

    let checked = project.run("check sites").ok();
    assert!(
        checked.lines().count() == 2 && checked.contains("a.sign: ok") && checked.contains("b.sign: ok"),
        "{checked}"
    );
    for command in ["check", "test", "fmt"] {
        project.run(&format!("{command} sites")).ok();
        project.run(&format!("{command} empty")).fails(1, "no .sign file in this folder or in those within it");
    }
}
