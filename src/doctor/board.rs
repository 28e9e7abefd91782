//! A board that answers, against what the program needs of it.

use chrono::{NaiveDateTime, TimeDelta};

use super::finding::{Finding, ctl};
use crate::model::color::{Color, Palette};
use crate::model::command::Modules;
use crate::model::firmware::Firmware;
use crate::model::ports::{J4, Ports};
use crate::model::text::counted;
use crate::model::time::{is_plausible, spell_duration};
use crate::model::token::{self, Climate};
use crate::model::{Generation, name_of};
use crate::program::Program;
use crate::program::device::{Device, Sign};
use crate::program::needs::PortNeed;
use crate::protocol::Protocol;

/// A clock that is further off than this shows a wrong minute.
const CLOCK_TOLERANCE: TimeDelta = TimeDelta::seconds(60);

/// What a board has told of itself. What it would not tell is `None`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Facts {
    pub firmware: Firmware,
    pub size: Option<Modules>,
    pub clock: Option<NaiveDateTime>,
    pub ports: Option<Ports>,
    pub climate: Option<Climate>,
    pub quickest_reply: Option<std::time::Duration>,
    /// It closes its connection after a reply.
    pub hangs_up: bool,
}

pub(super) struct Examination<'a> {
    pub program: &'a Program,
    pub device: &'a Device,
    pub sign: &'a Sign,
    pub facts: &'a Facts,
    /// In the program's zone.
    pub now: NaiveDateTime,
}

impl Examination<'_> {
    pub(super) fn findings(&self) -> Vec<Finding> {
        let mut findings =
            vec![self.size(), self.sections(), self.colors(), self.firmware(), self.clock(), self.port()];
        findings.extend(self.oddities());
        findings
    }

    fn ctl(&self, action: &str) -> String {
        ctl(self.device, action)
    }

    /// The command that gives the board the program's size, and keeps what else that command sets.
    fn resize(&self) -> String {
        let arrangement = self.facts.size.or(self.facts.firmware.size).map_or(0, |has| has.arrangement);
        let palette = self.facts.firmware.palette().unwrap_or(self.sign.palette);
        let flags = [
            (arrangement != 0).then(|| format!(" --arrangement {arrangement}")),
            (self.sign.dialect.protocol == Protocol::Hex || self.sign.dialect.generation == Generation::Dibd)
                .then(|| format!(" --colors {}", name_of(Palette::NAMES, &palette))),
        ];

        let size = Modules::covering(self.sign.size).size();
        self.ctl(&format!("size {size}{}", flags.into_iter().flatten().collect::<String>()))
    }

    fn size(&self) -> Finding {
        let wanted = Modules::covering(self.sign.size);
        let Some(has) = self.facts.size.or(self.facts.firmware.size) else {
            let remedy = format!("if the picture is cut or scrambled, run {}", self.resize());
            return Finding::warning("size", "the board does not tell its size", remedy);
        };
        if has.size() == wanted.size() {
            return Finding::ok("size", format!("its size is {}", has.size()));
        }

        let other_way = match self.facts.firmware.largest {
            Some(largest) if wanted.rows > largest.rows || wanted.columns > largest.columns => {
                format!("its firmware drives {} at most", largest.size())
            }
            _ => format!("or if the panel is {}, run {}", wanted.size(), self.resize()),
        };
        Finding::error(
            "size",
            format!("the board's size is {}, and the program's is {}", has.size(), self.sign.size),
            format!("write `size: {}` on the sign; {other_way}", has.size()),
        )
    }

    fn sections(&self) -> Finding {
        let count_of =
            |screen: &crate::program::screen::Screen| screen.sections.iter().map(|section| section.number + 1).max();
        let widest =
            self.program.content_of(self.device).filter_map(|screen| Some((count_of(screen)?, &screen.name))).max();
        let used = widest.map_or(0, |(count, _)| count);

        match (self.facts.firmware.sections, widest) {
            (Some(held), Some((_, name))) if used > held => Finding::error(
                "sections",
                format!("the board holds {}, and `{name}` uses {used}", counted(held.into(), "section")),
                format!("write `sections: {held}` on the sign, and `signscript check` names each screen to change"),
            ),
            (Some(held), _) if held > self.sign.most_sections => Finding::warning(
                "sections",
                format!(
                    "the board holds {held} sections, so old text may stay in those past {}",
                    self.sign.most_sections
                ),
                format!("write `sections: {}` on the sign", held.min(self.sign.can.sections)),
            ),
            (Some(held), _) => Finding::ok(
                "sections",
                format!("it holds {}, and the program uses {used}", counted(held.into(), "section")),
            ),
            (None, _) if used <= 2 || self.sign.dialect.generation == Generation::Dibd => Finding::ok(
                "sections",
                format!("the program uses {}, which every such board holds", counted(used.into(), "section")),
            ),
            (None, _) => Finding::warning(
                "sections",
                format!("the board does not tell how many sections it holds, and the program uses {used}"),
                "`signscript send` reports a section that is refused",
            ),
        }
    }

    fn colors(&self) -> Finding {
        let firmware = &self.facts.firmware;
        let (Some(count), Some(palette)) = (firmware.colors, firmware.palette()) else {
            return Finding::ok("colors", "the board does not tell its colours");
        };

        let colors = self.program.colors_of(self.device);
        let remedy = format!(
            "write `colors: {}` on the sign, and `signscript check` names each colour to change",
            name_of(Palette::NAMES, &palette)
        );
        let claims_more = (self.sign.palette == Palette::Eight && palette == Palette::Three)
            || (self.sign.palette.holds(Color::Rgb([1; 3])) && !palette.holds(Color::Rgb([1; 3])));

        match colors.written.iter().find(|&&color| !palette.holds(color)) {
            Some(color) => {
                Finding::error("colors", format!("the board has {count} colours, and cannot show {color}"), remedy)
            }
            None if claims_more && colors.are_some_computed => Finding::error(
                "colors",
                format!("the board has {count} colours, and the program may compute others"),
                remedy,
            ),
            None if claims_more => {
                Finding::warning("colors", format!("the board has {count} colours, fewer than `colors` says"), remedy)
            }
            None => Finding::ok("colors", format!("it has {count} colours")),
        }
    }

    fn firmware(&self) -> Finding {
        let firmware = &self.facts.firmware;
        let parts = [firmware.model.clone(), firmware.version_name(), firmware.date.map(|date| format!("of {date}"))];
        let name = parts.into_iter().flatten().collect::<Vec<_>>().join(" ");

        let rgb = self.program.colors_of(self.device).written.into_iter().find(|color| matches!(color, Color::Rgb(_)));
        let remedy = "use named colours, or have the board's maker update it";
        match (rgb, firmware.takes_rgb()) {
            (Some(color), Some(false)) => {
                Finding::error("firmware", format!("{color} needs V4.5.4, and the firmware is {name}"), remedy)
            }
            (Some(color), None) => Finding::warning(
                "firmware",
                format!("{color} needs V4.5.4, and the board does not tell its version"),
                remedy,
            ),
            _ if self.sign.dialect.generation == Generation::Dibd && firmware.sections.is_some() => Finding::warning(
                "firmware",
                format!("the firmware is {name}, and the program speaks to it as to a board of 2013"),
                "leave `generation: dibd` out",
            ),
            _ if name.is_empty() => Finding::ok("firmware", "the board does not tell its firmware"),
            _ => Finding::ok("firmware", format!("its firmware is {name}")),
        }
    }

    fn clock(&self) -> Finding {
        let is_shown = self.program.find_token(self.device, token::shows_clock).is_some();
        if is_shown && !is_plausible(self.now) {
            let message =
                format!("this computer's clock says {}, so the sign would get no time", self.now.format("%F %T"));
            return Finding::error("clock", message, "set this computer's clock");
        }

        // `ctl` would set it in the computer's zone, which may not be the program's.
        let send = format!("`signscript send FILE --device {}`", self.device.name);
        let is_needed = is_shown && self.sign.can.tokens;
        match self.facts.clock {
            Some(clock) if (clock - self.now).abs() <= CLOCK_TOLERANCE => Finding::ok("clock", "its clock is right"),
            Some(clock) if is_needed => Finding::warning(
                "clock",
                format!("its clock says {clock}, and the program shows it"),
                format!("run {send}, which sets it, as `run` does"),
            ),
            None if is_needed => Finding::warning(
                "clock",
                "the board does not tell its time, and the program shows it",
                format!("look at the sign after {send}"),
            ),
            Some(clock) => Finding::ok("clock", format!("its clock says {clock}; the program does not show it")),
            None => Finding::ok("clock", "the program does not show its clock"),
        }
    }

    fn port(&self) -> Finding {
        let function = self.facts.ports.map(|ports| J4::from_code(ports.j4));
        let has = function.flatten().map_or("another function", |function| name_of(J4::NAMES, &function));

        let need = match self.program.port_needs(self.device)[..] {
            [] if function.is_some() => {
                return Finding::ok("ports", format!("J4 is set to {has}; the program does not use it"));
            }
            [] => return Finding::ok("ports", "the program does not use J4"),
            [need] => need,
            ref needs => {
                let words: Vec<&str> = needs.iter().map(|need| need.words()).collect();
                let message =
                    format!("the program needs {} on J4, which has one function at a time", words.join(" and "));
                return Finding::error("ports", message, "keep one of them in the program");
            }
        };

        let serving = need.served_by();
        let remedy = format!("run {}", self.ctl(&format!("ports --j4 {}", name_of(J4::NAMES, &serving[0]))));
        match function {
            Some(function) if !function.is_some_and(|function| serving.contains(&function)) => {
                Finding::error("ports", format!("J4 is set to {has}, and the program needs {}", need.words()), remedy)
            }
            _ if need == PortNeed::ClimateSensor && self.facts.climate.is_none() => Finding::warning(
                "ports",
                "the temperature sensor gives no reading",
                format!("check its plug on J4, and read it with {}", self.ctl("sensor")),
            ),
            Some(_) => Finding::ok("ports", format!("J4 is set to {has}, as the program needs")),
            None => Finding::warning(
                "ports",
                format!("the board does not tell what J4 is set to, and the program needs {}", need.words()),
                format!("if that does not work, {remedy}"),
            ),
        }
    }

    /// What is told only when it is amiss.
    fn oddities(&self) -> Vec<Finding> {
        let firmware = &self.facts.firmware;
        let mut findings = Vec::new();

        if let Some(delay) = self.facts.quickest_reply.filter(|&delay| delay > self.device.timing.timeout) {
            let message = format!(
                "it answers after {:.1}s, and `timeout` is {}",
                delay.as_secs_f64(),
                spell_duration(self.device.timing.timeout)
            );
            findings.push(Finding::error(
                "link",
                message,
                format!("write `timeout: {}s` on the sign", 2 * delay.as_secs() + 2),
            ));
        }

        if self.facts.hangs_up {
            let remedy = "add `?connect=each` to its link, and see that a converter keeps its connections";
            findings.push(Finding::warning("link", "it closes the connection after each reply", remedy));
        }

        if firmware.is_in_safe_boot == Some(true) {
            let remedy = format!("a stored setting stops it; run {}, and then restart it", self.resize());
            findings.push(Finding::error(
                "firmware",
                "it failed to start three times, and shows only its smallest size",
                remedy,
            ));
        }

        if firmware.pages_are_in_ram == Some(true) && !self.device.pages.is_empty() {
            let remedy = "after a power cut, run `signscript send --force`";
            findings.push(Finding::warning(
                "firmware",
                "it keeps pages in RAM, and so loses them with its power",
                remedy,
            ));
        }

        if self.facts.ports.map(|ports| ports.debug).or(firmware.debug).is_some_and(|level| level > 0) {
            let remedy = format!("run {}", self.ctl("ports --debug 0"));
            findings.push(Finding::warning(
                "ports",
                "debugging is on, so it prints other text among its replies",
                remedy,
            ));
        }
        findings
    }
}
