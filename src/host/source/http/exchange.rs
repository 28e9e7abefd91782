//! One request and its answer, on a connection of their own. A kept one may be closed between polls.

use std::path::Path;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::header::{self, HeaderMap, HeaderValue};
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::client::proxy::matcher::Intercept;
use hyper_util::rt::TokioIo;
use url::{Position, Url};

use super::lenient::Lenient;
use crate::data::too_large;
use crate::host::Task;
use crate::host::tls::{self, Trust};
use crate::host::wire::{Stream, socket};
use crate::intake::http::Hop;
use crate::limits;
use crate::model::link::Endpoint;

const USUAL_HEADERS: [(header::HeaderName, &str); 4] = [
    (header::USER_AGENT, concat!("signscript/", env!("CARGO_PKG_VERSION"))),
    (header::ACCEPT, "*/*"),
    (header::ACCEPT_ENCODING, "gzip"),
    (header::CONNECTION, "close"),
];

pub(super) struct Answer {
    pub status: StatusCode,
    pub headers: HeaderMap,
    /// It is read only for a success.
    pub body: Vec<u8>,
}

pub(super) async fn exchange(
    hop: &Hop,
    mut headers: HeaderMap,
    proxy: Option<Intercept>,
    ca: Option<&Path>,
    patience: Duration,
) -> Result<Answer, String> {
    let url = &hop.url;
    let host = &url[Position::BeforeHost..Position::AfterPort];
    let mut target = url[Position::BeforePath..Position::AfterQuery].to_owned();

    headers.entry(header::HOST).or_insert(HeaderValue::from_str(host).map_err(not_valid)?);
    for (name, text) in USUAL_HEADERS {
        headers.entry(name).or_insert(HeaderValue::from_static(text));
    }
    if let Some(body) = &hop.body {
        headers.insert(header::CONTENT_LENGTH, body.len().into());
    }

    // A proxy is asked for a plain address as a server is. It must not answer from its cache.
    if let Some(proxy) = &proxy
        && url.scheme() == "http"
    {
        target = format!("http://{host}{target}");
        headers.extend(proxy.basic_auth().map(|login| (header::PROXY_AUTHORIZATION, login.clone())));
        headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-cache"));
    }

    let stream = connect(url, proxy.as_ref(), Trust::full(ca.map(Path::to_owned)), patience).await?;
    let (response, _connection) = ask(stream, &hop.method, &target, headers, hop.body.clone()).await?;

    let (head, body) = response.into_parts();
    let body = if head.status.is_success() { whole(body).await? } else { Vec::new() };
    Ok(Answer { status: head.status, headers: head.headers, body })
}

fn not_valid(_: impl std::error::Error) -> String {
    "the address is not valid".to_owned()
}

fn endpoint_of(url: &Url) -> Result<Endpoint, String> {
    let host = url.host_str().unwrap_or("").trim_matches(['[', ']']).to_owned();
    Ok(Endpoint { host, port: url.port_or_known_default().ok_or("the address has no port")? })
}

async fn connect(
    url: &Url,
    proxy: Option<&Intercept>,
    trust: Trust,
    patience: Duration,
) -> Result<Box<dyn Stream>, String> {
    let Some(proxy) = proxy else { return open(url, trust, patience).await };

    let through_proxy = async {
        let address: Url = proxy.uri().to_string().parse().map_err(not_valid)?;
        if !matches!(address.scheme(), "http" | "https") {
            return Err("only an HTTP proxy can be used; set http_proxy and https_proxy, or no_proxy".to_owned());
        }

        let stream = open(&address, trust.clone(), patience).await?;
        if url.scheme() == "https" { tunnel(stream, &endpoint_of(url)?, proxy).await } else { Ok(stream) }
    };
    let stream = through_proxy.await.map_err(|why| format!("the proxy: {why}"))?;
    secure_if_asked(stream, url, trust).await
}

async fn open(url: &Url, trust: Trust, patience: Duration) -> Result<Box<dyn Stream>, String> {
    secure_if_asked(Box::new(socket::open_tcp(&endpoint_of(url)?, patience).await?), url, trust).await
}

async fn secure_if_asked(stream: Box<dyn Stream>, url: &Url, trust: Trust) -> Result<Box<dyn Stream>, String> {
    if url.scheme() == "https" { tls::secure(stream, &endpoint_of(url)?.host, trust).await } else { Ok(stream) }
}

async fn tunnel(stream: Box<dyn Stream>, to: &Endpoint, proxy: &Intercept) -> Result<Box<dyn Stream>, String> {
    let mut headers = HeaderMap::new();
    headers.insert(header::HOST, to.to_string().try_into().map_err(not_valid)?);
    headers.extend(proxy.basic_auth().map(|login| (header::PROXY_AUTHORIZATION, login.clone())));

    let (response, _connection) = ask(stream, &Method::CONNECT, &to.to_string(), headers, None).await?;
    if !response.status().is_success() {
        return Err(format!("it answers {}", response.status()));
    }
    Ok(Box::new(TokioIo::new(hyper::upgrade::on(response).await.map_err(|error| explain(&error))?)))
}

/// The answer's head, and the task that its body needs.
async fn ask(
    stream: Box<dyn Stream>,
    method: &Method,
    target: &str,
    headers: HeaderMap,
    body: Option<String>,
) -> Result<(Response<Incoming>, Task), String> {
    let body = Full::new(Bytes::from(body.unwrap_or_default()));
    let mut request = Request::builder().method(method).uri(target).body(body).map_err(not_valid)?;
    *request.headers_mut() = headers;

    let mut http = hyper::client::conn::http1::Builder::new();
    http.allow_spaces_after_header_name_in_responses(true)
        .allow_obsolete_multiline_headers_in_responses(true)
        .ignore_invalid_headers_in_responses(true)
        .max_headers(256);
    let (mut sender, connection) =
        http.handshake(TokioIo::new(Lenient::new(stream))).await.map_err(|error| explain(&error))?;

    let connection = Task::spawn(async move { _ = connection.with_upgrades().await });
    Ok((sender.send_request(request).await.map_err(|error| explain(&error))?, connection))
}

async fn whole(mut body: Incoming) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    while let Some(frame) = body.frame().await {
        let frame = frame.map_err(|error| format!("the answer was cut short: {}", explain(&error)))?;
        bytes.extend_from_slice(&frame.into_data().unwrap_or_default());

        if bytes.len() > limits::DATA_BYTES {
            return Err(format!("cannot read the answer: {}", too_large(limits::DATA_BYTES)));
        }
    }
    Ok(bytes)
}

fn explain(error: &hyper::Error) -> String {
    if error.is_parse() {
        return "the answer is not HTTP; check the port, and whether it needs https://".into();
    }
    if error.is_incomplete_message() {
        return "the server hung up without an answer".into();
    }

    let cause = std::error::Error::source(error).unwrap_or(error);
    tls::explain(cause).unwrap_or_else(|| cause.to_string())
}
