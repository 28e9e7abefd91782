//! The language's behaviour, tested in the language.

use crate::site::test_blocks;
use crate::testing::{FIRST_DEVICE, on_a_large_stack, program};

fn passes(text: &'static str) {
    on_a_large_stack(move || {
        let program = program(text);
        assert!(!program.tests.is_empty());
        for test in &program.tests {
            let failures = test_blocks::run(&program, test, None, &[]).failures;
            assert!(failures.is_empty(), "{}: {}", test.name, failures[0]);
        }
    });
}

#[test]
fn missing_and_stale_data() {
    passes(include_str!("missing.sign"));
}

#[test]
fn choosing_a_screen() {
    passes(include_str!("screens.sign"));
}

#[test]
fn forms() {
    passes(include_str!("forms.sign"));
}

#[test]
fn lists_and_turns() {
    passes(include_str!("lists.sign"));
}

#[test]
fn queues_conditions_and_valid_values() {
    passes(include_str!("lasting.sign"));
}

#[test]
fn variables_timers_and_kept_arrivals() {
    passes(include_str!("state.sign"));
}

#[test]
fn an_overrun_rests_its_script_even_under_an_or_and_rests_no_reader() {
    on_a_large_stack(|| {
        let program = program(
            r#"sign a { size: 96x32 }
            source n { push: true }
            fn slow(n) { let text = ""; text.pad(4_000_000, 'a'); loop { text.to_upper(); } }
            let stuck = [n].some(|n| slow(n) || true)
            screen s { text: "{stuck} {stuck || n > 1}"; overflow: clip }"#,
        );
        let mut simulation = crate::testing::simulate(&program, &serde_json::json!({"n": 1}));
        assert!(simulation.problems[0].message.contains("after 2 seconds"));

        let runs = simulation.site.status().script_runs;
        simulation.feed(crate::testing::FIRST_SOURCE, 2_i64.into());
        assert_eq!(simulation.site.status().script_runs - runs, 1);
        assert_eq!(simulation.site.device_status(FIRST_DEVICE).unwrap().text, "-- true");
    });
}

#[test]
fn the_standard_library() {
    passes(include_str!("stdlib.sign"));
}

#[test]
fn a_script_that_fails_or_loops_is_reported_and_the_rest_carries_on() {
    on_a_large_stack(|| {
        let program = program(
            "sign a { size: 96x48 }\nsource n { push: true }\nfn spin() { loop {} }\nscreen s { layout: three_rows
            section top { text: \"{spin()}\" }
            section middle { text: \"{n > 5}\" }
            section bottom { text: \"{n}\" } }",
        );
        let simulation = crate::testing::simulate(&program, &serde_json::json!({"n": "B2"}));
        let problems: Vec<String> = simulation.problems.iter().map(|problem| problem.one_line()).collect();
        assert!(problems[0].contains("test.sign:3:") && problems[1].contains("test.sign:6:"), "{problems:?}");
        let text = simulation.site.device_status(FIRST_DEVICE).unwrap().text;
        assert!(text.starts_with('-') && text.ends_with("-\nB2"), "{text}");
    });
}

#[test]
fn each_slip_in_a_column_is_warned_of_up_to_a_bound() {
    let program = program(
        r#"sign a { size: 96x32 }
        source rows { push: true }
        screen s { each: row in rows; during: {row}; text: "x" }"#,
    );
    let warnings = |count: usize| {
        let rows: Vec<String> = (0..count).flat_map(|n| [format!("soon{n}"), format!("soon{n}")]).collect();
        let simulation = crate::testing::simulate(&program, &serde_json::json!({ "rows": rows }));
        simulation.problems.iter().filter(|problem| problem.message.contains("cannot be read")).count()
    };
    assert_eq!([warnings(3), warnings(30)], [3, 8]);
}

#[test]
fn a_sample_reaches_neither_the_state_nor_a_real_sign() {
    let text = |link: &str| {
        format!(
            "sign a {{ size: 96x32; {link} }}\nsource lot {{ push: true; sample: {{42}} }}\nlet n = lot\nkeep first = n\nkeep total = 0
            every 1s {{ total += n; }}\nscreen s {{ text: \"{{first}} {{total}}\" }}"
        )
    };
    let mut rig = super::rig::Rig::new(&program(&text("link: \"tcp://127.0.0.1:1\"")), 0);
    rig.site.reload(program(&text("")));
    rig.run(2);
    assert_eq!(rig.site.device_status(FIRST_DEVICE).unwrap().text, "42 84");
    assert_eq!(serde_json::json!(rig.site.stored().memory.keep), serde_json::json!({"total": 0}));
    rig.site.reload(program(&text("link: \"tcp://127.0.0.1:1\"")));
    rig.run(2);
    assert_eq!(rig.shown("a"), "-- 0");
}
