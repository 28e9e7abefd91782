//! What one device should show now, as plain data.

use std::sync::Arc;
use std::time::Duration;

use super::command::{Brightness, RELAYS};
use super::counter::Face;
use super::message::Message;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Scene {
    Sign(SignScene),
    Counter(Face),
}

/// A setting that is `None` is left as the sign has it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SignScene {
    /// The screen that won.
    pub screen: Option<Arc<str>>,
    pub live: Vec<Section>,
    pub pages: Arc<[Page]>,
    pub power: Option<bool>,
    pub brightness: Option<Brightness>,
    pub relays: [Option<bool>; RELAYS],
    /// The program shows the sign's own clock somewhere, so it has to be right.
    pub needs_clock: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Page {
    pub name: Arc<str>,
    pub sections: Vec<Section>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Section {
    pub name: Arc<str>,
    pub message: Arc<Message>,
    pub update: Update,
    /// It is animated, so that a restart would show.
    pub moves: bool,
    pub lifetime: Lifetime,
}

/// How long a live section stays on the sign without another packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lifetime {
    Forever,
    /// The program asked for a number of plays, so a refresh must not start them again.
    Counted,
    /// It ends by itself after about this long, unless refreshed.
    Failsafe(Duration),
}

/// When new text takes the place of the old.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Update {
    Now,
    After,
    #[default]
    Auto,
}

impl Update {
    pub(crate) const NAMES: &[(&str, Self)] = &[("now", Self::Now), ("after", Self::After), ("auto", Self::Auto)];
}

impl SignScene {
    pub(crate) fn section(&self, number: u8) -> Option<&Section> {
        self.live.iter().find(|section| section.message.section == number)
    }
}
