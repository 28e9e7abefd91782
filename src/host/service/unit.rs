//! The text of a systemd unit and of its environment file, by systemd.syntax(7) and systemd.exec(5).

use std::collections::BTreeMap;
use std::path::Path;

use super::wanted::{PREFIX, Service};

/// systemd passes over a key that starts with `X-`.
pub(super) const LOG_FILE_KEY: &str = "X-LogFile=";

/// A unit's name has only some of ASCII, so other bytes are written as `\xNN`.
pub(super) fn file_name(service: &str) -> String {
    let spell = |byte: u8| match byte {
        b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'-' => char::from(byte).to_string(),
        _ => format!("\\x{byte:02x}"),
    };
    format!("{PREFIX}{}.service", service.bytes().map(spell).collect::<String>())
}

/// The reverse of [`file_name`].
pub(super) fn service_of(file_name: &str) -> Option<String> {
    let escaped = file_name.strip_prefix(PREFIX)?.strip_suffix(".service")?.replace("\\x", "%");
    percent_encoding::percent_decode_str(&escaped).decode_utf8().ok().map(Into::into)
}

/// A value that fills its line.
fn plain(text: impl std::fmt::Display) -> String {
    text.to_string().replace('%', "%%")
}

/// One of several values on a line.
fn quoted(text: &str) -> String {
    if !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "/-_.:=,+".contains(c)) {
        return text.to_owned();
    }
    format!("\"{}\"", plain(text).replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

/// `serial_group` owns the serial ports.
pub(super) fn text(service: &Service, user: &str, serial_group: Option<&str>, environment: &Path) -> String {
    let folder = service.program.parent().unwrap_or(Path::new("/")).display().to_string();
    let arguments: Vec<String> = service.arguments().iter().map(|word| quoted(word).replace('$', "$$")).collect();

    let lines = [
        Some("[Unit]".to_owned()),
        Some(format!("Description={}", plain(service.description()))),
        Some("Wants=network-online.target time-sync.target".into()),
        Some("After=network-online.target time-sync.target".into()),
        Some(format!("RequiresMountsFor={}", quoted(&folder))),
        Some("StartLimitIntervalSec=0\n\n[Service]\nType=notify".into()),
        Some(format!("ExecStart={} {}", quoted(&service.executable.display().to_string()), arguments.join(" "))),
        Some(format!("WorkingDirectory={}", plain(&folder))),
        Some(format!("EnvironmentFile=-{}", plain(environment.display()))),
        Some(format!("User={}", plain(user))),
        serial_group.map(|group| format!("SupplementaryGroups={group}")),
        Some("Restart=always\nRestartSec=5\nWatchdogSec=60\nLimitNOFILE=32768".into()),
        service.log_file.as_ref().map(|path| format!("{LOG_FILE_KEY}{}", path.display())),
        Some("\n[Install]\nWantedBy=multi-user.target\n".into()),
    ];
    lines.into_iter().flatten().collect::<Vec<_>>().join("\n")
}

/// The variable that a line of an environment file sets.
pub(super) fn variable_of(line: &str) -> Option<&str> {
    Some(line.split_once('=')?.0.trim()).filter(|name| !name.starts_with(['#', ';']))
}

/// The file with these variables set, and its other lines as they were.
pub(super) fn with_variables(old: &str, variables: &BTreeMap<String, String>) -> String {
    let kept = old.lines().filter(|line| variable_of(line).is_none_or(|name| !variables.contains_key(name)));
    let escape = |c: char| if "\\\"$`".contains(c) { format!("\\{c}") } else { c.to_string() };
    let new =
        variables.iter().map(|(name, value)| format!("{name}=\"{}\"", value.chars().map(escape).collect::<String>()));

    kept.map(str::to_owned).chain(new).map(|line| line + "\n").collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_korean_name_is_escaped_as_systemd_does() {
        assert_eq!(file_name("입구 1"), r"signscript-\xec\x9e\x85\xea\xb5\xac\x201.service");
        assert_eq!(service_of(&file_name("입구 1%")).unwrap(), "입구 1%");
    }

    #[test]
    fn other_variables_and_comments_are_kept() {
        let variables = [("TOKEN".to_owned(), r#"a"$b"#.to_owned())].into();
        assert_eq!(
            with_variables("# TOKEN=x\nTOKEN=old\nKEY=1", &variables),
            "# TOKEN=x\nKEY=1\nTOKEN=\"a\\\"\\$b\"\n"
        );
    }
}
