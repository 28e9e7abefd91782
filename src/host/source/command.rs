//! The `command` source: a program run with an argument list and no shell.

use std::path::Path;
use std::process::Stdio;

use serde_json::Value;
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::process::Command;

use super::within;
use crate::data::too_large;
use crate::limits;
use crate::model::text::excerpt;
use crate::program::source::Origin;

pub(super) async fn run(arguments: &[String], folder: &Path, origin: &Origin) -> Result<Value, String> {
    let name = &arguments[0];
    // Systems differ on which folder a relative program is looked for in.
    let program = if name.contains(['/', '\\']) {
        std::path::absolute(folder.join(name)).unwrap_or_else(|_| name.into())
    } else {
        name.into()
    };
    let mut command = Command::new(program);
    command
        .args(&arguments[1..])
        .current_dir(folder)
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .kill_on_drop(true);
    #[cfg(unix)]
    command.process_group(0);
    // Arguments may hold secrets, so only the program is named.
    let shown = name.split(' ').next().unwrap_or(name);
    let mut child = command.spawn().map_err(|error| {
        let remedy = if name.contains(' ') {
            "there is no shell, so list each argument as its own string"
        } else {
            "check that it is installed and on the PATH"
        };
        format!("cannot run {shown}: {error}; {remedy}")
    })?;
    let mut family = Family(child.id());
    let (output, errors) = (child.stdout.take(), child.stderr.take());
    let finish = async {
        let (output, errors) = tokio::try_join!(drain(output), drain(errors))?;
        let status = child.wait().await;
        family.0 = None;
        match status.map_err(|error| error.to_string())? {
            status if status.success() => {
                origin.reading.parse(&output).map_err(|why| format!("cannot read its output: {why}"))
            }
            status => Err(format!(
                "{status} {}",
                excerpt(String::from_utf8_lossy(&errors).trim().lines().last().unwrap_or(""))
            )),
        }
    };
    within(origin.timeout, finish).await.map_err(|why| format!("{shown}: {}", why.trim_end()))
}

/// The process group of a command that has not finished. Dropping this ends what the command started, too.
struct Family(Option<u32>);

impl Drop for Family {
    fn drop(&mut self) {
        #[cfg(unix)]
        if let Some(group) = self.0.and_then(|id| rustix::process::Pid::from_raw(id.try_into().ok()?)) {
            let _ = rustix::process::kill_process_group(group, rustix::process::Signal::KILL);
        }
    }
}

async fn drain(pipe: Option<impl AsyncRead + Unpin>) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    if let Some(pipe) = pipe {
        pipe.take(limits::DATA_BYTES as u64 + 1).read_to_end(&mut bytes).await.map_err(|error| error.to_string())?;
    }
    if bytes.len() > limits::DATA_BYTES {
        Err(format!("cannot read its output: {}", too_large(limits::DATA_BYTES)))
    } else {
        Ok(bytes)
    }
}
