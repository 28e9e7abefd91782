//! The library's public face: compile a program to packets, or run it with your own data.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use serde_json::Value;

use crate::check::{Files, check};
use crate::diagnostic::Diagnostic;
use crate::evaluate::Delivery;
use crate::host::clock::Clock;
use crate::host::console::Sink;
use crate::host::disk::{Disk, Overlay, read_files};
use crate::host::handle::{Handle, Running};
use crate::host::machine;
use crate::host::run::{self, Config};
use crate::host::{self, on_script_stack, state};
use crate::model::id::SourceId;
use crate::plan::Held;
use crate::site::simulation::{Given, Simulation};
use crate::site::status::Condition;
use crate::value;

/// Why a program could not be loaded or run. Its `Display` form lists every problem with its source line.
#[derive(Clone, Debug)]
pub struct Error(Vec<Diagnostic>);

impl Error {
    /// The errors, and any warnings that came with them.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }

    fn plain(message: impl fmt::Display) -> Self {
        Self(vec![Diagnostic::unplaced(message.to_string())])
    }

    fn stopped() -> Self {
        Self::plain("the program has stopped running")
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n\n"))
    }
}

impl std::error::Error for Error {}

/// A checked `.sign` program. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Program {
    checked: Arc<crate::program::Program>,
    warnings: Arc<[Diagnostic]>,
    state: Option<PathBuf>,
}

/// One packet for one device.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packet {
    device: String,
    what: String,
    bytes: Vec<u8>,
}

impl Packet {
    /// The device's name in the program.
    pub fn device(&self) -> &str {
        &self.device
    }

    /// What the packet does, in words for people.
    pub fn what(&self) -> &str {
        &self.what
    }

    /// The bytes to put on the wire.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}

impl Program {
    /// Reads and checks a program, and the files that it uses. It keeps its state where the command would.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Ok(Self { state: Some(state::usual_folder(path)), ..Self::check(path, &Disk)? })
    }

    /// Checks a program's text. Its paths are relative to the current folder, and it keeps no state
    /// unless given a [folder](Self::with_state) for that.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let path = Path::new("program.sign");
        Self::check(path, &Overlay([(Disk.identity(path), text.to_owned())].into()))
    }

    fn check(path: &Path, files: &(impl Files + Sync)) -> Result<Self, Error> {
        let checked = on_script_stack(|| check(path, files, &machine::options())).map_err(Error::plain)?;
        match checked.program {
            Some(program) => Ok(Self { checked: Arc::new(program), warnings: checked.diagnostics.into(), state: None }),
            None => Err(Error(checked.diagnostics)),
        }
    }

    /// The same program, keeping its `keep` values and its record of stored pages in this folder.
    #[must_use]
    pub fn with_state(self, folder: impl Into<PathBuf>) -> Self {
        Self { state: Some(folder.into()), ..self }
    }

    /// What the check found that does not stop the program.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    fn source(&self, name: &str, json: &Value) -> Result<SourceId, Error> {
        crate::data::check_size(json)
            .map_err(|why| Error::plain(format_args!("cannot take the value of `{name}`: {why}")))?;
        self.checked.find_source(name).map_err(|problem| Error(vec![problem.unplaced()]))
    }

    /// The packets that fresh devices would get now, given values for some sources. The others
    /// have their files' content or their samples. No link is opened.
    pub fn packets<'a>(&self, data: impl IntoIterator<Item = (&'a str, Value)>) -> Result<Vec<Packet>, Error> {
        let set = |(name, json): (&str, Value)| {
            Ok(Given { source: self.source(name, &json)?, value: value::from_json(&json), delivery: Delivery::Fresh })
        };
        let set = data.into_iter().map(set).collect::<Result<Vec<_>, Error>>()?;
        let build = || {
            let mut problems = Vec::new();
            let files =
                read_files(&self.checked, |source| set.iter().any(|given| given.source == source), &mut problems).given;
            let simulation =
                Simulation::new(self.checked.clone(), Clock::start(None).now().utc, Vec::new(), &[files, set].concat());
            problems.extend(simulation.problems.iter().cloned());
            let packets = self.checked.devices.keys().flat_map(|index| {
                let device = self.checked.devices[index].name.to_string();
                simulation.packets(index, &mut Held::fresh()).into_iter().map(move |(what, bytes)| Packet {
                    device: device.clone(),
                    what,
                    bytes,
                })
            });
            if problems.iter().any(Diagnostic::is_error) { Err(Error(problems)) } else { Ok(packets.collect()) }
        };
        on_script_stack(build).map_err(Error::plain)?
    }

    /// Keeps the devices current on a thread of its own, as `signscript run` does, and gives each line of the log to `log`.
    pub fn run(&self, log: impl FnMut(&str) + Send + 'static) -> Result<Runner, Error> {
        let config = Config {
            state: self.state.clone().map(|folder| state::Place { folder, is_named: false }),
            sink: Sink::Callback(Box::new(log)),
            ..Config::default()
        };
        let (program, (handle, inbox)) = (self.checked.clone(), Handle::new());
        let channel = (handle.clone(), inbox);
        let work = move || host::block_on(run::run(program, config, channel, std::future::pending())).map(drop);
        let thread = std::thread::Builder::new()
            .stack_size(crate::limits::SCRIPT_STACK_BYTES)
            .spawn(work)
            .map_err(Error::plain)?;
        let mut runner = Runner { program: self.clone(), handle, thread: Some(thread) };
        match runner.handle.ask_blocking(|_| ()) {
            Some(()) => Ok(runner),
            None => Err(runner.join().err().unwrap_or_else(Error::stopped)),
        }
    }
}

/// A running program. Dropping it stops the program and stores its state.
pub struct Runner {
    program: Program,
    handle: Handle,
    thread: Option<JoinHandle<Result<(), String>>>,
}

impl Runner {
    /// Gives a source a value, as a push does. It returns once any `keep` that this changed is stored.
    pub fn feed(&self, source: &str, data: &Value) -> Result<(), Error> {
        let source = self.program.source(source, data)?;
        let value = value::from_json(data);
        let (sender, stored) = std::sync::mpsc::channel();
        let taken = self
            .handle
            .ask_blocking(move |run| run.push(source, value, Box::new(move |result| _ = sender.send(result))));
        taken.ok_or_else(Error::stopped)?.map_err(Error::plain)?;
        stored.recv().map_err(|_| Error::stopped())?.map_err(Error::plain)
    }

    /// Waits until every device has acknowledged what it should show. False if that takes longer than `patience`.
    pub fn wait_until_current(&self, patience: Duration) -> bool {
        let clock = Clock::start(None);
        let is_current = |run: &mut dyn Running| {
            run.site().program().devices.keys().all(|device| run.site().condition(device) == Condition::Current)
        };
        loop {
            match self.handle.ask_blocking(is_current) {
                Some(false) if clock.now().tick < patience => host::pause(Duration::from_millis(5)),
                answer => return answer == Some(true),
            }
        }
    }

    /// How each device and source is doing, in the form of `/status`.
    pub fn status(&self) -> Result<Value, Error> {
        self.handle.ask_blocking(|run| serde_json::json!(run.site().status())).ok_or_else(Error::stopped)
    }

    fn join(&mut self) -> Result<(), Error> {
        self.handle.ask_blocking(|run| run.stop());
        self.thread.take().map_or(Ok(()), |thread| thread.join().map_err(|_| Error::stopped())?.map_err(Error::plain))
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        let _ = self.join();
    }
}

impl fmt::Debug for Runner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runner").finish_non_exhaustive()
    }
}
