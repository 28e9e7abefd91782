//! The `http` source.

mod exchange;
mod lenient;
mod proxy;

use std::time::{Duration, Instant};

use hyper::StatusCode;
use hyper::header::{self, HeaderMap};

use super::{Reporter, SourceEvent, one_line, within};
use crate::data::{Account, Reading, Renewed};
use crate::evaluate::Delivery;
use crate::host::disk::read_limited;
use crate::host::unblock;
use crate::intake::http::{Hop, Validator, retry_after};
use crate::limits;
use crate::model::secrets;
use crate::model::time::spell_duration;
use crate::program::request::{Http, Request};
use crate::value::Dynamic;
use exchange::{Answer, exchange};
use proxy::Proxies;

const MOST_REDIRECTS: usize = 10;

struct Poller {
    request: Request,
    reading: Reading,
    proxies: Proxies,
    started: Instant,
    /// The last value, which a 304 renews.
    last: Option<Dynamic>,
    /// How it was read, until that has been told.
    account: Account,
    validator: Option<Validator>,
    /// How long the server has asked to be left alone.
    pause: Option<Duration>,
}

pub(super) async fn run(http: Http, reporter: Reporter) {
    let mut poller: Option<Poller> = None;
    let mut ticks = reporter.ticks();

    loop {
        let request =
            match reporter.next_poll(&mut ticks).await.and_then(|parts| http.request(&parts).map_err(one_line)) {
                Ok(request) => request,
                Err(why) => {
                    reporter.fail(why).await;
                    continue;
                }
            };

        let learn = if reporter.origin.computed.is_empty() { secrets::learn } else { secrets::learn_passing };
        request.secrets().iter().for_each(|secret| learn(secret));

        // What the server said of one request does not hold for another.
        poller.take_if(|known| known.request != request);
        poller.get_or_insert_with(|| Poller::new(request, &reporter)).report(&reporter).await;
    }
}

impl Poller {
    fn new(request: Request, reporter: &Reporter) -> Self {
        Self {
            request,
            reading: reporter.origin.reading.clone(),
            proxies: Proxies::of_environment(),
            started: Instant::now(),
            last: None,
            account: Account::default(),
            validator: None,
            pause: None,
        }
    }

    /// Polls once, and then makes any pause that the server has asked for.
    async fn report(&mut self, reporter: &Reporter) {
        match self.poll(reporter.origin.timeout).await {
            Ok(value) => {
                reporter.account(std::mem::take(&mut self.account)).await;
                reporter.tell(SourceEvent::Value(value, Delivery::Fresh)).await;
            }
            // The path and the query may hold a key, so only the host is named.
            Err(why) => reporter.fail(format!("{}: {why}", self.request.url.origin().ascii_serialization())).await,
        }

        if let Some(pause) = self.pause.take() {
            tokio::time::sleep(pause).await;
        }
    }

    async fn poll(&mut self, timeout: Duration) -> Result<Dynamic, String> {
        let asked_at = self.started.elapsed();
        let (hop, answer) = within(timeout, self.fetch(timeout)).await?;

        match (answer.status, &self.last) {
            (StatusCode::NOT_MODIFIED, Some(last)) => return Ok(last.clone()),
            (status, _) if !status.is_success() => return Err(self.refusal(&hop, &answer)),
            _ => {}
        }

        // Whatever comes of this answer, the last one no longer holds.
        let last = self.last.take().unwrap_or_default();
        let before = self.validator.take();
        if matches!(answer.status, StatusCode::NO_CONTENT | StatusCode::RESET_CONTENT) {
            return Ok(Dynamic::UNIT);
        }

        let validator = Validator::of(&hop, &answer.headers, before.as_ref(), asked_at);
        let reading = self.reading.for_file(self.request.url.path().as_ref());
        let Renewed { value, account } = unblock(move || read(answer, &reading, &last)).await?;

        self.account = account;
        self.validator = validator;
        Ok(self.last.insert(value).clone())
    }

    /// The answer at the end of any redirects, and the request that it was to.
    async fn fetch(&self, timeout: Duration) -> Result<(Hop, Answer), String> {
        let mut hop = Hop::first(&self.request);
        for _ in 0..=MOST_REDIRECTS {
            let mut headers = hop.headers(&self.request)?;
            if let Some(tag) = self.validator.as_ref().and_then(|known| known.tag_for(&hop, self.started.elapsed())) {
                headers.entry(header::IF_NONE_MATCH).or_insert(tag);
            }

            let proxy = self.proxies.for_address(&hop.url);
            let answer = exchange(&hop, headers, proxy, self.request.ca.as_deref(), timeout).await?;
            match hop.redirected(answer.status, &answer.headers) {
                Some(next) => hop = next?,
                None => return Ok((hop, answer)),
            }
        }
        Err(format!("it redirects more than {MOST_REDIRECTS} times"))
    }

    fn refusal(&mut self, hop: &Hop, answer: &Answer) -> String {
        let mut why = format!("the server answers {}", answer.status);

        self.pause = retry_after(&answer.headers, chrono::Utc::now());
        if let Some(pause) = self.pause {
            why += &format!(", and asks for a pause of {}", spell_duration(pause));
        }
        if !hop.is_at_home(&self.request) {
            let elsewhere = hop.url.origin().ascii_serialization();
            why += &format!(
                ", after a redirect to {elsewhere}, where no login or header follows; if it needs them, name it"
            );
        }
        why
    }
}

fn text_of(headers: &HeaderMap, name: header::HeaderName) -> String {
    headers.get(name).map_or(String::new(), |value| String::from_utf8_lossy(value.as_bytes()).to_ascii_lowercase())
}

fn read(answer: Answer, reading: &Reading, last: &Dynamic) -> Result<Renewed, String> {
    let unreadable = |why: String| format!("cannot read the answer: {why}");

    let mut body = answer.body;
    if text_of(&answer.headers, header::CONTENT_ENCODING).contains("gzip") {
        let unpacked = read_limited(flate2::read::MultiGzDecoder::new(&body[..]), limits::DATA_BYTES);
        body = unpacked.map_err(|error| unreadable(error.to_string()))?;
    }

    let media_type = text_of(&answer.headers, header::CONTENT_TYPE);
    let reading = reading.with_media_type(&media_type);
    let is_markup = body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&body).trim_ascii_start().starts_with(b"<");
    if reading.format.is_none() && media_type.contains("html") && is_markup {
        return Err("the answer is a web page, perhaps a login or an error; if it is the data, set `format`".into());
    }
    reading.renew_from_message(&body, last).map_err(unreadable)
}
