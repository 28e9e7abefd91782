//! Hides passwords and tokens in text that is about to be shown.

/// A name that contains one of these holds a secret.
const SECRET_NAMES: [&str; 9] =
    ["pass", "pwd", "token", "secret", "auth", "apikey", "api_key", "api-key", "servicekey"];

/// The text with each secret replaced by as many `*` as it had bytes, so that offsets still hold.
pub(crate) fn redact(text: &str) -> String {
    let mut bytes = text.as_bytes().to_vec();
    let mut hide = |start: usize, length: usize| bytes[start..start + length].fill(b'*');
    let until = |start: usize, ends: &[char]| text[start..].find(ends).unwrap_or(text.len() - start);

    for (at, _) in text.match_indices("://") {
        let url = &text[at + 3..][..until(at + 3, &['"', '\'', ' ', '`'])];
        let login = &url[..url.rfind('@').unwrap_or(0)];
        let password = login.find(':').map_or(0, |colon| colon + 1);
        hide(at + 3 + password, login.len() - password);
    }
    for (at, sign) in text.match_indices([':', '=']) {
        let before = text[..at].trim_end_matches([' ', '"', '\'']);
        let name = before.rsplit(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '-').next().unwrap_or("");
        let name = name.to_ascii_lowercase();
        if !SECRET_NAMES.iter().any(|secret| name.contains(secret)) && (sign, name.as_str()) != ("=", "key") {
            continue;
        }
        let start = text.len() - text[at + 1..].trim_start().len();
        match text[start..].chars().next() {
            Some(quote @ ('"' | '\'')) => hide(start + 1, until(start + 1, &[quote])),
            _ if sign == "=" && start == at + 1 => hide(start, until(start, &['&', '"', '\'', ' ', '`'])),
            _ => {}
        }
    }
    for (at, scheme) in text.match_indices("Bearer ") {
        hide(at + scheme.len(), until(at + scheme.len(), &['"', '\'', ' ']));
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

#[cfg(test)]
mod tests {
    use super::redact;

    #[test]
    fn secrets_are_hidden_and_the_rest_stays() {
        for (text, shown) in [
            (r#"mqtt: "mqtt://me:p@/비@host/a""#, r#"mqtt: "mqtt://me:******@host/a""#),
            (r#"http: "https://h/a?serviceKey=abc&n=1""#, r#"http: "https://h/a?serviceKey=***&n=1""#),
            (r#"password: 'abc'; every: 1s"#, r#"password: '***'; every: 1s"#),
            (r#"#{ "Authorization": "Bearer x", A: "b" }"#, r#"#{ "Authorization": "********", A: "b" }"#),
            (r#"link: "tcp://host:5000"; text: "{passed:>4}""#, r#"link: "tcp://host:5000"; text: "{passed:>4}""#),
        ] {
            assert_eq!(redact(text), shown);
        }
    }
}
