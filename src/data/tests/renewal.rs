use fastrand::Rng;

use crate::data::Reading;
use crate::limits;
use crate::value::{self, Dynamic, Entries, Items};

/// Few keys and few values, so that two documents have much in common and differ in small ways.
fn document(random: &mut Rng, depth: u32) -> String {
    let scalars = r#"1 1.0 -0.0 0.0 0 1e2 18446744073709551615 true false null "1" "a" "가" "\u1100\u1161" nan"#;
    let keys = [r#""a""#, r#""b""#, r#""가""#, r#""\u1100\u1161""#];

    let count = random.usize(..3);
    match random.u32(if depth == 0 {
        0..2
    } else if depth < 3 {
        0..5
    } else {
        2..5
    }) {
        0 => format!("[{}]", (0..count).map(|_| document(random, depth + 1)).collect::<Vec<_>>().join(",")),
        1 => {
            let mut entry = |_| format!("{}:{}", keys[random.usize(..3)], document(random, depth + 1));
            let entries = (0..count).map(&mut entry).collect::<Vec<_>>().join(",");
            format!("{{{}}}", if random.bool() { entries } else { entries.replace(keys[2], keys[3]) })
        }
        _ => random.choice(scalars.split(' ').collect::<Vec<_>>()).unwrap().to_owned(),
    }
}

/// With the kind and the mark of each part.
fn spelt(value: &Dynamic) -> String {
    if let Some(items) = Items::of(value) {
        format!("{:?}", items.iter().map(spelt).collect::<Vec<_>>())
    } else if let Some(entries) = Entries::of(value) {
        format!("map {:?}", entries.iter().map(|(key, item)| (key, spelt(item))).collect::<Vec<_>>())
    } else {
        format!("{} {value:?} {}", value.type_name(), value.tag())
    }
}

fn assert_same_both_ways(text: &str, last: &Dynamic) {
    let reading = Reading::default();
    let long = reading.read(text.as_bytes()).map(|parsed| spelt(&value::from_json(&parsed.value)));
    let short = reading.renew(text.as_bytes(), last).map(|renewed| spelt(&renewed.value));
    assert!(short == long, "{text:.200} after {}", spelt(last));
}

#[test]
fn the_last_value_never_changes_what_is_read() {
    let mut random = Rng::with_seed(7);
    for _ in 0..20_000 {
        let last = Reading::default().parse(document(&mut random, 0).as_bytes()).unwrap_or_default();
        let last = if random.u8(..8) == 0 { value::from_state(&last) } else { value::from_json(&last) };
        assert_same_both_ways(&document(&mut random, 0), &last);
    }
}

#[test]
fn the_limits_and_the_errors_are_the_same_both_ways() {
    let nested = |depth: usize| format!("{}1{}", "[".repeat(depth), "]".repeat(depth));
    let too_long = format!("[{}1]", "1,".repeat(limits::DATA_ITEMS - 1));

    for text in [&nested(65), &nested(200), &too_long, "[1, 2", "[1] [2]", "{\"a\": 1,}", "[1층] 만차", "[1]\0"] {
        assert_same_both_ways(text, &Dynamic::UNIT);
    }
    assert!(value::renew(&nested(limits::DATA_DEPTH), &Dynamic::UNIT).is_some());
    assert!(Reading::default().read(nested(limits::DATA_DEPTH).as_bytes()).is_ok());
}

#[test]
fn rows_that_have_not_changed_are_shared() {
    let read = |text: &str, last: &Dynamic| Reading::default().renew(text.as_bytes(), last).unwrap().value;
    let old = read(r#"[{"zone": "A", "n": 1}, {"zone": "B", "n": [2.5]}]"#, &Dynamic::UNIT);
    let new = read(r#"[{"zone": "A", "n": 2}, {"n": [2.5], "zone": "B"}]"#, &old);

    let [old, new] = [old, new].map(|table| Items::of(&table).unwrap());
    assert!(!value::is_identical(&old[0], &new[0]));
    assert!(value::is_identical(&old[1], &new[1]));
}
