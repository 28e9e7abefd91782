//! The language server.

mod assist;
mod position;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};
use url::Url;

use crate::check::load::source_file;
use crate::check::{Checked, Files, Options, check};
use crate::diagnostic::Diagnostic;
use crate::host::disk::{Disk, Overlay};
use crate::host::machine;
use crate::syntax;

struct Server {
    /// Each open document's path, by its URI.
    open: HashMap<String, PathBuf>,
    texts: Overlay,
    options: Options,
}

pub(crate) fn serve() -> Result<(), String> {
    let (connection, threads) = Connection::stdio();
    let capabilities = json!({
        "textDocumentSync": {"openClose": true, "change": 1, "save": true},
        "completionProvider": {"triggerCharacters": ["@", ":", "{"]},
        "hoverProvider": true,
        "definitionProvider": true,
        "documentFormattingProvider": true,
    });
    connection.initialize(capabilities).map_err(|error| error.to_string())?;
    let mut server = Server {
        open: HashMap::new(),
        texts: Overlay::default(),
        options: Options { offline: true, ..machine::options() },
    };
    for message in &connection.receiver {
        let answers = match message {
            Message::Request(request) if connection.handle_shutdown(&request).map_err(|error| error.to_string())? => {
                break;
            }
            Message::Request(request) => vec![server.answer(request).into()],
            Message::Notification(notification) => server.hear(&notification),
            Message::Response(_) => Vec::new(),
        };
        answers.into_iter().try_for_each(|answer| connection.sender.send(answer).map_err(|error| error.to_string()))?;
    }
    drop(connection);
    threads.join().map_err(|error| error.to_string())
}

fn publish(uri: &str, diagnostics: Vec<Value>) -> Message {
    Notification::new("textDocument/publishDiagnostics".into(), json!({"uri": uri, "diagnostics": diagnostics})).into()
}

impl Server {
    fn hear(&mut self, Notification { method, params }: &Notification) -> Vec<Message> {
        let Some(uri) = params["textDocument"]["uri"].as_str() else { return Vec::new() };
        let path = Url::parse(uri).ok().and_then(|url| url.to_file_path().ok());
        let path = Disk.identity(&path.unwrap_or_else(|| uri.replace(['/', ':'], "-").into()));
        let text = params["textDocument"]["text"]
            .as_str()
            .or_else(|| params["contentChanges"].as_array()?.last()?["text"].as_str());
        let mut messages = Vec::new();
        match (method.as_str(), text) {
            ("textDocument/didOpen" | "textDocument/didChange", Some(text)) => {
                self.texts.0.insert(path.clone(), text.to_owned());
                self.open.insert(uri.to_owned(), path);
            }
            ("textDocument/didClose", _) => {
                (_, _) = (self.texts.0.remove(&path), self.open.remove(uri));
                messages.push(publish(uri, Vec::new()));
            }
            ("textDocument/didSave", _) => {}
            _ => return messages,
        }
        // One file's edit can mend or break another that uses it.
        let mut documents: Vec<(&String, &PathBuf)> = self.open.iter().collect();
        documents.sort_by_key(|document| document.0 != uri);
        messages.extend(documents.into_iter().map(|(uri, path)| publish(uri, self.diagnostics(path))));
        messages
    }

    /// Checks the program that a file belongs to: itself, or if it has no device, one beside or above it that uses it.
    fn check(&self, path: &Path) -> Checked {
        let own = check(path, &self.texts, &self.options);
        if own.declared.iter().any(|(keyword, _)| keyword.starts_with("sign") || keyword.starts_with("counter")) {
            return own;
        }
        let nearby = path
            .ancestors()
            .skip(1)
            .take(2)
            .filter_map(|folder| folder.read_dir().ok())
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        let programs = self
            .open
            .values()
            .cloned()
            .chain(nearby)
            .filter(|other| other != path && other.extension().is_some_and(|extension| extension == "sign"));
        let mut users = programs.take(32).map(|other| check(&other, &self.texts, &self.options));
        users.find(|checked| checked.files.iter().any(|file| Disk.identity(file) == path)).unwrap_or(own)
    }

    fn diagnostics(&self, path: &Path) -> Vec<Value> {
        let text = self.texts.0.get(path).map_or("", String::as_str);
        let convert = |problem: &Diagnostic| {
            let here = problem.span.as_ref().filter(|span| Disk.identity(&span.file.path) == path);
            let help = problem.help.as_ref().map_or(String::new(), |help| format!("\n{help}"));
            let message = if here.is_some() { format!("{}{help}", problem.message) } else { problem.one_line() };
            let range = here.map_or_else(|| position::whole(""), |span| position::range(span, text));
            json!({
                "range": range,
                "severity": if problem.is_error { 1 } else { 2 },
                "source": "signscript",
                "message": message,
            })
        };
        self.check(path).diagnostics.iter().filter(|_| !text.trim().is_empty()).map(convert).collect()
    }

    fn answer(&self, Request { id, method, params }: Request) -> Response {
        let path = params["textDocument"]["uri"].as_str().and_then(|uri| self.open.get(uri));
        let document = path.and_then(|path| Some((path, self.texts.0.get(path)?)));
        let cursor = || {
            document.map(|(path, text)| {
                assist::Cursor::new(text, position::offset(text, &params["position"]), self.check(path).declared)
            })
        };
        let result = match method.as_str() {
            "textDocument/completion" => cursor().map(|cursor| cursor.completions().into()),
            "textDocument/hover" => cursor()
                .and_then(|cursor| cursor.explanation())
                .map(|text| json!({"contents": {"kind": "markdown", "value": text}})),
            "textDocument/definition" => cursor().and_then(|cursor| {
                let span = cursor.declaration().map(|found| &found.1).filter(|span| !span.file.built_in)?;
                let path = Disk.identity(&span.file.path);
                let uri = self
                    .open
                    .iter()
                    .find(|open| *open.1 == path)
                    .map(|open| open.0.clone())
                    .or_else(|| Url::from_file_path(&path).ok().map(Into::into))?;
                let range = position::range(span, self.texts.0.get(&path).unwrap_or(&span.file.text));
                Some(json!({"uri": uri, "range": range}))
            }),
            "textDocument/formatting" => document.and_then(|(path, text)| {
                let tidy = syntax::format::format(&source_file(path, text.as_bytes()).ok()?).ok()?;
                let tidy = if text.contains("\r\n") { tidy.replace('\n', "\r\n") } else { tidy };
                Some(if tidy == *text { json!([]) } else { json!([{"range": position::whole(text), "newText": tidy}]) })
            }),
            _ => return Response::new_err(id, ErrorCode::MethodNotFound as i32, format!("signscript has no {method}")),
        };
        Response::new_ok(id, result)
    }
}
