//! Which proxy serves an address, by curl's rules.

use hyper_util::client::proxy::matcher::{Intercept, Matcher};
use url::{Host, Url};

pub(super) struct Proxies(Matcher);

impl Proxies {
    /// Each scheme has its own variable, and `all_proxy` serves where that is not set. Lower case goes first.
    /// curl ignores `HTTP_PROXY` for the sake of CGI programs, which this is not.
    pub(super) fn of_environment() -> Self {
        let variable = |name: &str| {
            let spellings = [name.to_owned(), name.to_uppercase()];
            spellings
                .iter()
                .filter_map(|name| std::env::var(name).ok())
                .find(|text| !text.is_empty())
                .unwrap_or_default()
        };

        // `*.example.com` is how Windows users write `.example.com`.
        let exceptions = variable("no_proxy").replace("*.", ".");
        if exceptions.trim() == "*" {
            return Self(Matcher::builder().build());
        }

        let builder = Matcher::builder().http(variable("http_proxy")).https(variable("https_proxy"));
        Self(builder.all(variable("all_proxy")).no(exceptions).build())
    }

    pub(super) fn for_address(&self, url: &Url) -> Option<Intercept> {
        let is_this_computer = match url.host()? {
            Host::Domain(name) => name == "localhost",
            Host::Ipv4(ip) => ip.is_loopback(),
            Host::Ipv6(ip) => ip.is_loopback(),
        };
        if is_this_computer { None } else { self.0.intercept(&url.origin().ascii_serialization().parse().ok()?) }
    }
}
