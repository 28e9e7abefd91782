//! `preview`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::load::{Shared, report};
use super::{Failure, usage};
use crate::host::clock::Clock;
use crate::host::console::{Console, Sink, can_animate, print_line, terminal};
use crate::host::{self, signal::stop_signal};
use crate::render::{Pose, image};
use crate::site::simulation::Simulation;
use crate::view;

const FRAME: Duration = Duration::from_millis(50);
const USUAL_GIF: Duration = Duration::from_secs(10);
const LONGEST_GIF: Duration = Duration::from_secs(600);

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The program
    file: PathBuf,
    /// Write a .png or an animated .gif
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Play this much simulated time: all of it in a GIF or on a terminal, and otherwise show its end
    #[arg(long = "for", value_name = "TIME", value_parser = super::duration)]
    length: Option<Duration>,
    #[command(flatten)]
    shared: Shared,
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let extension =
        arguments.output.as_deref().map(|path| path.extension().unwrap_or_default().to_string_lossy().to_lowercase());
    match (extension.as_deref(), arguments.length) {
        (Some("gif"), Some(length)) if length > LONGEST_GIF => {
            return Err(usage("a GIF may last 10 minutes", "shorten --for, or start later with --at"));
        }
        (None | Some("png" | "gif"), _) => {}
        _ => return Err(usage("the output must be a .png or a .gif", "write -o sign.png")),
    }

    let (mut simulation, _) = arguments.shared.rehearse(&arguments.file)?;
    match (arguments.output.as_deref(), arguments.length) {
        (Some(path), length) if extension.as_deref() == Some("gif") => {
            write_gif(&mut simulation, path, length.unwrap_or(USUAL_GIF))
        }
        (None, Some(length)) if can_animate() => play(&mut simulation, length),
        (output, length) => show_end(&mut simulation, output, length.unwrap_or_default()),
    }
}

fn write_gif(simulation: &mut Simulation, path: &Path, length: Duration) -> Result<(), Failure> {
    let count = length.div_duration_f64(FRAME).ceil().max(1.0) as u32;
    let frames = (0..count).map(|frame| {
        simulation.run_until(FRAME * frame);
        view::pictures(&mut simulation.site, Pose::Moving)
    });
    let bytes = image::gif(frames, FRAME)?;

    report(&simulation.problems)?;
    write(path, &bytes)
}

/// The devices after this long, as a .png or in the terminal.
fn show_end(simulation: &mut Simulation, output: Option<&Path>, length: Duration) -> Result<(), Failure> {
    simulation.run_until(length);
    report(&simulation.problems)?;

    if let Some(path) = output {
        return write(path, &image::png(&view::pictures(&mut simulation.site, Pose::Still { page: 0 }))?);
    }

    let devices = simulation.site.program().devices.keys();
    let reports = devices.map(|device| view::report(&mut simulation.site, device, terminal()).join("\n"));
    print_line(reports.collect::<Vec<_>>().join("\n\n"));
    Ok(())
}

pub(super) fn write(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    Ok(std::fs::write(path, bytes).map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}

fn play(simulation: &mut Simulation, length: Duration) -> Result<(), Failure> {
    host::block_on(async {
        let clock = Clock::start(None);
        let mut console = Console::new(Sink::Text);
        let mut stop = std::pin::pin!(stop_signal());
        while simulation.site.now().tick < length && tokio::time::timeout(FRAME, &mut stop).await.is_err() {
            simulation.run_until(clock.now().tick.min(length));
            console.draw(view::dashboard(&mut simulation.site, terminal(), console.rows(), Pose::Moving));
        }
        Ok(())
    })?;
    report(&simulation.problems)
}
