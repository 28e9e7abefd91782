//! Who read what, so that a change reaches its readers and nobody else.

use std::time::Duration;

use crate::model::id::{DeviceId, GlobalId, HandlerId, ScreenId, ScriptId, SourceId};
use crate::script::PartId;
use crate::value::index::Bucket;
use foldhash::{HashMap, HashSet};
use rhai::ImmutableString;

/// Whose view of the data an expression is worked out in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Scope {
    Shared,
    Device(DeviceId),
    /// A device and a screen that sees that device's own arrival.
    Kept(DeviceId, ScreenId),
}

/// One script in one scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Cell {
    pub script: ScriptId,
    pub scope: Scope,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Dependency {
    Whole(GlobalId),
    /// One key or index of a value.
    Key(GlobalId, ImmutableString),
    /// Some rows of a table, and their places in it.
    Rows(GlobalId, Bucket),
    /// That a value is still a map, or still an array. Whoever reads a key or some rows reads this too.
    Shape(GlobalId),
    /// Whether a source has a current value.
    Freshness(SourceId),
    /// When a source last gave a value.
    Age(SourceId),
    Arrival(SourceId),
    Kept(DeviceId, ScreenId),
    Cell(Cell),
    Second,
    Minute,
    /// A quarter of an hour, at one of which every zone's hour begins.
    Quarter,
    /// In UTC.
    Hour,
    /// The date in the program's zone.
    Day,
}

/// What changes at each multiple of a length of time.
pub(super) const BEATS: [(Dependency, Duration); 4] = [
    (Dependency::Second, Duration::from_secs(1)),
    (Dependency::Minute, Duration::from_secs(60)),
    (Dependency::Quarter, Duration::from_secs(900)),
    (Dependency::Hour, Duration::from_secs(3600)),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Reader {
    Cell(Cell),
    Global(GlobalId),
    Part(PartId),
    /// What decides a device's screen and its settings.
    Choice(DeviceId),
    /// The rest of its scene.
    Device(DeviceId),
    /// An `at … or later` that is waiting for its data.
    Handler(HandlerId),
}

/// In a fleet most things have one reader, which then needs no set.
#[derive(Default)]
struct Readers {
    one: Option<Reader>,
    /// Boxed, which keeps the map of all readers small.
    others: Option<Box<HashSet<Reader>>>,
}

impl Readers {
    fn insert(&mut self, reader: Reader) {
        match (self.one, &mut self.others) {
            (None, None) => self.one = Some(reader),
            (Some(one), _) if one == reader => {}
            (_, others) => _ = others.get_or_insert_default().insert(reader),
        }
    }

    fn remove(&mut self, reader: Reader) {
        self.one.take_if(|one| *one == reader);
        self.others.take_if(|others| others.remove(&reader) && others.is_empty());
    }

    fn is_empty(&self) -> bool {
        self.one.is_none() && self.others.is_none()
    }

    fn iter(&self) -> impl Iterator<Item = Reader> {
        self.one.into_iter().chain(self.others.iter().flat_map(|others| others.iter().copied()))
    }
}

#[derive(Default)]
pub(super) struct Graph {
    readers: HashMap<Dependency, Readers>,
    reads: HashMap<Reader, Vec<Dependency>>,
}

impl Graph {
    /// Replaces what a reader depends on.
    pub(super) fn record(&mut self, reader: Reader, mut reads: Vec<Dependency>) {
        if self.reads_of(reader) == reads {
            return;
        }
        self.forget(reader);
        for dependency in &reads {
            self.readers.entry(dependency.clone()).or_default().insert(reader);
        }
        reads.shrink_to_fit();
        self.reads.insert(reader, reads);
    }

    pub(super) fn forget(&mut self, reader: Reader) {
        for dependency in self.reads.remove(&reader).unwrap_or_default() {
            let Some(readers) = self.readers.get_mut(&dependency) else { continue };
            readers.remove(reader);
            if readers.is_empty() {
                self.readers.remove(&dependency);
            }
        }
    }

    pub(super) fn reads_of(&self, reader: Reader) -> &[Dependency] {
        self.reads.get(&reader).map_or(&[], Vec::as_slice)
    }

    /// The readers of something that has changed. Most will read the same again, so they stay on record.
    pub(super) fn readers(&self, dependency: &Dependency) -> impl Iterator<Item = Reader> {
        self.readers.get(dependency).into_iter().flat_map(Readers::iter)
    }

    /// Forgets the readers of something, so that one that never reads again causes no more wakes.
    pub(super) fn release(&mut self, dependency: &Dependency) {
        if let Some(readers) = self.readers.remove(dependency) {
            readers.iter().for_each(|reader| self.forget(reader));
        }
    }

    pub(super) fn is_read(&self, dependency: &Dependency) -> bool {
        self.readers.contains_key(dependency)
    }

    /// The shortest of the [`BEATS`] that these reads lead to.
    pub(super) fn beat_of(&self, reads: &[Dependency]) -> Option<Duration> {
        let mut visited = HashSet::default();
        let mut unvisited: Vec<&Dependency> = reads.iter().collect();
        let mut beats = Vec::new();

        while let Some(read) = unvisited.pop() {
            let reader = match *read {
                Dependency::Whole(id) | Dependency::Key(id, _) | Dependency::Shape(id) => Reader::Global(id),
                Dependency::Cell(cell) => Reader::Cell(cell),
                _ => {
                    beats.extend(BEATS.iter().find(|(beat, _)| beat == read).map(|&(_, length)| length));
                    continue;
                }
            };
            if visited.insert(reader) {
                unvisited.extend(self.reads_of(reader));
            }
        }
        beats.into_iter().min()
    }

    #[cfg(test)]
    pub(super) fn len(&self) -> usize {
        self.readers.values().map(|readers| readers.iter().count()).sum::<usize>()
            + self.readers.len()
            + self.reads.len()
    }
}
