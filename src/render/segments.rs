//! A counter as seven-segment digits.

use std::ops::Range;

use super::{Picture, Pixel};
use crate::emulator::VirtualCounter;
use crate::model::counter::Lamp;
use crate::model::time::Tick;

const DIGIT_WIDTH: isize = 14;
const HEIGHT: usize = 20;
const LIT: Pixel = Pixel { rgb: [255, 32, 16], is_ink: true };
const UNLIT: Pixel = Pixel { rgb: [44, 24, 22], is_ink: false };

/// The columns and lines of segments `a` to `g`, and of the dot.
const BARS: [(Range<isize>, Range<isize>); 8] = [
    (3..8, 1..3),
    (8..10, 3..9),
    (8..10, 11..17),
    (3..8, 17..19),
    (1..3, 11..17),
    (1..3, 3..9),
    (3..8, 9..11),
    (11..13, 17..19),
];

pub(super) fn draw(counter: &VirtualCounter, now: Tick) -> Picture {
    let face = &counter.face;
    let mut picture =
        Picture { is_solid: true, ..Picture::blank(usize::from(counter.digits) * DIGIT_WIDTH as usize, HEIGHT) };
    let is_off_beat = now.as_millis() / if face.fast_rate == Some(false) { 1000 } else { 500 } % 2 == 1;
    for (position, digit) in (1..=counter.digits).zip(face.digits) {
        let shows = |lamp| !(is_off_beat && face.is_on(lamp, position));
        let dot = face.is_on(Lamp::Dot, position) && shows(Lamp::DotBlink);
        let lit = (digit.segments() * u8::from(shows(Lamp::Blink))) | u8::from(dot) << 7;
        for (bit, (columns, lines)) in BARS.into_iter().enumerate() {
            for (x, y) in columns.flat_map(|x| lines.clone().map(move |y| (x, y))) {
                picture.set(
                    isize::from(position - 1) * DIGIT_WIDTH + x,
                    y,
                    if lit >> bit & 1 == 1 { LIT } else { UNLIT },
                );
            }
        }
    }
    picture
}
