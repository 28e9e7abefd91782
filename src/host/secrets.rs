//! Keeps the environment's secrets out of messages, wherever a program or a server has repeated them.

use std::sync::LazyLock;

const MARKS: [&str; 9] = ["PW", "PWD", "PASS", "PASSWD", "PASSWORD", "SECRET", "TOKEN", "KEY", "APIKEY"];

static SECRETS: LazyLock<Vec<String>> = LazyLock::new(|| {
    let is_secret = |name: &str| name != "PWD" && name.to_uppercase().split('_').any(|word| MARKS.contains(&word));
    let secrets = std::env::vars_os().filter(|entry| entry.0.to_str().is_some_and(is_secret));
    secrets.filter_map(|entry| entry.1.into_string().ok()).filter(|secret| secret.len() >= 4).collect()
});

pub(super) fn hide(text: &str) -> String {
    SECRETS.iter().fold(text.to_owned(), |text, secret| text.replace(secret, "***"))
}
