//! What devices will show, what an edit changes about that, and what they did show.

pub(crate) mod comparison;
pub(crate) mod history;
pub(crate) mod record;
pub(crate) mod showing;
pub(crate) mod timeline;
mod watch;

#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::hash::Hash;
use std::time::Duration;

/// Things that are told once for all those that they are true of.
pub(crate) struct Alike<K, T> {
    pub members: Vec<K>,
    pub told: T,
}

/// How often a text that reads the clock is looked at: each minute of a month, and no more often in all beyond that.
/// The step shares no factor with a week, so that the looks come round to every minute of it.
fn text_beat(length: Duration) -> Duration {
    const FACTORS_OF_A_WEEK: [u64; 4] = [2, 3, 5, 7];

    let mut minutes = length.as_secs().div_ceil(31 * 86_400).max(1);
    while FACTORS_OF_A_WEEK.iter().any(|&factor| minutes.is_multiple_of(factor)) {
        minutes += 1;
    }
    Duration::from_secs(60 * minutes)
}

/// In the order of each group's first member.
fn gather<K, T: Eq + Hash>(entries: impl Iterator<Item = (K, T)>) -> Vec<Alike<K, T>> {
    struct Group<M> {
        order: usize,
        members: Vec<M>,
    }

    let mut groups: HashMap<T, Group<K>> = HashMap::new();
    for (order, (member, told)) in entries.enumerate() {
        groups.entry(told).or_insert(Group { order, members: Vec::new() }).members.push(member);
    }

    let mut groups: Vec<_> = groups.into_iter().collect();
    groups.sort_by_key(|(_, group)| group.order);
    groups.into_iter().map(|(told, group)| Alike { members: group.members, told }).collect()
}

/// `b1, b2, b3 and 47 more`.
pub(crate) fn spell_names<'n>(names: impl ExactSizeIterator<Item = &'n str>) -> String {
    const NAMED: usize = 6;

    let more = names.len().saturating_sub(NAMED);
    let named: Vec<String> = names.take(NAMED).map(crate::model::text::printable).collect();
    if more > 0 { format!("{} and {more} more", named.join(", ")) } else { named.join(", ") }
}
