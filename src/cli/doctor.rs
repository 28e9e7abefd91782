//! `doctor`.

use std::path::PathBuf;

use chrono::Utc;
use serde_json::{Map, Value};

use super::load::{Choice, Loaded, report};
use super::output::Format;
use super::{Failure, verdict};
use crate::doctor::{self, Chapter, Finding, Level, Subject};
use crate::host::console::print_line;
use crate::host::{self, survey};
use crate::model::name_of;
use crate::model::text::{counted, printable};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The program
    file: PathBuf,
    #[command(flatten)]
    choice: Choice,
    /// How to print the findings
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Loaded { program, warnings, .. } = arguments.choice.load(&arguments.file, arguments.choice.options())?;
    report(&warnings)?;

    let survey = host::block_on(async { Ok(survey::take(&program).await) })?;
    let now = Utc::now();
    let devices = program.devices.iter().zip(&survey.contacts);
    let mut chapters: Vec<Chapter> =
        devices.map(|(device, contact)| doctor::examine_device(&program, device, contact, now)).collect();
    chapters.extend(doctor::examine_sources(&program, &survey.readings, now));

    for chapter in &chapters {
        match arguments.format {
            Format::Text => print_line(in_words(chapter)),
            Format::Json => chapter.findings.iter().for_each(|finding| print_line(as_json(&chapter.subject, finding))),
        }
    }

    let count = |level: Level| {
        chapters.iter().flat_map(|chapter| &chapter.findings).filter(|finding| finding.level == level).count()
    };
    if arguments.format == Format::Text {
        let warnings = counted(count(Level::Warning) + warnings.len(), "warning");
        print_line(format_args!("{}, {warnings}", counted(count(Level::Error), "error")));
    }
    verdict(count(Level::Error) == 0)
}

fn in_words(chapter: &Chapter) -> String {
    let mut lines = vec![match &chapter.subject {
        Subject::Device { name, link: Some(link) } => format!("{name} at {link}"),
        Subject::Device { name, link: None } => name.clone(),
        Subject::Source { name } => format!("source {name}"),
        Subject::Scripts => "scripts, with these readings".to_owned(),
    }];

    for Finding { level, message, remedy, .. } in &chapter.findings {
        lines.push(format!("  {:<8} {message}", name_of(Level::NAMES, level)));
        lines.extend(remedy.as_ref().map(|remedy| format!("  {:<8} help: {remedy}", "")));
    }
    lines.iter().map(|line| printable(line) + "\n").collect()
}

fn as_json(subject: &Subject, finding: &Finding) -> Value {
    let mut fields = Map::new();
    match subject {
        Subject::Device { name, .. } => _ = fields.insert("device".into(), name.as_str().into()),
        Subject::Source { name } => _ = fields.insert("source".into(), name.as_str().into()),
        Subject::Scripts => {}
    }

    fields.insert("check".into(), finding.check.into());
    fields.insert("level".into(), name_of(Level::NAMES, &finding.level).into());
    fields.insert("message".into(), finding.message.as_str().into());
    fields.insert("help".into(), finding.remedy.clone().into());
    fields.into()
}
