//! Helpers for the unit tests.

use std::io;
use std::path::Path;
use std::sync::Arc;

use chrono::{DateTime, Utc};
use proptest::test_runner::{Config, RngSeed};

use crate::check::{Checked, Files, Options, check};
use crate::evaluate::Delivery;
use crate::model::id::{DeviceId, SourceId};
use crate::model::time::{instant_of, parse_local};
use crate::program::Program;
use crate::site::simulation::{Given, Simulation};
use crate::value;

pub(crate) const FIRST_DEVICE: DeviceId = DeviceId::new(0);
pub(crate) const FIRST_SOURCE: SourceId = SourceId::new(0);

/// The same cases on every run.
pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(20_261_220), failure_persistence: None, ..Config::default() }
}

/// Runs scripts as the binary does, on a stack that their depth limits fit.
pub(crate) fn on_a_large_stack<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    std::thread::Builder::new().stack_size(crate::limits::SCRIPT_STACK_BYTES).spawn(work).unwrap().join().unwrap()
}

struct Folder<'a>(&'a [(&'a str, &'a [u8])]);

impl Files for Folder<'_> {
    fn read(&self, path: &Path, _: usize) -> io::Result<Vec<u8>> {
        let file = self.0.iter().find(|file| Path::new(file.0) == path);
        file.map(|file| file.1.to_vec()).ok_or(io::ErrorKind::NotFound.into())
    }
}

/// Checks the first of these files.
pub(crate) fn checked(files: &[(&str, &[u8])]) -> Checked {
    check(Path::new(files[0].0), &Folder(files), &Options::default())
}

pub(crate) fn program_of(files: &[(&str, &[u8])]) -> Arc<Program> {
    let checked = checked(files);
    let problems: Vec<String> = checked.diagnostics.iter().map(ToString::to_string).collect();
    Arc::new(checked.program.unwrap_or_else(|| panic!("{}", problems.join("\n"))))
}

pub(crate) fn program(text: &str) -> Arc<Program> {
    program_of(&[("test.sign", text.as_bytes())])
}

/// A time in a program's zone.
pub(crate) fn instant(program: &Program, time: &str) -> DateTime<Utc> {
    instant_of(parse_local(time).unwrap(), program.zone)
}

/// A program on virtual devices, on a Monday morning, with an object of its sources' values.
pub(crate) fn simulate(program: &Arc<Program>, data: &serde_json::Value) -> Simulation {
    let given = |(name, json): (&String, _)| Given {
        source: program.source_named(name).unwrap(),
        value: value::from_json(json),
        delivery: Delivery::Fresh,
    };
    let given: Vec<Given> = data.as_object().into_iter().flatten().map(given).collect();
    Simulation::new(program.clone(), instant(program, "2026-03-02 09:00"), Vec::new(), &given)
}

/// What a fresh first device would be sent.
pub(crate) fn packets(program: &Arc<Program>, data: &serde_json::Value) -> Vec<Vec<u8>> {
    simulate(program, data)
        .packets(FIRST_DEVICE, &mut crate::plan::Held::fresh())
        .into_iter()
        .map(|entry| entry.1)
        .collect()
}
