//! The sources that need no outside server.

use std::io::{BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc::channel;

use crate::support::{Project, eventually, read_http, showing};

#[test]
fn http_polls_with_its_options_goes_stale_and_recovers() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let (answers, next_answer) = channel::<(&str, &[u8])>();
    let (seen, requests) = channel();
    std::thread::spawn(move || {
        let mut answer = next_answer.recv().unwrap();
        for mut stream in listener.incoming().flatten() {
            let _ = seen.send(read_http(&mut BufReader::new(&stream)).unwrap());
            let head =
                format!("HTTP/1.1 {}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n", answer.0, answer.1.len());
            let _ = stream.write_all(&[head.as_bytes(), answer.1].concat());
            answer = next_answer.try_recv().unwrap_or(answer);
        }
    });
    let good = (
        "200 OK\r\nETag: \"v1\"\r\nContent-Type: application/json; charset=EUC-KR",
        &b"{\"a\": \"\xB8\xB8\xC2\xF7\"}"[..],
    );
    answers.send(good).unwrap();
    answers.send(("304 Not Modified", b"")).unwrap();
    let source = format!(
        "http: \"http://{address}/lot?serviceKey=hunter2\"; every: 30ms; stale: 2s; headers: {{#{{ \"X-Site\": \"7\" }}}}"
    );
    let (project, mut run) = showing(&source, "{v.a}");
    run.expect("만차");
    let second = requests.iter().nth(1).unwrap().0.to_lowercase();
    assert!(second.contains("if-none-match: \"v1\"") && second.contains("x-site: 7"), "{second}");
    // Longer than `stale`, so a 304 must count as news.
    requests.iter().nth(80);
    answers.send(("500 Oops", b"")).unwrap();
    run.expect("500");
    assert!(!run.log.split_once("만차").unwrap().1.contains("<none>"));
    run.expect("<none>");
    answers.send(good).unwrap();
    run.expect("만차");
    run.stop("TERM");
    assert!(run.log.contains("works again"));
    assert!(run.log.matches("warning").count() == 1 && !run.log.contains("hunter2"), "{}", run.log);

    project.write(
        "a.sign",
        format!("sign a {{ size: 96x32 }}\nsource v {{ http: \"http://{address}/\"; body: {{#{{ id: 1 }}}} }}"),
    );
    project.run("send a.sign").ok();
    let (head, body) = requests.try_iter().last().unwrap();
    assert!(head.starts_with("POST / ") && body == r#"{"id":1}"#, "{head}{body}");
}

#[test]
fn a_source_that_hangs_delays_nothing() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let others = format!(
        "lines: stdin }}\nsource slow {{ http: \"http://{}/\"; timeout: 5m }}\nsource stuck {{ command: \"sleep\", \"300\"; timeout: 5m",
        silent.local_addr().unwrap()
    );
    let (_project, mut run) = showing(&others, "{v}");
    writeln!(run.child.stdin.as_mut().unwrap(), "007").unwrap();
    run.expect("<007>");
    assert!(run.stop("TERM").success());
}

#[test]
fn lines_come_from_a_stream_that_may_break() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (_project, mut run) = showing(&format!("lines: \"tcp://{}\"", listener.local_addr().unwrap()), "{v + 1}");
    let mut stream = listener.accept().unwrap().0;
    stream.write_all(b"41\r\n").unwrap();
    run.expect("<42>");
    stream.write_all(&[&[b'9'; 100_000][..], b"\n12"].concat()).unwrap();
    run.expect("64 KiB");
    drop(stream);
    listener.accept().unwrap().0.write_all(b"1233\n").unwrap();
    run.expect("<1234>");
    assert!(!run.log.contains("<13>"));
}

#[test]
fn lines_come_from_a_serial_port() {
    use serialport::SerialPort;
    let (mut scale, port) = serialport::TTYPort::pair().unwrap();
    let (_project, mut run) = showing(&format!("lines: \"serial:{}\"", port.name().unwrap()), "{v}");
    std::thread::spawn(move || eventually("the test ends", || scale.write_all(b"12.5\r").is_err()));
    run.expect("<12.5>");
}

#[test]
fn a_command_runs_with_no_shell_and_within_its_time() {
    showing("command: \"echo\", \"$HOME;\"", "{v}").1.expect("<$HOME;>");
    showing("command: \"sleep\", \"300\"; timeout: 50ms", "{v}").1.expect("50ms");
    showing("command: \"yes\"", "{v}").1.expect("4 MiB");
    let project =
        Project::new("sign a { size: 96x32 }\nsource v { command: \"touch\", \"ran\" }\ntest \"t\" { wait(\"1m\"); }");
    for command in ["check", "build", "preview", "test"] {
        project.run(&format!("{command} a.sign")).ok();
    }
    assert!(!project.path("ran").exists());
}

#[test]
#[cfg(feature = "sql")]
fn sqlite_is_read_and_never_written() {
    let folder = Project::empty();
    let database = rusqlite::Connection::open(folder.path("lot.db")).unwrap();
    database
        .execute_batch("create table t (code text, n real, gap int); insert into t values ('007', 1.5, null)")
        .unwrap();
    let source =
        |query: &str| format!("sql: 'sqlite:{}'; query: \"{query}\"; every: 30ms", folder.path("lot.db").display());
    let (_project, mut run) = showing(&source("select * from t"), "{v[0].code} {v[0].n * 2} {v[0].gap ?? 9}");
    run.expect("<007 3 9>");
    database.execute_batch("update t set gap = 4").unwrap();
    run.expect("<007 3 4>");
    showing(&source("delete from t returning n"), "{v}").1.expect("read");
    assert_eq!(database.query_row("select count(*) from t", [], |row| row.get(0)), Ok(1));
}

#[test]
fn a_command_that_overruns_leaves_no_children_and_tells_no_secret() {
    let project = Project::new(
        r#"sign a { size: 96x32 }
        source slow { command: "sh", "-c", "sleep 300 & echo $! > child; wait"; timeout: 500ms }
        source rude { command: "sh", "-c", "echo bad login $DB_PW >&2; false" }"#,
    );
    let log = project.command("send a.sign").env("DB_PW", "hunter2").output().unwrap().stderr;
    assert!(String::from_utf8(log).unwrap().contains("bad login ***"));
    let state = || std::fs::read_to_string(format!("/proc/{}/stat", project.read("child").trim()));
    eventually("the child has ended", || !state().is_ok_and(|state| state.contains(") S ")));
}

#[test]
fn a_file_dated_in_the_future_goes_stale() {
    let folder = Project::empty();
    folder.write("n.txt", "7");
    let later = std::time::SystemTime::now() + std::time::Duration::from_secs(9 * 3600);
    std::fs::File::open(folder.path("n.txt")).unwrap().set_modified(later).unwrap();
    let (_project, mut run) =
        showing(&format!("file: '{}'; every: 50ms; stale: 1s", folder.path("n.txt").display()), "{v}");
    run.expect("<7>");
    run.expect("<none>");
}

#[test]
fn a_log_that_nobody_reads_stops_nothing() {
    let sign = crate::support::sign::Sign::tcp();
    let project = Project::new(
        "sign a { size: 96x32 }\nvar n = 0\nscreen s { text: \"{n > 20}\" }
        every 10ms { n += 1; let line = \"\"; line.pad(900, 'x'); for i in 0..20 { log(line); } }",
    );
    let mut command = project.command(&format!("run a.sign --for 3s --link a={}", sign.link));
    let mut run = command.stderr(std::process::Stdio::piped()).spawn().unwrap();
    sign.until("true");
    assert!(run.wait().unwrap().success());
}

#[test]
fn a_late_modbus_answer_is_not_taken_for_the_next() {
    use serialport::SerialPort;
    use std::io::Read;
    let (mut device, port) = serialport::TTYPort::pair().unwrap();
    device.set_timeout(crate::support::PATIENCE).unwrap();
    let read = |register| {
        format!("modbus: \"serial:{}\"; read: holding {register}; timeout: 400ms; every: 50ms", port.name().unwrap())
    };
    let (_project, mut run) = showing(&format!("{} }}\nsource w {{ {}", read(100), read(200)), "{v ?? 0} {w ?? 0}");
    std::thread::spawn(move || {
        let (mut request, mut delay) = ([0; 8], 500);
        while device.read_exact(&mut request).is_ok() {
            std::thread::sleep(std::time::Duration::from_millis(std::mem::replace(&mut delay, 20)));
            let answer = [1, 3, 2, 0, request[3]];
            let check = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS).checksum(&answer).to_le_bytes();
            let _ = device.write_all(&[&answer[..], &check].concat());
        }
    });
    run.expect("<100 200>");
    assert!(!run.log.contains("<200") && !run.log.contains(" 100>"), "{}", run.log);
}
