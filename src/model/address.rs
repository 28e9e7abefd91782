//! IP addresses as people write them. The maker's tools pad each part with zeros, which the system would read as octal.

use std::net::{IpAddr, Ipv4Addr};

/// Reads `192.168.000.010` as 192.168.0.10.
pub(crate) fn decimal_ipv4(text: &str) -> Option<Ipv4Addr> {
    let part = |digits: &str| if digits.bytes().all(|byte| byte.is_ascii_digit()) { digits.parse().ok() } else { None };
    let parts: Vec<u8> = text.split('.').map(part).collect::<Option<_>>()?;

    <[u8; 4]>::try_from(parts).ok().map(Ipv4Addr::from)
}

pub(crate) fn ip(text: &str) -> Option<IpAddr> {
    decimal_ipv4(text).map(IpAddr::V4).or_else(|| text.parse().ok())
}

/// The spelling of a host that state files know it by.
///
/// Zeros stay where octal reads the same, so that the record of that sign's pages still counts. Elsewhere they go:
/// a record under that spelling is of the other address that octal gives.
pub(super) fn lasting_spelling(host: &str) -> String {
    let misleads = |digits: &str| digits.starts_with('0') && digits.parse::<u8>().is_ok_and(|part| part >= 8);

    match decimal_ipv4(host) {
        Some(ip) if host.split('.').any(misleads) => ip.to_string(),
        _ => host.to_lowercase(),
    }
}

/// Whether it is made of numbers, and so is meant for an address, but is none.
pub(crate) fn is_mistyped(host: &str) -> bool {
    host.contains('.') && host.chars().all(|c| c.is_ascii_digit() || c == '.') && decimal_ipv4(host).is_none()
}

/// A URL, or `HOST:PORT`, with no zeros in front of the parts of its address.
pub(crate) fn unpadded(url: &str) -> String {
    let start = url.find("://").map_or(0, |at| at + 3);
    let end = url[start..].find(['/', '?', '#']).map_or(url.len(), |at| start + at);
    let start = url[start..end].rfind('@').map_or(start, |at| start + at + 1);
    let end = url[start..end].find(':').map_or(end, |at| start + at);

    match decimal_ipv4(&url[start..end]) {
        Some(ip) => format!("{}{ip}{}", &url[..start], &url[end..]),
        None => url.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_host_of_a_url_loses_its_zeros() {
        for (written, meant) in [
            ("http://192.168.000.010:080/001.002.003.010", "http://192.168.0.10:080/001.002.003.010"),
            ("postgres://u:010.0.0.1@010.000.000.099/db", "postgres://u:010.0.0.1@10.0.0.99/db"),
            ("127.000.000.010:8080", "127.0.0.10:8080"),
            ("https://010.example/", "https://010.example/"),
        ] {
            assert_eq!(unpadded(written), meant);
        }
    }

    #[test]
    fn a_record_is_kept_only_where_it_was_of_the_same_sign() {
        assert_eq!(lasting_spelling("192.168.000.201"), "192.168.000.201");
        assert_eq!(lasting_spelling("192.168.000.010"), "192.168.0.10");
    }
}
