//! Each family of effects, in motion.

use std::f64::consts::{PI, TAU};
use std::time::Duration;

use super::{Picture, Pixel};
use crate::model::color::{Color, Palette};
use crate::model::effect::{Heading, Motion};
use crate::model::motion::Timeline;

/// A section at some time into its play, given a way to draw each screenful at rest.
pub(super) fn play(
    timeline: &Timeline,
    time: Duration,
    palette: Palette,
    screenful: impl Fn(usize) -> Picture,
) -> Picture {
    let count = timeline.screenfuls;
    // A section that has finished early rests on its last screenful until the slowest has too.
    let index = (time.div_duration_f64(timeline.screenful()) as usize).min(count - 1);
    let time = time - timeline.screenful() * index as u32;
    let picture = screenful(index);
    let leaving = time.saturating_sub(timeline.entering + timeline.holding);
    if time < timeline.entering {
        let progress = time.div_duration_f64(timeline.entering);
        let entering = transition(&picture, timeline.enter, progress, true, palette);
        if !timeline.pushes {
            return entering;
        }
        let before = transition(&screenful((index + count - 1) % count), timeline.enter, progress, false, palette);
        entering
            .map(|x, y| Some(entering.at(x, y)).filter(|pixel| *pixel != Pixel::default()).unwrap_or(before.at(x, y)))
    } else if leaving.is_zero() || timeline.exiting.is_zero() {
        picture
    } else {
        transition(&picture, timeline.exit, leaving.div_duration_f64(timeline.exiting).min(1.0), false, palette)
    }
}

fn transition(picture: &Picture, motion: Motion, progress: f64, entering: bool, palette: Palette) -> Picture {
    let width = picture.width as f64;
    let height = picture.height as f64;
    // How much of the text is there: it grows on the way in, and dwindles on the way out.
    let presence = if entering { progress } else { 1.0 - progress };
    let dark = Pixel::default();
    // `reached` says at what progress an edge passes each pixel.
    let sweep = |reached: &dyn Fn(f64, f64) -> f64| {
        picture.map(|x, y| {
            if (reached(x as f64 + 0.5, y as f64 + 0.5) <= progress) == entering { picture.at(x, y) } else { dark }
        })
    };
    // `source` maps a place, measured from the middle, to the place that it shows.
    let warp = |source: &dyn Fn(f64, f64) -> (f64, f64)| {
        picture.map(|x, y| {
            let (x, y) = source(x as f64 + 0.5 - width / 2.0, y as f64 + 0.5 - height / 2.0);
            picture.at(
                (x + width / 2.0).clamp(-1.0, width).floor() as isize,
                (y + height / 2.0).clamp(-1.0, height).floor() as isize,
            )
        })
    };
    let scaled = |(across, down): Heading, scale: f64| {
        let from_x = -f64::from(across) * width / 2.0;
        let from_y = -f64::from(down) * height / 2.0;
        warp(&|x, y| (from_x + (x - from_x) / scale.max(0.01), from_y + (y - from_y) / scale.max(0.01)))
    };
    let is_off_beat = (progress * 16.0) as u32 % 2 == 1;
    match motion {
        Motion::Still => picture.clone(),
        Motion::Fade { rising } => picture.map(|x, y| {
            picture.at(x, y).dimmed(((if rising { progress } else { 1.0 - progress }) * 8.0).round() / 8.0)
        }),
        Motion::Mirror { vertical } if is_off_beat => warp(&|x, y| if vertical { (x, -y) } else { (-x, y) }),
        Motion::Scroll((across, down)) => {
            let offset = |heading: i8, side: f64| {
                isize::from(heading) * ((progress * side) as isize - if entering { side as isize } else { 0 })
            };
            picture.map(|x, y| picture.at(x - offset(across, width), y - offset(down, height)))
        }
        Motion::Wipe(heading) => sweep(&|x, y| along(heading, x / width, y / height)),
        Motion::Blind(heading) => sweep(&|x, y| along(heading, x % 16.0 / 16.0, y % 16.0 / 16.0)),
        Motion::Curtain { opening, vertical } => sweep(&|x, y| {
            let outward = (if vertical { y / height } else { x / width } * 2.0 - 1.0).abs();
            if opening { outward } else { 1.0 - outward }
        }),
        Motion::Zoom(heading) => scaled(heading, presence),
        Motion::Shrink(heading) => scaled(heading, 2.0 - presence),
        Motion::Rotate { clockwise } => {
            let (sin, cos) = (progress * if clockwise { -TAU } else { TAU }).sin_cos();
            warp(&|x, y| (x * cos - y * sin, x * sin + y * cos))
        }
        Motion::Spin => warp(&|x, y| (x / (presence * PI / 2.0).sin().max(0.01), y)),
        Motion::BlinkText(only) if is_off_beat => picture.map(|x, y| {
            let pixel = picture.at(x, y);
            if pixel.is_ink && only.is_none_or(|code| pixel.rgb == palette.light(Color::Basic(code))) {
                dark
            } else {
                pixel
            }
        }),
        Motion::BlinkBackground(only) if is_off_beat => {
            let rgb = palette.light(Color::Basic(only.unwrap_or(1 + (progress * 3.0).min(2.0) as u8)));
            picture
                .map(|x, y| Some(picture.at(x, y)).filter(|pixel| pixel.is_ink).unwrap_or(Pixel { rgb, is_ink: false }))
        }
        Motion::Mixed => sweep(&|x, y| ((x * 7.0 + y * 13.0) * 0.618).fract()),
        Motion::Mirror { .. } | Motion::BlinkText(_) | Motion::BlinkBackground(_) => picture.clone(),
    }
}

/// How far along a heading a place lies, from 0 where the movement starts to 1 where it ends.
fn along((across, down): Heading, x: f64, y: f64) -> f64 {
    let part = |heading: i8, place: f64| match heading {
        0 => 0.0,
        1.. => place,
        _ => 1.0 - place,
    };
    (part(across, x) + part(down, y)) / f64::from(across.abs() + down.abs()).max(1.0)
}
