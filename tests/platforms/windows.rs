//! What only Windows has, as far as Wine shows it.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use crate::support::sign::Sign;
use crate::support::{Project, Server, eventually, free_port};

/// It counts without a push, which would have its count stored at once.
const TICKING: &str =
    "sign a { size: 96x32 }\nkeep n = 0\nevery 200ms { n += 1; }\nscreen s { text: \"<{min(n, 5)}>\" }";

pub fn is_under_test() -> bool {
    std::env::var("SIGNSCRIPT_UNDER_TEST").is_ok_and(|command| command.ends_with(".exe"))
}

fn dos_device(name: &str, target: impl AsRef<std::path::Path>) {
    let prefix = PathBuf::from(std::env::var_os("WINEPREFIX").expect("run these with dist/try"));
    let link = prefix.join("dosdevices").join(name);

    std::fs::create_dir_all(link.parent().unwrap()).unwrap();
    let _ = std::fs::remove_file(&link);
    std::os::unix::fs::symlink(target, link).unwrap();
}

/// Makes a sign's pseudo-terminal a COM port, and gives the link with this spelling of it.
pub fn com_port(sign: &Sign, number: u8, spelling: &str) -> String {
    dos_device(&format!("com{number}"), sign.link.trim_start_matches("serial:"));
    format!("serial:{spelling}")
}

/// The output of one of Wine's own tools. It goes through a file, since what they start would hold a pipe open.
fn wine(arguments: &[&str]) -> String {
    let output = tempfile::NamedTempFile::new().unwrap();
    Command::new("wine").args(arguments).stdout(output.reopen().unwrap()).stderr(Stdio::null()).status().unwrap();
    String::from_utf8_lossy(&std::fs::read(output.path()).unwrap()).replace('\0', "")
}

fn stored_count(project: &Project) -> i64 {
    let state: serde_json::Value = serde_json::from_str(&project.read(".signscript/a/state.json")).unwrap();
    state["keep"]["n"].as_i64().unwrap()
}

#[test]
#[ignore = "needs Wine"]
fn a_port_above_9_opens_in_each_spelling() {
    let project = Project::new("sign a { size: 96x32 }\nscreen s { text: \"만차\" }");
    for spelling in ["COM10", r"\\.\COM10", "com10:"] {
        let sign = Sign::pty();
        project.run(&format!("send a.sign --link a={}", com_port(&sign, 10, spelling))).ok();
        sign.until("만차");
    }
}

#[test]
#[ignore = "needs Wine"]
fn files_are_followed_by_drive_letter_and_by_unc_path() {
    let (project, sign) = (Project::empty(), Sign::tcp());
    dos_device("s:", project.path("."));
    dos_device("unc/server/공유", project.path("."));
    let sources = r"source x { file: 'S:\자료\x.txt' }; source y { file: '\\server\공유\자료\y.txt' }";
    project.write("a.sign", format!("sign a {{ size: 96x32 }}\n{sources}\nscreen s {{ text: \"<{{x}} {{y}}>\" }}"));
    project.write("자료/x.txt", "1");
    project.write("자료/y.txt", "2");

    let _watch = project.spawn(&format!(r"watch \\server\공유\a.sign --link a={}", sign.link));
    sign.until("<1 2>");
    project.write("자료/x.txt", "3");
    project.write("자료/y.txt", "4");
    sign.until("<3 4>");
}

#[test]
#[ignore = "needs Wine"]
fn a_command_that_times_out_takes_its_children_with_it() {
    let project = Project::new(
        r#"sign a { size: 96x32 }
        source v { command: "cmd", "/c", "slow.bat"; timeout: 3s; every: 1h }
        screen s { text: "{v}" }"#,
    );
    project.write("slow.bat", "ping -n 600 127.0.0.1\r\n");
    let has_child = || wine(&["wmic", "process", "get", "name"]).to_lowercase().contains("ping.exe");

    let mut run = project.spawn("run a.sign");
    eventually("the child starts", has_child);
    run.expect("no answer in 3s");
    eventually("the child ends", || !has_child());
}

#[test]
#[ignore = "needs Wine"]
fn the_state_is_stored_at_ctrl_c_and_without_any_warning() {
    let (project, sign) = (Project::new(TICKING), Sign::tcp());
    let mut run = project.spawn(&format!("run a.sign --link a={}", sign.link));
    sign.until("<5>");

    // A shutdown may end a console program unasked, so the count has to be on the disk already.
    eventually("a write", || project.path(".signscript/a/state.json").exists() && stored_count(&project) >= 5);
    assert!(run.stop("INT").success(), "{}", run.log);
}

#[test]
#[ignore = "needs Wine"]
fn a_service_runs_takes_pushes_follows_edits_and_stops_cleanly() {
    let (project, sign) = (Project::new(TICKING), Sign::tcp());
    let server = Server(format!("127.0.0.1:{}", free_port()));
    let install =
        format!("service install a.sign --name 정문 --link a={} --http {} --token sesame42", sign.link, server.0);

    let plan = project.run(&format!("{install} --print")).ok();
    assert!(plan.contains("--reload") && !plan.contains("sesame42"), "{plan}");
    project.run("service status").fails(1, "no service");

    project.run(&install).ok();
    sign.until("<5>");
    assert_eq!(project.run("service status").ok(), "정문: running\n");

    project.write("a.sign", TICKING.replace("<{min(n, 5)}>", "<{word}>") + "\nsource word { push: true }");
    sign.until("<-");
    assert_eq!(server.push("word", "no"), 401);
    assert_eq!(server.request("POST /data/word?token=sesame42", "", "yes").unwrap().0, 200);
    sign.until("<yes>");
    assert!(project.run("service logs").ok().contains("reloaded"));

    let settings = wine(&["reg", "query", r"HKLM\SYSTEM\CurrentControlSet\Services\signscript-정문", "/v", "Start"]);
    assert!(settings.contains("0x2"), "{settings}");

    // A second install takes the place of the first.
    project.run(&install).ok();
    project.run("service uninstall 정문").ok();
    assert!(stored_count(&project) >= 5);
    project.run("service status").fails(1, "no service");
}

#[test]
#[ignore = "needs Wine"]
fn a_service_that_cannot_start_says_why_in_its_log() {
    let project = Project::new(TICKING);
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();

    project.run(&format!("service install a.sign --http {}", taken.local_addr().unwrap())).fails(1, "service logs a");
    assert!(project.run("service logs a.sign").ok().contains("cannot"));
    project.run("service uninstall").ok();
}
