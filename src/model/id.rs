//! A type for each kind of index, so that a device's number can never pick a screen.
//!
//! An index into a program means nothing in the next edit of it. What has to outlast a reload goes by name.

/// A list that only `Id` can index.
pub(crate) use typed_index_collections::{TiSlice as Slice, TiVec as List};

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(usize);

        impl $name {
            pub(crate) const fn new(index: usize) -> Self {
                Self(index)
            }
        }

        impl From<usize> for $name {
            fn from(index: usize) -> Self {
                Self::new(index)
            }
        }

        impl From<$name> for usize {
            fn from(id: $name) -> Self {
                id.0
            }
        }
    };
}

id! {
    /// A device that runs.
    DeviceId
}
id! {
    /// A device as it is declared, before `--device` has left any out.
    DeclaredId
}
id!(ScreenId);
id!(PageId);
id!(SourceId);
id!(HandlerId);
id!(ScriptId);
id! {
    /// A source, `let`, `var` or `keep`, or `now` or `sign`.
    GlobalId
}
id! {
    /// A link and the devices on it. It is no index into a program, and lasts through reloads.
    LineId
}
id! {
    /// A device on a line. It too lasts through reloads.
    StationId
}
