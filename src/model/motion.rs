//! How a sign lays a message out and how long it takes to play it.
//!
//! The manuals give only relative speeds, so these times approximate the hardware.

use std::time::Duration;

use super::effect::{self, Motion};
use super::message::{Message, Size};
use super::text::Mark;

/// The character grid of a section.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Grid {
    pub columns: usize,
    pub rows: usize,
}

impl Grid {
    pub(crate) fn new(area: Size, font: u8) -> Self {
        let font = u16::from(font.max(2));
        Self { columns: usize::from(area.width / (font / 2)).max(1), rows: usize::from(area.height / font).max(1) }
    }

    /// Breaks text into rows as a sign does: by character, with no regard for words.
    pub(crate) fn wrap(self, text: &[Mark]) -> Vec<&[Mark]> {
        let mut rows = Vec::new();
        let mut start = 0;
        let mut used = 0;
        for (index, mark) in text.iter().enumerate() {
            let width = mark.width();
            if used + width > self.columns && index > start {
                rows.push(&text[start..index]);
                start = index;
                used = 0;
            }
            used += width;
        }
        rows.push(&text[start..]);
        rows
    }
}

/// One play of a message: each screenful enters, holds and exits in turn.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timeline {
    pub area: Size,
    pub grid: Grid,
    pub screenfuls: usize,
    pub effects: effect::Table,
    pub enter: Motion,
    pub exit: Motion,
    pub entering: Duration,
    pub holding: Duration,
    pub exiting: Duration,
    /// Each screenful pushes the one before it out, so that exits take no time of their own.
    pub pushes: bool,
    /// One row that runs sideways without a stop, where a character may lie across two screenfuls.
    pub ticker: bool,
}

impl Timeline {
    pub(crate) fn new(message: &Message, panel: Size, effects: effect::Table) -> Self {
        let attributes = &message.attributes;
        let area = attributes.area.size(panel);
        let grid = Grid::new(area, attributes.font);
        let enter = effects.motion(attributes.enter);
        let exit = effects.motion(attributes.exit);
        let pushes = enter == exit && matches!(enter, Motion::Scroll(_));
        let holding = attributes.hold.duration();
        let ticker = pushes && enter == Motion::Scroll((-1, 0)) && holding.is_zero() && grid.rows == 1;
        let screenfuls = if ticker {
            let cells: usize = message.text.iter().map(|mark| mark.width()).sum();
            cells.div_ceil(grid.columns).max(1)
        } else {
            grid.wrap(&message.text).len().div_ceil(grid.rows)
        };
        let step = Duration::from_millis(5 + u64::from(attributes.speed));
        let entering = step * steps(enter, area);
        let exiting = if pushes { Duration::ZERO } else { step * steps(exit, area) };
        Self { area, grid, screenfuls, effects, enter, exit, entering, holding, exiting, pushes, ticker }
    }

    pub(crate) fn screenful(&self) -> Duration {
        (self.entering + self.holding + self.exiting).max(Duration::from_millis(100))
    }

    pub(crate) fn cycle(&self) -> Duration {
        self.screenful() * u32::try_from(self.screenfuls).unwrap_or(u32::MAX)
    }

    /// How long it takes to show all of a text that does not stand whole, in whole seconds.
    pub(crate) fn passing(&self) -> Option<Duration> {
        (self.ticker || self.screenfuls > 1).then(|| Duration::from_secs(self.cycle().as_secs_f64().ceil() as u64))
    }

    /// Whether a restart would show.
    pub(crate) fn moves(&self) -> bool {
        self.enter != Motion::Still || self.exit != Motion::Still || self.screenfuls > 1
    }
}

fn steps(motion: Motion, area: Size) -> u32 {
    match motion {
        Motion::Still => 0,
        Motion::Scroll((0, _)) | Motion::Wipe((0, _)) => area.height.into(),
        Motion::Scroll(_) | Motion::Wipe(_) => area.width.into(),
        Motion::Blind(_) => 16,
        Motion::Curtain { vertical: true, .. } => u32::from(area.height / 2),
        Motion::Curtain { .. } => u32::from(area.width / 2),
        // Eight blinks, each five steps dark and five lit.
        Motion::BlinkText(_) | Motion::BlinkBackground(_) | Motion::Mirror { .. } => 80,
        _ => 50,
    }
}
