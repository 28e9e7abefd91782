//! HTTPS, and the certificates for it and for MQTT.

use crate::support::{Process, Project, free_port, showing};
use crate::{succeed, tool};

/// Makes `ca.pem`, and `server.pem` and `server.key` for 127.0.0.1.
pub fn certificates(folder: &Project) {
    let request = "openssl req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1";
    succeed(&mut tool(folder, &format!("{request} -subj /CN=ca -keyout ca.key -out ca.pem")));
    let leaf = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE -CA ca.pem -CAkey ca.key";
    succeed(&mut tool(folder, &format!("{request} -subj /CN=server {leaf} -keyout server.key -out server.pem")));
}

#[test]
#[ignore = "needs openssl"]
fn https_is_trusted_only_with_its_certificate() {
    let (folder, port) = (Project::empty(), free_port());
    certificates(&folder);
    folder.write("lot.json", r#"{"free": 42}"#);
    let line = format!("openssl s_server -WWW -accept 127.0.0.1:{port} -cert server.pem -key server.key");
    let mut server = Process::start(tool(&folder, &line));
    server.expect("ACCEPT");
    let source = format!("http: \"https://127.0.0.1:{port}/lot.json\"");
    showing(&source, "{v.free}").1.expect("certificate");
    showing(&format!("{source}; ca: '{}'", folder.path("ca.pem").display()), "{v.free}").1.expect("<42>");
}

/// Serves a folder's files under its `own.pem`, and returns the source that trusts just that.
fn device(folder: &Project, options: &str) -> (Process, String) {
    let port = free_port();
    folder.write("lot.json", "42");
    let line = format!("openssl s_server -WWW -accept 127.0.0.1:{port} -cert own.pem -key own.key {options}");
    let mut server = Process::start(tool(folder, line.trim_end()));
    server.expect("ACCEPT");
    (server, format!("http: \"https://127.0.0.1:{port}/lot.json\"; ca: '{}'", folder.path("own.pem").display()))
}

fn self_signed(folder: &Project, options: &str) {
    let line = format!(
        "openssl req -x509 -nodes -days 2 -newkey rsa:2048 -subj /CN=camera -keyout own.key -out own.pem {options}"
    );
    succeed(&mut tool(folder, line.trim_end()));
}

#[test]
#[ignore = "needs openssl"]
fn a_devices_own_certificate_is_trusted_and_no_other_is_taken_for_it() {
    for (options, expected) in [
        ("-addext subjectAltName=IP:127.0.0.1", "<42>"),
        ("", "<42>"),
        ("-addext subjectAltName=DNS:camera.test", "is for another name"),
    ] {
        let folder = Project::empty();
        self_signed(&folder, options);
        let (_server, source) = device(&folder, "");
        showing(&source, "{v}").1.expect(expected);

        self_signed(&folder, options);
        showing(&source, "{v}").1.expect("the server's certificate");
    }
}

#[test]
#[ignore = "needs openssl"]
fn a_certificate_of_version_1_is_trusted_within_its_dates() {
    for (days, version, expected) in [(2, "-tls1_2", "<42>"), (2, "-tls1_3", "<42>"), (0, "", "has expired")] {
        let folder = Project::empty();
        succeed(&mut tool(
            &folder,
            "openssl req -new -nodes -newkey rsa:2048 -subj /CN=plc -keyout own.key -out own.csr",
        ));
        succeed(&mut tool(
            &folder,
            &format!("openssl x509 -req -days {days} -in own.csr -signkey own.key -out own.pem"),
        ));
        let (_server, source) = device(&folder, version);
        showing(&format!("{source}; every: 200ms"), "{v}").1.expect(expected);
    }
}

#[test]
#[ignore = "needs openssl"]
fn a_server_with_only_old_ciphers_is_told_in_words() {
    let folder = Project::empty();
    self_signed(&folder, "");
    let (_server, source) = device(&folder, "-tls1_2 -cipher ECDHE-RSA-AES128-SHA256");
    showing(&source, "{v}").1.expect("no TLS version or cipher in common");
}
