//! Each stage by itself: `cargo bench --features internals --bench stages`.

use divan::Bencher;
use signscript::internals::{self, Stages};
use signscript::json;

fn main() {
    divan::main();
}

fn program(screens: usize, protocol: &str) -> String {
    let screen = |number| {
        format!(
            "screen s{number} {{\n  when: n == {number}\n  layout: two_rows\n  section top {{ text: green \"주차 \" \"{{n * 2:>4}} 대\" }}
  section bottom {{ text: \"어서오세요\"; align: center }}\n}}\n"
        )
    };
    let screens: String = (0..screens).map(screen).collect();
    format!("sign a {{ size: 96x32; protocol: {protocol} }}\nsource n {{ push: true; sample: {{0}} }}\n{screens}")
}

#[divan::bench(args = [30, 300])]
fn parse(bencher: Bencher, screens: usize) {
    let text = program(screens, "ascii");
    bencher.bench(|| internals::parse(&text));
}

/// Openings that never close are where a grammar backtracks; ten times the length must take ten times as long.
#[divan::bench(args = ["(", "{", "\"{", "`${", "/*", "'", "a {"], consts = [200, 2000], sample_count = 10)]
fn parse_unclosed<const LENGTH: usize>(bencher: Bencher, opening: &str) {
    let text = format!("let a = {0}\nscreen s {{ text: {0}", opening.repeat(LENGTH));
    bencher.bench(|| internals::parse(&text));
}

#[divan::bench(args = [30, 300], sample_count = 20)]
fn parse_and_check(bencher: Bencher, screens: usize) {
    let text = program(screens, "ascii");
    bencher.bench(|| assert!(internals::check(&text)));
}

#[divan::bench]
fn evaluate(bencher: Bencher) {
    let (mut stages, mut turn) = (Stages::new(&program(2, "ascii")).unwrap(), 0);
    bencher.bench_local(|| {
        turn = 1 - turn;
        assert_eq!(stages.evaluate(&json!(turn)), 1);
    });
}

#[divan::bench(args = ["ascii", "hex", "json"])]
fn plan_and_encode(bencher: Bencher, protocol: &str) {
    let stages = Stages::new(&program(1, protocol)).unwrap();
    bencher.bench_local(|| stages.plan_and_encode());
}
