//! The data that the examples run on, and how each is checked.

use serde_json::json;

use super::bench::{Bench, Ran};
use crate::script::{Purpose, Stop};
use crate::testing::on_a_large_stack;
use crate::value;

const FUNCTIONS: &str = "fn half(x) { if x < 0 { return 0; } x / 2 }\nfn bad(x) {\n  x.free + oops(x)\n}
fn oops(x) { 1 / 0 }\nfn deep(n) { deep(n + 1) }\nfn hot(a, b) { a > 50 || b > 50 }\nfn fail() { throw \"no\" }
fn same(x) { x }\nfn mask(name) { name[1] = '*'; name }\nfn bump() { this += 1; }\nfn int.double() { this * 2 }
fn open(n) { if n > 0 { relay(\"a\", 1, 1); } }\nfn wrap(f) { || f.call() }
fn big(n) { if n > 10 { return true; } }\nfn small(n) { if n > 10 { return; } true }\nfn row(x) { #{ n: x } }
fn through(n) { open(n) }\nfn twice(n) { let x = through(n); open(1); }
fn over(rows, limit) {\nrows.filter(|n| n > limit).len()\n}";

pub(super) fn bench() -> Bench {
    let lot = json!({
        "free": 42,
        "name": "12",
        "other": "30",
        "word": "N26",
        "none": null,
        "rows": [{"id": 1, "n": 5}, {"id": 2, "n": 7}],
        "gate": {"open": true},
    });
    let sources = json!({"lot": lot, "dead": null, "list": [10, 20, 30], "holed": [1, null, 3], "limit": 25});
    Bench::new(FUNCTIONS, sources, json!({"total": 0, "queue": ["x", "y"], "counts": {"1": 0, "x": 5}, "unset": null}))
}

/// The value as text, `missing`, or the error with the word that it points at. A handler's value is what it changed.
fn outcome(code: &str, purpose: Purpose) -> String {
    let code = code.to_owned();
    on_a_large_stack(move || {
        let mut bench = bench();
        let Ran { result, state, .. } = bench.run(&code, purpose);
        match result {
            Ok(_) if purpose == Purpose::Handler => {
                let changed = state.iter().filter(|(name, value)| bench.state[*name] != **value);
                changed.map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join("; ")
            }
            Ok(value) => value::describe(&value),
            Err(Stop::Missing(_)) => "missing".to_owned(),
            Err(Stop::Failed(error) | Stop::Overran(error)) => {
                format!("`{}`: {}", error.span.as_ref().unwrap().text(), error.message)
            }
        }
    })
}

pub(super) fn evaluate(code: &str) -> String {
    outcome(code, Purpose::Expression)
}

#[track_caller]
pub(super) fn check_as(purpose: Purpose, cases: &[(&str, &str)]) {
    let results = cases.iter().map(|(code, expected)| (code, outcome(code, purpose), expected));
    let wrong: Vec<String> = results
        .filter(|(_, result, expected)| result != *expected)
        .map(|(code, result, expected)| format!("{code}\n  gives {result}\n    not {expected}"))
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[track_caller]
pub(super) fn check(cases: &[(&str, &str)]) {
    check_as(Purpose::Expression, cases);
}
