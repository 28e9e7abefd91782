//! Fleets that search a table: the index and the shared parts change the cost, and never a result.

use std::sync::Arc;

use serde_json::{Value, json};

use crate::deliver::Request;
use crate::evaluate::Delivery;
use crate::model::id::{DeviceId, SourceId};
use crate::model::time::Moment;
use crate::program::Program;
use crate::site::simulation::Simulation;
use crate::site::{Output, Settings, Site, Stored};
use crate::testing::{instant, program, program_of, simulate};
use crate::value;

const BAYS: SourceId = SourceId::new(0);

/// `T` is the table, and `?` stands before an equality.
const FORMS: [&str; 17] = [
    "T.filter(|b| ?b.zone == sign.data.zone && !b.taken).len()",
    "T.filter(|b| ?sign.data.zone == b[`zone`]).map(|b| b.n ?? -1)",
    "T.find(|b| ?b.zone == sign.data.zone).n",
    "T.find(|b| ?b.zone == own && b.n > 3)?.n ?? `none`",
    "T.some(|b| ?b.zone == own && b.taken)",
    "T.index_of(|b, place| ?b.zone == own && place > 2)",
    "T.filter(|b| ?b.n == limit + 1).len()",
    "T.filter(|b| ?b.zone == limit).len()",
    "T.filter(|b| b.n > limit).filter(|b| ?b.zone == own).len()",
    "T.filter(|b| (b.n ?? 0) > 2).map(|b| b.zone).filter(|zone| zone == own).len()",
    "by(T, `n`)[sign.data.zone].zone",
    "group_by(T, `zone`)[own].len()",
    "sum(T, `n`) + T.len() + own",
    "free_in(T, own)",
    "T.map(|b| b.absent).len() + own",
    "[1, 2].map(|zone| T.filter(|b| ?b.zone == zone && b.n != own).len())",
    "if true { let next = 0; T.filter(|b| ?b.n == next && { next += 1; true }).len() }",
];

/// A sign for each zone. The whole of a field shows, so that two that differ cannot look the same.
fn fleet(zones: &[String], screens: &str) -> Arc<Program> {
    let table: String = zones.iter().enumerate().map(|(index, zone)| format!("s{index},{zone}\n")).collect();
    let text = format!(
        r#"signs all from "signs.csv" {{ size: 512x16 }}
        source bays {{ push: true }}
        source limit {{ push: true }}
        let own = sign.data.zone
        {screens}"#
    );
    program_of(&[("test.sign", text.as_bytes()), ("signs.csv", format!("name,zone\n{table}").as_bytes())])
}

/// Read through a variable, a table is not shared, and behind `true &&` an equality has no index.
fn edition(form: &str, is_plain: bool, zones: &[String]) -> Simulation {
    let code =
        format!("fn free_in(rows, zone) {{ rows.filter(|b| ?b.zone == zone && !b.taken).len() }}\nlet shown = {form}");
    let code = code.replace("| ?", if is_plain { "| true && " } else { "| " });
    let code = if is_plain {
        code.replace('T', "table").replace("shown = ", "shown = { let table = bays; ") + " }"
    } else {
        code.replace('T', "bays")
    };

    simulate(&fleet(zones, &format!("{code}\nscreen s {{ text: \"{{shown}}\" }}")), &json!({}))
}

fn row(random: &mut fastrand::Rng, is_clean: bool) -> Value {
    let zones = json!([1, 2, 3, "1", "01", "1.0", 2.0, 2.5, 2.4999999999999996, 1000, "1,000", "B1", "b1", "지하"]);
    let odd = [Value::Null, json!(true), json!([1]), json!("")];
    let mut row = json!({"zone": random.choice(zones.as_array().unwrap()), "taken": random.bool(), "n": random.u8(..200) % [7, 200][usize::from(random.bool())]});

    match if is_clean { 9 } else { random.u8(..30) } {
        0 => row = random.choice(odd).unwrap(),
        1 => row[random.choice(["zone", "taken", "n"]).unwrap()] = random.choice(odd).unwrap(),
        2 => drop(row.as_object_mut().unwrap().remove("zone")),
        _ => {}
    }
    row
}

fn texts(simulation: &Simulation) -> Vec<String> {
    simulation.site.status().devices.into_iter().map(|device| device.text).collect()
}

#[test]
fn every_result_is_that_of_a_plain_search_through_any_change_of_the_table() {
    let zones = ["1", "2", "2.5", "1000", "B1", "지하", "", "9"].map(String::from);
    let figures = ["1", "2", "2.5", "1000", "9"].map(String::from);
    let mut shown = 0;

    for seed in 0..160 {
        let mut random = fastrand::Rng::with_seed(seed);
        let form = FORMS[seed as usize % FORMS.len()];
        let is_clean = random.bool();
        let zones = if random.bool() { &zones[..] } else { &figures[..] };

        let mut both = [false, true].map(|is_plain| edition(form, is_plain, zones));
        let mut rows: Vec<Value> = (0..random.usize(5..14)).map(|_| row(&mut random, is_clean)).collect();
        for step in 0..12 {
            let place = random.usize(..=rows.len());
            let (source, data) = match random.u8(..12) {
                _ if step == 0 => (BAYS, json!(rows)),
                0 => (BAYS, random.choice([Value::Null, json!([]), json!({"zone": 1})]).unwrap()),
                1 | 2 => (
                    SourceId::new(1),
                    random.choice([json!(1), json!(2), json!("B1"), json!(true), Value::Null]).unwrap(),
                ),
                change => {
                    let removed = place..rows.len().min(place + usize::from(change > 4));
                    rows.splice(removed, (change < 10).then(|| row(&mut random, is_clean)));
                    (BAYS, json!(rows))
                }
            };

            for simulation in &mut both {
                simulation.feed(source, value::from_json(&data));
            }
            assert_eq!(texts(&both[0]), texts(&both[1]), "seed {seed}, step {step}: {form} over {}", json!(rows));
            shown += texts(&both[0]).iter().filter(|text| !text.starts_with("--")).count();
        }

        let said =
            both.map(|simulation| simulation.problems.into_iter().map(|problem| problem.message).collect::<Vec<_>>());
        assert_eq!(said[0], said[1], "seed {seed}: {form}");
    }
    assert!(shown > 4000, "{shown}");
}

fn numbered(count: usize) -> Vec<String> {
    (0..count).map(|zone| zone.to_string()).collect()
}

/// Ten to a zone, and the first few are taken.
fn bays(zones: usize, taken: usize) -> value::Dynamic {
    value::from_json(&(0..zones * 10).map(|n| json!({"n": n, "zone": n % zones, "taken": n < taken})).collect())
}

#[test]
fn ten_times_the_signs_and_the_rows_take_ten_times_the_steps() {
    for form in [FORMS[0], FORMS[2], FORMS[8], FORMS[10], FORMS[12], FORMS[13]] {
        let steps = [10, 100].map(|count| {
            let mut simulation = edition(form, false, &numbered(count));
            simulation.feed(SourceId::new(1), 5_i64.into());

            let before = simulation.site.evaluator().steps();
            simulation.feed(BAYS, bays(count, 0));
            simulation.site.evaluator().steps() - before
        });
        assert!(steps[1] <= 12 * steps[0], "{form}: {steps:?}");
    }
}

#[test]
fn one_bay_runs_the_script_of_one_sign() {
    let mut simulation = edition(FORMS[0], false, &numbered(50));
    simulation.feed(BAYS, bays(50, 0));

    let before = simulation.site.status().script_runs;
    simulation.feed(BAYS, bays(50, 1));
    assert_eq!(texts(&simulation)[..2], ["9", "10"]);

    // The `let`, and the field that reads it.
    assert_eq!(simulation.site.status().script_runs - before, 2);
}

fn sliced(program: Arc<Program>) -> Site {
    let start = Moment::start(instant(&program, "2026-03-02 09:00"));
    Site::new(program, start, Stored::default(), Settings { slices: true, ..Settings::default() })
}

/// Returns how many slices it took.
fn finish(site: &mut Site) -> usize {
    let mut slices = 1;
    site.poll();
    while site.has_backlog() {
        site.poll();
        slices += 1;
    }
    slices
}

fn text(site: &Site, device: usize) -> String {
    site.device_status(DeviceId::new(device)).unwrap().text
}

#[test]
fn a_stream_that_puts_every_screen_in_doubt_starves_no_sign() {
    let screens = r#"screen alarm { when: limit < 0 && own == 1999; text: "fire" }
        screen s { text: "{bays}" }"#;
    let mut site = sliced(fleet(&numbered(2000), screens));
    site.handle_value(BAYS, 4_i64.into(), Delivery::Fresh);
    finish(&mut site);

    site.handle_value(BAYS, 3_i64.into(), Delivery::Fresh);
    for level in 1..100_i64 {
        site.handle_value(SourceId::new(1), (-level).into(), Delivery::Fresh);
        site.poll();
    }
    assert_eq!([text(&site, 0), text(&site, 1998), text(&site, 1999)], ["3", "3", "fire"]);
}

#[test]
fn one_slow_sign_that_is_always_in_doubt_starves_no_other() {
    let mut site = sliced(program(
        r#"sign slow { size: 96x32 }
        sign plain { size: 96x32 }
        source bays { push: true }
        source level { push: true }
        fn toil(level) { let total = 0; for n in 0..20000 { total += level; } total }
        screen busy { on: slow; when: toil(level) > 0; text: "busy" }
        screen count { on: plain; text: "{bays}" }"#,
    ));
    finish(&mut site);

    site.handle_value(BAYS, 3_i64.into(), Delivery::Fresh);
    for level in 1..6_i64 {
        site.handle_value(SourceId::new(1), level.into(), Delivery::Fresh);
        site.poll();
    }
    assert_eq!([text(&site, 0), text(&site, 1)], ["busy", "3"]);
}

/// Three hundred signs, and then one more.
fn crowd_and(last: &str, rest: &str) -> Arc<Program> {
    let crowd: String = (0..300).map(|number| format!("sign s{number} {{ size: 96x32 }}\n")).collect();
    program(&format!("{crowd}sign gate {{ size: 96x32; {last} }}\n{rest}"))
}

#[test]
fn a_pulse_is_judged_by_the_scene_of_its_own_moment() {
    let logic = r#"source mode { push: true }
        on mode { if mode == "once" { relay("gate", 1, "2s"); } }
        screen s { text: "{mode}" }"#;
    let mut site = sliced(crowd_and(r#"relay1: {mode == "open"}"#, logic));
    site.handle_value(SourceId::new(0), "open".into(), Delivery::Fresh);
    finish(&mut site);

    site.handle_value(SourceId::new(0), "once".into(), Delivery::Fresh);
    assert!(!site.poll().iter().any(|output| matches!(output, Output::Log(log) if log.event == "missed")));
    assert_eq!(text(&site, 300), "once");
}

#[test]
fn an_edit_never_has_the_old_text_sent() {
    let edition = |protocol: &str, text: &str| {
        crowd_and(
            &format!("link: \"tcp://127.0.0.1:1\"; protocol: {protocol}"),
            &format!("screen s {{ text: \"{text}\" }}"),
        )
    };
    let mut site = sliced(edition("ascii", "OLD"));
    let line =
        site.poll().iter().find_map(|output| if let Output::Open(line, _) = output { Some(*line) } else { None });
    finish(&mut site);

    site.handle_connected(line.unwrap());
    site.reload(edition("hex", "NEW"));
    let first = site.poll().into_iter().find_map(|output| match output {
        Output::Link(_, Request::Write(_, packet)) => Some(packet),
        _ => None,
    });
    assert!(first.unwrap().windows(3).any(|letters| letters == b"NEW"));
}

#[test]
fn an_alarm_goes_between_two_slices_of_a_tables_change() {
    let screens = r#"screen alarm { when: limit == sign.name; text: "fire" }
        screen s { text: "{bays.filter(|b| b.zone == own && !b.taken).len()}" }"#;
    let mut site = sliced(fleet(&numbered(300), screens));

    site.handle_value(BAYS, bays(300, 0), Delivery::Fresh);
    site.handle_value(SourceId::new(1), "nobody".into(), Delivery::Fresh);
    assert!(finish(&mut site) > 3);

    site.handle_value(BAYS, bays(300, 300), Delivery::Fresh);
    site.poll();
    assert_eq!([text(&site, 0), text(&site, 299)], ["9", "10"]);
    assert_eq!(site.condition(DeviceId::new(299)).name(), "updating");

    site.handle_value(SourceId::new(1), "s299".into(), Delivery::Fresh);
    while text(&site, 299) != "fire" {
        site.poll();
    }
    assert_eq!(text(&site, 200), "10");

    finish(&mut site);
    assert_eq!(text(&site, 200), "9");
}

#[test]
fn a_script_that_is_still_slow_is_named() {
    let mut simulation = edition("T.filter(|b| !b.taken && b.zone == own).len()", false, &numbered(250));
    simulation.feed(BAYS, bays(250, 0));
    assert!(
        matches!(&simulation.problems[..], [slow] if slow.message.contains("many rows") && slow.place().unwrap().1 == 6)
    );
}
