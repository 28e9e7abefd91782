//! What only Windows needs.

pub(crate) mod console;
pub(super) mod stop;
