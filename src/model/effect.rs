//! The one table of entry and exit effects.

use super::Generation;

/// The way an effect travels, as a step on each axis.
pub(crate) type Heading = (i8, i8);

const LEFT: Heading = (-1, 0);
const RIGHT: Heading = (1, 0);
const UP: Heading = (0, -1);
const DOWN: Heading = (0, 1);

/// What an effect does to the picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Motion {
    Still,
    Fade {
        rising: bool,
    },
    Mirror {
        vertical: bool,
    },
    Scroll(Heading),
    Wipe(Heading),
    Blind(Heading),
    Curtain {
        opening: bool,
        vertical: bool,
    },
    Shrink(Heading),
    Zoom(Heading),
    Rotate {
        clockwise: bool,
    },
    Spin,
    /// Flashes the background in this basic colour, or in each by turns.
    BlinkBackground(Option<u8>),
    /// Flashes the text of this basic colour, or all of it.
    BlinkText(Option<u8>),
    /// The board picks another effect each time.
    Mixed,
}

/// An effect under one of its names.
#[derive(Debug)]
pub(crate) struct Effect {
    pub name: &'static str,
    pub code: u8,
    /// The one generation that has it, if the other does not.
    pub only: Option<Generation>,
    pub motion: Motion,
}

pub(crate) const STILL: u8 = 1;
pub(crate) const SCROLL_LEFT: u8 = 6;

const fn both(name: &'static str, code: u8, motion: Motion) -> Effect {
    Effect { name, code, only: None, motion }
}

const fn dabit(name: &'static str, code: u8, motion: Motion) -> Effect {
    Effect { name, code, only: Some(Generation::Dabit), motion }
}

const fn dibd(name: &'static str, code: u8, motion: Motion) -> Effect {
    Effect { name, code, only: Some(Generation::Dibd), motion }
}

const fn curtain(opening: bool, vertical: bool) -> Motion {
    Motion::Curtain { opening, vertical }
}

/// Where two names share a number, the first is the one that a decoded packet gets.
pub(crate) const EFFECTS: &[Effect] = &[
    both("none", 0, Motion::Still),
    both("still", STILL, Motion::Still),
    both("fade_in", 2, Motion::Fade { rising: true }),
    both("fade_out", 3, Motion::Fade { rising: false }),
    both("mirror_horizontal", 4, Motion::Mirror { vertical: false }),
    both("mirror_vertical", 5, Motion::Mirror { vertical: true }),
    both("scroll_left", SCROLL_LEFT, Motion::Scroll(LEFT)),
    both("scroll_right", 7, Motion::Scroll(RIGHT)),
    both("scroll_up", 8, Motion::Scroll(UP)),
    both("scroll_down", 9, Motion::Scroll(DOWN)),
    dibd("scroll_left_up", 10, Motion::Scroll((-1, -1))),
    dibd("scroll_up_down", 11, Motion::Scroll(UP)),
    both("wipe_left", 12, Motion::Wipe(LEFT)),
    both("wipe_right", 13, Motion::Wipe(RIGHT)),
    both("wipe_up", 14, Motion::Wipe(UP)),
    both("wipe_down", 15, Motion::Wipe(DOWN)),
    dibd("wipe_left_up", 16, Motion::Wipe((-1, -1))),
    dibd("wipe_right_down", 17, Motion::Wipe((1, 1))),
    both("blind_left", 18, Motion::Blind(LEFT)),
    both("blind_right", 19, Motion::Blind(RIGHT)),
    both("blind_up", 20, Motion::Blind(UP)),
    both("blind_down", 21, Motion::Blind(DOWN)),
    dibd("blind_left_up", 22, Motion::Blind((-1, -1))),
    dibd("blind_right_down", 23, Motion::Blind((1, 1))),
    both("curtain_open", 24, curtain(true, false)),
    both("curtain_close", 25, curtain(false, false)),
    both("curtain_open_vertical", 26, curtain(true, true)),
    both("curtain_close_vertical", 27, curtain(false, true)),
    dibd("curtain_split", 28, curtain(true, false)),
    dibd("curtain_split_vertical", 29, curtain(true, true)),
    dibd("shrink_left_up", 30, Motion::Shrink((-1, -1))),
    dibd("shrink_left_down", 31, Motion::Shrink((-1, 1))),
    dibd("shrink_right_up", 32, Motion::Shrink((1, -1))),
    dibd("shrink_right_down", 33, Motion::Shrink((1, 1))),
    dibd("shrink_center", 34, Motion::Shrink((0, 0))),
    dabit("zoom_left", 35, Motion::Zoom(LEFT)),
    dabit("zoom_right", 36, Motion::Zoom(RIGHT)),
    dabit("zoom_up", 37, Motion::Zoom(UP)),
    dabit("zoom_down", 38, Motion::Zoom(DOWN)),
    dabit("zoom_right_down", 39, Motion::Zoom((1, 1))),
    dibd("zoom_left_up", 35, Motion::Zoom((-1, -1))),
    dibd("zoom_left_down", 36, Motion::Zoom((-1, 1))),
    dibd("zoom_right_up", 37, Motion::Zoom((1, -1))),
    dibd("zoom_right_down", 38, Motion::Zoom((1, 1))),
    dibd("zoom_center", 39, Motion::Zoom((0, 0))),
    both("rotate_counterclockwise", 40, Motion::Rotate { clockwise: false }),
    both("rotate_clockwise", 41, Motion::Rotate { clockwise: true }),
    dabit("rotate_counterclockwise_split", 42, Motion::Rotate { clockwise: false }),
    dabit("rotate_clockwise_split", 43, Motion::Rotate { clockwise: true }),
    both("blink_background_red", 44, Motion::BlinkBackground(Some(1))),
    both("blink_background_green", 45, Motion::BlinkBackground(Some(2))),
    both("blink_background_blue", 46, Motion::BlinkBackground(Some(4))),
    dabit("blink_background_yellow", 46, Motion::BlinkBackground(Some(3))),
    dibd("blink_background_yellow", 47, Motion::BlinkBackground(Some(3))),
    both("blink_background_white", 47, Motion::BlinkBackground(Some(7))),
    both("blink_background", 48, Motion::BlinkBackground(None)),
    both("blink_text_red", 49, Motion::BlinkText(Some(1))),
    both("blink_text_green", 50, Motion::BlinkText(Some(2))),
    both("blink_text_blue", 51, Motion::BlinkText(Some(4))),
    dabit("blink_text_yellow", 51, Motion::BlinkText(Some(3))),
    dibd("blink_text_yellow", 52, Motion::BlinkText(Some(3))),
    both("blink_text_white", 52, Motion::BlinkText(Some(7))),
    both("blink_text_in_turn", 53, Motion::BlinkText(None)),
    dabit("spin_left", 54, Motion::Spin),
    both("blink_text", 55, Motion::BlinkText(None)),
    both("in_turn", 0x79, Motion::Mixed),
    both("random", 0x7A, Motion::Mixed),
];

impl Effect {
    fn of(generation: Generation) -> impl Iterator<Item = &'static Self> {
        EFFECTS.iter().filter(move |effect| effect.only.is_none_or(|only| only == generation))
    }

    pub(crate) fn by_name(name: &str, generation: Generation) -> Option<&'static Self> {
        Self::of(generation).find(|effect| effect.name == name)
    }

    pub(crate) fn by_code(code: u8, generation: Generation) -> Option<&'static Self> {
        Self::of(generation).find(|effect| effect.code == code)
    }

    /// What a board does with this number; it ignores one that it lacks.
    pub(crate) fn motion(code: u8, generation: Generation) -> Motion {
        Self::by_code(code, generation).map_or(Motion::Still, |effect| effect.motion)
    }

    /// The effect's name, or its number if it has none.
    pub(crate) fn spell(code: u8, generation: Generation) -> String {
        Self::by_code(code, generation).map_or_else(|| code.to_string(), |found| found.name.into())
    }
}
