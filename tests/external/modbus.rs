//! The `modbus` source against pymodbus.

use crate::support::{Process, Project, free_port, showing};
use crate::tool;

const READS: &str = r#"{#{ a: "holding 0", b: "holding 0 i16", c: "holding 1 u32", d: "holding 3 f32",
    e: "holding 5 u32 low_first", f: "coil 1", g: "discrete 0", h: "input 10 x3" }}"#;

#[test]
#[ignore = "needs pymodbus"]
fn tcp_and_rtu() {
    let (folder, port) = (Project::empty(), free_port());
    folder.write("server.py", include_str!("modbus_server.py"));
    let mut server = Process::start(tool(&folder, &format!("python3 server.py {port}")));
    for link in [server.expect("serial:"), format!("tcp://127.0.0.1:{port}")] {
        let source = |read: &str| format!("modbus: \"{link}\"; unit: 7; read: {read}");
        let fields = "{v.a} {v.b} {v.c} {v.d} {v.e} {v.f} {v.g} {sum(v.h)}";
        showing(&source(READS), fields).1.expect("<65535 -1 100000 21.7 100000 true true 6>");
        assert!(showing(&source("holding 900"), "{v}").1.expect("warning").contains("holding 900"));
    }
}
