//! What a virtual sign answers when it is asked about itself.

use super::VirtualSign;
use crate::model::command::{Brightness, Modules, Question, Report};
use crate::model::firmware::COLOR_MARKS;
use crate::model::name_of;
use crate::model::ports::RATES;
use crate::model::signal::Signal;
use crate::model::time::Tick;
use crate::model::token::Climate;
use crate::protocol::capabilities::Capabilities;

/// It does all that the maker's V4.5.4 does, so it gives that number.
const RELEASE: &str = "V4.5.4 2026-01-01";

impl VirtualSign {
    pub(super) fn report(&self, question: Question, can: &Capabilities, now: Tick) -> Report {
        let is = |asked: Question| question == asked;
        let is_block = is(Question::Status) || is(Question::Configuration);
        let seconds = self.clock(now).and_utc().timestamp();
        let has_live_text = !self.player.live.is_empty();
        let messages =
            || self.live().into_iter().chain(self.player.pages.values()).map(|playing| playing.message.clone());

        Report {
            clock: (is(Question::Clock) || is_block).then(|| self.clock(now)),
            size: (is(Question::Size) || is_block).then(|| self.modules()),
            brightness: (is(Question::Brightness) || is_block).then_some(self.brightness),
            firmware: (is(Question::Firmware) || is(Question::Status)).then(|| self.firmware_text(can)),
            fonts: is(Question::Status).then(|| vec!["unifont".to_owned()]),
            cpu_speed: is(Question::Status).then(|| "0".to_owned()),
            mac: is(Question::Mac).then(|| self.board.mac.map(|byte| format!("{byte:02X}")).concat()),
            climate: is(Question::Sensor).then_some(Climate::VIRTUAL),
            defaults: is(Question::Defaults).then_some(self.receiver.defaults),
            ports: is(Question::Ports).then_some(self.board.ports),
            power: is(Question::Configuration).then_some(self.power),
            page_count: is(Question::Configuration).then_some(self.player.page_count),
            messages: is(Question::Text).then(|| messages().collect()),
            summary: is(Question::Summary).then_some([seconds, has_live_text.into(), seconds, seconds]),
            data: None,
        }
    }

    fn modules(&self) -> Modules {
        Modules { arrangement: self.arrangement, ..Modules::covering(self.size) }
    }

    /// Its own name, and then the fields that a real board gives.
    fn firmware_text(&self, can: &Capabilities) -> String {
        let colors = COLOR_MARKS.iter().find(|(.., palette)| *palette == self.palette).map_or("", |(mark, ..)| mark);
        let Modules { rows, columns, arrangement, .. } = self.modules();
        let Signal { scan, data_lines, pattern, order, decoder } = self.board.signal;
        let sections = self.board.sections.unwrap_or(can.sections);

        let lines = [
            format!("signscript virtual sign {}", env!("CARGO_PKG_VERSION")),
            format!("VIRTUAL_{colors}_255R255C {RELEASE}"),
            format!(
                "{rows:02}x{columns:03}-L{arrangement}-D{}-S{sections}P{:02}_0_E{}",
                self.board.ports.debug,
                self.player.page_count,
                u8::from(self.player.independent)
            ),
            format!(
                "R-{scan:02}D_D{data_lines}S{pattern:02X}_{order}{decoder}-C{}",
                u8::from(self.brightness == Brightness::Auto)
            ),
            format!("Addr:{:02}-{}bps", self.address, name_of(RATES, &self.board.ports.rs485)),
        ];
        lines.join("\n")
    }
}
