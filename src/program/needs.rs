//! What a program asks of a sign's board, beyond showing text.

use super::device::Device;
use super::look::LookKey;
use super::screen::Screen;
use super::source::Kind;
use super::text::Part;
use super::{Program, Setting};
use crate::diagnostic::Span;
use crate::model::color::Color;
use crate::model::command::Brightness;
use crate::model::ports::J4;
use crate::model::token;

/// What has to be connected to the port J4, which has one function at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PortNeed {
    TwoRelays,
    FourRelays,
    LightSensor,
    ClimateSensor,
}

impl PortNeed {
    /// The functions that serve it, the usual one first.
    pub(crate) fn served_by(self) -> &'static [J4] {
        match self {
            Self::TwoRelays => &[J4::Relays, J4::RelaysWithoutClock, J4::FourRelays],
            Self::FourRelays => &[J4::FourRelays],
            Self::LightSensor => &[J4::LightSensor],
            Self::ClimateSensor => &[J4::Sht31, J4::Dht22],
        }
    }

    pub(crate) fn words(self) -> &'static str {
        match self {
            Self::TwoRelays => "relays",
            Self::FourRelays => "four relays",
            Self::LightSensor => "the light sensor",
            Self::ClimateSensor => "the temperature sensor",
        }
    }
}

/// The colours that a device's screens and pages ask for.
#[derive(Default)]
pub(crate) struct Colors {
    pub written: Vec<Color>,
    pub are_some_computed: bool,
}

impl Program {
    /// The screens and then the pages of a device.
    pub(crate) fn content_of<'p>(&'p self, device: &'p Device) -> impl Iterator<Item = &'p Screen> {
        let pages = device.pages.iter().map(|&page| &self.pages[page]);
        device.screens.iter().map(|&screen| &self.screens[screen]).chain(pages)
    }

    /// Where the device shows a token that `is_wanted`.
    pub(crate) fn find_token<'p>(&'p self, device: &'p Device, is_wanted: fn(u8) -> bool) -> Option<&'p Span> {
        let mut parts = self.content_of(device).flat_map(Screen::parts);
        parts.find(|(part, _)| matches!(part, Part::Token(code) if is_wanted(*code))).map(|(_, span)| span)
    }

    pub(crate) fn colors_of(&self, device: &Device) -> Colors {
        let mut colors = Colors::default();

        for section in self.content_of(device).flat_map(|screen| &screen.sections) {
            for setting in
                section.look.iter().filter(|setting| matches!(setting.key, LookKey::Color | LookKey::Background))
            {
                match &setting.value {
                    Setting::Fixed(word) => colors.written.extend(Color::parse(word)),
                    Setting::Computed(_) => colors.are_some_computed = true,
                }
            }

            let runs = section.texts().flat_map(|text| &text.runs);
            for (setting, _) in runs.flat_map(|run| [&run.color, &run.background]).flatten() {
                match setting {
                    Setting::Fixed(color) => colors.written.push(*color),
                    Setting::Computed(_) => colors.are_some_computed = true,
                }
            }
        }
        colors
    }

    /// Each function that the device needs of J4. More than one cannot be had.
    pub(crate) fn port_needs(&self, device: &Device) -> Vec<PortNeed> {
        let Some(sign) = device.sign() else { return Vec::new() };

        let is_only_sign = || self.device_names.len() == 1;
        let pulsed = self
            .pulses
            .iter()
            .filter(|pulse| pulse.device.as_deref().map_or_else(is_only_sign, |name| name == &*device.name))
            .map(|pulse| pulse.number.unwrap_or(1));
        let held = (1..).zip(&sign.relays).filter(|(_, setting)| setting.is_some()).map(|(number, _)| number);
        let relays =
            held.chain(pulsed).max().map(|most| if most > 2 { PortNeed::FourRelays } else { PortNeed::TwoRelays });

        let follows_light = match &sign.brightness {
            Some(Setting::Fixed(level)) => *level == Brightness::Auto,
            Some(Setting::Computed(script)) => script.span.text().contains("\"auto\""),
            None => false,
        };

        let is_read =
            self.sources.iter().any(|source| matches!(&source.origin.kind, Kind::Sensor(name) if *name == device.name));
        let has_climate = is_read || self.find_token(device, token::shows_climate).is_some();

        [relays, follows_light.then_some(PortNeed::LightSensor), has_climate.then_some(PortNeed::ClimateSensor)]
            .into_iter()
            .flatten()
            .collect()
    }
}
