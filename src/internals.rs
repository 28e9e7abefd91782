//! Ways into single stages, for the benchmarks and the fuzz targets. None of this is promised to last.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;

use crate::check::load::source_file;
use crate::check::{Checked, Files, Options};
use crate::data::{Format, Header, Reading, holidays};
use crate::emulator::{VirtualDevice, VirtualSign};
use crate::evaluate::{Delivery, Evaluator, Memory};
use crate::explain::{self, Context, Meaning};
use crate::model::Generation;
use crate::model::color::Palette;
use crate::model::id::SourceId;
use crate::model::message::Size;
use crate::model::time::Moment;
use crate::plan::Held;
use crate::protocol::Protocol;
use crate::render::{Pose, draw};
use crate::site::simulation::Simulation;
use crate::syntax;
use crate::value;

/// 2026-03-02, at midnight in Seoul.
const START: chrono::DateTime<chrono::Utc> = chrono::DateTime::from_timestamp_nanos(1_772_377_200_000_000_000);

struct OneFile<'a>(&'a [u8]);

impl Files for OneFile<'_> {
    fn read(&self, path: &Path, _limit: usize) -> io::Result<Vec<u8>> {
        if path == Path::new("main.sign") { Ok(self.0.to_vec()) } else { Err(io::ErrorKind::NotFound.into()) }
    }
}

fn checked(text: &[u8]) -> Checked {
    crate::check::check(Path::new("main.sign"), &OneFile(text), &Options { offline: true, ..Options::default() })
}

/// How many declarations a text has.
pub fn parse(text: &str) -> usize {
    source_file(Path::new("main.sign"), text.as_bytes()).map_or(0, |file| syntax::parse(&file, &mut Vec::new()).len())
}

/// Whether a text is a sound program.
pub fn check(text: &str) -> bool {
    checked(text.as_bytes()).program.is_some()
}

/// A running program whose stages can be driven one at a time.
pub struct Stages {
    evaluator: Evaluator,
    simulation: Simulation,
}

impl Stages {
    /// `None` if the program has errors.
    pub fn new(text: &str) -> Option<Self> {
        let program = Arc::new(checked(text.as_bytes()).program?);
        let evaluator = Evaluator::new(program.clone(), Moment::start(START), Memory::default(), true);
        Some(Self { evaluator, simulation: Simulation::new(program, START, Vec::new(), &[]) })
    }

    /// Evaluates a new value of the first source, and returns how many scenes changed in the first slice.
    pub fn evaluate(&mut self, json: &Value) -> usize {
        self.evaluator.feed(SourceId::new(0), crate::evaluate::Word::new(value::from_json(json), Delivery::Fresh));
        self.evaluator.poll_slice().len()
    }

    /// Plans and encodes all that fresh devices need, and returns the bytes.
    pub fn plan_and_encode(&self) -> usize {
        let devices = self.simulation.site.program().devices.keys();
        let packets = devices.flat_map(|device| self.simulation.packets(device, &mut Held::fresh()));
        packets.map(|packet| packet.1.len()).sum()
    }

    /// Runs every stage on a value of the first source, and lets time pass. Returns all the bytes sent so far.
    pub fn run(&mut self, json: &Value, time: Duration) -> u64 {
        self.simulation.feed(SourceId::new(0), value::from_json(json));
        self.simulation.run_until(self.simulation.site.now().tick + time);
        self.simulation.site.status().devices.iter().map(|device| device.bytes).sum()
    }
}

/// Takes any bytes through the parser, the checker, the formatter and a first evaluation.
pub fn exercise_program(bytes: &[u8]) {
    let Checked { program, diagnostics, .. } = checked(bytes);
    diagnostics.iter().for_each(|problem| drop(problem.render(false)));
    let format = |bytes: &[u8]| syntax::format::format(&source_file(Path::new("main.sign"), bytes).ok()?).ok();
    if let Some(tidy) = format(bytes) {
        assert_eq!(format(tidy.as_bytes()).as_ref(), Some(&tidy), "formatting is idempotent");
    }
    if let Some(program) = program {
        let mut simulation = Simulation::new(Arc::new(program), START, Vec::new(), &[]);
        simulation.rehearse();
        simulation.run_until(Duration::from_millis(50));
    }
}

/// Takes any bytes through one protocol's decoder, the emulator, the renderer and `--to-sign`.
pub fn exercise_decoder(protocol: &str, bytes: &[u8]) {
    let protocol = crate::model::named(Protocol::NAMES, protocol);
    for generation in [Generation::Dabit, Generation::Dibd] {
        let explained = explain::stream(bytes, &Context { protocol, generation, outgoing: None });
        explained.iter().for_each(|one| drop((one.summary(), one.fields())));
        let packets = explained
            .iter()
            .filter_map(|one| if let Meaning::Request(packet) = &one.meaning { Some(packet) } else { None });
        explain::to_sign::program(packets, None);
        let sign = VirtualSign::new(Size { width: 32, height: 16 }, Palette::Eight, generation, 0);
        let mut sign = VirtualDevice::Sign(Box::new(sign));
        let later = Duration::from_millis(700);
        sign.take(bytes, Duration::ZERO);
        sign.advance(later);
        drop((draw(&sign, later, Pose::Moving), sign.texts(later)));
    }
}

/// Takes any bytes through every reader of data.
pub fn exercise_data(bytes: &[u8]) {
    let mut formats: Vec<Option<Format>> = Format::NAMES.iter().map(|&(_, format)| Some(format)).collect();
    formats.dedup();
    for format in formats.into_iter().chain([None, Some(Format::JsonOrLines)]) {
        drop(Reading { format, ..Reading::default() }.read(bytes));
    }

    for header in [Header::None, Header::Line(2)] {
        drop(Reading { format: Some(Format::Csv), header: Some(header), ..Reading::default() }.read(bytes));
    }
    // The short way for JSON has to agree with the long one, also with its own result as the last value.
    let long = Reading::default().read(bytes).map(|parsed| value::to_json(&value::from_json(&parsed.value)));
    let mut last = value::Dynamic::UNIT;
    for _ in 0..2 {
        let short = Reading::default().renew(bytes, &last).map(|renewed| last = renewed.value);
        assert_eq!(short.map(|()| value::to_json(&last)), long);
    }

    drop(holidays::read(bytes, chrono_tz::Asia::Seoul));
}
