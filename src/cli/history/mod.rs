//! `history`.

mod listing;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use chrono::{DateTime, NaiveDateTime};

use super::{Failure, preview, usage};
use crate::diagnostic::Problem;
use crate::host::console::{print_error, terminal};
use crate::host::trace::reader;
use crate::model::message::Size;
use crate::model::text::counted;
use crate::model::time::parse_local;
use crate::render::image;
use crate::review::history::{Entry, Replay};
use crate::review::record::{Record, Time};
use listing::{Format, Listing};

/// Past this many devices, a terminal gets only their texts.
const DRAWN: usize = 20;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The file or the folder that --trace wrote
    trace: PathBuf,
    /// Tell of this moment, by the clock that the trace recorded
    #[arg(long, value_name = "TIME", value_parser = local_time, conflicts_with_all = ["from", "to"])]
    at: Option<NaiveDateTime>,
    /// List the changes from this time [default: the trace's start]
    #[arg(long, value_name = "TIME", value_parser = local_time)]
    from: Option<NaiveDateTime>,
    /// List the changes up to this time [default: the trace's end]
    #[arg(long, value_name = "TIME", value_parser = local_time)]
    to: Option<NaiveDateTime>,
    /// Only this device; may be repeated
    #[arg(long, value_name = "NAME")]
    device: Vec<String>,
    /// How to print it [default: csv for -o FILE.csv, and otherwise text]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Write to this file; with --at, a .png gets the pictures
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The signs' size, for a trace that does not tell
    #[arg(long, value_parser = super::size)]
    size: Option<Size>,
}

/// A time may be pasted from the trace itself.
fn local_time(text: &str) -> Result<NaiveDateTime, String> {
    parse_local(text).or_else(|why| DateTime::parse_from_rfc3339(text).map(|time| time.naive_local()).or(Err(why)))
}

impl Arguments {
    fn writes(&self, extension: &str) -> bool {
        self.output.as_deref().and_then(Path::extension).is_some_and(|own| own.eq_ignore_ascii_case(extension))
    }

    fn wants(&self, entry: &Entry) -> bool {
        self.device.is_empty() || self.device.contains(&entry.device)
    }
}

/// What one pass over a trace has found.
#[derive(Default)]
struct Survey {
    first: Option<Time>,
    names: Vec<String>,
    damaged: usize,
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let from = arguments.at.or(arguments.from).unwrap_or(NaiveDateTime::MIN);
    let to = arguments.at.or(arguments.to).unwrap_or(NaiveDateTime::MAX);
    if to < from {
        return Err(usage("--to is before --from", "give the earlier time to --from"));
    }
    if arguments.writes("png") && arguments.at.is_none() {
        return Err(usage("a picture is of one moment", "give it with --at"));
    }

    let files = reader::files(&arguments.trace, from.date(), to.date())?;
    if let Some(output) = arguments.output.as_ref().and_then(|path| path.canonicalize().ok())
        && files.iter().any(|file| file.canonicalize().is_ok_and(|file| file == output))
    {
        return Err(usage("the output would overwrite the trace", "give -o another name"));
    }

    let mut replay = Replay::new(arguments.size);
    let (mut entries, survey) = go_to(from, &files, &mut replay)?;
    check(arguments, &survey, entries.is_empty())?;
    entries.retain(|entry| arguments.wants(entry));

    if let Some(path) = &arguments.output
        && arguments.writes("png")
    {
        let captioned =
            |entry: &Entry| Some((format!("{}: {}", entry.device, entry.standing.name()), replay.picture(entry)?));
        preview::write(path, &image::png(&entries.iter().filter_map(captioned).collect::<Vec<_>>())?)?;
    }

    let format = arguments.format.unwrap_or(if arguments.writes("csv") { Format::Csv } else { Format::Text });
    let mut listing = Listing::open(if arguments.writes("png") { None } else { arguments.output.clone() }, format)?;
    let is_drawn =
        arguments.at.is_some() && arguments.output.is_none() && format == Format::Text && entries.len() <= DRAWN;
    for entry in &entries {
        listing.add(entry);
        if is_drawn && let Some(picture) = replay.picture(entry) {
            listing.write(&(terminal().lines(&picture).join("\n") + "\n"));
        }
    }
    if arguments.at.is_none() {
        list(from, to, &files, &mut replay, |entry| {
            if arguments.wants(entry) {
                listing.add(entry);
            }
        })?;
    }

    if !replay.has_notes() && replay.last().is_some() {
        print_error(
            "warning: this trace has only packets, so it does not tell when a link was down, or a sign's --size",
        );
    }
    Ok(listing.finish()?)
}

/// Plays the trace up to a time. A clock may have been set back, so all of it is read.
fn go_to(time: NaiveDateTime, files: &[PathBuf], replay: &mut Replay) -> Result<(Vec<Entry>, Survey), String> {
    let mut survey = Survey::default();
    let mut names = BTreeSet::new();
    let mut next = None;

    reader::read(files, |record| {
        let Some(mut record) = record else {
            survey.damaged += 1;
            if next.is_none() {
                replay.take_damage();
            }
            return;
        };

        survey.first.get_or_insert(record.time);
        if record.time.naive_local() <= time {
            replay.wait(record.time, Some(&record));
            replay.take(&record);
            next = None;
        } else if next.is_none() {
            next = Some(record.clone());
        }
        names.extend(record.device.take());
    })?;
    survey.names = names.into_iter().collect();

    let Some(time) = replay.last().and_then(|last| time.and_local_timezone(last.timezone()).single()) else {
        return Ok((Vec::new(), survey));
    };
    replay.wait(time, next.as_ref());
    Ok((replay.all(time), survey))
}

fn check(arguments: &Arguments, survey: &Survey, is_empty: bool) -> Result<(), Failure> {
    let place = arguments.trace.display();
    let Some(first) = survey.first else {
        return Err(format!("{place} holds no record; name what --trace wrote").into());
    };

    if let Some(name) = arguments.device.iter().find(|name| !survey.names.contains(name)) {
        return Err(Failure::Usage(Problem::unknown("device", name, survey.names.iter().map(String::as_str))));
    }
    if arguments.at.is_some() && is_empty || arguments.to.is_some_and(|to| to < first.naive_local()) {
        return Err(format!("{place} tells nothing of that time; it begins at {}", first.format("%F %T%.3f")).into());
    }
    if survey.damaged > 0 {
        print_error(format_args!("warning: {place} has {} that cannot be read", counted(survey.damaged, "line")));
    }
    Ok(())
}

/// Goes on from `from`. What happens within one millisecond is one change.
fn list(
    from: NaiveDateTime,
    to: NaiveDateTime,
    files: &[PathBuf],
    replay: &mut Replay,
    mut add: impl FnMut(&Entry),
) -> Result<(), String> {
    let mut tell = |replay: &mut Replay| {
        let Some(last) = replay.last() else { return };
        for entry in replay.changes(last) {
            add(&entry);
        }
    };

    let mut next: Option<Record> = None;
    let mut is_within = false;
    reader::read(files, |record| {
        let Some(record) = record else {
            if is_within {
                tell(replay);
                replay.take_damage();
            }
            return;
        };

        let time = record.time.naive_local();
        is_within = from < time && time <= to;
        if is_within {
            if replay.last() != Some(record.time) {
                tell(replay);
                replay.wait(record.time, Some(&record));
                tell(replay);
            }
            replay.take(&record);
            next = None;
        } else if time > to {
            next.get_or_insert(record);
        }
    })?;
    tell(replay);

    // With no end given, the trace may be of a run that is still going on.
    if let Some(last) = replay.last() {
        let end = to.min(chrono::Utc::now().with_timezone(&last.timezone()).naive_local());
        replay.wait(end.and_local_timezone(last.timezone()).single().unwrap_or(last), next.as_ref());
        tell(replay);
    }
    Ok(())
}
