//! The one table of entry and exit effects.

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

/// Whose numbers a board goes by. The manuals agree on most, but not on all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Table {
    Dabit,
    /// Those of [`Self::Dabit`], but for the one number that the JSON manual explains.
    Json,
    DibdAscii,
    DibdHex,
}

const EVERY: &[Table] = &[Table::Dabit, Table::Json, Table::DibdAscii, Table::DibdHex];
const DABIT: &[Table] = &[Table::Dabit, Table::Json];
const DIBD: &[Table] = &[Table::DibdAscii, Table::DibdHex];
const DIBD_ASCII: &[Table] = &[Table::DibdAscii];
const DIBD_HEX: &[Table] = &[Table::DibdHex];
const NOT_DIBD_ASCII: &[Table] = &[Table::Dabit, Table::Json, Table::DibdHex];
const NOT_JSON: &[Table] = &[Table::Dabit, Table::DibdAscii, Table::DibdHex];

/// An effect under one of its names.
#[derive(Debug)]
pub(crate) struct Effect {
    pub name: &'static str,
    pub code: u8,
    pub listed_in: &'static [Table],
    /// Where the name is taken with a warning, since its number does something else there, or nothing.
    doubted_in: &'static [Table],
    pub motion: Motion,
}

pub(crate) const STILL: u8 = 1;
pub(crate) const SCROLL_LEFT: u8 = 6;
/// What the JSON manual's example calls a scroll to the left.
const JSON_SCROLL: u8 = 20;

const fn effect(name: &'static str, code: u8, listed_in: &'static [Table], motion: Motion) -> Effect {
    Effect { name, code, listed_in, doubted_in: &[], motion }
}

const fn curtain(opening: bool, vertical: bool) -> Motion {
    Motion::Curtain { opening, vertical }
}

pub(crate) const EFFECTS: &[Effect] = &[
    effect("none", 0, EVERY, Motion::Still),
    effect("still", STILL, EVERY, Motion::Still),
    effect("fade_in", 2, EVERY, Motion::Fade { rising: true }),
    effect("fade_out", 3, EVERY, Motion::Fade { rising: false }),
    effect("mirror_horizontal", 4, EVERY, Motion::Mirror { vertical: false }),
    effect("mirror_vertical", 5, EVERY, Motion::Mirror { vertical: true }),
    effect("scroll_left", SCROLL_LEFT, EVERY, Motion::Scroll(LEFT)),
    effect("scroll_right", 7, EVERY, Motion::Scroll(RIGHT)),
    effect("scroll_up", 8, EVERY, Motion::Scroll(UP)),
    effect("scroll_down", 9, EVERY, Motion::Scroll(DOWN)),
    effect("scroll_left_up", 10, DIBD_ASCII, Motion::Scroll((-1, -1))).doubted_in(DIBD_HEX),
    effect("scroll_up_down", 11, DIBD, Motion::Scroll(UP)),
    effect("wipe_left", 12, EVERY, Motion::Wipe(LEFT)),
    effect("wipe_right", 13, EVERY, Motion::Wipe(RIGHT)),
    effect("wipe_up", 14, EVERY, Motion::Wipe(UP)),
    effect("wipe_down", 15, EVERY, Motion::Wipe(DOWN)),
    effect("wipe_left_up", 16, DIBD_ASCII, Motion::Wipe((-1, -1))).doubted_in(DIBD_HEX),
    effect("wipe_right_down", 17, DIBD_ASCII, Motion::Wipe((1, 1))).doubted_in(DIBD_HEX),
    effect("blind_left", 18, EVERY, Motion::Blind(LEFT)),
    effect("blind_right", 19, EVERY, Motion::Blind(RIGHT)),
    effect("blind_up", 20, NOT_JSON, Motion::Blind(UP)).doubted_in(&[Table::Json]),
    effect("blind_down", 21, EVERY, Motion::Blind(DOWN)),
    effect("blind_left_up", 22, DIBD_ASCII, Motion::Blind((-1, -1))).doubted_in(DIBD_HEX),
    effect("blind_right_down", 23, DIBD_ASCII, Motion::Blind((1, 1))).doubted_in(DIBD_HEX),
    effect("curtain_open", 24, EVERY, curtain(true, false)),
    effect("curtain_close", 25, EVERY, curtain(false, false)),
    effect("curtain_open_vertical", 26, EVERY, curtain(true, true)),
    effect("curtain_close_vertical", 27, EVERY, curtain(false, true)),
    effect("curtain_split", 28, DIBD_ASCII, curtain(true, false)).doubted_in(DIBD_HEX),
    effect("curtain_split_vertical", 29, DIBD_ASCII, curtain(true, true)).doubted_in(DIBD_HEX),
    effect("shrink_left_up", 30, DIBD_ASCII, Motion::Shrink((-1, -1))),
    effect("shrink_left_down", 31, DIBD_ASCII, Motion::Shrink((-1, 1))).doubted_in(DIBD_HEX),
    effect("shrink_right_up", 32, DIBD_ASCII, Motion::Shrink((1, -1))).doubted_in(DIBD_HEX),
    effect("shrink_right_down", 33, DIBD_ASCII, Motion::Shrink((1, 1))).doubted_in(DIBD_HEX),
    effect("shrink_center", 34, DIBD_ASCII, Motion::Shrink((0, 0))).doubted_in(DIBD_HEX),
    effect("shrink_left", 30, DIBD_HEX, Motion::Shrink(LEFT)),
    effect("shrink_right", 31, DIBD_HEX, Motion::Shrink(RIGHT)),
    effect("shrink_up", 32, DIBD_HEX, Motion::Shrink(UP)),
    effect("shrink_down", 33, DIBD_HEX, Motion::Shrink(DOWN)),
    effect("shrink_left_up", 34, DIBD_HEX, Motion::Shrink((-1, -1))),
    effect("zoom_left", 35, NOT_DIBD_ASCII, Motion::Zoom(LEFT)),
    effect("zoom_right", 36, NOT_DIBD_ASCII, Motion::Zoom(RIGHT)),
    effect("zoom_up", 37, NOT_DIBD_ASCII, Motion::Zoom(UP)),
    effect("zoom_down", 38, NOT_DIBD_ASCII, Motion::Zoom(DOWN)),
    effect("zoom_right_down", 39, NOT_DIBD_ASCII, Motion::Zoom((1, 1))),
    effect("zoom_left_up", 35, DIBD_ASCII, Motion::Zoom((-1, -1))).doubted_in(DIBD_HEX),
    effect("zoom_left_down", 36, DIBD_ASCII, Motion::Zoom((-1, 1))).doubted_in(DIBD_HEX),
    effect("zoom_right_up", 37, DIBD_ASCII, Motion::Zoom((1, -1))).doubted_in(DIBD_HEX),
    effect("zoom_right_down", 38, DIBD_ASCII, Motion::Zoom((1, 1))),
    effect("zoom_center", 39, DIBD_ASCII, Motion::Zoom((0, 0))).doubted_in(DIBD_HEX),
    effect("rotate_counterclockwise", 40, EVERY, Motion::Rotate { clockwise: false }),
    effect("rotate_clockwise", 41, EVERY, Motion::Rotate { clockwise: true }),
    effect("rotate_counterclockwise_split", 42, DABIT, Motion::Rotate { clockwise: false }),
    effect("rotate_clockwise_split", 43, DABIT, Motion::Rotate { clockwise: true }),
    effect("blink_background_red", 44, EVERY, Motion::BlinkBackground(Some(1))),
    effect("blink_background_green", 45, EVERY, Motion::BlinkBackground(Some(2))),
    effect("blink_background_blue", 46, DIBD, Motion::BlinkBackground(Some(4))).doubted_in(DABIT),
    effect("blink_background_yellow", 46, DABIT, Motion::BlinkBackground(Some(3))),
    effect("blink_background_yellow", 47, DIBD_ASCII, Motion::BlinkBackground(Some(3))).doubted_in(DIBD_HEX),
    effect("blink_background_white", 47, NOT_DIBD_ASCII, Motion::BlinkBackground(Some(7))).doubted_in(DIBD_ASCII),
    effect("blink_background", 48, EVERY, Motion::BlinkBackground(None)),
    effect("blink_text_red", 49, EVERY, Motion::BlinkText(Some(1))),
    effect("blink_text_green", 50, EVERY, Motion::BlinkText(Some(2))),
    effect("blink_text_blue", 51, DIBD, Motion::BlinkText(Some(4))).doubted_in(DABIT),
    effect("blink_text_yellow", 51, DABIT, Motion::BlinkText(Some(3))),
    effect("blink_text_yellow", 52, DIBD_ASCII, Motion::BlinkText(Some(3))).doubted_in(DIBD_HEX),
    effect("blink_text_white", 52, NOT_DIBD_ASCII, Motion::BlinkText(Some(7))).doubted_in(DIBD_ASCII),
    effect("blink_text_in_turn", 53, EVERY, Motion::BlinkText(None)),
    effect("spin_left", 54, DABIT, Motion::Spin),
    effect("blink_text", 55, EVERY, Motion::BlinkText(None)),
    effect("in_turn", 0x79, EVERY, Motion::Mixed),
    effect("random", 0x7A, EVERY, Motion::Mixed),
];

impl Effect {
    const fn doubted_in(self, doubted_in: &'static [Table]) -> Self {
        Self { doubted_in, ..self }
    }
}

impl Table {
    pub(crate) fn generation(self) -> super::Generation {
        if DIBD.contains(&self) { super::Generation::Dibd } else { super::Generation::Dabit }
    }

    fn listed(self) -> impl Iterator<Item = &'static Effect> {
        EFFECTS.iter().filter(move |effect| effect.listed_in.contains(&self))
    }

    pub(crate) fn by_name(self, name: &str) -> Option<&'static Effect> {
        self.listed().find(|effect| effect.name == name)
    }

    pub(crate) fn by_code(self, code: u8) -> Option<&'static Effect> {
        self.listed().find(|effect| effect.code == code)
    }

    /// The effects that a program may ask for, though this table does not list them.
    pub(crate) fn doubted(self) -> impl Iterator<Item = &'static Effect> {
        EFFECTS.iter().filter(move |effect| effect.doubted_in.contains(&self))
    }

    /// A scroll that this table has beside the usual ones.
    pub(crate) fn own_scroll(self) -> Option<u8> {
        (self == Self::Json).then_some(JSON_SCROLL)
    }

    /// What a board does with this number; it ignores one that it lacks.
    pub(crate) fn motion(self, code: u8) -> Motion {
        match self.by_code(code) {
            Some(effect) => effect.motion,
            None if self.own_scroll() == Some(code) => Motion::Scroll(LEFT),
            None => Motion::Still,
        }
    }

    /// The effect's name, or its number if it has none.
    pub(crate) fn spell(self, code: u8) -> String {
        self.by_code(code).map_or_else(|| code.to_string(), |found| found.name.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_table_has_a_name_or_a_number_twice() {
        for table in EVERY {
            for effect in table.listed() {
                let twins = table.listed().filter(|other| other.name == effect.name || other.code == effect.code);
                assert_eq!(twins.count(), 1, "{table:?} {}", effect.name);
            }
        }
    }

    /// Appendix 2 of the 2013 HEX manual, with 0 for no exit.
    #[test]
    fn dibd_hex_has_the_numbers_of_its_manual() {
        let rows =
            [0x00..=0x09, 0x0B..=0x0F, 0x12..=0x15, 0x18..=0x1B, 0x1E..=0x29, 0x2C..=0x35, 0x37..=0x37, 0x79..=0x7A];
        let listed: Vec<u8> = (0..=u8::MAX).filter(|&code| Table::DibdHex.by_code(code).is_some()).collect();

        assert_eq!(listed, rows.into_iter().flatten().collect::<Vec<u8>>());
        assert_eq!(
            [0x22, 0x27, 0x34].map(|code| Table::DibdHex.spell(code)),
            ["shrink_left_up", "zoom_right_down", "blink_text_white"]
        );
    }

    #[test]
    fn a_current_board_blinks_yellow_where_an_old_one_blinks_blue() {
        assert_eq!([46, 51].map(|code| Table::Dabit.spell(code)), ["blink_background_yellow", "blink_text_yellow"]);
        assert_eq!(Table::Dabit.motion(51), Motion::BlinkText(Some(3)));
        assert_eq!(Table::DibdAscii.motion(51), Motion::BlinkText(Some(4)));
    }
}
