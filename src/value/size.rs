//! The size of a value, kept up to date as its parts change, so that the limits cost no walk.

use rhai::{Dynamic, FnPtr};

use super::shared::{Entries, Items};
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
    const NOTHING: Self = Self { items: 0, entries: 0, text_bytes: 0, depth: 0 };
    pub(super) const ONE_ITEM: Self = Self { items: 1, ..Self::NOTHING };
    pub(super) const ONE_ENTRY: Self = Self { entries: 1, ..Self::NOTHING };

    pub(crate) fn of(value: &Dynamic) -> Self {
        let Some(closure) = value.read_lock::<FnPtr>() else { return Self::of_data(value) };

        // A closure can capture itself, so it is not followed further. Its tag says how deep its captures go.
        let captured = closure.iter_curry().map(|captured| Self::of_data(&captured.flatten_clone()));
        let largest = captured.fold(Self::NOTHING, |most, size| most.combine(size, usize::max));
        Self { depth: usize::try_from(value.tag()).unwrap_or(0), ..largest }
    }

    fn of_data(value: &Dynamic) -> Self {
        if let Ok(text) = value.as_immutable_string_ref() {
            Self { text_bytes: text.len(), ..Self::NOTHING }
        } else if value.is_variant() {
            let of_items = value.read_lock::<Items>().map(|items| items.size());
            of_items.or_else(|| Some(value.read_lock::<Entries>()?.size())).unwrap_or_default()
        } else if let Ok(bytes) = value.as_blob_ref() {
            Self { items: bytes.len(), ..Self::NOTHING }
        } else {
            Self::NOTHING
        }
    }

    /// Dropping or walking a much deeper value would overflow the stack.
    pub(crate) fn is_over_limit(self) -> bool {
        self.items.max(self.entries) > limits::DATA_ITEMS
            || self.text_bytes > limits::SCRIPT_TEXT_BYTES
            || self.depth > limits::DATA_DEPTH + 1
    }

    /// Works each count out from the two. The depth stays.
    fn combine(self, other: Self, operation: fn(usize, usize) -> usize) -> Self {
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
    pub(super) fn of<'p>(place: Size, parts: impl Iterator<Item = &'p Dynamic>) -> Self {
        let mut tally = Self::default();
        parts.for_each(|part| tally.add(place, Size::of(part)));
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

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::value::from_json;

    #[test]
    fn the_tally_follows_parts_in_and_out() {
        let size = |items: usize, entries, text_bytes, depth| Size { items, entries, text_bytes, depth };
        let mut items = Items::of(&from_json(&json!(["abc", [[1]], {"a": "de"}]))).unwrap();
        assert_eq!(items.size(), size(5, 1, 5, 3));

        items.remove(1);
        assert_eq!(items.size(), size(2, 1, 5, 2));
        items.update(|items| items.last_mut(), |last| *last = 7.into());
        assert_eq!(items.size(), size(2, 0, 3, 1));
        items.insert(0, from_json(&json!([1, 2])));
        assert_eq!(items.size(), size(5, 0, 3, 2));

        for _ in 0..3 {
            items.remove(0);
        }
        assert_eq!(items.size(), size(0, 0, 0, 0));
    }
}
