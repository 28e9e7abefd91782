//! `--http`: pushes in; status, metrics and the pages out.

mod failure;
mod guard;
mod live;
mod metrics;
mod operate;
mod order;
mod push;
mod week;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::routing::{get, post};
use axum::{Json, Router};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

pub(crate) use guard::Tokens;

use super::handle::Handle;
use crate::limits;
use crate::site::status::Status;
use failure::{Failure, stopping};
use guard::{Guard, Peer};

const BUSY: &[u8] =
    b"HTTP/1.1 503 Service Unavailable\r\ncontent-length: 21\r\nconnection: close\r\n\r\ntoo many connections\n";

pub(super) fn bind(address: SocketAddr) -> Result<TcpListener, String> {
    let listen = || {
        let socket = if address.is_ipv4() { tokio::net::TcpSocket::new_v4() } else { tokio::net::TcpSocket::new_v6() }?;
        // On Windows this option would let another program take the port.
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        socket.listen(1024)
    };
    listen().map_err(|error| format!("cannot listen on {address}: {error}; choose another port for --http"))
}

fn routes(tokens: Tokens, run: Handle) -> Router {
    let file =
        |media_type: &'static str, text: &'static str| get(async move || ([(header::CONTENT_TYPE, media_type)], text));
    let page = |text| file("text/html; charset=utf-8", text);
    let script = |text| file("text/javascript; charset=utf-8", text);
    let style = |text| file("text/css; charset=utf-8", text);

    Router::new()
        .route("/", page(include_str!("page/index.html")))
        .route("/page.js", script(include_str!("page/page.js")))
        .route("/week.js", script(include_str!("page/week.js")))
        .route("/common.js", script(include_str!("page/common.js")))
        .route("/page.css", style(include_str!("page/page.css")))
        .route("/page/live", get(live::snapshot))
        .route("/page/try", post(live::start_trial))
        .route("/page/week", get(week::chart))
        .route("/operate", page(include_str!("page/operate.html")))
        .route("/operate.js", script(include_str!("page/operate.js")))
        .route("/words.js", script(include_str!("page/words.js")))
        .route("/operate.css", style(include_str!("page/operate.css")))
        .route("/operate/state", get(operate::state))
        .route("/operate/try", post(operate::preview))
        .route("/operate/set", post(operate::set))
        .route("/data/{name}", post(push::take).put(push::take).with_state((run.clone(), order::Order::default())))
        .route("/status", get(status))
        .route("/healthz", get(health))
        .route("/metrics", get(metrics::serve))
        .layer(axum::middleware::from_fn_with_state(Arc::new(Guard::new(tokens)), guard::admit))
        .with_state(run)
}

pub(super) async fn serve(listener: TcpListener, tokens: Tokens, run: Handle) {
    let router = routes(tokens, run);
    let mut connections = JoinSet::new();
    loop {
        let Ok((stream, peer)) = listener.accept().await else {
            tokio::time::sleep(Duration::from_millis(200)).await;
            continue;
        };
        while connections.try_join_next().is_some() {}
        if connections.len() >= limits::CONNECTIONS {
            let _ = socket2::SockRef::from(&stream).send(BUSY);
            continue;
        }
        let _ = stream.set_nodelay(true);
        let service = TowerToHyperService::new(router.clone());
        let service = hyper::service::service_fn(move |mut request: hyper::Request<_>| {
            request.extensions_mut().insert(Peer(peer.ip()));
            hyper::service::Service::call(&service, request)
        });
        let mut http = hyper::server::conn::http1::Builder::new();
        // A PLC sends its request and hangs up, and the push still has to count.
        http.half_close(true);
        http.timer(TokioTimer::new()).header_read_timeout(limits::REQUEST_TIME).max_buf_size(64 * 1024);
        connections.spawn(http.serve_connection(TokioIo::new(stream), service));
    }
}

async fn status(State(run): State<Handle>) -> Result<Json<Status>, Failure> {
    run.ask(|run| Json(run.site().status())).await.ok_or_else(stopping)
}

/// Open to all, so it names nothing.
async fn health(State(run): State<Handle>) -> Result<&'static str, Failure> {
    let counts = run.ask(|run| {
        let devices =
            run.site().program().devices.keys().filter(|&device| run.site().condition(device).is_failure()).count();
        (devices, run.site().failing_sources())
    });
    match counts.await.ok_or_else(stopping)? {
        (0, 0) => Ok("ok\n"),
        (devices, sources) => Err((
            StatusCode::SERVICE_UNAVAILABLE,
            format!("failing devices: {devices}; failing sources: {sources}; see /status\n"),
        )),
    }
}
