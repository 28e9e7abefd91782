//! Pictures as PNG and animated GIF, with round LEDs.

use std::collections::HashMap;
use std::time::Duration;

use super::{Picture, font};
use crate::model::text::Symbol;

const MARGIN: usize = 12;
const CAPTION: usize = 22;
const BOARD: [u8; 3] = [10, 10, 12];
const UNLIT: [u8; 3] = [34, 34, 38];
const LETTERS: [u8; 3] = [190, 190, 195];
/// A sheet of more pixels than this is drawn with smaller LEDs.
const USUAL_PIXELS: usize = 4_000_000;
const MOST_PIXELS: usize = 64_000_000;

/// Named pictures, laid out together in up to 256 colours.
#[derive(PartialEq)]
struct Sheet {
    width: usize,
    height: usize,
    indexes: Vec<u8>,
    palette: Vec<[u8; 3]>,
}

impl Sheet {
    /// With no count of columns, the sheet is about square.
    fn new(pictures: &[(String, Picture)], columns: Option<usize>) -> Result<Self, String> {
        let (widest, tallest) =
            pictures.iter().fold((1, 1), |most, (_, picture)| (picture.width.max(most.0), picture.height.max(most.1)));
        let square = if pictures.len() <= 4 { 1 } else { (pictures.len() * tallest / widest).isqrt().max(2) };
        let columns = columns.unwrap_or(square);
        let pitch = (USUAL_PIXELS / (pictures.len().max(1) * widest * tallest)).isqrt().clamp(1, 7);
        let caption = if pictures.len() > 1 { CAPTION } else { 0 };
        let row_height = |row: &[(String, Picture)]| {
            row.iter().map(|entry| entry.1.height).max().unwrap_or(0) * pitch + caption + MARGIN
        };
        let width = MARGIN + columns * (widest * pitch + MARGIN);
        let height = MARGIN + pictures.chunks(columns).map(row_height).sum::<usize>();
        if width * height > MOST_PIXELS || width.max(height) > u16::MAX.into() {
            return Err("the devices do not fit in one image; choose some with --device".into());
        }
        let mut sheet = Self { width, height, indexes: vec![0; width * height], palette: vec![BOARD, LETTERS] };
        let mut known = HashMap::new();
        let mut top = MARGIN;
        for row in pictures.chunks(columns) {
            for (column, (name, picture)) in row.iter().enumerate() {
                let left = MARGIN + column * (widest * pitch + MARGIN);
                sheet.write(if caption > 0 { name } else { "" }, left, top, widest * pitch);
                sheet.place(picture, (left, top + caption), pitch, &mut known);
            }
            top += row_height(row);
        }
        Ok(sheet)
    }

    fn write(&mut self, text: &str, left: usize, top: usize, room: usize) {
        let mut used = 0;
        for symbol in text.chars().map(Symbol::Char) {
            let width = symbol.width() * 8;
            if used + width <= room {
                font::stamp(Some(symbol), width, 16, |x, y, lit| {
                    self.indexes[(top + y) * self.width + left + used + x] = lit.into()
                });
            }
            used += width;
        }
    }

    fn place(
        &mut self,
        picture: &Picture,
        (left, top): (usize, usize),
        pitch: usize,
        known: &mut HashMap<[u8; 3], [u8; 3]>,
    ) {
        // For each pixel of one LED: 0 outside it, 1 on its rim, 2 inside.
        let shade = |index: usize| {
            let [x, y] = [index % pitch, index / pitch].map(|part| part as f64 + 0.5 - pitch as f64 / 2.0);
            let reach = x.hypot(y) / pitch as f64;
            if picture.is_solid || pitch < 3 { 2 } else { usize::from(reach < 0.47) + usize::from(reach < 0.36) }
        };
        let shades: Vec<usize> = (0..pitch * pitch).map(shade).collect();
        for (index, pixel) in picture.pixels.iter().enumerate() {
            let rgb = match pixel.rgb {
                [0, 0, 0] => {
                    if picture.is_solid {
                        BOARD
                    } else {
                        UNLIT
                    }
                }
                // A blue LED looks lighter than a screen's pure blue.
                [0, 0, blue] => [blue / 6, blue / 3, blue],
                lit => lit,
            };
            let inks =
                *known.entry(rgb).or_insert_with(|| [0, self.index(rgb.map(|level| level / 2)), self.index(rgb)]);
            let corner = (top + index / picture.width * pitch) * self.width + left + index % picture.width * pitch;
            for (line, shades) in shades.chunks(pitch).enumerate() {
                self.indexes[corner + line * self.width..]
                    .iter_mut()
                    .zip(shades)
                    .for_each(|(slot, &shade)| *slot = inks[shade]);
            }
        }
    }

    /// The band of rows that differ from those of the sheet before; one row at least.
    fn changed_rows(&self, before: &Self) -> std::ops::Range<usize> {
        let color = |sheet: &Self, at: usize| sheet.indexes.get(at).map(|&index| sheet.palette[usize::from(index)]);
        let differs =
            |&row: &usize| (row * self.width..(row + 1) * self.width).any(|at| color(self, at) != color(before, at));
        let first = (0..self.height).find(differs).unwrap_or(0);
        first..(first..self.height).rfind(differs).unwrap_or(first) + 1
    }

    /// A new colour's index, or once the palette is full, that of the nearest.
    fn index(&mut self, rgb: [u8; 3]) -> u8 {
        if self.palette.len() < 256 {
            self.palette.push(rgb);
        }
        let distance =
            |other: &[u8; 3]| other.iter().zip(rgb).map(|(&one, other)| u32::from(one.abs_diff(other))).sum::<u32>();
        (0..=u8::MAX).zip(&self.palette).min_by_key(|entry| distance(entry.1)).map_or(0, |entry| entry.0)
    }
}

pub(crate) fn png(pictures: &[(String, Picture)]) -> Result<Vec<u8>, String> {
    encode(&Sheet::new(pictures, None)?)
}

/// Two to a row.
pub(crate) fn png_in_pairs(pictures: &[(String, Picture)]) -> Result<Vec<u8>, String> {
    encode(&Sheet::new(pictures, Some(2))?)
}

fn encode(sheet: &Sheet) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, sheet.width as u32, sheet.height as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(sheet.palette.concat());
    let written = encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(&sheet.indexes).and_then(|()| writer.finish()));
    written.map_err(|error| error.to_string())?;
    Ok(bytes)
}

/// A looping GIF of frames that each last `step`. Equal frames in a row become one.
pub(crate) fn gif(frames: impl Iterator<Item = Vec<(String, Picture)>>, step: Duration) -> Result<Vec<u8>, String> {
    let failed = |error: gif::EncodingError| error.to_string();
    let mut frames = frames.peekable();
    let mut encoder = None;
    let mut last: Option<Sheet> = None;
    while let Some(pictures) = frames.next() {
        let count = 1 + std::iter::from_fn(|| frames.next_if_eq(&pictures)).take(1000).count() as u32;
        let sheet = Sheet::new(&pictures, None)?;
        let width = sheet.width as u16;
        let height = sheet.height as u16;
        if encoder.is_none() {
            encoder
                .insert(gif::Encoder::new(Vec::new(), width, height, &[]).map_err(failed)?)
                .set_repeat(gif::Repeat::Infinite)
                .map_err(failed)?;
        }
        let rows = last.map_or(0..sheet.height, |last| sheet.changed_rows(&last));
        let pixels = &sheet.indexes[rows.start * sheet.width..rows.end * sheet.width];
        let mut frame = gif::Frame::from_palette_pixels(width, rows.len() as u16, pixels, sheet.palette.concat(), None);
        frame.top = rows.start as u16;
        frame.delay = ((step * count).as_millis() / 10) as u16;
        last = Some(sheet);
        encoder.iter_mut().try_for_each(|encoder| encoder.write_frame(&frame)).map_err(failed)?;
    }
    encoder.ok_or("there is nothing to draw")?.into_inner().map_err(failed)
}
