//! `build`.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::Failure;
use super::load::Shared;
use crate::host::console::{print, print_line};
use crate::model::text::printable;
use crate::model::{Generation, name_of};
use crate::plan::Held;
use crate::program::device::Device;
use crate::protocol::typed;
use crate::site::simulation::{Given, Simulation};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The program
    file: PathBuf,
    /// Print only the packets that the edit from this older program needs
    #[arg(long, value_name = "OLD")]
    since: Option<PathBuf>,
    /// How to print each packet
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// As the manuals print it, one to a line
    Text,
    /// Hexadecimal bytes, one packet to a line
    Hex,
    /// The bytes themselves
    Raw,
    /// One object to a line
    Json,
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let (simulation, given) = arguments.shared.rehearse(&arguments.file)?;
    let before =
        arguments.since.as_deref().map(|old| older(old, &arguments.shared, &simulation, &given)).transpose()?;

    let program = simulation.site.program();
    for (index, device) in program.devices.iter_enumerated() {
        let mut held = Held::fresh();
        if let Some(before) = &before
            && let Some(old) = before.site.program().device_named(&device.name)
            && before.site.program().devices[old].keeps_content_as(device)
        {
            // Only what this leaves in `held` is wanted.
            before.packets(old, &mut held);
        }

        for (number, (what, bytes)) in simulation.packets(index, &mut held).into_iter().enumerate() {
            if number == 0 && arguments.format == Format::Text && program.devices.len() > 1 {
                print_line(format_args!("# {}", printable(&device.name)));
            }
            print_packet(device, &what, &bytes, arguments.format);
        }
    }
    Ok(())
}

fn print_packet(device: &Device, what: &str, bytes: &[u8], format: Format) {
    match format {
        Format::Text => print_line(typed::text(bytes)),
        Format::Hex => print_line(typed::hex(bytes)),
        Format::Raw => print(bytes),
        Format::Json => print_line(json!({
            "device": &*device.name,
            "what": what,
            "protocol": device.dialect.protocol.to_string(),
            "generation": name_of(Generation::NAMES, &device.dialect.generation),
            "hex": typed::hex(bytes),
        })),
    }
}

fn older(path: &Path, shared: &Shared, newer: &Simulation, newer_given: &[Given]) -> Result<Simulation, Failure> {
    let (program, given) = shared.older(path, newer.site.program(), newer_given)?;
    Ok(shared.simulate(&program, newer.site.now().utc, &given))
}
