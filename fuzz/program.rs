//! The `.sign` parser, and the stages behind it.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| signscript::internals::exercise_program(bytes));
