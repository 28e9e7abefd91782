//! Devices as a person sees them in a terminal: a caption, the picture, and the text in words.

use crate::emulator::VirtualDevice;
use crate::evaluate::{Judged, Verdict};
use crate::model::command::{Brightness, RELAYS};
use crate::model::id::DeviceId;
use crate::model::on_off;
use crate::model::scene::Scene;
use crate::model::text::printable;
use crate::model::time::Tick;
use crate::render::terminal::Terminal;
use crate::render::{self, Picture, Pose};
use crate::site::Site;
use crate::site::status::Condition;

/// What a picture does not show of a sign: `power off`, `relay 1 on`.
pub(crate) fn settings(device: &VirtualDevice, now: Tick) -> Vec<String> {
    let VirtualDevice::Sign(sign) = device else { return Vec::new() };
    let mut notes = Vec::from_iter((!sign.power).then(|| "power off".to_owned()));
    notes.extend(
        (!matches!(sign.brightness, Brightness::Percent(99..))).then(|| format!("brightness {}", sign.brightness)),
    );
    notes.extend(
        (0..RELAYS)
            .filter(|&index| sign.relay(index, now))
            .map(|index| format!("relay {} {}", index + 1, on_off(true))),
    );
    notes
}

/// `entrance: screen spaces, brightness 30`.
pub(crate) fn caption(site: &mut Site, device: DeviceId) -> String {
    let now = site.now().tick;
    let mut notes = vec![match site.scene(device) {
        Some(Scene::Sign(scene)) if let Some(screen) = &scene.screen => format!("screen {screen}"),
        Some(Scene::Sign(scene)) if !scene.pages.is_empty() => "no screen is eligible, so the pages show".to_owned(),
        Some(Scene::Sign(_)) => "no screen is eligible".to_owned(),
        Some(Scene::Counter(_)) => "counter".to_owned(),
        None => "waiting for data".to_owned(),
    }];
    notes.extend(site.twin(device).map(|twin| settings(twin, now)).unwrap_or_default());
    notes.extend(
        Some(site.condition(device))
            .filter(|&state| state.is_failure() || state == Condition::Connecting)
            .map(Condition::name),
    );
    printable(&format!("{}: {}", site.program().devices[device].name, notes.join(", ")))
}

/// Each device's name and picture.
pub(crate) fn pictures(site: &mut Site, pose: Pose) -> Vec<(String, Picture)> {
    let program = site.program().clone();
    let now = site.now().tick;
    program
        .devices
        .iter_enumerated()
        .filter_map(|(index, device)| Some((device.name.to_string(), render::draw(site.twin(index)?, now, pose))))
        .collect()
}

/// A section's rows on one line.
pub(crate) fn in_words(text: &str) -> String {
    text.lines().map(printable).collect::<Vec<_>>().join(" / ")
}

/// As many pictures as fit in `rows`, and a line of text for each device after those.
pub(crate) fn dashboard(site: &mut Site, terminal: Terminal, rows: usize, pose: Pose) -> Vec<String> {
    let count = site.program().devices.len();
    let now = site.now().tick;
    let mut lines = Vec::new();
    let mut has_room = true;
    for (device, left) in site.program().devices.keys().zip((1..=count).rev()) {
        if lines.len() + 1 >= rows && left > 1 {
            lines.push(format!("… and {left} more; choose with --device, or see all with --http"));
            break;
        }
        let caption = caption(site, device);
        let Some(twin) = site.twin(device) else { continue };
        let room = rows.saturating_sub(lines.len() + 1 + (left - 1).min(1));
        let picture = has_room.then(|| render::draw(twin, now, pose));
        // Claiming a narrow window gives the small picture, which is half as tall too.
        let drawn = picture.and_then(|picture| {
            let sizes = [terminal.columns, terminal.columns.min(picture.width - 1)];
            sizes
                .into_iter()
                .map(|columns| Terminal { columns, ..terminal }.lines(&picture))
                .find(|lines| lines.len() <= room)
        });
        has_room = drawn.is_some();
        match drawn {
            Some(picture) => lines.extend(std::iter::once(caption).chain(picture)),
            None => lines.push(format!(
                "{caption}: {}",
                twin.texts(now).iter().map(|(_, text)| in_words(text.trim())).collect::<Vec<_>>().join(" | ")
            )),
        }
    }
    lines
}

/// Why a screen has not won. The items of an `each` that have one reason share a line.
fn reasons(name: &str, verdicts: &[Judged]) -> Vec<String> {
    const LISTED: usize = 8;

    let mut distinct: Vec<&Verdict> = Vec::new();
    for Judged { verdict, .. } in verdicts {
        if *verdict != Verdict::Wins && !distinct.contains(&verdict) {
            distinct.push(verdict);
        }
    }

    let line = |verdict: &Verdict| {
        let items = verdicts.iter().filter(|judged| judged.verdict == *verdict).filter_map(|judged| judged.item);
        let items: Vec<String> = items.map(|number| number.to_string()).collect();
        let which = match items.len() {
            0 => String::new(),
            1 => format!(" (item {})", items[0]),
            2..=LISTED => format!(" (items {})", items.join(", ")),
            count => format!(" (items {} and {} more)", items[..LISTED].join(", "), count - LISTED),
        };
        format!("  not {name}{which}: {verdict}")
    };
    distinct.into_iter().map(line).collect()
}

/// One device at rest, with its text in words and why its screen won.
pub(crate) fn report(site: &mut Site, device: DeviceId, terminal: Terminal) -> Vec<String> {
    let program = site.program().clone();
    let now = site.now().tick;
    let mut lines = vec![caption(site, device)];
    let verdicts = site.evaluator().explain(device);
    for of_screen in verdicts.chunk_by(|one, next| one.screen == next.screen) {
        lines.extend(reasons(&program.screens[of_screen[0].screen].name, of_screen));
    }

    let scene = site.scene(device).cloned();
    let Some(twin) = site.twin(device) else { return lines };
    let draw = |page| terminal.lines(&render::draw(twin, now, Pose::Still { page }));
    let (VirtualDevice::Sign(sign), Some(Scene::Sign(scene))) = (twin, scene) else {
        lines.extend(
            draw(0)
                .into_iter()
                .chain(twin.texts(now).iter().map(|(_, text)| format!("  text: {}", in_words(text.trim())))),
        );
        return lines;
    };
    let mut show = |title: Option<String>,
                    page: usize,
                    names: &[crate::model::scene::Section],
                    playing: Vec<&crate::emulator::Playing>| {
        lines.extend(title.into_iter().chain(draw(page)));
        for playing in playing {
            let name = match names.iter().find(|section| section.message.section == playing.message.section) {
                Some(section) if names.len() > 1 => &section.name,
                _ => "text",
            };
            lines.push(format!("  {name}: {}", in_words(&sign.text(playing, now))));
        }
    };
    if sign.live().is_empty() && !scene.pages.is_empty() {
        for (number, (page, playing)) in scene.pages.iter().zip(sign.pages()).enumerate() {
            show(Some(format!("page {}", page.name)), number, &page.sections, playing);
        }
    } else {
        show(None, 0, &scene.live, sign.live());
    }
    lines
}
