//! Arrays and maps that are shared until somebody changes them.
//!
//! rhai copies a table whenever it is passed on, and walks all of it to hold it to its limits. These
//! stand in for rhai's own everywhere: a clone takes constant time, and so does asking for the size.

use std::ops::{Add, Deref};
use std::sync::Arc;

use rhai::{Array, Dynamic, FnPtr, Map};

use crate::limits;

pub(crate) type Items = Shared<Array>;
pub(crate) type Entries = Shared<Map>;

/// How large a value would be if nothing in it were shared.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Size {
    pub items: usize,
    pub entries: usize,
    pub text_bytes: usize,
    pub depth: usize,
}

impl Size {
    pub(crate) fn of(value: &Dynamic) -> Self {
        if let Ok(text) = value.as_immutable_string_ref() {
            Self { text_bytes: text.len(), ..Self::default() }
        } else if value.is_variant() {
            let of_items = value.read_lock::<Items>().map(|items| items.0.size);
            of_items.or_else(|| Some(value.read_lock::<Entries>()?.0.size)).unwrap_or_default()
        } else if let Ok(bytes) = value.as_blob_ref() {
            Self { items: bytes.len(), ..Self::default() }
        } else if value.is::<FnPtr>() {
            // A closure's tag says how deep what it has captured goes.
            Self { depth: usize::try_from(value.tag()).unwrap_or(0), ..Self::default() }
        } else {
            Self::default()
        }
    }

    /// Dropping or walking a much deeper value would overflow the stack.
    pub(crate) fn is_over_limit(self) -> bool {
        self.items.max(self.entries) > limits::DATA_ITEMS
            || self.text_bytes > limits::SCRIPT_TEXT_BYTES
            || self.depth > limits::DATA_DEPTH + 1
    }

    /// What a value of this size adds to the array or map that holds it.
    fn nested(self) -> Self {
        Self { depth: self.depth + 1, ..self }
    }

    fn without(self, part: Self) -> Self {
        Self {
            items: self.items.saturating_sub(part.items),
            entries: self.entries.saturating_sub(part.entries),
            text_bytes: self.text_bytes.saturating_sub(part.text_bytes),
            depth: self.depth,
        }
    }
}

impl Add for Size {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            items: self.items.saturating_add(other.items),
            entries: self.entries.saturating_add(other.entries),
            text_bytes: self.text_bytes.saturating_add(other.text_bytes),
            depth: self.depth.max(other.depth),
        }
    }
}

/// rhai's array or map.
pub(crate) trait Container: Clone + Send + Sync + 'static {
    fn measure(&self) -> Size;
}

impl Container for Array {
    fn measure(&self) -> Size {
        let own = Size { items: self.len(), ..Size::default() };
        self.iter().map(|item| Size::of(item).nested()).fold(own, Add::add)
    }
}

impl Container for Map {
    fn measure(&self) -> Size {
        let own = Size { entries: self.len(), ..Size::default() };
        self.values().map(|item| Size::of(item).nested()).fold(own, Add::add)
    }
}

#[derive(Clone)]
struct Measured<T> {
    contents: T,
    size: Size,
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
        Self(Arc::new(Measured { size: contents.measure(), contents }))
    }

    /// The contents, whose top level is copied if somebody else has them too.
    pub(crate) fn into_inner(self) -> T {
        Arc::unwrap_or_clone(self.0).contents
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Changes the part that `find` gives, if it gives one.
    pub(crate) fn update<R>(
        &mut self,
        find: impl FnOnce(&mut T) -> Option<&mut Dynamic>,
        change: impl FnOnce(&mut Dynamic) -> R,
    ) -> Option<R> {
        let Measured { contents, size } = Arc::make_mut(&mut self.0);
        let part = find(contents)?;

        let before = Size::of(part);
        let result = change(part);
        let after = Size::of(part);

        *size = if after.depth < before.depth { contents.measure() } else { size.without(before) + after.nested() };
        Some(result)
    }
}

impl Items {
    pub(crate) fn push(&mut self, item: Dynamic) {
        let Measured { contents, size } = Arc::make_mut(&mut self.0);
        *size = *size + Size::of(&item).nested() + Size { items: 1, ..Size::default() };
        contents.push(item);
    }
}

impl Entries {
    /// Adds the key, with no value, unless it is there.
    pub(crate) fn reserve(&mut self, key: &str) {
        if !self.contains_key(key) {
            let Measured { contents, size } = Arc::make_mut(&mut self.0);
            *size = *size + Size { entries: 1, depth: 1, ..Size::default() };
            contents.insert(key.into(), Dynamic::UNIT);
        }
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
