//! The `command` source: a program run with an argument list and no shell.

use std::path::{Path, PathBuf};
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::process::{Child, Command};
use tokio::time::Instant;

use super::offspring::Offspring;
use super::{Reporter, no_answer};
use crate::data::{Parsed, too_large};
use crate::host::unblock;
use crate::limits;
use crate::model::text::excerpt;
use crate::program::source::Origin;

/// A helper that the command leaves running may hold its pipes open. So once it has exited, a pause this long is the end.
const LAST_WORDS: Duration = Duration::from_millis(100);
/// The same in the middle of a line, where the rest of a number may still come.
const LAST_WORDS_MID_LINE: Duration = Duration::from_secs(1);
/// Only the last line of what it complains of is shown.
const COMPLAINT_BYTES: usize = 16 * 1024;

pub(super) async fn run(arguments: Vec<String>, folder: PathBuf, reporter: Reporter) {
    let Some(name) = arguments.first() else { return };
    // Arguments may hold secrets, so only the program is named.
    let shown = name.split(' ').next().unwrap_or(name);
    let timeout = reporter.origin.timeout;

    let mut ticks = reporter.ticks();
    loop {
        ticks.tick().await;

        // Starting waits for the program's disk, and cannot be called off.
        let mut starting = std::pin::pin!(start(&arguments, &folder));
        let started = match tokio::time::timeout(timeout, &mut starting).await {
            Ok(started) => started,
            Err(_) => {
                reporter.fail(format!("{shown}: {}", no_answer(timeout))).await;
                starting.await
            }
        };

        let result = match started {
            Ok(family) => family.answer(&reporter.origin).await.map_err(|why| format!("{shown}: {}", why.trim_end())),
            Err(why) => Err(format!("cannot run {shown}: {why}")),
        };
        reporter.result(result).await;
    }
}

async fn start(arguments: &[String], folder: &Path) -> Result<Family, String> {
    let (name, rest) = arguments.split_first().ok_or("the command is empty")?;

    // Systems differ on which folder a relative program is looked for in.
    let program = if name.contains(['/', '\\']) {
        std::path::absolute(folder.join(name)).unwrap_or_else(|_| name.into())
    } else {
        name.into()
    };
    let remedy = if name.contains(' ') {
        "there is no shell, so list each argument as its own string"
    } else {
        "check that it is installed and on the PATH"
    };

    let mut command = Command::new(program);
    command
        .args(rest)
        .current_dir(folder)
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .kill_on_drop(true);

    unblock(move || {
        let (child, offspring) = Offspring::spawn(&mut command).map_err(|error| format!("{error}; {remedy}"))?;
        Ok(Family { child, offspring })
    })
    .await
}

/// A command and all that it starts. Dropping this before the command has answered ends them all.
struct Family {
    child: Child,
    offspring: Offspring,
}

impl Family {
    async fn answer(mut self, origin: &Origin) -> Result<Parsed, String> {
        let mut output = Pipe::new(self.child.stdout.take());
        let mut errors = Pipe::new(self.child.stderr.take());
        let status = super::within(origin.timeout, self.finish(&mut output, &mut errors, origin.timeout)).await?;
        self.offspring.let_go();

        if !status.success() {
            let complaint = String::from_utf8_lossy(&errors.bytes);
            return Err(format!("{status} {}", excerpt(complaint.trim().lines().last().unwrap_or(""))));
        }
        let reading = origin.reading.clone();
        unblock(move || reading.read_message(&output.bytes).map_err(|why| format!("cannot read its output: {why}")))
            .await
    }

    async fn finish(&mut self, output: &mut Pipe, errors: &mut Pipe, timeout: Duration) -> Result<ExitStatus, String> {
        let mut exit: Option<ExitStatus> = None;
        let mut last_news = Instant::now();
        loop {
            if let Some(status) = exit
                && !output.is_open()
                && (status.success() || !errors.is_open())
            {
                return Ok(status);
            }

            // A launcher may exit, and leave the answer to what it has started.
            let has_answered = exit.is_some_and(|status| !status.success() || !output.bytes.is_empty());
            let is_mid_line = output.bytes.last().is_some_and(|&last| last != b'\n');
            let end = last_news + if is_mid_line { LAST_WORDS_MID_LINE.min(timeout / 2) } else { LAST_WORDS };

            tokio::select! {
                biased;
                () = output.read(), if output.is_open() => last_news = Instant::now(),
                status = self.child.wait(), if exit.is_none() => {
                    exit = Some(status.map_err(|error| error.to_string())?);
                    last_news = Instant::now();
                }
                () = tokio::time::sleep_until(end), if has_answered => return Ok(exit.unwrap_or_default()),
                () = errors.read(), if errors.is_open() => {}
            }

            errors.bytes.drain(..errors.bytes.len().saturating_sub(COMPLAINT_BYTES));
            if output.bytes.len() > limits::DATA_BYTES {
                return Err(format!("cannot read its output: {}", too_large(limits::DATA_BYTES)));
            }
        }
    }
}

struct Pipe {
    reader: Option<Box<dyn AsyncRead + Unpin + Send>>,
    bytes: Vec<u8>,
}

impl Pipe {
    fn new(reader: Option<impl AsyncRead + Unpin + Send + 'static>) -> Self {
        Self { reader: reader.map(|reader| Box::new(reader) as _), bytes: Vec::new() }
    }

    fn is_open(&self) -> bool {
        self.reader.is_some()
    }

    /// Reads what there is. Safe to cancel.
    async fn read(&mut self) {
        if let Some(reader) = &mut self.reader
            && !reader.read_buf(&mut self.bytes).await.is_ok_and(|length| length > 0)
        {
            self.reader = None;
        }
    }
}
