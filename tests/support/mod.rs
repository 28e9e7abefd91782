//! A temporary project, and the binary run in it.

#![allow(dead_code, reason = "each test crate uses its own part")]

pub mod sign;
pub mod unit;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use serde_json::Value;

/// Only a test that fails waits this long.
pub const PATIENCE: Duration = Duration::from_secs(30);

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The files under a folder of the repository that have this extension.
pub fn files_under(folder: impl AsRef<Path>, extension: &str) -> Vec<PathBuf> {
    let entries = repository().join(folder).read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<PathBuf> =
        entries.flat_map(|path| if path.is_dir() { files_under(path, extension) } else { vec![path] }).collect();
    files.retain(|path| path.extension().is_some_and(|found| found == extension));
    files.sort();
    files
}

/// This build, or the command in `SIGNSCRIPT_UNDER_TEST`, such as `wine signscript.exe`.
fn under_test() -> Command {
    let Ok(line) = std::env::var("SIGNSCRIPT_UNDER_TEST") else {
        return Command::new(env!("CARGO_BIN_EXE_signscript"));
    };
    let mut words = line.split(' ');

    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    command
}

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// For a state that announces itself by no event.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let end = Instant::now() + PATIENCE;
    while !holds() {
        assert!(Instant::now() < end, "never happened: {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub struct Project(tempfile::TempDir);

#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub bytes: Vec<u8>,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), out: text(&output.stdout), err: text(&output.stderr), bytes: output.stdout }
    }

    /// Its output, if it succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{}{}", self.out, self.err);
        self.out
    }

    #[track_caller]
    pub fn fails(self, code: i32, saying: &str) -> Self {
        assert!(self.code == Some(code) && self.err.contains(saying), "{:?}\n{}{}", self.code, self.out, self.err);
        self
    }

    #[track_caller]
    pub fn records(self) -> Vec<Value> {
        self.ok().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

impl Project {
    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With this program as `a.sign`.
    pub fn new(program: &str) -> Self {
        let project = Self::empty();
        project.write("a.sign", program);
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Arguments are split at spaces, except within single quotes.
    pub fn command(&self, line: &str) -> Command {
        let mut command = under_test();
        for (index, part) in line.split('\'').enumerate() {
            command.args(if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
        }
        command.current_dir(self.0.path()).env_remove("COLUMNS").env_remove("SIGNSCRIPT_HTTP");
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        Ran::of(self.command(line).stdin(Stdio::null()))
    }

    /// With these lines typed in.
    pub fn answering(&self, line: &str, answers: &str) -> Ran {
        self.write("answers", answers);
        Ran::of(self.command(line).stdin(std::fs::File::open(self.path("answers")).unwrap()))
    }

    pub fn spawn(&self, line: &str) -> Process {
        Process::start(self.command(line))
    }

    /// Starts an emulator, and returns the link to it.
    pub fn emulate(&self, arguments: &str) -> (Process, String) {
        let mut emulator = self.spawn(&format!("emulate {arguments}"));
        let link = emulator.expect("emulating on ").replace("emulating on ", "");
        (emulator, link)
    }

    /// Runs a command with `--http`.
    pub fn serve(&self, line: &str) -> (Process, Server) {
        let mut process = self.spawn(&format!("{line} --http 127.0.0.1:0"));
        let line = process.expect("serving http://");
        (process, Server(line.split_once("http://").unwrap().1.trim_end_matches('/').to_owned()))
    }
}

/// A child, with its output and its errors as one stream of lines. It is killed when dropped.
pub struct Process {
    pub child: Child,
    lines: Receiver<String>,
    sender: Sender<String>,
    pub log: String,
}

impl Process {
    pub fn start(mut command: Command) -> Self {
        let (reader, writer) = std::io::pipe().unwrap();
        command.stdin(Stdio::piped()).stdout(writer.try_clone().unwrap()).stderr(writer);
        let child = command.spawn().unwrap_or_else(|error| panic!("cannot start {:?}: {error}", command.get_program()));
        let (sender, lines) = channel();
        let mut read = BufReader::new(reader).split(b'\n').map_while(Result::ok);
        let own = sender.clone();
        std::thread::spawn(move || read.try_for_each(|line| own.send(String::from_utf8_lossy(&line).into_owned())));
        Self { child, lines, sender, log: String::new() }
    }

    /// Waits for the next line with this in it.
    #[track_caller]
    pub fn expect(&mut self, text: &str) -> String {
        let end = Instant::now() + PATIENCE;
        while let Ok(line) = self.lines.recv_timeout(end.saturating_duration_since(Instant::now())) {
            self.log.extend([&line, "\n"]);
            if line.contains(text) {
                return line;
            }
        }
        panic!("no `{text}` in:\n{}", self.log)
    }

    /// Sends a signal, and waits for the end.
    pub fn stop(&mut self, signal: &str) -> ExitStatus {
        Command::new("sh").args(["-c", &format!("kill -{signal} {}", self.child.id())]).status().unwrap();
        let status = self.child.wait().unwrap();
        self.log.extend(
            std::iter::from_fn(|| self.lines.recv_timeout(Duration::from_millis(200)).ok()).map(|line| line + "\n"),
        );
        status
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

/// The address of an HTTP server.
#[derive(Clone)]
pub struct Server(pub String);

impl Server {
    /// The status and the body, or `None` if the server went away. Each header ends with CRLF.
    pub fn request(&self, line: &str, headers: &str, body: &str) -> Option<(u16, String)> {
        let mut stream = TcpStream::connect(&self.0).ok()?;
        let host = if headers.contains("Host:") { String::new() } else { format!("Host: {}\r\n", self.0) };
        let length =
            if headers.contains("Length:") { String::new() } else { format!("Content-Length: {}\r\n", body.len()) };
        stream.write_all(format!("{line} HTTP/1.1\r\n{host}{length}{headers}\r\n{body}").as_bytes()).ok()?;
        let (head, body) = read_http(&mut BufReader::new(stream))?;
        Some((head.split(' ').nth(1)?.parse().ok()?, body))
    }

    pub fn get(&self, path: &str) -> (u16, String) {
        self.request(&format!("GET {path}"), "", "").unwrap()
    }

    pub fn push(&self, source: &str, body: &str) -> u16 {
        self.request(&format!("POST /data/{source}"), "", body).unwrap().0
    }

    pub fn status(&self) -> Value {
        serde_json::from_str(&self.get("/status").1).unwrap()
    }
}

/// One message that has a head and a `Content-Length`: HTTP, or the language server's.
pub fn read_http(reader: &mut impl BufRead) -> Option<(String, String)> {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        reader.read_line(&mut head).ok().filter(|&count| count > 0)?;
    }
    let length = head.to_lowercase().lines().find_map(|line| line.strip_prefix("content-length:")?.trim().parse().ok());
    let mut body = String::new();
    reader.take(length.unwrap_or(0)).read_to_string(&mut body).ok()?;
    Some((head, body))
}

/// Shows `<text>` from a source `v` of these properties. What the sign takes joins the lines of the log.
pub fn showing(source: &str, text: &str) -> (Project, Process) {
    let sign = sign::Sign::tcp();
    let link = &sign.link;
    let project = Project::new(&format!(
        "sign a {{ size: 384x16; link: \"{link}\" }}\nsource v {{ {source} }}\nscreen s {{ text: \"<{text}>\"; otherwise: \"<none>\" }}"
    ));
    let process = project.spawn("run a.sign");
    let sender = process.sender.clone();
    std::thread::spawn(move || sign.packets.iter().try_for_each(|packet| sender.send(packet)));
    (project, process)
}
