//! `timeline`.

use std::path::PathBuf;
use std::time::Duration;

use chrono::{DateTime, SecondsFormat, Timelike, Utc};
use chrono_tz::Tz;
use serde_json::{Value, json};

use super::Failure;
use super::load::{Shared, report};
use super::output::Format;
use crate::host::console::{print, print_error, print_line};
use crate::limits;
use crate::model::id::{DeviceId, ScreenId};
use crate::program::Program;
use crate::review::showing::Showing;
use crate::review::spell_names;
use crate::review::timeline::{Change, Timeline};

/// How many of a device's blank times the summary lists.
const LISTED_BLANKS: usize = 10;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The program
    file: PathBuf,
    /// How far to look ahead
    #[arg(long = "for", value_name = "TIME", value_parser = super::duration, default_value = "7d")]
    length: Duration,
    /// How to print it
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    #[command(flatten)]
    shared: Shared,
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let (simulation, _) = arguments.shared.rehearse(&arguments.file)?;
    let timeline = Timeline::of(simulation, arguments.length, limits::FORESEEN);

    match arguments.format {
        Format::Text => print_text(&timeline),
        Format::Json => print_json(&timeline),
    }
    if arguments.format == Format::Text {
        note_sampling(timeline.sampling);
    }
    if timeline.is_cut {
        warn_of_cut(timeline.end, timeline.program.zone);
    }
    report(&timeline.problems)
}

pub(super) fn note_sampling(sampling: Option<Duration>) {
    let Some(step) = sampling else { return };
    print_line(format_args!(
        "a text that follows the clock was looked at every {} minutes; with --for 31d or less, it is at each minute",
        step.as_secs() / 60
    ));
}

pub(super) fn warn_of_cut(end: DateTime<Utc>, zone: Tz) {
    print_error(format_args!(
        "warning: so much changes that nothing after {} was looked at; choose devices with --device, or go on with --at",
        spell_time(end, zone)
    ));
}

/// `Mon 2026-03-02 09:00`, with its seconds if it has any.
pub(super) fn spell_time(time: DateTime<Utc>, zone: Tz) -> String {
    time.with_timezone(&zone).format(if time.second() == 0 { "%a %F %R" } else { "%a %F %T" }).to_string()
}

fn print_text(timeline: &Timeline) {
    let program = &timeline.program;
    let time = |time| spell_time(time, program.zone);

    for track in &timeline.tracks {
        let mut lines = vec![spell_names(track.members.iter().map(|&device| &*program.devices[device].name))];
        lines.extend(track.told.iter().map(|change| format!("  {:<23}  {}", time(change.time), change.showing.line())));

        let blanks = timeline.blanks(&track.told);
        for blank in blanks.iter().take(LISTED_BLANKS) {
            lines.push(format!("  nothing shows from {} to {}", time(blank.start), time(blank.end)));
        }
        if blanks.len() > LISTED_BLANKS {
            lines.push(format!("  nothing shows at {} more times", blanks.len() - LISTED_BLANKS));
        }
        print(lines.join("\n") + "\n\n");
    }

    for screen in timeline.unseen() {
        print_line(format_args!("never shown: {} ({})", program.screens[screen].name, why_unseen(program, screen)));
    }
    print_line(format_args!("up to {}, if no more data comes", time(timeline.end)));
}

fn why_unseen(program: &Program, screen: ScreenId) -> String {
    let screen = &program.screens[screen];
    match &screen.after {
        Some(after) => format!("it waits for an arrival on {}", program.sources[after.source].name),
        None if screen.when.is_some() || screen.each.is_some() => {
            "with this data; try other data with --set".to_owned()
        }
        None if screen.during.is_some() => "it is out of its times, covered or switched off".to_owned(),
        None => "it is always covered by an earlier screen, excepted or switched off".to_owned(),
    }
}

fn print_json(timeline: &Timeline) {
    let program = &timeline.program;
    let mut changes: Vec<(DeviceId, &Change)> = Vec::new();
    for track in &timeline.tracks {
        changes.extend(track.members.iter().flat_map(|&device| track.told.iter().map(move |change| (device, change))));
    }
    changes.sort_by_key(|&(device, change)| (change.time, device));

    for some in changes.chunks(256) {
        let line = |&(device, Change { time, showing }): &(DeviceId, &Change)| {
            let time = time.with_timezone(&program.zone).to_rfc3339_opts(SecondsFormat::AutoSi, false);
            format!("{}\n", record(&time, &program.devices[device].name, showing))
        };
        print(some.iter().map(line).collect::<String>());
    }
}

fn record(time: &str, device: &str, showing: &Showing) -> Value {
    let screens = showing.screens();
    let turns = showing.texts.iter().map(|turn| {
        json!({
            if showing.is_stored { "page" } else { "screen" }: turn.owner.as_deref(),
            "text": turn.text,
            "seconds": turn.length.map(|length| length.as_secs_f64()),
        })
    });

    json!({
        "time": time,
        "device": device,
        "screen": (!screens.is_empty()).then(|| screens.join(", ")),
        "text": showing.text(),
        "turns": turns.collect::<Vec<_>>(),
        "power": showing.power,
        "brightness": showing.brightness.as_deref().map(|level| level.parse::<u8>().map_or(level.into(), Value::from)),
        "relays": showing.relays,
        "follows_clock": showing.ticks,
    })
}
