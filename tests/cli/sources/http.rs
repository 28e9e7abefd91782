use std::io::{BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use crate::support::{Process, Project, read_http, showing};

#[test]
fn http_polls_with_its_options_goes_stale_and_recovers() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let (answers, next_answer) = channel::<(&str, &[u8])>();
    let (seen, requests) = channel();
    std::thread::spawn(move || {
        let mut answer = next_answer.recv().unwrap();
        for mut stream in listener.incoming().flatten() {
            // Stopping the run may cut a request short.
            let Some(request) = read_http(&mut BufReader::new(&stream)) else { continue };
            let _ = seen.send(request);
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

/// A server that gives each request to `answer`. Returns its address, and the heads of its requests in lower case.
fn server(mut answer: impl FnMut(&str, &mut TcpStream) + Send + 'static) -> (SocketAddr, Receiver<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let (seen, heads) = channel();

    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let Some((head, _)) = read_http(&mut BufReader::new(&stream)) else { continue };
            let _ = seen.send(head.to_lowercase());
            answer(&head, &mut stream);
        }
    });
    (address, heads)
}

/// It gives these answers in turn, and then the last for ever.
fn scripted(answers: &[&[u8]]) -> (SocketAddr, Receiver<String>) {
    let mut answers: Vec<Vec<u8>> = answers.iter().rev().map(|answer| answer.to_vec()).collect();
    server(move |_, stream| {
        let _ = stream.write_all(answers.last().unwrap());
        answers.truncate((answers.len() - 1).max(1));
    })
}

fn polling(address: SocketAddr) -> (Project, Process) {
    showing(&format!("http: \"http://{address}/\"; every: 100ms; stale: 1h"), "{v}")
}

#[test]
fn no_content_is_missing_and_no_poll_asks_by_date() {
    let dated = b"HTTP/1.1 200 OK\r\nLast-Modified: Sun, 06 Nov 1994 08:49:37 GMT\r\n\r\nclosed";
    let (address, heads) = scripted(&[dated, dated, dated, b"HTTP/1.1 204 No Content\r\n\r\n"]);
    let (_project, mut run) = polling(address);

    run.expect("<closed>");
    run.expect("<none>");
    assert!(!run.log.contains("warning") && heads.try_iter().all(|head| !head.contains("if-modified-since")));
}

#[test]
fn a_cut_body_is_a_failure() {
    let (reset, _) = server(|_, stream| {
        let _ = stream.write_all(b"HTTP/1.0 200 OK\r\n\r\n12");
        socket2::SockRef::from(&*stream).set_linger(Some(Duration::ZERO)).unwrap();
    });
    let (short, _) = scripted(&[b"HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\n12"]);
    let (chunked, _) = scripted(&[b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\n12\r\n"]);

    for address in [reset, short, chunked] {
        let (_project, mut run) = polling(address);
        run.expect("warning");
        assert!(!run.log.contains("<12>"));
    }
}

#[test]
fn the_habits_of_small_servers_are_borne() {
    // The last is `42`, packed by gzip.
    let packed = b"HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n\r\n\x1f\x8b\x08\0\0\0\0\0\0\x03\x33\x31\x02\0\x88\xb0\x24\x32\x02\0\0\0";
    for answer in [
        &b"HTTP/1.0 200 OK\nServer : x\n\n42\0"[..],
        b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\n42\r\n0\r\n",
        packed,
    ] {
        polling(scripted(&[answer]).0).1.expect("<42>");
    }
}

#[test]
fn a_server_that_asks_for_a_pause_gets_it() {
    let (address, heads) = scripted(&[b"HTTP/1.1 429 Too Many Requests\r\nRetry-After: 60\r\n\r\n"]);
    let project =
        Project::new(&format!("sign a {{ size: 96x32 }}\nsource v {{ http: \"http://{address}/\"; every: 10ms }}"));

    assert!(project.run("run a.sign --for 1s").err.contains("a pause of 1m"));
    assert_eq!(heads.try_iter().count(), 1);
}

#[test]
fn a_key_does_not_follow_a_redirect_to_another_origin() {
    let (other, other_heads) = scripted(&[b"HTTP/1.1 200 OK\r\n\r\n42"]);
    let away = format!("HTTP/1.1 302 Found\r\nLocation: http://{other}/\r\n\r\n");
    let (first, first_heads) = scripted(&[b"HTTP/1.1 308 Moved\r\nLocation: /next\r\n\r\n", away.as_bytes()]);

    let source = format!("http: \"http://me:hunter2@{first}/\"; headers: {{#{{ \"X-API-Key\": \"hunter3\" }}}}");
    showing(&source, "{v}").1.expect("<42>");

    let has_keys = |head: String| (head.contains("authorization"), head.contains("hunter3"));
    assert_eq!(first_heads.try_iter().map(has_keys).collect::<Vec<_>>(), [(true, true); 2]);
    assert_eq!(has_keys(other_heads.recv().unwrap()), (false, false));
}

#[test]
fn each_scheme_has_its_own_proxy() {
    let (plain, plain_heads) = scripted(&[b"HTTP/1.1 200 OK\r\n\r\n42"]);
    let (secure, secure_heads) = scripted(&[b"HTTP/1.1 403 Forbidden\r\n\r\n"]);
    let project = Project::new(
        "sign a { size: 96x32 }\nsource v { http: \"http://lot.test/a?b=1\" }\nsource w { http: \"https://lot.test/\" }",
    );

    let mut command = project.command("send a.sign");
    command.env_clear().env("HTTP_PROXY", format!("http://me:pw@{plain}")).env("https_proxy", secure.to_string());
    let log = String::from_utf8(command.output().unwrap().stderr).unwrap();

    let asked = plain_heads.recv().unwrap();
    assert!(asked.starts_with("get http://lot.test/a?b=1 ") && asked.contains("proxy-authorization: basic"), "{asked}");
    assert!(secure_heads.recv().unwrap().starts_with("connect lot.test:443 "));
    assert!(log.contains("w: https://lot.test: the proxy: it answers 403") && !log.contains("v:"), "{log}");
}

#[test]
fn a_request_waits_for_another_sources_token_in_send_and_in_doctor() {
    let (address, heads) = server(|head, stream| {
        let body = if head.starts_with("GET /token") { "a+b&c" } else { "42" };
        let _ = write!(stream, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{body}", body.len());
    });
    let project = Project::new(&format!(
        "sign a {{ size: 96x32 }}
        source v {{ http: \"http://{address}/v\"; params: #{{ pass: ticket }}; valid: v == 42 }}
        source ticket {{ http: \"http://{address}/token\"; username: me; password: \"p@ss\" }}
        screen s {{ text: \"{{v}}\" }}"
    ));

    for command in ["send a.sign", "doctor a.sign"] {
        project.run(command).ok();
        let heads: Vec<String> = heads.try_iter().collect();
        // `me:p@ss`.
        assert!(heads[0].contains(&"authorization: Basic bWU6cEBzcw==".to_lowercase()), "{heads:?}");
        assert!(heads[1].starts_with("get /v?pass=a%2bb%26c "), "{heads:?}");
    }
}
