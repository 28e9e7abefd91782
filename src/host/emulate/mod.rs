//! Puts virtual devices on a real link, for anybody's client.

mod desk;
mod lan;
mod place;

use std::time::Duration;

use tokio::sync::mpsc;

use super::clock::Clock;
use super::console::{Console, Sink, can_animate, print_line, terminal};
use super::sleep_until;
use crate::emulator::VirtualDevice;
use crate::explain::{Context, Meaning, Reader};
use crate::model::agenda::earliest;
use crate::model::time::Tick;
use crate::render::{self, Pose};
use crate::view;
use desk::{Desk, Heard};
use lan::{Reaction, VirtualUnit};
pub(crate) use place::Place;

pub(crate) async fn run(
    place: Place,
    mut devices: Vec<VirtualDevice>,
    stop: impl Future<Output = ()>,
) -> Result<(), String> {
    let clock = Clock::start(None);
    let (heard, mut inbox) = mpsc::channel(16);
    let protocol = devices.first().map(VirtualDevice::protocol).unwrap_or_default();
    let generation = devices
        .iter()
        .find_map(|device| if let VirtualDevice::Sign(sign) = device { Some(sign.generation()) } else { None });
    let context =
        Context { protocol: Some(protocol), generation: generation.unwrap_or_default(), outgoing: Some(true) };

    let opened = place::open(&place, Desk { protocol, clock, heard }).await?;
    print_line(format_args!("emulating on {}", opened.link));

    let mut unit = opened.address.and_then(VirtualUnit::at);
    if let (Some(unit), [VirtualDevice::Sign(sign)]) = (&unit, &mut devices[..]) {
        sign.board.mac = unit.mac().0;
    }

    let mut console = Console::new(Sink::Text);
    let mut reader = Reader::default();
    let mut drawn = Vec::new();
    let mut stop = std::pin::pin!(stop);
    let mut next_look = Some(Tick::ZERO);

    loop {
        tokio::select! {
            Some(heard) = inbox.recv() => {
                let now = clock.now().tick;
                match heard {
                    Heard::Piece(piece, answer) => {
                        let answered = VirtualDevice::hear(&mut devices, &piece, now);
                        let explained = reader.piece(piece, &context);
                        let is_ignored = answered.is_none() && !matches!(explained.meaning, Meaning::Bad(_));
                        let ignored = if is_ignored { " (for another address)" } else { "" };
                        let _ = answer.send(answered);
                        console.print_line(format_args!("{}{ignored}", explained.summary()));
                    }
                    Heard::Lan(packet, client, answer) => {
                        console.print_line(&packet);
                        match unit.as_mut().map(|unit| unit.hear(packet, client)) {
                            Some(Reaction::Answer(bytes)) => _ = answer.send(bytes),
                            Some(Reaction::Restart) => devices.iter_mut().for_each(|device| device.reboot(now)),
                            Some(Reaction::Nothing) | None => {}
                        }
                    }
                }
                next_look = earliest([next_look, Some(now + Duration::from_millis(10))]);
            }
            () = sleep_until(next_look.and_then(|tick| clock.instant(tick))) => {
                let now = clock.now().tick;
                devices.iter_mut().for_each(|device| device.advance(now));
                let lines = picture(&devices, now, if can_animate() { Pose::Moving } else { Pose::Still { page: 0 } });
                if can_animate() {
                    console.draw(lines);
                } else if lines != drawn {
                    console.print_line(lines.join("\n"));
                    drawn = lines;
                }
                next_look = Some(now + Duration::from_millis(if can_animate() { 50 } else { 250 }));
            }
            () = &mut stop => break,
        }
    }

    if let Place::Pty(Some(alias)) = place {
        let _ = std::fs::remove_file(alias);
    }
    Ok(())
}

fn picture(devices: &[VirtualDevice], now: Tick, pose: Pose) -> Vec<String> {
    let one = |device: &VirtualDevice| {
        let name = match device {
            VirtualDevice::Sign(sign) => format!("sign {}", sign.address),
            VirtualDevice::Counter(counter) => format!("board {}", counter.board),
        };
        let texts: Vec<String> = device.texts(now).iter().map(|(_, text)| view::in_words(text.trim())).collect();
        let caption = [vec![name], view::settings(device, now)].concat().join(", ");
        std::iter::once(format!("{caption}: {}", texts.join(" | ")))
            .chain(terminal().lines(&render::draw(device, now, pose)))
    };
    devices.iter().flat_map(one).collect()
}
