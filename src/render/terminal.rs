//! A picture as lines of text: two LEDs to a character, or eight where the window is narrow.

use std::fmt::Write;

use super::{Picture, Pixel};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Terminal {
    pub columns: usize,
    pub color: bool,
}

/// An LED that is off, so that the panel shows against a black window.
const UNLIT: u8 = 233;

impl Terminal {
    pub(crate) fn lines(self, picture: &Picture) -> Vec<String> {
        let room = self.columns.saturating_sub(if self.color { 0 } else { 2 }).max(8);
        let (across, down) = if picture.width <= room { (1, 2) } else { (2, 4) };
        let cells = picture.width.div_ceil(across);
        let mut lines = Vec::new();
        // What is too wide even so goes on below.
        for start in (0..cells).step_by(room) {
            let strip = start..cells.min(start + room);
            let border =
                |left: char, right: char| (!self.color).then(|| format!("{left}{}{right}", "─".repeat(strip.len())));
            lines.extend(border('┌', '┐'));
            for y in (0..picture.height as isize).step_by(down) {
                let mut line = String::new();
                let mut pen = None;
                for x in strip.clone().map(|cell| (cell * across) as isize) {
                    let (character, colors) = if across == 1 {
                        self.halves(picture.at(x, y), picture.at(x, y + 1))
                    } else {
                        dots(picture, x, y)
                    };
                    if self.color && pen.replace(colors) != Some(colors) {
                        let _ = write!(line, "\x1b[38;5;{};48;5;{}m", colors.0, colors.1);
                    }
                    line.push(character);
                }
                lines.push(if self.color { line + "\x1b[0m" } else { format!("│{line}│") });
            }
            lines.extend(border('└', '┘'));
        }
        lines
    }

    fn halves(self, upper: Pixel, lower: Pixel) -> (char, (u8, u8)) {
        let plain = [' ', '▄', '▀', '█'][usize::from(upper.is_ink) * 2 + usize::from(lower.is_ink)];
        // The shape follows the ink in colour too, so that a copy without colours still reads.
        let (front, back) = if plain == '▄' { (lower, upper) } else { (upper, lower) };
        let shape = if self.color && upper.rgb != lower.rgb && matches!(plain, ' ' | '█') { '▀' } else { plain };
        (shape, (indexed(front.rgb), indexed(back.rgb)))
    }
}

/// Two by four LEDs as a Braille pattern, in the colours of the last ink and paper among them.
fn dots(picture: &Picture, x: isize, y: isize) -> (char, (u8, u8)) {
    const PLACES: [(isize, isize); 8] = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)];
    let mut pattern = 0;
    let mut colors = (UNLIT, UNLIT);
    for (bit, (across, down)) in PLACES.into_iter().enumerate() {
        let pixel = picture.at(x + across, y + down);
        pattern |= u32::from(pixel.is_ink) << bit;
        *if pixel.is_ink { &mut colors.0 } else { &mut colors.1 } = indexed(pixel.rgb);
    }

    let character = if pattern == 0 { ' ' } else { char::from_u32(0x2800 + pattern).unwrap_or(' ') };
    (character, colors)
}

/// The nearest of the 256 colours that every terminal has.
fn indexed(rgb: [u8; 3]) -> u8 {
    let [red, green, blue] = rgb.map(|level| if level < 48 { 0 } else { ((level - 35) / 40).max(1) });
    match (red + green + blue, rgb) {
        (_, [0, 0, 0]) => UNLIT,
        (0, _) => UNLIT + 2,
        _ => 16 + 36 * red + 6 * green + blue,
    }
}
