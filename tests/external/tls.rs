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
