//! The devices whose scenes have to be worked out again, in the order in which that is done.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use crate::model::id::{DeviceId, List};

/// The least goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    /// When its screen was last put in doubt. The latest goes first, so that an alarm overtakes a table's change.
    hurried: Reverse<Option<u64>>,
    /// Among equals, the one that has waited longest, so that none waits for ever.
    since: u64,
    device: DeviceId,
}

pub(super) struct Backlog {
    places: List<DeviceId, Option<Place>>,
    queue: BTreeSet<Place>,
    /// How many have been taken out, which serves as a clock.
    taken: u64,
    /// Where [`Self::take_in_rotation`] goes on.
    rotation: usize,
}

impl Backlog {
    pub(super) fn of_all(count: usize) -> Self {
        let mut backlog = Self { places: vec![None; count].into(), queue: BTreeSet::new(), taken: 0, rotation: 0 };
        backlog.add_all();
        backlog
    }

    pub(super) fn add_all(&mut self) {
        self.places.keys().for_each(|device| self.add(device));
    }

    pub(super) fn add(&mut self, device: DeviceId) {
        if self.places[device].is_none() {
            self.put(Place { hurried: Reverse(None), since: self.taken, device });
        }
    }

    /// For one whose screen may change.
    pub(super) fn hurry(&mut self, device: DeviceId) {
        let earlier = self.places[device].inspect(|place| _ = self.queue.remove(place));
        let since = earlier.map_or(self.taken, |place| place.since);
        self.put(Place { hurried: Reverse(Some(self.taken)), since, device });
    }

    fn put(&mut self, place: Place) {
        self.places[place.device] = Some(place);
        self.queue.insert(place);
    }

    /// The next one, if it has been hurried and more than so many wait.
    pub(super) fn overtaking(&self, others: usize) -> Option<DeviceId> {
        let first = self.queue.first()?;
        (first.hurried != Reverse(None) && self.queue.len() > others).then_some(first.device)
    }

    /// The next one goes back among those that were never hurried.
    pub(super) fn calm(&mut self) {
        if let Some(place) = self.queue.pop_first() {
            self.put(Place { hurried: Reverse(None), ..place });
        }
        self.taken += 1;
    }

    pub(super) fn take(&mut self) -> Option<DeviceId> {
        let device = self.queue.first()?.device;
        self.remove(device);
        Some(device)
    }

    /// Goes round the devices, whatever their places.
    pub(super) fn take_in_rotation(&mut self) -> Option<DeviceId> {
        let mut round = (self.rotation..self.places.len()).chain(0..self.rotation).map(DeviceId::new);
        let device = round.find(|&device| self.has(device))?;

        self.rotation = usize::from(device) + 1;
        self.remove(device);
        Some(device)
    }

    /// False if it was not waiting.
    pub(super) fn remove(&mut self, device: DeviceId) -> bool {
        self.taken += 1;
        self.places[device].take().is_some_and(|place| self.queue.remove(&place))
    }

    pub(super) fn has(&self, device: DeviceId) -> bool {
        self.places[device].is_some()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }
}
