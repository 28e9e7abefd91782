//! Who may use the server, and how often.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::extract::{Request, State};
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use crate::host::lock;
use crate::limits;

/// These hold nothing of the site's.
const OPEN_PATHS: [&str; 3] = ["/healthz", "/page.js", "/page.css"];

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors 'none'";

/// The address that a request came from.
#[derive(Clone, Copy)]
pub(super) struct Peer(pub IpAddr);

pub(super) struct Guard {
    token: Option<String>,
    /// When this second began, and each address's requests in it.
    counts: Mutex<(Instant, HashMap<IpAddr, u32>)>,
}

impl Guard {
    pub(super) fn new(token: Option<String>) -> Self {
        Self { token, counts: Mutex::new((Instant::now(), HashMap::new())) }
    }

    fn is_too_fast(&self, peer: IpAddr) -> bool {
        let mut counts = lock(&self.counts);
        if counts.0.elapsed() >= Duration::from_secs(1) {
            *counts = (Instant::now(), HashMap::new());
        }
        let count = counts.1.entry(peer).or_default();
        *count += 1;
        *count > limits::REQUESTS_PER_SECOND
    }

    fn refusal(&self, request: &Request) -> Option<(StatusCode, &'static str)> {
        let header = |name: &str| request.headers().get(name).map(|value| value.to_str().unwrap_or("?"));
        if request.extensions().get::<Peer>().is_some_and(|peer| self.is_too_fast(peer.0)) {
            return Some((StatusCode::TOO_MANY_REQUESTS, "too many requests; wait a second\n"));
        }
        let host = header("host");
        let other_origin = header("origin").is_some_and(|origin| origin.split_once("://").map(|parts| parts.1) != host);
        if other_origin
            || (request.method() != Method::GET && matches!(header("sec-fetch-site"), Some("cross-site" | "same-site")))
        {
            return Some((StatusCode::FORBIDDEN, "a web page on another origin may not use this server\n"));
        }
        let Some(token) = &self.token else {
            // A page can make its own name point at this machine, and is then no other origin.
            return host
                .filter(|host| !is_loopback(host))
                .map(|_| (StatusCode::FORBIDDEN, "without a token, the server answers only as localhost\n"));
        };
        let in_query =
            url::form_urlencoded::parse(request.uri().query().unwrap_or("").as_bytes()).find(|pair| pair.0 == "token");
        let given = header("authorization")
            .and_then(|value| value.strip_prefix("Bearer "))
            .or(in_query.as_ref().map(|pair| &*pair.1));
        let is_admitted = OPEN_PATHS.contains(&request.uri().path()) || given.is_some_and(|given| same(given, token));
        (!is_admitted)
            .then_some((StatusCode::UNAUTHORIZED, "send the token in an Authorization header, or open /?token=TOKEN\n"))
    }
}

fn is_loopback(host: &str) -> bool {
    crate::model::link::Endpoint::parse(host, Some(80))
        .is_ok_and(|at| at.host == "localhost" || at.host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback()))
}

/// Takes as long wherever the first difference is.
fn same(given: &str, token: &str) -> bool {
    given.len() == token.len()
        && given.bytes().zip(token.bytes()).fold(0, |differs, (one, other)| differs | (one ^ other)) == 0
}

pub(super) async fn admit(State(guard): State<Arc<Guard>>, request: Request, next: Next) -> Response {
    let is_page = request.uri().path() == "/";
    let mut response = match guard.refusal(&request) {
        Some(refusal) => refusal.into_response(),
        None => next.run(request).await,
    };
    let page_headers = [(header::CONTENT_SECURITY_POLICY, POLICY), (header::REFERRER_POLICY, "same-origin")]
        .into_iter()
        .filter(|_| is_page);
    for (name, value) in
        page_headers.chain([(header::X_CONTENT_TYPE_OPTIONS, "nosniff"), (header::CACHE_CONTROL, "no-store")])
    {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
