use std::time::Duration;

use serde_json::json;

use crate::review::comparison::Comparison;
use crate::site::simulation::Simulation;
use crate::testing::{instant, program, simulate};

/// From Monday 2026-03-02 09:00.
fn compare(old: &str, new: &str, hours: u64) -> Comparison {
    let edition = |text: &str| simulate(&program(&format!("sign a {{ size: 96x32 }}\n{text}")), &json!({}));
    Comparison::of([old, new].map(edition), Duration::from_secs(hours * 3600), false, usize::MAX)
}

#[test]
fn a_name_or_a_comment_is_no_change_and_a_colour_is() {
    let old = r#"screen s { text: "a" }"#;
    assert!(compare(old, "// new\nscreen t { text: \"a\" }", 24).changes.is_empty());

    let recoloured = compare(old, r#"screen s { text: red "a" }"#, 0);
    let [before, after] = recoloured.changes[0].members[0].pictures();
    assert!(before.is_some() && after.is_some() && before != after);
    assert_eq!((recoloured.changes[0].told.cost.packets.len(), recoloured.changes[0].told.cost.flash_writes), (1, 0));
}

#[test]
fn a_long_look_ahead_finds_a_few_minutes_that_differ_each_day() {
    let old = r#"screen s { text: "a" }"#;
    let new = r#"screen s { text: "{if now.time == "12:05" { "b" } else { "a" }}" }"#;

    let comparison = compare(old, new, 32 * 24);
    assert!(!comparison.changes.is_empty() && comparison.sampling.is_some());
    assert_eq!(compare(old, old, 32 * 24).sampling, None);
}

#[test]
fn a_turn_that_is_not_showing_is_compared_and_drawn() {
    let edition =
        |second| format!("screen one {{ rotate: 5s; text: \"1\" }}\nscreen two {{ rotate: 5s; text: \"{second}\" }}");
    let comparison = compare(&edition("2"), &edition("3"), 0);

    let [before, after] = comparison.changes[0].members[0].pictures();
    assert!(before != after && comparison.changes[0].told.cost.packets.is_empty());
}

#[test]
fn only_the_page_that_differs_costs_a_flash_write() {
    let edition = |second| format!("page one {{ text: \"1\" }}\npage two {{ text: \"{second}\" }}");
    let comparison = compare(&edition("2"), &edition("3"), 0);

    let [before, after] = comparison.changes[0].members[0].pictures();
    assert!(before != after && comparison.changes[0].told.cost.flash_writes == 1);
}

#[test]
fn the_times_at_which_two_schedules_differ_are_found() {
    let edition =
        |end| format!("screen open {{ during: 08:00-{end}; text: \"{{now.time}}\" }}\nscreen shut {{ text: \"x\" }}");
    assert!(compare(&edition("18:00"), &edition("19:30"), 0).changes.is_empty());

    let comparison = compare(&edition("18:00"), &edition("19:30"), 34);
    let zone = program("sign a { size: 96x32 }").zone;
    let spell = |time: chrono::DateTime<chrono::Utc>| time.with_timezone(&zone).format("%a %R").to_string();

    let stretches = comparison.changes[0].told.stretches.iter();
    let times: Vec<_> = stretches.map(|stretch| [stretch.times.start, stretch.times.end].map(spell)).collect();
    assert_eq!(times, [["Mon 18:00", "Mon 19:30"], ["Tue 18:00", "Tue 19:00"]]);
}

#[test]
fn the_pace_of_a_list_and_the_zone_of_a_boards_clock_count() {
    let list = |paging| format!("screen s {{ rows: n in 1..=6; paging: {paging}; text: \"{{n}}\" }}");
    assert_eq!(compare(&list("3s"), &list("30s"), 0).changes.len(), 1);

    let clock =
        |zone| program(&format!("timezone \"{zone}\"\nsign a {{ size: 96x32 }}\nscreen s {{ text: \"{{@time}}\" }}"));
    let editions = ["UTC", "Asia/Seoul"]
        .map(|zone| Simulation::new(clock(zone), instant(&clock("UTC"), "2026-03-02"), Vec::new(), &[]));
    assert_eq!(Comparison::of(editions, Duration::ZERO, false, usize::MAX).changes[0].told.stretches.len(), 1);
}

#[test]
fn a_stretch_ends_where_a_number_changes_by_the_clock() {
    let stepped = r#"screen s { text: "{@time} {if now.time < `12:00` { 2000 } else { 9000 }}" }"#;
    let comparison = compare(r#"screen s { text: "{@time} 1000" }"#, stepped, 6);

    let stretches = &comparison.changes[0].told.stretches;
    assert_eq!(
        stretches.iter().map(|stretch| stretch.showing[1].as_ref().unwrap().text()).collect::<Vec<_>>(),
        ["09:00 2000", "12:00 9000"]
    );
}

#[test]
fn devices_that_come_and_go_are_changes() {
    let edition = |name| format!("counter {name} {{ text: \"1\" }}");
    let comparison = compare(&edition("old"), &edition("new"), 1);

    let sides = |index: usize| comparison.changes[index].told.stretches[0].showing.each_ref().map(Option::is_some);
    assert_eq!((sides(0), sides(1), comparison.unchanged), ([false, true], [true, false], 1));
}
