//! The language server.

mod assist;
mod documents;
mod frames;
mod position;

use std::io::Write;

use gen_lsp_types::{
    CompletionOptions, DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams,
    DidSaveTextDocumentParams, InitializeResult, PublishDiagnosticsParams, ServerCapabilities, ServerInfo,
    TextDocumentContentChangeEvent, TextDocumentSyncKind, TextDocumentSyncOptions, Uri,
};
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::host::console::print_error;
use documents::Documents;
use frames::Frames;

pub(crate) fn serve() -> Result<(), String> {
    let mut frames = Frames::new(std::io::stdin().lock());
    let mut output = std::io::stdout().lock();
    let mut documents = Documents::new();
    let mut is_shut_down = false;

    while let Some(frame) = frames.next().map_err(|error| error.to_string())? {
        let answers = match message_in(frame) {
            Ok(Message::Request(request)) if is_shut_down => {
                vec![
                    Response::new_err(request.id, ErrorCode::InvalidRequest as i32, "it has been shut down".into())
                        .into(),
                ]
            }
            Ok(Message::Request(request)) => {
                is_shut_down = request.method == "shutdown";
                vec![answer(&documents, request).into()]
            }
            Ok(Message::Notification(notification)) if notification.method == "exit" => {
                return if is_shut_down { Ok(()) } else { Err("the editor left without a shutdown".into()) };
            }
            Ok(Message::Notification(notification)) => hear(&mut documents, notification).unwrap_or_else(|why| {
                print_error(format_args!("warning: a notification is left out: {why}"));
                Vec::new()
            }),
            Ok(Message::Response(_)) => Vec::new(),
            Err(refusal) => {
                let text = refusal.to_string();
                let written = write!(output, "Content-Length: {}\r\n\r\n{text}", text.len());
                written.and_then(|()| output.flush()).map_err(|error| error.to_string())?;
                Vec::new()
            }
        };

        answers.iter().try_for_each(|answer: &Message| answer.write(&mut output)).map_err(|error| error.to_string())?;
    }
    Ok(())
}

/// An error is the answer to send. Its id may be null, which the crate's `Response` cannot hold.
fn message_in(frame: Result<Value, String>) -> Result<Message, Value> {
    let refusal = |id: &Value, code: ErrorCode, why: &str| json!({"jsonrpc": "2.0", "id": id, "error": {"code": code as i32, "message": why}});
    let json = frame.map_err(|why| refusal(&Value::Null, ErrorCode::ParseError, &why))?;

    match Message::deserialize(&json) {
        Ok(message @ Message::Request(_)) => Ok(message),
        Ok(message @ Message::Notification(_)) if json.get("id").is_none() => Ok(message),
        Ok(message @ Message::Response(_)) if json.get("method").is_none() => Ok(message),
        _ => Err(refusal(&json["id"], ErrorCode::InvalidRequest, "this is no request and no notification")),
    }
}

fn introduction() -> InitializeResult {
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::Full),
        save: Some(true.into()),
        ..Default::default()
    };
    let triggers = ["@", ":", "{"].map(String::from).into();

    InitializeResult {
        capabilities: ServerCapabilities {
            text_document_sync: Some(sync.into()),
            completion_provider: Some(CompletionOptions { trigger_characters: Some(triggers), ..Default::default() }),
            hover_provider: Some(true.into()),
            definition_provider: Some(true.into()),
            document_formatting_provider: Some(true.into()),
            ..Default::default()
        },
        server_info: Some(ServerInfo { name: "signscript".into(), version: Some(env!("CARGO_PKG_VERSION").into()) }),
    }
}

/// Small clients leave out parts that the protocol demands and that nothing here reads.
fn read<P: DeserializeOwned>(mut params: Value) -> Result<P, serde_json::Error> {
    if let Some(document) = params.get_mut("textDocument").and_then(Value::as_object_mut) {
        document.insert("languageId".into(), "sign".into());
        document.insert("version".into(), 0.into());
    }
    if let Some(params) = params.as_object_mut() {
        params.insert("options".into(), json!({"tabSize": 2, "insertSpaces": true}));
    }
    serde_json::from_value(params)
}

fn respond<P: DeserializeOwned, R: Serialize>(id: RequestId, params: Value, work: impl FnOnce(P) -> R) -> Response {
    match read(params) {
        Ok(params) => Response::new_ok(id, work(params)),
        Err(error) => Response::new_err(id, ErrorCode::InvalidParams as i32, error.to_string()),
    }
}

fn answer(documents: &Documents, Request { id, method, params }: Request) -> Response {
    match method.as_str() {
        "initialize" => Response::new_ok(id, introduction()),
        "shutdown" => Response::new_ok(id, ()),
        "textDocument/completion" => respond(id, params, |place| documents.completions(&place)),
        "textDocument/hover" => respond(id, params, |place| documents.hover(&place)),
        "textDocument/definition" => respond(id, params, |place| documents.definition(&place)),
        "textDocument/formatting" => respond(id, params, |wanted| documents.formatted(&wanted)),
        _ => Response::new_err(id, ErrorCode::MethodNotFound as i32, format!("signscript has no {method}")),
    }
}

fn hear(documents: &mut Documents, Notification { method, params }: Notification) -> serde_json::Result<Vec<Message>> {
    let mut published = Vec::new();

    let uri: Uri = match method.as_str() {
        "textDocument/didOpen" => {
            let DidOpenTextDocumentParams { text_document } = read(params)?;
            documents.set(&text_document.uri, text_document.text);
            text_document.uri
        }
        "textDocument/didChange" => {
            let DidChangeTextDocumentParams { text_document, mut content_changes } = read(params)?;
            let uri = text_document.text_document_identifier.uri;
            if let Some(TextDocumentContentChangeEvent::TextDocumentContentChangeWholeDocument(whole)) =
                content_changes.pop()
            {
                documents.set(&uri, whole.text);
            }
            uri
        }
        "textDocument/didClose" => {
            let DidCloseTextDocumentParams { text_document } = read(params)?;
            documents.close(&text_document.uri);
            published.push(PublishDiagnosticsParams {
                uri: text_document.uri.clone(),
                version: None,
                diagnostics: Vec::new(),
            });
            text_document.uri
        }
        "textDocument/didSave" => read::<DidSaveTextDocumentParams>(params)?.text_document.uri,
        _ => return Ok(Vec::new()),
    };

    published.extend(documents.all_diagnostics(&uri));
    let message = |params| Notification::new("textDocument/publishDiagnostics".into(), params).into();
    Ok(published.into_iter().map(message).collect())
}
