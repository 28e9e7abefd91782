//! What a run has to say, before anyone decides how to show it.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    /// Each update that reaches a device.
    Detail,
    Info,
    Warning,
    Error,
}

impl Level {
    pub(crate) fn name(self) -> &'static str {
        ["detail", "info", "warning", "error"][self as usize]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Log {
    pub level: Level,
    /// A fixed word for programs that read the log, such as `device_down`.
    pub event: &'static str,
    /// The device, link or source that it is about; empty for the run itself.
    pub subject: String,
    pub message: String,
}

impl Log {
    pub(crate) fn new(level: Level, event: &'static str, subject: &str, message: impl Into<String>) -> Self {
        // What a device was sent is ours to show; any other message may quote an address.
        let message = if level == Level::Detail { message.into() } else { super::secrets::hide(&message.into()) };
        Self { level, event, subject: subject.to_owned(), message }
    }
}
