//! The size of a value, kept up to date as its parts change, so that the limits cost no walk.

use crate::limits;

/// How large a value would be if nothing in it were shared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Size {
    pub items: usize,
    pub entries: usize,
    pub text_bytes: usize,
    pub depth: usize,
}

impl Size {
    pub(super) const NOTHING: Self = Self { items: 0, entries: 0, text_bytes: 0, depth: 0 };
    pub(super) const ONE_ITEM: Self = Self { items: 1, ..Self::NOTHING };
    pub(super) const ONE_ENTRY: Self = Self { entries: 1, ..Self::NOTHING };

    /// Dropping or walking a much deeper value would overflow the stack.
    pub(crate) fn is_over_limit(self) -> bool {
        self.items.max(self.entries) > limits::DATA_ITEMS
            || self.text_bytes > limits::SCRIPT_TEXT_BYTES
            || self.depth > limits::DATA_DEPTH + 1
    }

    /// Works each count out from the two. The depth stays.
    pub(super) fn combine(self, other: Self, operation: fn(usize, usize) -> usize) -> Self {
        Self {
            items: operation(self.items, other.items),
            entries: operation(self.entries, other.entries),
            text_bytes: operation(self.text_bytes, other.text_bytes),
            depth: self.depth,
        }
    }
}

/// The size of an array or a map, as parts are put in and taken out.
#[derive(Clone, Default)]
pub(crate) struct Tally {
    total: Size,
    parts: usize,
    /// How many parts are one level deep, two levels deep, and so on. It does not end in a zero.
    nested: Vec<usize>,
}

impl Tally {
    /// `place` is what each part counts for, beside its own size.
    pub(super) fn of(place: Size, parts: impl Iterator<Item = Size>) -> Self {
        let mut tally = Self::default();
        parts.for_each(|part| tally.add(place, part));
        tally
    }

    pub(super) fn size(&self) -> Size {
        Size { depth: if self.parts == 0 { 0 } else { self.nested.len() + 1 }, ..self.total }
    }

    pub(super) fn add(&mut self, place: Size, part: Size) {
        self.total = self.total.combine(place, usize::saturating_add).combine(part, usize::saturating_add);
        self.parts += 1;

        if part.depth > 0 {
            self.nested.resize(self.nested.len().max(part.depth), 0);
            self.nested[part.depth - 1] += 1;
        }
    }

    pub(super) fn remove(&mut self, place: Size, part: Size) {
        self.total = self.total.combine(place, usize::saturating_sub).combine(part, usize::saturating_sub);
        self.parts = self.parts.saturating_sub(1);

        if let Some(count) = part.depth.checked_sub(1).and_then(|level| self.nested.get_mut(level)) {
            *count = count.saturating_sub(1);
        }
        while self.nested.last() == Some(&0) {
            self.nested.pop();
        }
    }

    pub(super) fn replace(&mut self, before: Size, after: Size) {
        self.remove(Size::NOTHING, before);
        self.add(Size::NOTHING, after);
    }
}
