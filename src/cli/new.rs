//! `new`.

use std::path::PathBuf;

use super::{Failure, one_of};
use crate::host::console::print_line;

/// A project's files by name, its program first.
type Template = &'static [(&'static str, &'static str)];

macro_rules! template {
    ($name:literal $(, $file:literal)*) => {
        ($name, &[
            (concat!($name, ".sign"), include_str!(concat!("../../scripts/", $name, "/", $name, ".sign"))),
            $(($file, include_str!(concat!("../../scripts/", $name, "/", $file)))),*
        ])
    };
}

const TEMPLATES: &[(&str, Template)] = &[
    template!("hello"),
    template!("parking", "lot.json"),
    template!("gate", "residents.csv"),
    template!("production", "shifts.csv", "holidays.csv"),
    template!("bus", "arrivals.xml"),
    template!("air", "air.json"),
    template!("safety", "gas.txt"),
    template!("lobby"),
    template!("carpark", "aisles.csv", "floors.csv", "spaces.json"),
];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The folder; it is made if need be, and no file in it is overwritten
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The program to start from
    #[arg(long, value_parser = one_of(TEMPLATES), default_value = "hello")]
    template: Template,
}

pub(super) fn run(Arguments { folder, template }: &Arguments) -> Result<(), Failure> {
    const IGNORED: &str = "# The state: kept totals, and the record of each sign's stored pages.\n.signscript/\n";
    if let Some(taken) = template.iter().map(|file| folder.join(file.0)).find(|path| path.exists()) {
        return Err(format!("{} is there already; choose another folder", taken.display()).into());
    }
    let write = || {
        std::fs::create_dir_all(folder)?;
        template.iter().try_for_each(|(name, text)| std::fs::write(folder.join(name), text))?;
        let mut ignore = std::fs::File::options().create(true).append(true).open(folder.join(".gitignore"))?;
        let separator = if ignore.metadata()?.len() > 0 { "\n" } else { "" };
        std::io::Write::write_all(&mut ignore, [separator, IGNORED].concat().as_bytes())
    };
    write().map_err(|error| format!("cannot write to {}: {error}", folder.display()))?;
    let program = folder.join(template[0].0);
    print_line(format_args!(
        "made {0}\n\nsee it, and edit it as it runs:  signscript watch {0}\nrun its tests:                   signscript test {0}",
        program.display()
    ));
    Ok(())
}
