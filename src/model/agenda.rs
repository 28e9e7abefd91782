//! Things to wake for, each with one time.

use std::collections::BTreeSet;
use std::hash::Hash;

use foldhash::{HashMap, HashMapExt};

use super::time::Tick;

#[derive(Debug)]
pub(crate) struct Agenda<K> {
    times: HashMap<K, Tick>,
    order: BTreeSet<(Tick, K)>,
}

impl<K> Default for Agenda<K> {
    fn default() -> Self {
        Self { times: HashMap::new(), order: BTreeSet::new() }
    }
}

impl<K: Copy + Ord + Hash> Agenda<K> {
    /// Moves the entry to this time, or takes it off.
    pub(crate) fn set(&mut self, key: K, time: Option<Tick>) {
        let before = match time {
            Some(time) => self.times.insert(key, time),
            None => self.times.remove(&key),
        };
        if before != time {
            if let Some(before) = before {
                self.order.remove(&(before, key));
            }
            self.order.extend(time.map(|time| (time, key)));
        }
    }

    pub(crate) fn get(&self, key: K) -> Option<Tick> {
        self.times.get(&key).copied()
    }

    pub(crate) fn next(&self) -> Option<Tick> {
        self.order.first().map(|&(due, _)| due)
    }

    /// Takes off the earliest entry, if its time has come.
    pub(crate) fn pop(&mut self, now: Tick) -> Option<(Tick, K)> {
        let (due, key) = self.order.first().copied().filter(|&(due, _)| due <= now)?;
        self.set(key, None);
        Some((due, key))
    }
}

/// The earliest of some times, any of which may be absent.
pub(crate) fn earliest(times: impl IntoIterator<Item = Option<Tick>>) -> Option<Tick> {
    times.into_iter().flatten().min()
}
