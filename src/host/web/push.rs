//! `POST /data/NAME`, and the setting of a form by any route.

use axum::Extension;
use axum::body::Bytes;
use axum::extract::{Path, Request, State};
use axum::http::{StatusCode, header};
use serde_json::Value;
use tokio::sync::oneshot;
use unicode_normalization::UnicodeNormalization;

use super::failure::{Failure, bad_request, body_of, stopping};
use super::guard::{Caller, Role};
use super::order::{Order, Place};
use crate::data::{self, Format, Reading, Renewed};
use crate::diagnostic::Problem;
use crate::host::handle::{Handle, Running};
use crate::host::unblock;
use crate::limits;
use crate::model::id::SourceId;
use crate::model::log::{Level, Log};
use crate::program::Program;
use crate::value::{self, Dynamic};

/// A larger one takes more than a millisecond or two to read, which the links and the other sources should not wait for.
const LARGE_BODY: usize = 32 * 1024;

/// Tells whether a value has been stored.
pub(super) type Storing = oneshot::Receiver<Result<(), String>>;

/// What one request has brought.
struct Push {
    name: String,
    caller: Caller,
    media_type: String,
    body: Bytes,
}

/// A body that has been read beside the loop.
struct ReadAhead {
    /// How it was read, which an edit may have changed since.
    reading: Reading,
    result: Result<Renewed, String>,
}

pub(super) async fn take(
    State((run, order)): State<(Handle, Order)>,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    request: Request,
) -> Result<&'static str, Failure> {
    let media_type =
        request.headers().get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or("").to_owned();

    // A camera sends its pictures along.
    let limit = if is_multipart(&media_type) { limits::MULTIPART_BYTES } else { limits::PUSH_BYTES };
    let body = body_of(request.into_body(), limit).await?;
    let push = Push { name: name.nfc().collect(), caller, media_type, body };

    let storing = if order.is_busy() || push.is_large() {
        // In a task of its own, since it has to count whatever becomes of the connection.
        let place = order.join();
        tokio::spawn(push.deliver_in_turn(run, place)).await.ok().flatten()
    } else {
        run.ask(move |run| push.deliver(run, None)).await
    };
    stored(storing.ok_or_else(stopping)??).await?;

    // The packets that it has caused go before the answer.
    tokio::task::yield_now().await;
    Ok("ok\n")
}

fn is_multipart(media_type: &str) -> bool {
    media_type.to_ascii_lowercase().starts_with("multipart/")
}

fn last_value(run: &mut dyn Running, source: SourceId) -> Dynamic {
    run.site().evaluator().source(source).value.clone().unwrap_or_default()
}

impl Push {
    fn is_large(&self) -> bool {
        self.body.len() > LARGE_BODY
    }

    /// `None` if the run has stopped.
    async fn deliver_in_turn(self, run: Handle, mut place: Place) -> Option<Result<Storing, Failure>> {
        place.turn().await;
        let ahead = if self.is_large() { self.read_ahead(&run).await } else { None };
        run.ask(move |run| self.deliver(run, ahead)).await
    }

    /// `None` if there is nothing to read it for, which [`Self::deliver`] will explain.
    async fn read_ahead(&self, run: &Handle) -> Option<ReadAhead> {
        let name = self.name.clone();
        let role = self.caller.role;
        let look_up = move |run: &mut dyn Running| {
            let source = pushed_source(run.site().program(), &name, role).ok()?;
            Some((run.site().program().sources[source].origin.reading.clone(), last_value(run, source)))
        };
        let (reading, last) = run.ask(look_up).await??;

        let body = self.body.clone();
        let media_type = self.media_type.clone();
        let read = move || Ok(ReadAhead { result: reading.renew_from_body(&body, &media_type, &last), reading });
        unblock(read).await.ok()
    }

    fn deliver(self, run: &mut dyn Running, ahead: Option<ReadAhead>) -> Result<Storing, Failure> {
        let program = run.site().program().clone();
        let source = pushed_source(&program, &self.name, self.caller.role)?;
        let origin = &program.sources[source].origin;
        let unreadable = |why| bad_request(format_args!("cannot read the body: {why}"));

        let given = match origin.kind.field() {
            Some(_) if is_multipart(&self.media_type) => {
                return Err(unreadable("a form takes its value as the whole body".into()));
            }
            Some(_) => value::from_json(&entered(&self.body, &self.media_type).map_err(unreadable)?),
            None => {
                let result = match ahead {
                    Some(ahead) if ahead.reading == origin.reading => ahead.result,
                    _ => origin.reading.renew_from_body(&self.body, &self.media_type, &last_value(run, source)),
                };
                let renewed = result.map_err(unreadable)?;
                run.site().handle_account(source, renewed.account);
                renewed.value
            }
        };
        give(run, source, given, self.caller).map_err(|why| (StatusCode::UNPROCESSABLE_ENTITY, why + "\n"))
    }
}

/// The operator has the forms, and is not told of any other source.
pub(super) fn pushed_source(program: &Program, name: &str, role: Role) -> Result<SourceId, Failure> {
    let name: String = name.nfc().collect();
    let found = program.source_named(&name).filter(|&source| program.sources[source].origin.kind.is_pushed());

    match found {
        Some(source) if role == Role::Owner || program.sources[source].origin.kind.field().is_some() => Ok(source),
        _ if role == Role::Operator => Err((StatusCode::FORBIDDEN, "there is no form of this name\n".to_owned())),
        _ => {
            let pushed = program.sources.iter().filter(|source| source.origin.kind.is_pushed());
            let Problem { message, help } = Problem::unknown("push source", &name, pushed.map(|source| &*source.name));
            Err((StatusCode::NOT_FOUND, format!("{message}; {help}\n")))
        }
    }
}

/// A form's body is the very text that a person would type, unless its sender calls it JSON.
fn entered(body: &[u8], media_type: &str) -> Result<Value, String> {
    let text = data::text::decode(body, None)?;
    if Format::of_media_type(media_type) != Some(Format::Json) || text.trim().is_empty() {
        return Ok(text.into());
    }

    // A number keeps its spelling, which matters to a text.
    let json: Value = serde_json::from_str(&text).map_err(|error| format!("it is not JSON: {error}"))?;
    Ok(if json.is_number() { text.into() } else { json })
}

/// An error is why the value does not count.
pub(super) fn give(run: &mut dyn Running, source: SourceId, given: Dynamic, caller: Caller) -> Result<Storing, String> {
    let (receipt, storing) = oneshot::channel();
    run.push(source, given, Box::new(|result| _ = receipt.send(result)))?;

    let program = run.site().program().clone();
    if program.sources[source].origin.kind.field().is_some() {
        let change = match run.site().source_value(source) {
            None | Some(Value::Null) => "cleared".to_owned(),
            Some(json) => format!("set to {json}"),
        };
        let whom = if caller.role == Role::Operator { "by the operator " } else { "" };
        let message = format!("{change}, {whom}from {}", caller.address);
        run.log(&Log::new(Level::Info, "form", &program.sources[source].name, message));
    }
    Ok(storing)
}

pub(super) async fn stored(storing: Storing) -> Result<(), Failure> {
    storing.await.map_err(|_| stopping())?.map_err(|why| {
        (StatusCode::INSUFFICIENT_STORAGE, format!("the value is shown, and would not survive a restart: {why}\n"))
    })
}
