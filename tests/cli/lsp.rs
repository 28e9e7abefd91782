//! The language server, over standard input and output.

use std::io::{BufReader, Write};
use std::process::{ChildStdin, ChildStdout, Stdio};

use serde_json::{Value, json};

use crate::support::{Project, read_http};

struct Editor(ChildStdin, BufReader<ChildStdout>, String);

impl Editor {
    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        write!(self.0, "Content-Length: {}\r\n\r\n{message}", message.to_string().len()).unwrap();
    }

    fn receive(&mut self) -> Value {
        serde_json::from_str(&read_http(&mut self.1).unwrap().1).unwrap()
    }

    fn ask(&mut self, method: &str, line: u32, character: u32) -> Value {
        let params = json!({
            "textDocument": {"uri": self.2},
            "position": {"line": line, "character": character},
            "capabilities": {},
        });
        self.send(json!({"id": 1, "method": method, "params": params}));
        self.receive()["result"].take()
    }

    /// Returns the diagnostics.
    fn edit(&mut self, method: &str, text: &str) -> Value {
        let params = json!({"textDocument": {"uri": self.2, "text": text}, "contentChanges": [{"text": text}]});
        self.send(json!({"method": format!("textDocument/{method}"), "params": params}));
        self.receive()["params"]["diagnostics"].take()
    }
}

#[test]
fn an_editing_session() {
    let project = Project::empty();
    project.write("common.sign", "\nlayout banner { logo: x ..32; news: x 32.. }");
    let mut server = project.command("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let uri = format!("file://{}", project.path("a.sign").display());
    let mut editor = Editor(server.stdin.take().unwrap(), BufReader::new(server.stdout.take().unwrap()), uri);
    assert_eq!(editor.ask("initialize", 0, 0)["capabilities"]["hoverProvider"], true);
    editor.send(json!({"method": "initialized", "params": {}}));

    let head = "use \"common.sign\"\nsign a { size: 96x32 }\nlet 빈자리 = 4\n";
    let problems = editor.edit("didOpen", &format!("{head}/* 😀 */ screen s {{ text: \"가{{빈자라}}\" }}"));
    assert_eq!(
        problems[0]["range"],
        json!({"start": {"line": 3, "character": 29}, "end": {"line": 3, "character": 32}})
    );
    assert!(problems[0]["message"].as_str().unwrap().contains("did you mean `빈자리`"));

    for (typed, offered) in [
        ("scr", "screen"),
        ("screen s { ro", "rotate"),
        ("screen s { enter: scr", "scroll_left"),
        ("screen s { color: ", "magenta"),
        ("screen s { wrap: ", "words"),
        ("source s { del", "delay_on"),
        ("screen s { each: row in da", "days_since"),
        ("screen s { layout: ", "banner"),
        ("screen s { when: now.", "day_of_week"),
        ("screen s { text: \"{turn.c", "count"),
        ("screen s { text: \"{@", "wheelchair"),
        ("screen s { text: \"{", "빈자리"),
    ] {
        editor.edit("didChange", &format!("{head}{typed}"));
        let items = editor.ask("textDocument/completion", 3, typed.len() as u32);
        assert!(items.as_array().unwrap().iter().any(|item| item["label"] == offered), "{typed}: {items}");
    }

    let sound = format!("{head}screen s {{ layout: banner;   section news {{ text: \"{{빈자리}}\" }} }}");
    assert_eq!(editor.edit("didChange", &sound), json!([]));
    assert!(editor.ask("textDocument/hover", 1, 10).to_string().contains("in pixels"));
    let layout = editor.ask("textDocument/definition", 3, 21);
    assert!(
        layout["uri"].as_str().unwrap().ends_with("common.sign") && layout["range"]["start"]["line"] == 1,
        "{layout}"
    );
    assert_eq!(editor.ask("textDocument/definition", 3, 53)["range"]["start"], json!({"line": 2, "character": 4}));
    assert!(!editor.ask("textDocument/formatting", 0, 0)[0]["newText"].as_str().unwrap().contains(";   "));

    write!(editor.0, "Content-Length: 9\r\n\r\n{{\"id\": 1,,}}").unwrap();
    assert_eq!(editor.receive()["error"]["code"], -32700);
    editor.send(json!({"id": 7, "method": 5}));
    assert!(editor.receive().to_string().contains(r#""id":7,"error":{"code":-32600"#));
    editor.send(json!({"id": 2, "method": "textDocument/hover", "params": {"position": "here"}}));
    assert_eq!(editor.receive()["error"]["code"], -32602);
    assert!(editor.ask("textDocument/hover", 1, 10).to_string().contains("in pixels"));

    editor.ask("shutdown", 0, 0);
    editor.send(json!({"method": "exit"}));
    assert!(server.wait().unwrap().success());
}
