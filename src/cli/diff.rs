//! `diff`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use chrono_tz::Tz;

use super::load::{Shared, freshened, report};
use super::timeline::{note_sampling, spell_time, warn_of_cut};
use super::{Failure, preview, usage};
use crate::host::console::{print, print_line, terminal};
use crate::host::disk::read_files_from;
use crate::host::git::Revision;
use crate::limits;
use crate::model::text::{counted, printable};
use crate::render::{Picture, Pose, image};
use crate::review::comparison::{Comparison, Cost, Effect, Stretch, Subject};
use crate::review::{Alike, spell_names};
use crate::site::simulation::Simulation;
use crate::view;

/// How many groups of devices get a picture.
const DRAWN: usize = 20;
/// How many stretches of time are listed for one.
const LISTED: usize = 50;

const SIDES: [&str; 2] = ["before", "after"];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The older program, or with --since the only one
    #[arg(value_name = "OLD")]
    first: PathBuf,
    /// The newer program
    #[arg(required_unless_present = "since", conflicts_with = "since")]
    new: Option<PathBuf>,
    /// Compare with this git revision of the program, its used files and its data
    #[arg(long, value_name = "REV")]
    since: Option<String>,
    /// Find the times at which the two differ, this far ahead
    #[arg(long = "for", value_name = "TIME", value_parser = super::duration)]
    length: Option<Duration>,
    /// Write the pictures to a .png
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    shared: Shared,
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { length, output, shared, .. } = arguments;
    if output.as_ref().is_some_and(|path| !path.extension().is_some_and(|end| end.eq_ignore_ascii_case("png"))) {
        return Err(usage("the output must be a .png", "write -o change.png"));
    }

    let mut editions = editions(arguments)?;
    let zone = editions[1].site.program().zone;
    let mut as_it_is =
        if output.is_some() { view::pictures(&mut editions[1].site, Pose::Still { page: 0 }) } else { Vec::new() };
    let comparison = Comparison::of(editions, length.unwrap_or_default(), shared.has_chosen(), limits::FORESEEN);

    for (index, group) in comparison.changes.iter().enumerate() {
        let is_drawn = index < DRAWN && output.is_none();
        print(describe(group, length.is_some().then_some(zone), is_drawn).join("\n") + "\n\n");
    }
    print_line(summary(&comparison, length.is_some().then_some(zone)));

    if let Some(path) = output {
        let sheet = if comparison.changes.is_empty() {
            // A picture that was left by an earlier run must not be taken for this one's.
            as_it_is.truncate(DRAWN);
            as_it_is.iter_mut().for_each(|(name, _)| name.push_str(": unchanged"));
            image::png(&as_it_is)
        } else {
            image::png_in_pairs(&captioned(&comparison, length.is_some().then_some(zone)))
        };
        preview::write(path, &sheet?)?;
    }

    note_sampling(comparison.sampling);
    if comparison.is_cut {
        warn_of_cut(comparison.end, zone);
    }
    report(&comparison.problems)
}

/// A file's age tells when it was checked out, so the data of both is fresh.
fn editions(arguments: &Arguments) -> Result<[Simulation; 2], Failure> {
    let Arguments { first, new, since, shared, .. } = arguments;
    let (rehearsal, given) = shared.rehearse(new.as_ref().unwrap_or(first))?;

    let given = freshened(given);
    let newer = shared.simulate(rehearsal.site.program(), rehearsal.site.now().utc, &given);
    let older = match since {
        Some(name) => at_revision(first, name, shared, &newer)?,
        None => {
            let (program, given) = shared.older(first, newer.site.program(), &given)?;
            shared.simulate(&program, newer.site.now().utc, &freshened(given))
        }
    };
    Ok([older, newer])
}

fn at_revision(path: &Path, name: &str, shared: &Shared, newer: &Simulation) -> Result<Simulation, Failure> {
    let revision = Revision::open(path, name)?;
    let program = shared.load_older(path, &revision).map_err(|problems| {
        let _ = report(&problems);
        format!("the errors above are those of `{name}`, so there is nothing to compare with")
    })?;

    let set = shared.set_values(&program);
    let mut given = read_files_from(&program, &revision);
    given.retain(|from_file| set.iter().all(|other| other.source != from_file.source));
    given.extend(set);
    Ok(shared.simulate(&program, newer.site.now().utc, &freshened(given)))
}

fn names(group: &Alike<Subject, Effect>) -> String {
    spell_names(group.members.iter().map(|subject| &*subject.name))
}

/// With a zone, the times are told too.
fn describe(group: &Alike<Subject, Effect>, zone: Option<Tz>, is_drawn: bool) -> Vec<String> {
    let Effect { refits, cost, stretches } = &group.told;
    let mut lines = vec![names(group)];
    lines.extend(refits.iter().map(|refit| format!("  {}", printable(refit))));

    for (index, Stretch { times, showing }) in stretches.iter().take(LISTED).enumerate() {
        if let Some(zone) = zone {
            lines.push(format!("  from {} to {}", spell_time(times.start, zone), spell_time(times.end, zone)));
        }

        let pictures = if is_drawn && index == 0 { group.members[0].pictures() } else { [None, None] };
        let texts =
            showing.each_ref().map(|side| side.as_ref().map_or("no such device".to_owned(), |side| side.line()));
        let indent = if zone.is_some() { "    " } else { "  " };

        for ((side, text), picture) in SIDES.iter().zip(&texts).zip(&pictures) {
            lines.push(format!("{indent}{:<7} {text}", format!("{side}:")));
            lines.extend(picture.iter().flat_map(|picture| terminal().lines(picture)));
        }
        if texts[0] == texts[1] {
            lines.push(format!("{indent}the text is the same, and the way in which it is shown is not"));
        }
    }

    match stretches.len() {
        0 => lines.push("  what it shows stays the same".to_owned()),
        count if count > LISTED => lines.push(format!("  and at {} more times", count - LISTED)),
        _ => {}
    }
    lines.extend(spell_cost(cost, group.members.len()));
    lines
}

fn spell_cost(Cost { packets, bytes, flash_writes }: &Cost, devices: usize) -> Vec<String> {
    let each = if devices > 1 { " each" } else { "" };
    let sum = format!(
        "  the edit costs {}, {} and {}{each}",
        counted(packets.len(), "packet"),
        counted(*bytes, "byte"),
        counted(*flash_writes, "flash write")
    );
    std::iter::once(sum).chain(packets.iter().map(|what| format!("    {}", printable(what)))).collect()
}

fn summary(comparison: &Comparison, zone: Option<Tz>) -> String {
    let changed: usize = comparison.changes.iter().map(|group| group.members.len()).sum();
    let count = match changed {
        0 => "no device changes".to_owned(),
        1 => format!("1 of {} changes", counted(1 + comparison.unchanged, "device")),
        _ => format!("{changed} of {} devices change", changed + comparison.unchanged),
    };

    match zone {
        Some(zone) => format!("{count} up to {}, with this data", spell_time(comparison.end, zone)),
        None => format!("{count} at this time, with this data; look further with --for 7d"),
    }
}

fn captioned(comparison: &Comparison, zone: Option<Tz>) -> Vec<(String, Picture)> {
    let mut sheet = Vec::new();
    for group in comparison.changes.iter().take(DRAWN) {
        let when = match (group.told.stretches.first(), zone) {
            (Some(first), Some(zone)) => format!(", {}", spell_time(first.times.start, zone)),
            _ => String::new(),
        };

        for (side, picture) in SIDES.iter().zip(group.members[0].pictures()) {
            let lack = if picture.is_none() { " (none)" } else { "" };
            sheet.push((
                format!("{side}{lack}{when}: {}", names(group)),
                picture.unwrap_or_else(|| Picture::blank(1, 1)),
            ));
        }
    }
    sheet
}
