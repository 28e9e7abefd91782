//! `--http`.

use crate::support::sign::Sign;
use crate::support::{Project, eventually};

const PROGRAM: &str =
    "sign a { size: 96x32; attributes: short; sections: 1 }\nsource n { push: true }\nscreen s { text: \"<{n}>\" }";

#[test]
fn a_push_is_shown_and_shows_in_the_status_the_metrics_and_the_trace() {
    let (project, sign) = (Project::new(PROGRAM), Sign::tcp());
    let (mut run, server) = project.serve(&format!("run a.sign --trace trace.jsonl --link a={}", sign.link));
    assert_eq!(server.push("n", "12가3456"), 200);
    eventually("it is acknowledged", || server.status()["devices"][0]["text"] == "<12가3456>");
    let status = server.status();
    assert_eq!([&status["devices"][0]["link"], &status["devices"][0]["screen"]], [sign.link.as_str(), "s"]);
    assert!(status["devices"][0]["last_acknowledged"].is_string() && status["sources"][0]["age_seconds"].is_number());
    assert_eq!(server.get("/healthz").0, 200);
    assert!(server.get("/metrics").1.contains("signscript_device_up{device=\"a\"} 1"));
    assert!(run.stop("TERM").success());
    assert_eq!(run.log.lines().count(), 1, "{}", run.log);
    let trace = project.run("decode trace.jsonl --format json").records();
    assert!(trace.iter().any(|record| record["text"] == "<12가3456>") && trace.last().unwrap()["kind"] == "reply");
}

#[test]
fn bad_pushes_are_refused_with_the_reason() {
    let project = Project::new(PROGRAM);
    let (_run, server) = project.serve("run a.sign");
    let deep = ["[", "]"].map(|bracket| bracket.repeat(100)).concat();
    for (line, headers, body, status) in [
        ("POST /data/m", "", "1", 404),
        ("POST /data/n", "", "{\"a\": ", 400),
        ("POST /data/n", "", deep.as_str(), 400),
        ("POST /data/n", "Content-Length: 2000000\r\n", "", 413),
        ("POST /data/n", "Origin: http://example.test\r\n", "1", 403),
        ("POST /data/n", "Origin: null\r\n", "1", 403),
        ("POST /data/n", "Host: example.test\r\nOrigin: http://example.test\r\n", "1", 403),
    ] {
        let answer = server.request(line, headers, body).unwrap();
        assert!(answer.0 == status && answer.1.len() > 20, "{headers}{answer:?}");
    }
    assert_eq!(server.status()["sources"][0]["stale"], true);
}

#[test]
fn a_token_guards_all_but_the_health_check_and_is_needed_beyond_loopback() {
    let project = Project::new(PROGRAM);
    project.run("run a.sign --http 0.0.0.0:0").fails(2, "token");
    let (_run, server) = project.serve("run a.sign --token sesame");
    assert_eq!(["/", "/status", "/metrics", "/page/live", "/?token=sesam"].map(|path| server.get(path).0), [401; 5]);
    assert_eq!((server.get("/healthz").0, server.get("/?token=sesame").0, server.push("n", "1")), (200, 200, 401));
    assert_eq!(server.request("POST /data/n", "Authorization: Bearer sesame\r\n", "1").unwrap().0, 200);
}

#[test]
fn a_trial_changes_the_picture_and_never_a_device() {
    let (project, sign) = (Project::new(PROGRAM), Sign::tcp());
    let (_run, server) = project.serve(&format!("run a.sign --link a={}", sign.link));
    sign.next();
    let trial = server.request("POST /page/try", "", r#"{"time": "2030-01-01T09:00", "data": {"n": 99}}"#).unwrap().1;
    let picture = server.get(&format!("/page/live?draw=0&trial={}", trial.trim_matches(|c: char| !c.is_numeric()))).1;
    assert!(picture.contains("<99>") && picture.contains("2030-01-01"), "{picture}");
    server.push("n", "1");
    assert_eq!(sign.next(), "![000<1>!]");
}

#[test]
fn data_stays_text_in_logs_and_labels() {
    let project = Project::new("signs all from \"all.csv\" { size: 96x32 }\nsource n { push: true }\non n { log(n); }");
    project.write("all.csv", "name\n\"a\"\"} 9\\\"\n");
    let (mut run, server) = project.serve("run a.sign");
    server.push("n", r#""one\n\u001b[2Jtwo""#);
    let line = run.expect("one");
    assert!(line.contains("two") && !line.contains('\x1b'), "{line}");
    assert!(server.get("/metrics").1.contains(r#"signscript_device_up{device="a\"} 9\\"} 1"#));
}

#[test]
fn the_library_runs_a_program_with_its_callers_data() {
    let sign = Sign::tcp();
    let program =
        signscript::Program::parse(&PROGRAM.replace("sections: 1", &format!("link: \"{}\"", sign.link))).unwrap();
    let runner = program.run(|_| {}).unwrap();
    runner.feed("n", &signscript::json!(5)).unwrap();
    assert!(runner.wait_until_current(crate::support::PATIENCE));
    assert!(sign.so_far().contains(&"![000<5>!]".to_owned()));
    assert!(runner.feed("m", &signscript::json!(5)).unwrap_err().to_string().contains("unknown source"));
}

#[test]
fn past_the_limit_a_connection_is_refused_at_once() {
    use std::io::Read;
    let project = Project::new(PROGRAM);
    let (_run, server) = project.serve("run a.sign");
    let mut idle: Vec<_> = (0..257).map(|_| std::net::TcpStream::connect(&server.0).unwrap()).collect();
    let mut answer = String::new();
    idle[256].read_to_string(&mut answer).unwrap();
    assert!(answer.starts_with("HTTP/1.1 503"), "{answer}");
    idle.clear();
    eventually("it serves again", || server.request("GET /healthz", "", "").is_some_and(|answer| answer.0 == 200));
}

#[test]
fn the_page_shows_no_secret_of_the_environment() {
    let project = Project::new(&PROGRAM.replace("<{n}>", "{n + parse_int(env(\"DB_PW\"))}"));
    let mut command = project.command("run a.sign --http 127.0.0.1:0");
    command.env("DB_PW", "hunter2");
    let mut run = crate::support::Process::start(command);
    let line = run.expect("serving http://");
    let server = crate::support::Server(line.split_once("http://").unwrap().1.trim_end_matches('/').to_owned());
    let trial = server.request("POST /page/try", "", r#"{"data": {"n": 1}}"#).unwrap().1;
    let page = server.get(&format!("/page/live?trial={}", trial.trim_matches(|c: char| !c.is_numeric()))).1;
    assert!(page.contains("***") && !page.contains("hunter2"), "{page}");
}

#[test]
fn a_whole_push_counts_though_its_sender_hangs_up_and_a_cut_one_does_not() {
    use std::io::Write;

    let project = Project::new(
        "sign a { size: 96x32 }\nsource car { push: true }\nvar n = 0\non car { n += car; log(`n${n}.`); }",
    );
    let (mut run, server) = project.serve("run a.sign");
    let send = |length: usize, body: &str| {
        let request = format!("POST /data/car HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n{body}");
        std::net::TcpStream::connect(&server.0).unwrap().write_all(request.as_bytes()).unwrap();
    };

    send(4, "100");
    (0..40).for_each(|_| send(1, "1"));
    run.expect("n40.");
}

#[test]
fn a_token_is_taken_in_any_of_its_spellings() {
    let project = Project::new("sign a { size: 96x32 }");
    let (_run, server) = project.serve("run a.sign --token ab+cd/ef==");

    assert_eq!(server.request("GET /status", "Authorization: bearer ab+cd/ef==\r\n", "").unwrap().0, 200);
    for (query, status) in [("ab+cd/ef==", 200), ("ab%2Bcd%2Fef%3D%3D", 200), ("ab%20cd/ef==", 401)] {
        assert_eq!(server.get(&format!("/status?token={query}")).0, status);
    }
}

#[test]
fn a_camera_may_put_a_multipart_body_with_a_basic_login_and_it_is_remembered() {
    let project = Project::new(
        "sign a { size: 96x32 }\nsource car { push: true; valid: car.lane > 0; remember: true }
        screen new { for: 1h after car; text: \"new {car.lane}\" }\nscreen old { text: \"old {car.lane}\" }",
    );
    let (mut run, server) = project.serve("run a.sign --token sesame");
    let put = |login: &str, lane: u8| {
        let headers = format!("Authorization: Basic {login}\r\nContent-Type: multipart/form-data; boundary=b\r\n");
        let body = format!("--b\r\nContent-Disposition: form-data; name=\"lane\"\r\n\r\n{lane}\r\n--b--\r\n");
        server.request("PUT /data/car", &headers, &body).unwrap().0
    };

    // `admin:sesame`, and `sesame:admin`.
    assert_eq!([put("YWRtaW46c2VzYW1l", 2), put("YWRtaW46c2VzYW1l", 0), put("c2VzYW1lOmFkbWlu", 3)], [200, 422, 401]);
    run.stop("KILL");

    let (_run, server) = project.serve("run a.sign");
    eventually("it is back, as no arrival", || server.status()["devices"][0]["text"] == "old 2");
}

#[test]
fn a_small_push_does_not_overtake_a_large_one_from_a_sender_that_hangs_up() {
    use std::io::{Read, Write};

    let project = Project::new(
        "sign a { size: 96x32 }\nsource n { push: true }\nsource tick { push: true }\nvar seen = 0\non tick { seen = n.len(); }\n\
         screen s { text: \"{seen}\" }",
    );
    let (_run, server) = project.serve("run a.sign");

    // The server asks for the body once it is waiting for it, and it then takes one read.
    let body = format!("[{}0]", "0,".repeat(16_999));
    let mut sender = std::net::TcpStream::connect(&server.0).unwrap();
    write!(sender, "POST /data/n HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: {}\r\n\r\n", body.len()).unwrap();
    sender.read_exact(&mut [0; 25]).unwrap();
    sender.write_all(body.as_bytes()).unwrap();
    drop(sender);

    // A round trip through the loop, by which the first push has been heard in full.
    server.status();
    assert_eq!(server.push("tick", "1"), 200);
    assert_eq!(server.status()["devices"][0]["text"], "17000");

    assert_eq!(server.push("n", &body), 200);
}
