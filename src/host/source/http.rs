//! The `http` source.

use std::sync::{Arc, Mutex};

use serde_json::Value;
use ureq::Agent;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use super::{Reporter, no_answer};
use crate::data::{Format, Reading};
use crate::host::disk::read_limited;
use crate::host::{lock, tls, unblock};
use crate::limits;
use crate::program::source::{Origin, Request};

#[derive(Default)]
struct Poller {
    agent: Option<Agent>,
    /// The last value, and the headers that ask whether it still holds.
    cached: Option<(Value, Vec<(&'static str, String)>)>,
}

pub(super) async fn run(request: Request, reporter: Reporter) {
    let shared = Arc::new((request, reporter.origin.clone(), Mutex::new(Poller::default())));
    let poll = || {
        let shared = shared.clone();
        // The path and the query may hold a key, so only the host is named.
        unblock(move || {
            lock(&shared.2)
                .fetch(&shared.0, &shared.1)
                .map_err(|why| format!("{}: {why}", shared.0.url.origin().ascii_serialization()))
        })
    };
    reporter.poll(poll).await;
}

fn agent(request: &Request, origin: &Origin) -> Result<Agent, String> {
    let roots = tls::roots(request.ca.as_deref())?.into_iter().map(|root| Certificate::from_der(&root).to_owned());
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(tls::provider())
        .root_certs(RootCerts::Specific(Arc::new(roots.collect())));
    let is_local = request.url.host_str().is_some_and(|host| {
        host == "localhost" || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: std::net::IpAddr| ip.is_loopback())
    });
    let config = Agent::config_builder()
        .timeout_global(Some(origin.timeout))
        .http_status_as_error(false)
        .user_agent(concat!("signscript/", env!("CARGO_PKG_VERSION")))
        .proxy(ureq::Proxy::try_from_env().filter(|_| !is_local))
        // A server may close a kept connection between polls, which would read as a failure.
        .max_idle_connections(0)
        .tls_config(tls.build());
    Ok(config.build().into())
}

impl Poller {
    fn fetch(&mut self, request: &Request, origin: &Origin) -> Result<Value, String> {
        let agent = match &self.agent {
            Some(agent) => agent,
            None => self.agent.insert(agent(request, origin)?),
        };
        let mut builder =
            ureq::http::Request::builder().method(if request.post { "POST" } else { "GET" }).uri(request.url.as_str());
        let conditions = self.cached.iter().flat_map(|cached| &cached.1).map(|(name, text)| (*name, text));
        for (name, text) in request.headers.iter().map(|(name, text)| (name.as_str(), text)).chain(conditions) {
            builder = builder.header(name, text);
        }
        let unsound = |_| "the address or a header is not valid".to_owned();
        let sent = match request.post {
            true => agent.run(builder.body(request.body.clone().unwrap_or_default()).map_err(unsound)?),
            false => agent.run(builder.body(()).map_err(unsound)?),
        };
        let mut response = sent.map_err(|error| match error {
            ureq::Error::Timeout(_) => no_answer(origin.timeout),
            ureq::Error::BadUri(_) | ureq::Error::Http(_) => {
                "the address, or one that it leads to, is not valid".to_owned()
            }
            other => other.to_string(),
        })?;
        let header = |name: &str| Some(response.headers().get(name)?.to_str().ok()?.to_owned());
        let media_type = header("content-type").unwrap_or_default();
        let validators = [("If-None-Match", header("etag")), ("If-Modified-Since", header("last-modified"))];
        match (response.status(), &self.cached) {
            (status, Some(cached)) if status == 304 => return Ok(cached.0.clone()),
            (status, _) if !status.is_success() => return Err(format!("the server answers {status}")),
            _ => {}
        }
        let body = read_limited(response.body_mut().as_reader(), limits::DATA_BYTES)
            .map_err(|error| format!("cannot read the answer: {error}"))?;
        let reading = origin.reading.with_media_type(&media_type);
        let reading = Reading {
            format: origin.reading.format.or_else(|| Format::of_path(request.url.path().as_ref())).or(reading.format),
            ..reading
        };
        if reading.format.is_none() && media_type.contains("html") && body.trim_ascii_start().starts_with(b"<") {
            return Err("the answer is a web page, perhaps a login or an error; if it is the data, set `format`".into());
        }
        let value = reading.parse(&body).map_err(|why| format!("cannot read the answer: {why}"))?;
        let conditions: Vec<_> =
            validators.into_iter().filter_map(|(name, text)| Some((name, text?))).filter(|_| !request.post).collect();
        self.cached = Some((value.clone(), conditions));
        Ok(value)
    }
}
