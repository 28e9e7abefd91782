//! Arrays and maps that are shared until somebody changes them.
//!
//! rhai copies a table whenever it is passed on, and walks all of it to hold it to its limits. These
//! stand in for rhai's own everywhere: a clone takes constant time, and so does asking for the size.

use std::any::Any;
use std::ops::Deref;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rhai::{Array, Dynamic, FnPtr, ImmutableString, Map};

use super::size::{Size, Tally};

pub(crate) type Items = Shared<Array>;
pub(crate) type Entries = Shared<Map>;

impl Size {
    pub(crate) fn of(value: &Dynamic) -> Self {
        let Some(closure) = value.read_lock::<FnPtr>() else { return Self::of_data(value) };

        // A closure can capture itself, so it is not followed further. Its tag says how deep its captures go.
        let captured = closure.iter_curry().map(|captured| Self::of_data(&captured.flatten_clone()));
        let largest = captured.fold(Self::NOTHING, |most, size| most.combine(size, usize::max));
        Self { depth: usize::try_from(value.tag()).unwrap_or(0), ..largest }
    }

    fn of_data(value: &Dynamic) -> Self {
        if value.is_string()
            && let Ok(text) = value.as_immutable_string_ref()
        {
            Self { text_bytes: text.len(), ..Self::NOTHING }
        } else if value.is_variant() {
            let of_items = value.read_lock::<Items>().map(|items| items.size());
            of_items.or_else(|| Some(value.read_lock::<Entries>()?.size())).unwrap_or_default()
        } else if value.is_blob()
            && let Ok(bytes) = value.as_blob_ref()
        {
            Self { items: bytes.len(), ..Self::NOTHING }
        } else {
            Self::NOTHING
        }
    }
}

/// rhai's array or map.
pub(crate) trait Container: Clone + Send + Sync + 'static {
    fn tally(&self) -> Tally;
}

impl Container for Array {
    fn tally(&self) -> Tally {
        Tally::of(Size::ONE_ITEM, self.iter().map(Size::of))
    }
}

impl Container for Map {
    fn tally(&self) -> Tally {
        Tally::of(Size::ONE_ENTRY, self.values().map(Size::of))
    }
}

/// Things that have been worked out from the contents, each by its type and a name.
type Derived = Mutex<Vec<(ImmutableString, Arc<dyn Any + Send + Sync>)>>;

struct Measured<T> {
    contents: T,
    tally: Tally,
    /// Boxed, since few values have any.
    derived: OnceLock<Box<Derived>>,
}

impl<T: Clone> Clone for Measured<T> {
    fn clone(&self) -> Self {
        Self { contents: self.contents.clone(), tally: self.tally.clone(), derived: OnceLock::new() }
    }
}

/// The arrays and maps inside it are shared ones too.
#[derive(Clone)]
pub(crate) struct Shared<T>(Arc<Measured<T>>);

impl<T: Container> Shared<T> {
    /// The value, if it is of this kind.
    pub(crate) fn of(value: &Dynamic) -> Option<Self> {
        value.read_lock::<Self>().map(|shared| shared.clone())
    }

    pub(crate) fn new(contents: T) -> Self {
        Self(Arc::new(Measured { tally: contents.tally(), contents, derived: OnceLock::new() }))
    }

    fn size(&self) -> Size {
        self.0.tally.size()
    }

    /// The contents, whose top level is copied if somebody else has them too.
    pub(crate) fn into_inner(self) -> T {
        Arc::unwrap_or_clone(self.0).contents
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Whether both values are of this kind, and share their contents.
    pub(super) fn are_one(left: &Dynamic, right: &Dynamic) -> bool {
        left.read_lock::<Self>().is_some_and(|left| right.read_lock::<Self>().is_some_and(|right| left.is(&right)))
    }

    /// What `make` gives, which is kept until the contents change.
    pub(super) fn derived<D: Any + Send + Sync>(&self, name: &ImmutableString, make: impl FnOnce() -> D) -> Arc<D> {
        let mut all = self.0.derived.get_or_init(Box::default).lock().unwrap_or_else(PoisonError::into_inner);
        let mut named = all.iter().filter(|(known, _)| known == name);

        named.find_map(|(_, made)| made.clone().downcast().ok()).unwrap_or_else(|| {
            let made = Arc::new(make());
            all.push((name.clone(), made.clone()));
            made
        })
    }

    /// The only way to change it.
    fn own(&mut self) -> &mut Measured<T> {
        let measured = Arc::make_mut(&mut self.0);
        measured.derived.take();
        measured
    }

    /// Changes the part that `find` gives, if it gives one.
    pub(crate) fn update<R>(
        &mut self,
        find: impl FnOnce(&mut T) -> Option<&mut Dynamic>,
        change: impl FnOnce(&mut Dynamic) -> R,
    ) -> Option<R> {
        let Measured { contents, tally, .. } = self.own();
        let part = find(contents)?;

        let before = Size::of(part);
        let result = change(part);
        tally.replace(before, Size::of(part));
        Some(result)
    }
}

impl Items {
    pub(crate) fn push(&mut self, item: Dynamic) {
        self.insert(self.len(), item);
    }

    /// An index past the end stands for the end.
    pub(crate) fn insert(&mut self, index: usize, item: Dynamic) {
        let Measured { contents, tally, .. } = self.own();
        tally.add(Size::ONE_ITEM, Size::of(&item));
        contents.insert(index.min(contents.len()), item);
    }

    pub(crate) fn remove(&mut self, index: usize) -> Option<Dynamic> {
        if index >= self.len() {
            return None;
        }

        let Measured { contents, tally, .. } = self.own();
        let item = contents.remove(index);
        tally.remove(Size::ONE_ITEM, Size::of(&item));
        Some(item)
    }
}

impl Entries {
    pub(crate) fn insert(&mut self, key: &str, item: Dynamic) {
        let Measured { contents, tally, .. } = self.own();
        tally.add(Size::ONE_ENTRY, Size::of(&item));
        if let Some(old) = contents.insert(key.into(), item) {
            tally.remove(Size::ONE_ENTRY, Size::of(&old));
        }
    }

    pub(crate) fn remove(&mut self, key: &str) -> Option<Dynamic> {
        let Measured { contents, tally, .. } = self.own();
        let item = contents.remove(key)?;
        tally.remove(Size::ONE_ENTRY, Size::of(&item));
        Some(item)
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.contents
    }
}

pub(crate) fn array(items: impl IntoIterator<Item = Dynamic>) -> Dynamic {
    Dynamic::from(Items::new(items.into_iter().collect()))
}

pub(crate) fn map(entries: impl IntoIterator<Item = (rhai::Identifier, Dynamic)>) -> Dynamic {
    Dynamic::from(Entries::new(entries.into_iter().collect()))
}

/// The value with rhai's own arrays and maps made into shared ones.
pub(crate) fn share(value: Dynamic) -> Dynamic {
    if value.is_array() {
        array(value.cast::<Array>().into_iter().map(share))
    } else if value.is_map() {
        map(value.cast::<Map>().into_iter().map(|(key, item)| (key, share(item))))
    } else {
        value
    }
}

/// The value with its top level as rhai's own array or map, for one of rhai's functions to work on.
pub(crate) fn open(value: Dynamic) -> Dynamic {
    match value.try_cast_result::<Items>() {
        Ok(items) => Dynamic::from_array(items.into_inner()),
        Err(other) => match other.try_cast_result::<Entries>() {
            Ok(entries) => Dynamic::from_map(entries.into_inner()),
            Err(other) => other,
        },
    }
}

/// A copy with nothing shared at any level.
pub(crate) fn open_fully(value: &Dynamic) -> Dynamic {
    if let Some(items) = Items::of(value) {
        Dynamic::from_array(items.iter().map(open_fully).collect())
    } else if let Some(entries) = Entries::of(value) {
        Dynamic::from_map(entries.iter().map(|(key, item)| (key.clone(), open_fully(item))).collect())
    } else {
        value.clone()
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
