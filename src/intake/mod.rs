//! Decides what a source's bytes mean: which frame answers which question, where a line begins, what is news.
//!
//! As in `deliver`, `handle_*` takes events in, `poll_*` hands work out, and time is an argument.

pub(crate) mod http;
pub(crate) mod lines;
pub(crate) mod modbus;
pub(crate) mod mqtt;
