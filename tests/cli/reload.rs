//! `watch`: what an edit sends, however it is saved.

use std::fs;
use std::io::Write;
use std::process::Command;

use crate::support::sign::Sign;
use crate::support::{Process, Project};

fn program(top: &str) -> String {
    format!(
        "sign a {{ size: 96x32; attributes: short }}\nuse \"parts/words.rhai\"\nsource lot {{ file: \"lot.json\" }}
        screen s {{ layout: two_rows; section top {{ text: \"{top}\" }}; section bottom {{ text: \"{{word()}}{{lot.free}}\" }} }}\n"
    )
}

fn project() -> Project {
    let project = Project::new(&program("first"));
    project.write("lot.json", r#"{"free": 1}"#);
    project.write("parts/words.rhai", "fn word() { \"P\" }");
    project
}

fn watch(project: &Project) -> (Process, Sign) {
    let sign = Sign::tcp();
    let process = project.spawn(&format!("watch a.sign --link a={}", sign.link));
    let first = ["![000/Y0004first!]", "![000/P0001/Y0408P1!]", "![000/P0002/D0001!]", "![000/P0003/D0001!]"];
    assert_eq!(sign.until("P0003"), first);
    (process, sign)
}

#[test]
fn one_change_is_one_packet_and_one_line_and_no_change_is_none() {
    let project = project();
    let (mut watch, sign) = watch(&project);
    project.write("a.sign", format!("// a comment\n{}", program("first").replace("; ", "\n")));
    watch.expect("reloaded");
    project.write("lot.json", r#"{ "other": 5, "free": 1.0 }"#);
    project.write("parts/words.rhai", "fn word() { \"Q\" }");
    assert_eq!(sign.next(), "![000/P0001/Y0408Q1!]");
    watch.expect("a: screen s, section bottom, 21 bytes");
    project.write("lot.json", r#"{"free": 2}"#);
    assert_eq!(sign.next(), "![000/P0001/Y0408Q2!]");
    project.write("a.sign", program("first").replace("section top { text: \"first\" };", ""));
    assert_eq!(sign.next(), "![000/D0001!]");
}

#[test]
fn a_fleet_follows_its_table_and_the_way_to_read_it() {
    let program = |reading: &str, text: &str| {
        format!(
            "signs all from \"t.csv\" {{ size: 96x32; attributes: short; {reading} }}\nscreen s {{ text: \"{text}\" }}"
        )
    };
    let (project, sign) = (Project::new(&program("", "a{sign.data.n}")), Sign::tcp());
    let table = |cell: &str| format!("name,link,n\nx,{},\"{cell}\"\n", sign.link);
    project.write("t.csv", table("1"));
    let _watch = project.spawn("watch a.sign");
    sign.until("a1");

    project.write("a.sign", program("", "b{sign.data.n}"));
    sign.until("b1");
    project.write("t.csv", table("2,500"));
    sign.until("b2500");
    project.write("a.sign", program("decimal: comma", "b{sign.data.n}"));
    sign.until("b2.5");
}

#[test]
fn every_way_of_saving_is_noticed_every_time() {
    let project = project();
    let (_watch, sign) = watch(&project);
    let rename = |from: &str, to: &str| fs::rename(project.path(from), project.path(to)).unwrap();
    let link = |target: &str, name: &str| {
        std::os::unix::fs::symlink(target, project.path("link")).unwrap();
        rename("link", name);
    };
    let saves: [&dyn Fn(String); 7] = [
        &|text| project.write("a.sign", text),
        &|text| {
            rename("a.sign", "a.sign~");
            project.write("a.sign", text);
        },
        &|text| {
            project.write("a.sign___jb_tmp___", text);
            rename("a.sign", "a.sign___jb_old___");
            rename("a.sign___jb_tmp___", "a.sign");
        },
        &|text| {
            project.write("one/real.sign", text);
            link("one", "current");
            link("current/real.sign", "a.sign");
        },
        &|text| project.write("one/real.sign", text),
        &|text| {
            project.write("two/real.sign", text);
            link("two", "current");
        },
        &|text| {
            fs::remove_file(project.path("a.sign")).unwrap();
            project.write("a.sign", text);
        },
    ];
    for (number, save) in saves.iter().cycle().take(21).enumerate() {
        save(program(&format!("v{number}")));
        assert_eq!(sign.next(), format!("![000/Y0004v{number}!]"));
    }
}

#[test]
fn a_git_checkout_is_noticed() {
    let project = project();
    let git = |line: &str| {
        let mut git = Command::new("git");
        git.args(["-c", "user.name=test", "-c", "user.email=test@localhost"]).args(line.split(' '));
        assert!(git.current_dir(project.path(".")).output().unwrap().status.success(), "git {line}");
    };
    ["init -b one", "add .", "commit -m one", "checkout -b two"].into_iter().for_each(git);
    project.write("parts/words.rhai", "fn word() { \"Q\" }");
    ["commit -am two", "checkout one"].into_iter().for_each(git);
    let (_watch, sign) = watch(&project);
    for (branch, shown) in [("two", "Q1"), ("one", "P1"), ("two", "Q1")] {
        git(&format!("checkout {branch}"));
        assert_eq!(sign.next(), format!("![000/P0001/Y0408{shown}!]"));
    }
}

#[test]
fn nothing_broken_empty_missing_or_half_written_reaches_the_sign() {
    let project = project();
    let (mut watch, sign) = watch(&project);
    for broken in [Some("sign a { size: 96x32 }\nscreen s { text: \"x"), Some(""), None] {
        broken.map_or_else(|| fs::remove_file(project.path("a.sign")).unwrap(), |text| project.write("a.sign", text));
        watch.expect("the last good program keeps running");
    }
    project.write("lot.json", r#"{"free": 4"#);
    watch.expect("lot.json");
    project.write("lot.json", r#"{"free": 42}"#);
    assert_eq!(sign.next(), "![000/P0001/Y0408P42!]");

    // The first half is a sound program, which would blank the sign.
    let text = program("whole");
    let (first, second) = text.split_at(text.find("screen").unwrap());
    let mut file = fs::File::create(project.path("a.sign")).unwrap();
    file.write_all(first.as_bytes()).unwrap();
    project.write("lot.json", r#"{"free": 43}"#);
    assert_eq!(sign.next(), "![000/P0001/Y0408P43!]");
    file.write_all(second.as_bytes()).unwrap();
    drop(file);
    assert_eq!(sign.next(), "![000/Y0004whole!]");
}

#[test]
fn on_a_terminal_the_picture_is_drawn_and_the_cursor_comes_back() {
    use serialport::SerialPort;
    use std::io::Read;
    let (mut screen, terminal) = serialport::TTYPort::pair().unwrap();
    screen.set_timeout(crate::support::PATIENCE).unwrap();
    let project = project();
    let output = fs::File::options().write(true).open(terminal.name().unwrap()).unwrap();
    let mut child = project
        .command("watch a.sign")
        .env("TERM", "xterm")
        .env("NO_COLOR", "1")
        .stderr(output.try_clone().unwrap())
        .stdout(output)
        .spawn()
        .unwrap();
    let mut read_until = |text: &str| {
        let (mut seen, mut byte) = (Vec::new(), [0]);
        while !seen.ends_with(text.as_bytes()) {
            screen.read_exact(&mut byte).unwrap();
            seen.extend(byte);
        }
        String::from_utf8(seen).unwrap()
    };
    assert!(!read_until("█").contains("[38;"));
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    read_until("\x1b[?25h");
    assert!(child.wait().unwrap().success());
}
