//! What an HTTP answer means for the next request: redirects, validators and `Retry-After`.

use std::time::Duration;

use base64::Engine;
use chrono::{DateTime, NaiveDateTime, Utc};
use hyper::header::{self, HeaderMap, HeaderName, HeaderValue};
use hyper::{Method, StatusCode};
use percent_encoding::percent_decode_str;
use url::Url;

use crate::model::time::Tick;
use crate::program::request::Request;

/// Servers make their tags from a file's size and its time in seconds, or on FAT in twos of them.
const TAG_GRAIN: Duration = Duration::from_secs(2);
/// A tag is trusted for no longer than this, in case it stays while the data changes.
const TAG_LIFE: Duration = Duration::from_secs(60);
/// A server's mistake must not silence a source for days.
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(3600);

/// Any other of the program's headers may hold a key, and stays with the origin that it was written for.
const HARMLESS_HEADERS: [HeaderName; 5] =
    [header::ACCEPT, header::ACCEPT_LANGUAGE, header::CACHE_CONTROL, header::CONTENT_TYPE, header::USER_AGENT];

/// One request of a poll, which has several if it is redirected.
#[derive(Clone, Debug)]
pub(crate) struct Hop {
    pub url: Url,
    pub method: Method,
    pub body: Option<String>,
}

impl Hop {
    pub(crate) fn first(request: &Request) -> Self {
        let body = request.post.then(|| request.body.clone().unwrap_or_default());
        Self { url: request.url.clone(), method: if request.post { Method::POST } else { Method::GET }, body }
    }

    /// Where an answer sends us; `None` if it is no redirect.
    pub(crate) fn redirected(&self, status: StatusCode, headers: &HeaderMap) -> Option<Result<Self, String>> {
        let keeps_method = match status.as_u16() {
            301..=303 => false,
            307 | 308 => true,
            _ => return None,
        };

        let location = String::from_utf8_lossy(headers.get(header::LOCATION)?.as_bytes());
        let url = self.url.join(&location).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        Some(match url {
            Some(url) if keeps_method => Ok(Self { url, ..self.clone() }),
            Some(url) => Ok(Self { url, method: Method::GET, body: None }),
            None => Err("it redirects to an address that is not valid".into()),
        })
    }

    pub(crate) fn is_at_home(&self, request: &Request) -> bool {
        self.url.origin() == request.url.origin()
    }

    /// Those of the program's headers that may go with it, and the login of its address.
    pub(crate) fn headers(&self, request: &Request) -> Result<HeaderMap, String> {
        let is_at_home = self.is_at_home(request);
        let mut headers = HeaderMap::new();

        for (name, text) in &request.headers {
            let unsound = || format!("the header `{name}` is not valid");
            let name = HeaderName::try_from(name).map_err(|_| unsound())?;
            let value = HeaderValue::from_bytes(text.as_bytes()).map_err(|_| unsound())?;

            let has_lost_its_body = request.post && self.body.is_none() && name.as_str().starts_with("content-");
            if (is_at_home || HARMLESS_HEADERS.contains(&name)) && !has_lost_its_body {
                headers.append(name, value);
            }
        }

        let inherited = if is_at_home { login(&request.url) } else { None };
        if let Some(login) = login(&self.url).or(inherited) {
            headers.entry(header::AUTHORIZATION).or_insert(login);
        }
        Ok(headers)
    }
}

fn login(url: &Url) -> Option<HeaderValue> {
    if url.username().is_empty() && url.password().is_none() {
        return None;
    }

    let written = format!("{}:{}", url.username(), url.password().unwrap_or(""));
    let bytes: Vec<u8> = percent_decode_str(&written).collect();
    format!("Basic {}", base64::engine::general_purpose::STANDARD.encode(bytes)).try_into().ok()
}

/// The tag of the last answer, with which a poll may ask whether that still holds.
///
/// `Last-Modified` is never used so. A server answers "not modified" for a file that is replaced by an older one.
#[derive(Clone, Debug)]
pub(crate) struct Validator {
    url: Url,
    tag: HeaderValue,
    first_seen: Tick,
    trusted_until: Tick,
}

impl Validator {
    /// From a whole answer. `before` is that of the last one.
    pub(crate) fn of(hop: &Hop, headers: &HeaderMap, before: Option<&Self>, now: Tick) -> Option<Self> {
        let tag = if hop.method == Method::GET { headers.get(header::ETAG)?.clone() } else { return None };
        let first_seen = before.filter(|before| before.tag == tag).map_or(now, |before| before.first_seen);

        // A second save within the grain may get the same tag.
        let file_age = match (date_in(headers, header::DATE), date_in(headers, header::LAST_MODIFIED)) {
            (Some(date), Some(modified)) => Some((date - modified).to_std().unwrap_or_default()),
            _ => None,
        };
        let trusted_until = match file_age {
            _ if now >= first_seen + TAG_GRAIN => now + TAG_LIFE,
            Some(age) if age > TAG_GRAIN => now + TAG_LIFE,
            Some(_) => now,
            None => first_seen + TAG_GRAIN,
        };
        Some(Self { url: hop.url.clone(), tag, first_seen, trusted_until })
    }

    /// The value for `If-None-Match`, if this request may have one.
    pub(crate) fn tag_for(&self, hop: &Hop, now: Tick) -> Option<HeaderValue> {
        (hop.url == self.url && hop.method == Method::GET && now < self.trusted_until).then(|| self.tag.clone())
    }
}

/// How long a server that has refused us asks to be left alone.
pub(crate) fn retry_after(headers: &HeaderMap, now: DateTime<Utc>) -> Option<Duration> {
    let text = headers.get(header::RETRY_AFTER)?.to_str().ok()?.trim();
    let wait = match text.parse() {
        Ok(seconds) => Duration::from_secs(seconds),
        // By the server's own clock, since ours may differ.
        Err(_) => (date(text)? - date_in(headers, header::DATE).unwrap_or(now)).to_std().ok()?,
    };
    Some(wait.min(LONGEST_RETRY_AFTER))
}

fn date_in(headers: &HeaderMap, name: HeaderName) -> Option<DateTime<Utc>> {
    date(headers.get(name)?.to_str().ok()?)
}

/// In any of the three forms of RFC 9110.
fn date(text: &str) -> Option<DateTime<Utc>> {
    let forms = ["%a, %d %b %Y %T GMT", "%A, %d-%b-%y %T GMT", "%a %b %e %T %Y"];
    forms.iter().find_map(|form| NaiveDateTime::parse_from_str(text, form).ok()).map(|time| time.and_utc())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn headers(pairs: &[(&'static str, &'static str)]) -> HeaderMap {
        pairs.iter().map(|&(name, text)| (HeaderName::from_static(name), HeaderValue::from_static(text))).collect()
    }

    fn request(post: bool) -> Request {
        let headers = [("X-Site", "7"), ("Accept", "text/csv"), ("Content-Type", "text/plain")];
        Request {
            url: "http://admin:p%40ss@a.test/lot".parse().unwrap(),
            post,
            headers: headers.map(|(name, text)| (name.to_owned(), text.to_owned())).into(),
            body: post.then(|| "body".to_owned()),
            ca: None,
        }
    }

    fn follow(request: &Request, status: u16, location: &'static str) -> Hop {
        let answer = headers(&[("location", location)]);
        Hop::first(request).redirected(StatusCode::from_u16(status).unwrap(), &answer).unwrap().unwrap()
    }

    #[test]
    fn the_login_and_the_headers_stay_with_their_origin() {
        let request = request(false);
        let at_home = follow(&request, 301, "http://a.test/lot/").headers(&request).unwrap();
        // `admin:p@ss`.
        assert_eq!(at_home["authorization"], "Basic YWRtaW46cEBzcw==");
        assert_eq!(at_home["x-site"], "7");

        for elsewhere in ["http://b.test/", "http://a.test:81/", "https://a.test/", "//b.test/"] {
            let sent = follow(&request, 302, elsewhere).headers(&request).unwrap();
            assert_eq!(sent, headers(&[("accept", "text/csv"), ("content-type", "text/plain")]), "{elsewhere}");
        }
    }

    #[test]
    fn only_307_and_308_repeat_a_post() {
        let request = request(true);
        for status in [301, 302, 303, 307, 308] {
            let hop = follow(&request, status, "/next");
            assert_eq!(hop.method == Method::POST, status >= 307);
            assert_eq!(hop.body.is_some(), status >= 307);
            assert_eq!(hop.headers(&request).unwrap().contains_key("content-type"), status >= 307);
        }
    }

    #[test]
    fn a_tag_is_trusted_only_once_its_second_is_over_and_never_for_good() {
        let hop = Hop::first(&request(false));
        let second = Tick::from_secs;
        let answer = |modified| {
            headers(&[("etag", "\"1\""), ("date", "Sun, 06 Nov 1994 08:49:37 GMT"), ("last-modified", modified)])
        };

        let just_saved = answer("Sun, 06 Nov 1994 08:49:37 GMT");
        let first = Validator::of(&hop, &just_saved, None, second(0)).unwrap();
        assert_eq!(first.tag_for(&hop, second(1)), None);

        let seen_again = Validator::of(&hop, &just_saved, Some(&first), second(2)).unwrap();
        let long_saved = Validator::of(&hop, &answer("Sun, 06 Nov 1994 08:00:00 GMT"), None, second(2)).unwrap();
        for validator in [seen_again, long_saved] {
            assert!(validator.tag_for(&hop, second(3)).is_some() && validator.tag_for(&hop, second(62)).is_none());
        }
    }

    #[test]
    fn retry_after_is_seconds_or_a_date_by_the_servers_clock() {
        for (text, seconds) in [
            ("120", Some(120)),
            ("Sun, 06 Nov 1994 08:50:37 GMT", Some(60)),
            ("Sunday, 06-Nov-94 08:50:37 GMT", Some(60)),
            ("Sun Nov  6 08:50:37 1994", Some(60)),
            ("99999999999", Some(3600)),
            ("soon", None),
        ] {
            let answer = headers(&[("retry-after", text), ("date", "Sun, 06 Nov 1994 08:49:37 GMT")]);
            assert_eq!(retry_after(&answer, DateTime::UNIX_EPOCH), seconds.map(Duration::from_secs), "{text}");
        }
    }
}
