//! A virtual sign: what it holds, and what each command does to that.

use std::time::Duration;

use chrono::{DateTime, NaiveDateTime};

use super::board::Board;
use super::player::{Player, Playing};
use super::seen::Seen;
use crate::model::color::{Color, Palette};
use crate::model::command::{Brightness, Command, Output, RELAYS, Refusal, Reply, Report};
use crate::model::message::{Message, Size};
use crate::model::motion::Timeline;
use crate::model::time::{Tick, delta};
use crate::model::{Generation, effect};
use crate::protocol::{Dialect, Protocol, Receiver};

#[derive(Clone, Debug)]
pub(crate) struct VirtualSign {
    pub size: Size,
    pub palette: Palette,
    pub address: u8,
    /// Its name in the JSON tree; with none it answers to any.
    pub name: Option<String>,
    pub(super) receiver: Receiver,
    pub(super) player: Player,
    pub board: Board,
    pub(super) arrangement: u8,
    pub power: bool,
    pub drawing: bool,
    pub brightness: Brightness,
    pub fill: Option<Color>,
    pub image: u8,
    /// For each output, until when it is on.
    relays: [Tick; RELAYS],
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
            board: Board::new(address),
            arrangement: 0,
            power: true,
            drawing: true,
            brightness: Brightness::Percent(100),
            fill: None,
            image: 0,
            relays: [Tick::ZERO; RELAYS],
            clock: (Tick::ZERO, DateTime::UNIX_EPOCH.naive_utc()),
            page_writes: 0,
            setting_writes: 0,
        }
    }

    pub(super) fn refit(&mut self, new: Self) {
        self.palette = new.palette;
        self.address = new.address;
        self.name = new.name;
        self.receiver = new.receiver;
        self.board = new.board;
        self.resize(new.size);
    }

    fn resize(&mut self, size: Size) {
        self.size = size;
        for playing in self.player.live.values_mut().chain(self.player.pages.values_mut()) {
            playing.timeline = Timeline::new(&playing.message, size, playing.timeline.effects);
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

    pub(crate) fn set_clock(&mut self, time: NaiveDateTime, now: Tick) {
        self.clock = (now, time);
    }

    pub(crate) fn relay(&self, index: usize, now: Tick) -> bool {
        now < self.relays[index]
    }

    /// For each output, until when it is on.
    #[cfg(test)]
    pub(crate) fn relay_ends(&self) -> [Tick; RELAYS] {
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
        self.seen(now).iter().map(|seen| (seen.section, seen.text())).collect()
    }

    pub(super) fn seen(&self, now: Tick) -> Vec<Seen> {
        if !self.power {
            return Vec::new();
        }

        let shown = if self.player.live.is_empty() {
            self.visible(now).into_iter().map(|entry| entry.0).collect()
        } else {
            self.live()
        };
        shown.into_iter().map(|playing| Seen::of(&playing.message, &playing.timeline, self.clock(now))).collect()
    }

    /// A section's characters: each row trimmed, with `\n` between rows.
    pub(crate) fn text(&self, playing: &Playing, now: Tick) -> String {
        Seen::of(&playing.message, &playing.timeline, self.clock(now)).text()
    }

    /// Bytes do not tell which character a glyph or a look-alike was sent for, so the sender has to.
    pub(crate) fn learn_what_was_typed(&mut self, original: &Message) {
        let playing = match original.page {
            Some(page) => self.player.pages.get_mut(&(page, original.section)),
            None => self.player.live.get_mut(&original.section).map(Playing::newest_mut),
        };
        let Some(Playing { message, .. }) = playing else { return };

        if message.text.iter().map(|mark| mark.symbol).eq(original.text.iter().map(|mark| mark.symbol)) {
            message.text.iter_mut().zip(&original.text).for_each(|(mark, original)| mark.typed = original.typed);
        }
    }

    /// When a message that has just been taken has come fully into view.
    pub(super) fn shown_at(&self, message: &Message, now: Tick) -> Tick {
        let playing = match message.page {
            None => self.player.live.get(&message.section).map(Playing::newest),
            Some(_) => None,
        };
        playing.map_or(now, |playing| playing.started + playing.timeline.entering) + Duration::from_millis(20)
    }

    /// Loses what is in RAM, and with no battery, the clock.
    pub(crate) fn reboot(&mut self, now: Tick) {
        self.player.live.clear();
        self.power = true;
        self.drawing = true;
        self.fill = None;
        self.image = 0;
        self.relays = [Tick::ZERO; RELAYS];
        self.clock = (now, DateTime::UNIX_EPOCH.naive_utc());
        self.player.pages_since = now;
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
            Command::Brightness(_)
                | Command::IndependentSections(_)
                | Command::SetDefaults(_)
                | Command::SetSignal(_)
                | Command::SetStroke { .. }
                | Command::SetPorts(_)
        ));
        match command {
            Command::Message(message)
                if message.section < self.board.sections.unwrap_or(can.sections)
                    && message.page.is_none_or(|page| page < can.pages) =>
            {
                self.show(message, can.effects, now)
            }
            Command::Power(on) => self.power = *on,
            Command::Drawing(on) => self.drawing = *on,
            Command::Brightness(level) => self.brightness = *level,
            Command::Relay(outputs) => {
                for (until, &output) in self.relays.iter_mut().zip(outputs) {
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
            Command::SetSignal(signal) => self.board.signal = *signal,
            Command::SetPorts(ports) => self.board.ports = *ports,
            Command::SetStroke { across: 10..=30, down: 10..=30 } => {}
            Command::Reset => self.reboot(now),
            Command::FactoryReset(_) => {
                *self = Self {
                    name: self.name.take(),
                    board: self.board.clone(),
                    ..Self::new(self.size, self.palette, self.generation(), self.address)
                }
            }
            Command::BlinkCount(_) | Command::Key(_) => {}
            Command::Ping(data) => return Report { data: Some(data.clone()), ..Report::default() }.into(),
            Command::Read(question) => return self.report(*question, &can, now).into(),
            Command::Message(_) | Command::PageCount(_) | Command::SetSize(_) | Command::SetStroke { .. } => {
                return Reply::Refused(Refusal::OutOfRange);
            }
            _ => return Reply::Refused(Refusal::UnknownCommand),
        }
        Reply::Done
    }

    fn show(&mut self, message: &Message, effects: effect::Table, now: Tick) {
        let mut stored = message.clone();
        for mark in &mut stored.text {
            mark.ink.is_full_width = self.board.full_width.contains(&mark.ink.font_group);
        }

        let timeline = Timeline::new(&stored, self.size, effects);
        let playing = Playing::new(stored, timeline, now);
        self.fill = None;
        match message.page {
            Some(page) if message.is_off() => drop(self.player.pages.remove(&(page, message.section))),
            Some(page) => drop(self.player.pages.insert((page, message.section), playing)),
            None => self.player.show(playing, now),
        }
    }
}
