//! How a device is doing, in a word.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Condition {
    /// It has acknowledged all that it should show.
    Current,
    Updating,
    /// Its link has not been tried to the end yet.
    Connecting,
    /// Its link is down.
    Unreachable,
    /// Its link is up, and it does not answer.
    Silent,
    Rejecting,
}

impl Condition {
    pub(crate) fn is_failure(self) -> bool {
        matches!(self, Self::Unreachable | Self::Silent | Self::Rejecting)
    }

    pub(crate) fn name(self) -> String {
        let name = match self {
            Self::Current => "current",
            Self::Updating => "updating",
            Self::Connecting => "connecting",
            Self::Unreachable => "unreachable",
            Self::Silent => "silent",
            Self::Rejecting => "rejecting",
        };
        name.to_owned()
    }
}
