//! Which proxy serves an address, by curl's rules, and on Windows by the system's settings.

use hyper_util::client::proxy::matcher::{Intercept, Matcher};
use url::{Host, Url};

pub(super) struct Proxies {
    matcher: Matcher,
    /// Windows' exceptions, which may have `*` anywhere.
    bypassed: Vec<String>,
}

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
            return Self { matcher: Matcher::builder().build(), bypassed: Vec::new() };
        }

        if ["http_proxy", "https_proxy", "all_proxy"].iter().all(|name| variable(name).is_empty())
            && let Some((servers, bypassed)) = system_settings()
        {
            return Self::of_windows(&servers, &bypassed, exceptions);
        }

        let builder = Matcher::builder().http(variable("http_proxy")).https(variable("https_proxy"));
        Self { matcher: builder.all(variable("all_proxy")).no(exceptions).build(), bypassed: Vec::new() }
    }

    /// `servers` is `HOST:PORT`, or a list such as `http=HOST:PORT;https=HOST:PORT`.
    fn of_windows(servers: &str, bypassed: &str, exceptions: String) -> Self {
        let server = |scheme: &str| {
            let own = servers.split([';', ' ']).find_map(|entry| entry.strip_prefix(scheme)?.strip_prefix('='));
            own.or(servers.split([';', ' ']).find(|entry| !entry.contains('='))).unwrap_or("").to_owned()
        };

        let matcher = Matcher::builder().http(server("http")).https(server("https")).no(exceptions).build();
        Self { matcher, bypassed: bypassed.split([';', ' ']).map(str::to_lowercase).collect() }
    }

    fn is_bypassed(&self, host: &str) -> bool {
        self.bypassed.iter().any(|pattern| if pattern == "<local>" { !host.contains('.') } else { fits(host, pattern) })
    }

    pub(super) fn for_address(&self, url: &Url) -> Option<Intercept> {
        let is_this_computer = match url.host()? {
            Host::Domain(name) => name == "localhost",
            Host::Ipv4(ip) => ip.is_loopback(),
            Host::Ipv6(ip) => ip.is_loopback(),
        };
        if is_this_computer || self.is_bypassed(url.host_str()?) {
            return None;
        }
        self.matcher.intercept(&url.origin().ascii_serialization().parse().ok()?)
    }
}

fn fits(host: &str, pattern: &str) -> bool {
    let mut parts = pattern.split('*');
    let Some(rest) = host.strip_prefix(parts.next().unwrap_or("")) else { return false };
    let Some(last) = parts.next_back() else { return rest.is_empty() };

    parts.try_fold(rest, |rest, part| Some(rest.split_once(part)?.1)).is_some_and(|rest| rest.ends_with(last))
}

/// The servers and the exceptions of this user's manual proxy, if it is turned on.
#[cfg(windows)]
fn system_settings() -> Option<(String, String)> {
    let key =
        windows_registry::CURRENT_USER.open(r"Software\Microsoft\Windows\CurrentVersion\Internet Settings").ok()?;
    if key.get_u32("ProxyEnable").ok()? == 0 {
        return None;
    }
    Some((key.get_string("ProxyServer").ok()?, key.get_string("ProxyOverride").unwrap_or_default()))
}

#[cfg(not(windows))]
fn system_settings() -> Option<(String, String)> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_settings_name_a_proxy_for_each_scheme_and_exceptions_with_stars() {
        let bypassed = "192.168.*;*.Plant.example;<local>";
        let proxy = |servers: &str, url: &str| {
            let proxy = Proxies::of_windows(servers, bypassed, String::new()).for_address(&url.parse().unwrap());
            proxy.map(|proxy| proxy.uri().authority().unwrap().to_string())
        };

        assert_eq!(proxy("gate:8080", "https://api.example/").unwrap(), "gate:8080");
        assert_eq!(proxy("http=plain:80;https=secure:443", "https://api.example/").unwrap(), "secure:443");
        assert_eq!(proxy("http=plain:80;socks=other:1080", "https://api.example/"), None);
        for url in ["http://192.168.0.7/", "http://mes.plant.example/", "http://server/"] {
            assert_eq!(proxy("gate:8080", url), None, "{url}");
        }
    }
}
