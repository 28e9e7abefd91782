//! Helpers for the unit tests.

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run.
pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(20_261_220), failure_persistence: None, ..Config::default() }
}

/// Runs scripts as the binary does, on a stack that their depth limits fit.
pub(crate) fn on_a_large_stack<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    std::thread::Builder::new().stack_size(crate::limits::SCRIPT_STACK_BYTES).spawn(work).unwrap().join().unwrap()
}
