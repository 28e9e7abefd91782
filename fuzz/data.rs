//! The readers of data files.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| signscript::internals::exercise_data(bytes));
