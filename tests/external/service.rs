//! The systemd units, against systemd's own checker, and `service` in a mount namespace with its own /etc.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{Project, Ran, repository};
use crate::tool;

const PROGRAM: &str = "sign a { size: 96x32 }\nsource n { push: true }\nscreen s { text: \"{n}\" }";

#[test]
#[ignore = "needs systemd-analyze"]
fn systemd_finds_no_fault_in_a_unit() {
    let project = Project::empty();
    project.write("입구 $1 100%/정문.sign", PROGRAM);
    let unit = project
        .run("service install '입구 $1 100%/정문.sign' --print --log-file run.log --set 'n={\"a\": \"\\\\\"}'")
        .ok();
    project.write("made.service", unit);

    let shipped = std::fs::read_to_string(repository().join("dist/signscript@.service")).unwrap();
    project.write(
        "shipped@.service",
        shipped.replace("=signscript run", concat!("=", env!("CARGO_BIN_EXE_signscript"), " run")),
    );

    for name in ["made.service", "shipped@.service"] {
        let verdict = Ran::of(&mut tool(&project, &format!("systemd-analyze verify --man=no ./{name}")));
        assert!(verdict.code == Some(0) && verdict.err.is_empty(), "{name}: {}", verdict.err);
    }
}

/// It stands in for systemd, which runs only as the first process.
const SYSTEMCTL: &str = r#"#!/bin/sh
shift
echo "$*" >> calls
[ "$1" != show ] || printf 'ActiveState=active\nSubState=running\nNRestarts=0\nStateChangeTimestamp=noon\n'
"#;

const SESSION: &str = r#"
mount -t tmpfs none /etc
mkdir -p /etc/systemd/system
"$0" service install a.sign --token sesame42 --log-file run.log > /dev/null
stat -c %a /etc/signscript/a.env
cat /etc/signscript/a.env
grep -c '^ExecStart=' /etc/systemd/system/signscript-a.service
printf 'one\ntwo\n' > run.log
"$0" service logs -n 1
"$0" service status
"$0" service uninstall a.sign > /dev/null
ls /etc/systemd/system
"#;

#[test]
#[ignore = "needs namespaces"]
fn in_a_namespace_a_service_is_installed_asked_and_removed() {
    let project = Project::new(PROGRAM);
    project.write("bin/systemctl", SYSTEMCTL);
    std::fs::set_permissions(project.path("bin/systemctl"), std::fs::Permissions::from_mode(0o755)).unwrap();

    let mut command = Command::new("unshare");
    command.args(["--user", "--map-root-user", "--mount", "sh", "-ec", SESSION, env!("CARGO_BIN_EXE_signscript")]);
    command.current_dir(project.path("")).env("PATH", format!("{}:/usr/bin:/bin", project.path("bin").display()));

    assert_eq!(
        Ran::of(&mut command).ok(),
        "600\nSIGNSCRIPT_TOKEN=\"sesame42\"\n1\ntwo\na: running since noon; restarts: 0\n"
    );
    let calls = project.read("calls");
    let orders: Vec<&str> = calls.lines().filter_map(|call| call.strip_suffix(" signscript-a.service")).collect();
    assert_eq!((orders[..2].to_vec(), orders[3]), (vec!["enable", "restart"], "disable --now"));
}
