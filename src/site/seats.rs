//! Something for each station of a line. Most lines have one station, where a hash map would make room for four.

use crate::model::id::StationId;

pub(super) struct Seats<T>(Vec<(StationId, T)>);

impl<T> Seats<T> {
    pub(super) fn new() -> Self {
        Self(Vec::new())
    }

    fn place(&self, station: StationId) -> Option<usize> {
        self.0.iter().position(|(seated, _)| *seated == station)
    }

    pub(super) fn get(&self, station: StationId) -> Option<&T> {
        self.place(station).map(|place| &self.0[place].1)
    }

    pub(super) fn get_mut(&mut self, station: StationId) -> Option<&mut T> {
        self.place(station).map(|place| &mut self.0[place].1)
    }

    /// The station's own, which `make` gives if it has none yet.
    pub(super) fn seat(&mut self, station: StationId, make: impl FnOnce() -> T) -> &mut T {
        let place = self.place(station).unwrap_or_else(|| {
            self.0.reserve_exact(1);
            self.0.push((station, make()));
            self.0.len() - 1
        });
        &mut self.0[place].1
    }

    pub(super) fn remove(&mut self, station: StationId) {
        self.0.retain(|(seated, _)| *seated != station);
    }
}
