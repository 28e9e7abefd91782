//! A virtual sign: what it holds, and what each command does to that.

use std::time::Duration;

use chrono::{DateTime, NaiveDateTime};

use super::player::{Player, Playing};
use crate::model::Generation;
use crate::model::color::{Color, Palette};
use crate::model::command::{Brightness, Command, Modules, Output, Question, Refusal, Reply, Report};
use crate::model::message::{Message, Size};
use crate::model::motion::{Grid, Timeline};
use crate::model::text::characters;
use crate::model::time::{Tick, delta};
use crate::model::token::Climate;
use crate::protocol::{Dialect, Protocol, Receiver};

#[derive(Clone, Debug)]
pub(crate) struct VirtualSign {
    pub size: Size,
    pub palette: Palette,
    pub address: u8,
    /// Its name in the JSON tree; with none it answers to any.
    pub name: Option<String>,
    pub(super) receiver: Receiver,
    player: Player,
    arrangement: u8,
    pub power: bool,
    pub drawing: bool,
    pub brightness: Brightness,
    pub fill: Option<Color>,
    pub image: u8,
    /// For each output, until when it is on.
    relays: [Tick; 2],
    /// A tick, and what the clock said then.
    clock: (Tick, NaiveDateTime),
    /// Commands that wrote pages, or their count, to flash.
    pub page_writes: u64,
    /// Commands that may have written a setting to flash.
    pub setting_writes: u64,
}

impl VirtualSign {
    pub(crate) fn new(size: Size, palette: Palette, generation: Generation, address: u8) -> Self {
        Self {
            size,
            palette,
            address,
            name: None,
            receiver: Receiver::new(generation),
            player: Player { page_count: 1, ..Player::default() },
            arrangement: 0,
            power: true,
            drawing: true,
            brightness: Brightness::Percent(100),
            fill: None,
            image: 0,
            relays: [Tick::ZERO; 2],
            clock: (Tick::ZERO, DateTime::UNIX_EPOCH.naive_utc()),
            page_writes: 0,
            setting_writes: 0,
        }
    }

    pub(super) fn refit(&mut self, new: Self) {
        (self.palette, self.address, self.name, self.receiver) = (new.palette, new.address, new.name, new.receiver);
        self.resize(new.size);
    }

    fn resize(&mut self, size: Size) {
        self.size = size;
        for playing in self.player.live.values_mut().chain(self.player.pages.values_mut()) {
            playing.timeline = Timeline::new(&playing.message, size, self.receiver.generation);
        }
    }

    pub(crate) fn generation(&self) -> Generation {
        self.receiver.generation
    }

    pub(super) fn answers_to(&self, dialect: &Dialect) -> bool {
        match dialect.protocol {
            Protocol::Json => self.name.as_ref().is_none_or(|name| *name == dialect.json_name),
            _ => dialect.address == self.address,
        }
    }

    pub(crate) fn clock(&self, now: Tick) -> NaiveDateTime {
        self.clock.1 + delta(now.saturating_sub(self.clock.0))
    }

    pub(crate) fn relay(&self, index: usize, now: Tick) -> bool {
        now < self.relays[index]
    }

    /// For each output, until when it is on.
    #[cfg(test)]
    pub(crate) fn relay_ends(&self) -> [Tick; 2] {
        self.relays
    }

    pub(super) fn advance(&mut self, now: Tick) {
        self.player.advance(now);
    }

    /// What is on the panel, and how far into its play each is.
    pub(crate) fn visible(&self, now: Tick) -> Vec<(&Playing, Duration)> {
        self.player.visible(now)
    }

    /// The live sections as they will be once those that wait have had their turn.
    pub(crate) fn live(&self) -> Vec<&Playing> {
        self.player.live.values().map(Playing::newest).filter(|playing| !playing.message.is_off()).collect()
    }

    pub(crate) fn pages(&self) -> Vec<Vec<&Playing>> {
        self.player.stored()
    }

    #[cfg(test)]
    pub(crate) fn restarts(&self) -> u64 {
        self.player.restarts
    }

    pub(super) fn texts(&self, now: Tick) -> Vec<(u8, String)> {
        let shown = if self.player.live.is_empty() {
            self.visible(now).into_iter().map(|entry| entry.0).collect()
        } else {
            self.live()
        };
        shown
            .into_iter()
            .filter(|_| self.power)
            .map(|playing| (playing.message.section, self.text(playing, now)))
            .collect()
    }

    /// A section's characters: each row trimmed, with `\n` between rows.
    pub(crate) fn text(&self, playing: &Playing, now: Tick) -> String {
        let grid =
            if playing.timeline.ticker { Grid { columns: usize::MAX / 2, rows: 1 } } else { playing.timeline.grid };
        let rows: Vec<String> = grid
            .wrap(&playing.message.text)
            .into_iter()
            .map(|row| characters(row, Some(self.clock(now))).trim().to_owned())
            .collect();
        rows.join("\n").trim().to_owned()
    }

    /// When a message that has just been taken has come fully into view.
    pub(super) fn shown_at(&self, message: &Message, now: Tick) -> Tick {
        let playing = self.player.live.get(&message.section).map(Playing::newest).filter(|_| message.page.is_none());
        playing.map_or(now, |playing| playing.started + playing.timeline.entering) + Duration::from_millis(20)
    }

    /// Loses what is in RAM, and with no battery, the clock.
    pub(super) fn reboot(&mut self, now: Tick) {
        self.player.live.clear();
        (self.power, self.drawing, self.fill, self.image, self.relays) = (true, true, None, 0, [Tick::ZERO; 2]);
        (self.clock, self.player.pages_since) = ((now, DateTime::UNIX_EPOCH.naive_utc()), now);
    }

    pub(super) fn obey(&mut self, command: &Command, dialect: &Dialect, now: Tick) -> Reply {
        self.advance(now);
        let board = Dialect { generation: self.generation(), ..dialect.clone() };
        let can = board.capabilities();
        // A 2013 board takes control commands in HEX only.
        if !matches!(command, Command::Message(_) | Command::Fill { .. })
            && dialect.protocol.codec().encode(command, &board).is_err()
        {
            return Reply::Refused(Refusal::UnknownCommand);
        }
        self.page_writes += u64::from(matches!(
            command,
            Command::PageCount(_) | Command::DeletePages(_) | Command::Message(Message { page: Some(_), .. })
        ));
        self.setting_writes += u64::from(matches!(
            command,
            Command::Brightness(_) | Command::IndependentSections(_) | Command::SetDefaults(_)
        ));
        match command {
            Command::Message(message)
                if message.section < can.sections && message.page.is_none_or(|page| page < can.pages) =>
            {
                self.show(message, now)
            }
            Command::Power(on) => self.power = *on,
            Command::Drawing(on) => self.drawing = *on,
            Command::Brightness(level) => self.brightness = *level,
            Command::Relay(first, second) => {
                for (until, output) in self.relays.iter_mut().zip([*first, second.unwrap_or(Output::KEEP)]) {
                    *until = match output {
                        Output::KEEP => *until,
                        Output::ON => Tick::MAX,
                        Output(tenths) => now + Duration::from_millis(100 * u64::from(tenths)),
                    };
                }
            }
            Command::SetClock(time) => self.clock = (now, *time),
            Command::PageCount(count) if (1..=can.pages).contains(count) => self.player.page_count = *count,
            Command::DeletePages(page) => self.player.pages.retain(|place, _| page.is_some_and(|page| page != place.0)),
            Command::ClearLive => (self.player.live, self.fill) = Default::default(),
            Command::IndependentSections(on) => self.player.independent = *on,
            Command::Image(number) => self.image = *number,
            Command::Fill { color, .. } if self.generation() == Generation::Dabit => {
                self.fill = Some(*color).filter(|&color| color != Color::BLACK)
            }
            Command::SetDefaults(defaults) => self.receiver.defaults = *defaults,
            Command::SetSize(modules) if modules.rows > 0 && modules.columns > 0 => {
                self.arrangement = modules.arrangement;
                self.resize(modules.size());
            }
            Command::Reset => self.reboot(now),
            Command::FactoryReset(_) => {
                *self = Self {
                    name: self.name.take(),
                    ..Self::new(self.size, self.palette, self.generation(), self.address)
                }
            }
            Command::BlinkCount(_) | Command::Key(_) => {}
            Command::Ping(data) => return Report { data: Some(data.clone()), ..Report::default() }.into(),
            Command::Read(question) => return self.report(*question, now).into(),
            Command::Message(_) | Command::PageCount(_) | Command::SetSize(_) => {
                return Reply::Refused(Refusal::OutOfRange);
            }
            _ => return Reply::Refused(Refusal::UnknownCommand),
        }
        Reply::Done
    }

    fn show(&mut self, message: &Message, now: Tick) {
        let playing = Playing::new(message.clone(), Timeline::new(message, self.size, self.generation()), now);
        self.fill = None;
        match message.page {
            Some(page) if message.is_off() => drop(self.player.pages.remove(&(page, message.section))),
            Some(page) => drop(self.player.pages.insert((page, message.section), playing)),
            None => self.player.show(playing, now),
        }
    }

    fn report(&self, question: Question, now: Tick) -> Report {
        let modules = |pixels: u16| u8::try_from(pixels.div_ceil(Modules::PIXELS)).unwrap_or(u8::MAX);
        let asks = |asked: Question| question == asked || question == Question::Status;
        let seconds = self.clock(now).and_utc().timestamp();
        Report {
            clock: asks(Question::Clock).then(|| self.clock(now)),
            size: asks(Question::Size)
                .then(|| Modules::new(modules(self.size.height), modules(self.size.width), self.arrangement)),
            brightness: asks(Question::Brightness).then_some(self.brightness),
            firmware: asks(Question::Firmware)
                .then(|| format!("signscript virtual sign {}", env!("CARGO_PKG_VERSION"))),
            fonts: (question == Question::Status).then(|| vec!["unifont".to_owned()]),
            cpu_speed: (question == Question::Status).then(|| "0".to_owned()),
            mac: (question == Question::Mac).then(|| format!("0200000000{:02X}", self.address)),
            climate: (question == Question::Sensor).then_some(Climate::VIRTUAL),
            defaults: (question == Question::Defaults).then_some(self.receiver.defaults),
            summary: (question == Question::Summary).then_some([
                seconds,
                (!self.player.live.is_empty()).into(),
                seconds,
                seconds,
            ]),
            data: None,
        }
    }
}
