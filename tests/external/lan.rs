//! Broadcasts, inside network namespaces that the test makes. Nothing in them can reach this computer's own networks.

use std::process::Command;

use crate::support::{Process, Project, Ran};

/// It has only loopback until a cable is added, and goes when this is dropped.
struct Namespace(Process);

impl Namespace {
    fn new() -> Self {
        let mut command = Command::new("unshare");
        command.args(["--user", "--map-root-user", "--net"]);
        Self::held_by(command)
    }

    /// Another that the same user owns, so that a cable can join the two.
    fn neighbour(&self) -> Self {
        let mut command = self.command("unshare");
        command.arg("--net");
        Self::held_by(command)
    }

    fn held_by(mut command: Command) -> Self {
        command.args(["sh", "-c", "ip link set lo up && echo ready && exec cat"]);
        let mut holder = Process::start(command);
        holder.expect("ready");

        let identity = |process: &str| std::fs::read_link(format!("/proc/{process}/ns/net")).unwrap();
        assert_ne!(identity(&holder.child.id().to_string()), identity("self"));
        Self(holder)
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new("nsenter");
        command.args([
            "--preserve-credentials",
            "--user",
            "--net",
            "--target",
            &self.0.child.id().to_string(),
            program,
        ]);
        command
    }

    fn shell(&self, script: &str) {
        Ran::of(self.command("sh").args(["-ec", script])).ok();
    }

    fn signscript(&self, arguments: &str) -> Command {
        let mut command = self.command(env!("CARGO_BIN_EXE_signscript"));
        command.args(arguments.split(' '));
        command
    }

    /// Joins the two by a cable of this name, with an address for each end.
    fn join(&self, other: &Self, cable: &str, [here, there]: [&str; 2]) {
        self.shell(&format!("ip link add {cable} type veth peer name eth0 netns {}", other.0.child.id()));
        self.shell(&format!("ip address add {here} dev {cable}; ip link set {cable} up"));
        other.shell(&format!("ip address add {there} dev eth0; ip link set eth0 up"));
    }

    fn emulate(&self, link: &str) -> Process {
        let mut emulator = Process::start(self.signscript(&format!("emulate {link}")));
        emulator.expect("emulating on");
        emulator
    }
}

#[test]
#[ignore = "needs network namespaces"]
fn a_search_goes_out_on_every_network_and_a_setting_only_on_its_units() {
    let computer = Namespace::new();
    Ran::of(&mut computer.signscript("lan list")).fails(1, "on no network");

    let (first, second) = (computer.neighbour(), computer.neighbour());
    computer.join(&first, "office", ["192.0.2.1/24", "192.0.2.10/24"]);
    computer.join(&second, "yard", ["198.51.100.1/24", "198.51.100.20/24"]);
    let mut emulators = [first.emulate("tcp://0.0.0.0:5000"), second.emulate("tcp://198.51.100.20:6000")];

    let mut units = Ran::of(&mut computer.signscript("lan list --format json")).records();
    units.sort_by_key(|unit| unit["ip"].to_string());
    let links: Vec<&str> = units.iter().map(|unit| unit["link"].as_str().unwrap()).collect();
    assert_eq!(links, ["tcp://192.0.2.10:5000", "tcp://198.51.100.20:6000"]);
    Ran::of(&mut computer.signscript(&format!("ctl {} ping", links[1]))).ok();

    let mac = units[0]["mac"].as_str().unwrap();
    assert!(
        Ran::of(&mut computer.signscript(&format!("lan set {mac} --ip 192.0.2.11 --yes"))).ok().contains("192.0.2.11")
    );

    for emulator in &mut emulators {
        emulator.stop("TERM");
    }
    assert_eq!(emulators.each_ref().map(|emulator| emulator.log.contains("LAN settings")), [true, false]);
}

/// It answers only to the maker's port, and only by broadcast, as a unit with no route to the asker has to.
const STRAY_UNIT: &str = r#"
import socket, sys
unit = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
unit.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
unit.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"eth0")
unit.bind(("", 5107))
print("ready", flush=True)
while True:
    if unit.recv(999) == b"SEARCHING DIBD  B\r\n":
        unit.sendto(open(sys.argv[1], "rb").read(), ("255.255.255.255", 5109))
"#;

#[test]
#[ignore = "needs network namespaces"]
fn a_unit_on_a_wrong_subnet_is_found_by_its_broadcast() {
    let computer = Namespace::new();
    let cabinet = computer.neighbour();
    computer.join(&cabinet, "office", ["192.0.2.1/24", "192.168.0.10/24"]);
    for namespace in [&computer, &cabinet] {
        namespace.shell("for filter in /proc/sys/net/ipv4/conf/*/rp_filter; do echo 0 > $filter; done");
    }

    let project = Project::empty();
    project.write("answer", crate::support::unit::answer());
    let mut command = cabinet.command("python3");
    command.args(["-c", STRAY_UNIT]).arg(project.path("answer"));
    let mut unit = Process::start(command);
    unit.expect("ready");

    let ran = Ran::of(&mut computer.signscript("lan list")).fails(0, "none of this computer's networks");
    assert!(ran.out.contains("tcp://192.168.0.10:5000"), "{}", ran.out);
}

#[test]
#[ignore = "needs network namespaces"]
fn udp_links_send_from_the_makers_port() {
    let computer = Namespace::new();
    let mut command = computer.command("python3");
    let sign = "import socket\ns = socket.socket(type=socket.SOCK_DGRAM)\ns.bind(('127.0.0.1', 5108))\nprint('ready', flush=True)\n\
        s.recv(99)\ns.sendto(b'![00210!]', ('127.0.0.1', 5109))";
    command.args(["-c", sign]);
    let mut sign = Process::start(command);
    sign.expect("ready");

    Ran::of(&mut computer.signscript("ctl udp://127.0.0.1 power on")).ok();
}
