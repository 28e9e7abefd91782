//! Fits a ready-made program to a real board.

use crate::cli::speech::{Speech, warn_of_slip};
use crate::cli::{Failure, usage};
use crate::host;
use crate::host::link::Exchange;
use crate::model::color::Palette;
use crate::model::command::{Command, Question};
use crate::model::firmware::Firmware;
use crate::model::link::Link;
use crate::model::message::Size;
use crate::model::name_of;
use crate::protocol::{Dialect, Protocol};

/// `hello` has two rows, and many signs have room for one.
pub(super) const HELLO_IN_ONE_ROW: &str = r#"sign lobby { size: 96x16 }

screen hello {
  align: center
  text: green "안녕"
}

test "the sign says hello" {
  assert(shown("lobby") != "", "the sign is empty");
  assert_eq(screen_on("lobby"), "hello");
}
"#;

/// A board, as it has described itself.
pub(super) struct Board {
    pub size: Size,
    pub palette: Option<Palette>,
    sections: Option<u8>,
    dialect: Dialect,
    /// As it was typed.
    link: String,
}

impl Board {
    pub(super) fn ask(typed_link: &str, speech: &Speech) -> Result<Self, Failure> {
        let mut link =
            Link::parse(typed_link).map_err(|why| usage(why, "`signscript lan list` prints a board's link"))?;
        warn_of_slip(&link);

        let dialect = speech.dialect()?;
        if !dialect.supports(&Command::Read(Question::Size)) {
            return Err(usage(
                format!("{dialect} has no way to ask for the size"),
                "leave --from out, and write `size` and `link`",
            ));
        }
        dialect.protocol.complete(&mut link);

        let (firmware, modules) = host::block_on(async {
            let mut exchange = Exchange::open(link).await?;
            let report = exchange.read(&dialect, Question::Firmware, speech.timing()).await?.unwrap_or_default();
            let firmware = Firmware::parse(&report.firmware.unwrap_or_default());

            let modules = match report.size.or(firmware.size) {
                Some(modules) => Some(modules),
                None => exchange.read(&dialect, Question::Size, speech.timing()).await?.and_then(|report| report.size),
            };
            exchange.close().await;
            Ok((firmware, modules))
        })?;

        let silence = "the board did not tell its size, so nothing was made; `signscript ctl LINK scan` finds its address \
                       and rate. A 2013 board cannot tell it: leave --from out, and write `size`, `link` and `generation: dibd`";
        let size = modules.ok_or(silence.to_owned())?.size();
        if Size::parse(&size.to_string()).is_none() {
            return Err(format!("the board's size is {size}; set it first with `signscript ctl LINK size WxH`").into());
        }

        let sections = firmware.sections.map(|held| held.clamp(1, dialect.capabilities().sections));
        Ok(Self { size, palette: firmware.palette(), sections, dialect, link: typed_link.trim().to_owned() })
    }

    fn properties(&self) -> Vec<String> {
        let dialect = &self.dialect;
        let string = |text: &str| format!("\"{}\"", crate::syntax::quote(text).replace("{{", "{").replace("}}", "}"));
        let properties = [
            Some(format!("size: {}", self.size)),
            self.palette.map(|palette| format!("colors: {}", name_of(Palette::NAMES, &palette))),
            self.sections.map(|held| format!("sections: {held}")),
            Some(format!("link: {}", string(&self.link))),
            (dialect.protocol != Protocol::Ascii).then(|| format!("protocol: {}", dialect.protocol)),
            (dialect.address != 0).then(|| format!("address: {}", dialect.address)),
            dialect.checksum.then(|| "checksum: true".to_owned()),
            (dialect.protocol == Protocol::Json).then(|| format!("json_name: {}", string(&dialect.json_name))),
            dialect.envelope.map(|_| "envelope: true".to_owned()),
        ];
        properties.into_iter().flatten().collect()
    }

    /// The program with this board for its first sign. Each ready-made one gives that sign its `size` first.
    pub(super) fn fit(&self, program: &str) -> String {
        let mut lines: Vec<String> =
            program.lines().filter(|line| !line.starts_with("// With no `link`")).map(str::to_owned).collect();
        let properties = self.properties().into_iter().map(|property| format!("  {property}"));

        if let Some(at) = lines.iter().position(|line| line.starts_with("sign ")) {
            match lines[at].split_once(" { ").map(|(head, _)| format!("{head} {{")) {
                Some(head) => {
                    drop(lines.splice(at..=at, std::iter::once(head).chain(properties).chain(["}".to_owned()])))
                }
                None => drop(lines.splice(at + 1..=at + 1, properties)),
            }
        }
        lines.join("\n") + "\n"
    }
}
