//! Every kind of link, and the faults that befall them.

use crate::support::sign::{Fault, Sign};
use crate::support::{Project, eventually, free_port};

const EXAMPLE: &str = "sign a { size: 96x32; attributes: short; sections: 1; timeout: 5s }
    screen s { text: red \"1234\" green \"가나다라\" }";
const PUSHED: &str = "sign a { size: 96x32; attributes: short; sections: 1; timeout: 300ms }
    source n { push: true }\nscreen s { text: \"n={n}\" }";

#[test]
fn tcp_and_serial_get_the_manuals_bytes() {
    for sign in [Sign::tcp(), Sign::pty()] {
        let report = Project::new(EXAMPLE).run(&format!("send a.sign --link a={}", sign.link)).ok();
        assert_eq!(report, "a: ok, 1 packet, 25 bytes\n");
        assert_eq!(sign.so_far(), ["![000/C11234/C2가나다라!]"]);
    }
}

#[test]
fn send_fails_unless_every_device_acknowledges() {
    let project = Project::new(&EXAMPLE.replace("5s", "500ms"));
    project.run(&format!("send a.sign --link a=tcp://127.0.0.1:{}", free_port())).fails(1, "refused");
    for (fault, saying) in [(Fault::Ignore, "no reply"), (Fault::Reject, "rejected")] {
        let sign = Sign::tcp();
        sign.suffer(&[fault; 3]);
        project.run(&format!("send a.sign --link a={}", sign.link)).fails(1, saying);
    }
    let sign = Sign::tcp();
    sign.suffer(&[Fault::Ignore, Fault::Reject]);
    project.run(&format!("send a.sign --link a={}", sign.link)).ok();
}

#[test]
fn every_protocol_reaches_an_emulator_on_every_link() {
    let project = Project::new(EXAMPLE.replace("attributes: short;", "").as_str());
    for (place, options) in
        [("tcp://127.0.0.1:0", ""), ("tcp://127.0.0.1:0", "?connect=each"), ("udp://127.0.0.1:0", ""), ("pty:", "")]
    {
        for protocol in ["ascii", "hex", "json"] {
            let (mut emulator, link) = project.emulate(place);
            project.run(&format!("send a.sign --protocol {protocol} --link a={link}{options}")).ok();
            emulator.expect("sign 0: 1234가나다라");
        }
    }
}

#[test]
fn a_sign_may_dial_in() {
    let (project, port) = (Project::new(EXAMPLE), free_port());
    let _run = project.spawn(&format!("run a.sign --link a=listen://127.0.0.1:{port}?from=127.0.0.1"));
    for _ in 0..2 {
        project.emulate(&format!("tcp://127.0.0.1:{port} --dial")).0.expect("sign 0: 1234가나다라");
    }
}

#[test]
fn signs_and_counters_share_their_lines() {
    let project = Project::empty();
    let (mut signs, sign_link) = project.emulate("pty: --address 1,2 --generation dibd");
    let (mut counters, counter_link) = project.emulate("pty: --protocol sgn --board 0,7");
    project.write("signs.csv", "name,address,floor\nb1,1,B1\nb2,2,B2\n");
    project.write("counters.csv", "name,board,value\nc0,0,10.2\nc7,7,-3\n");
    project.write("a.sign", format!(
        "signs all from \"signs.csv\" {{ size: 96x32; generation: dibd; protocol: hex; checksum: true; confirm: shown; link: \"{sign_link}\" }}
        counters kerb from \"counters.csv\" {{ protocol: sgn; link: \"{counter_link}\"; text: \"{{sign.data.value}}\" }}
        screen s {{ text: \"{{sign.data.floor}}\" }}"
    ));
    project.run("send a.sign").ok();
    ["sign 1: B1", "sign 2: B2"].into_iter().for_each(|text| drop(signs.expect(text)));
    ["board 0: 10.2", "board 7: -3"].into_iter().for_each(|text| drop(counters.expect(text)));
}

#[test]
fn the_newest_value_arrives_whatever_befalls_the_line() {
    use Fault::*;
    for (sign, faults) in
        [(Sign::tcp(), &[Ignore, Babble, HangUp, GoDeaf, Reject][..]), (Sign::pty(), &[Ignore, Babble, Reject])]
    {
        let project = Project::new(PUSHED);
        let (_run, server) = project.serve(&format!("run a.sign --link a={}", sign.link));
        for (n, &fault) in faults.iter().enumerate() {
            eventually("it is current", || server.status()["devices"][0]["state"] == "current");
            sign.suffer(&[fault]);
            server.push("n", &n.to_string());
            sign.until(&format!("n={n}"));
        }
    }
}

#[test]
fn a_refused_link_holds_up_no_other_and_is_logged_once_each_way() {
    let (good, port) = (Sign::tcp(), free_port());
    let project = Project::new(&format!("sign late {{ size: 96x32; link: \"tcp://127.0.0.1:{port}\" }}\n{PUSHED}"));
    let (mut run, server) = project.serve(&format!("run a.sign --link a={}", good.link));
    run.expect("refused");
    server.push("n", "7");
    good.until("n=7");
    assert_eq!(server.get("/healthz").0, 503);
    Sign::tcp_on(port).until("n=7");
    run.expect("connected");
    assert_eq!(run.log.matches("refused").count(), 1);
}

#[test]
fn an_adapter_may_come_back_behind_the_same_symlink() {
    let project = Project::new(EXAMPLE);
    let mut run = project.spawn("run a.sign --link a=serial:./adapter");
    for _ in 0..2 {
        run.expect("still trying");
        project.emulate("pty:adapter").0.expect("sign 0: 1234가나다라");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn an_address_with_zeros_in_front_is_decimal() {
    let project = Project::new("sign a { size: 96x32 }\nscreen s { text: \"a\" }");
    for scheme in ["tcp", "udp"] {
        let (_emulator, link) = project.emulate(&format!("{scheme}://127.0.0.10:0"));
        project.run(&format!("send a.sign --link a={}", link.replace("127.0.0.10", "127.000.000.010"))).ok();
    }
}

#[test]
fn udp_signs_that_share_our_port_get_their_own_replies() {
    let project = Project::empty();
    let (_emulator, link) = project.emulate("udp://127.0.0.1:0");
    let silent = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let sign = |name: &str, link: &str| format!("sign {name} {{ size: 96x32; link: \"{link}\"; retries: 0 }}\n");
    let signs = sign("a", &link) + sign("b", &format!("udp://{}", silent.local_addr().unwrap())).as_str();
    project.write("a.sign", signs + "screen s { text: \"a\" }");

    let report = project.run("send a.sign").out;
    assert!(report.contains("a: ok") && report.contains("b: failed"), "{report}");
}

#[test]
fn a_single_delivery_ends_though_every_reply_is_late() {
    let sign = crate::support::sign::scripted_with(&[("![000", "![0000!]")], crate::support::sign::Manner::Late);
    let project = Project::new("sign a { size: 96x32; timeout: 130ms; retries: 1 }\nscreen s { text: \"a\" }");
    project.run(&format!("send a.sign --link a={}", sign.link)).fails(1, "error: a:");
}
