//! One thing that was looked at, and what to do about it.

use crate::model::Generation;
use crate::model::secrets;
use crate::program::device::Device;
use crate::protocol::Protocol;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Level {
    Ok,
    /// It could not be told, or may go wrong.
    Warning,
    /// The program would not show rightly.
    Error,
}

#[derive(Clone, Debug)]
pub(crate) struct Finding {
    /// What was looked at, in one word.
    pub check: &'static str,
    pub level: Level,
    pub message: String,
    /// A command to run, or a line to write.
    pub remedy: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) enum Subject {
    Device {
        name: String,
        link: Option<String>,
    },
    Source {
        name: String,
    },
    /// The program's scripts, run on the readings.
    Scripts,
}

#[derive(Clone, Debug)]
pub(crate) struct Chapter {
    pub subject: Subject,
    pub findings: Vec<Finding>,
}

impl Level {
    pub(crate) const NAMES: &[(&str, Self)] = &[("ok", Self::Ok), ("warning", Self::Warning), ("error", Self::Error)];
}

impl Finding {
    pub(super) fn ok(check: &'static str, message: impl AsRef<str>) -> Self {
        Self { check, level: Level::Ok, message: secrets::hide(message.as_ref()), remedy: None }
    }

    pub(super) fn warning(check: &'static str, message: impl AsRef<str>, remedy: impl AsRef<str>) -> Self {
        Self {
            level: Level::Warning,
            remedy: Some(secrets::hide_in_advice(remedy.as_ref())),
            ..Self::ok(check, message)
        }
    }

    pub(super) fn error(check: &'static str, message: impl AsRef<str>, remedy: impl AsRef<str>) -> Self {
        Self { level: Level::Error, ..Self::warning(check, message, remedy) }
    }
}

/// The `ctl` command for this device, ready to paste into any shell.
pub(super) fn ctl(device: &Device, action: &str) -> String {
    let link = device.link.as_ref().map_or_else(
        || "LINK".to_owned(),
        |link| {
            // A scan tries every rate only if the link names none.
            if action == "scan" { link.at_rate(None).spelling() } else { link.spelling() }
        },
    );
    let link = if link.contains(['?', '&', ' ', '[', '\\']) { format!("\"{link}\"") } else { link };

    let dialect = &device.dialect;
    let flags = [
        (dialect.protocol != Protocol::Ascii).then(|| format!(" --protocol {}", dialect.protocol)),
        (dialect.generation == Generation::Dibd).then(|| " --generation dibd".to_owned()),
        (dialect.address != 0).then(|| format!(" --address {}", dialect.address)),
        dialect.checksum.then(|| " --checksum".to_owned()),
        (!dialect.json_name.is_empty()).then(|| format!(" --json-name \"{}\"", dialect.json_name)),
        dialect.envelope.map(|_| " --envelope".to_owned()),
    ];
    format!("`signscript ctl {link} {action}{}`", flags.into_iter().flatten().collect::<String>())
}
