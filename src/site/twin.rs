//! A device's virtual twin. That of a real device is seldom looked at, so it catches up only then.

use crate::emulator::VirtualDevice;
use crate::model::time::Tick;
use crate::plan::Slot;

pub(super) struct Twin {
    device: VirtualDevice,
    /// The last acknowledged packet for each live section, oldest first.
    waiting: Vec<(Slot, Tick, Vec<u8>)>,
}

impl Twin {
    pub(super) fn new(device: VirtualDevice) -> Self {
        Self { device, waiting: Vec::new() }
    }

    /// Notes a packet that the real device has acknowledged.
    pub(super) fn follow(&mut self, slot: Slot, packet: Vec<u8>, now: Tick) {
        if matches!(slot, Slot::Live(_)) {
            self.waiting.retain(|(waiting, ..)| *waiting != slot);
            self.waiting.reserve_exact(1);
            self.waiting.push((slot, now, packet));
        } else {
            self.device().take(&packet, now);
        }
    }

    pub(super) fn device(&mut self) -> &mut VirtualDevice {
        for (_, time, packet) in self.waiting.drain(..) {
            self.device.take(&packet, time);
        }
        &mut self.device
    }
}
