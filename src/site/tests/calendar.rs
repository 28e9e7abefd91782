//! Schedules and timers against a clock that misbehaves.

use std::time::Duration;

use serde_json::json;

use crate::model::time::Moment;
use crate::site::simulation::Simulation;
use crate::testing::{FIRST_DEVICE, instant, program, program_of};

fn start(zone: &str, time: &str, handlers: &str) -> Simulation {
    let text = format!(
        "timezone \"{zone}\"\nsign a {{ size: 96x32 }}\nkeep n = 0\nscreen s {{ text: \"{{n}}\" }}\n{handlers}"
    );
    let program = program(&text);
    Simulation::new(program.clone(), instant(&program, time), Vec::new(), &[])
}

fn wait(simulation: &mut Simulation, minutes: u64) -> String {
    simulation.run_until(simulation.site.now().tick + Duration::from_secs(minutes * 60));
    simulation.site.device_status(FIRST_DEVICE).unwrap().text
}

fn set_clock(simulation: &mut Simulation, time: &str) {
    simulation.jump(Moment { utc: instant(simulation.site.program(), time), ..simulation.site.now() });
}

#[test]
fn windows_open_and_close_as_written() {
    let cases = [
        ("during: fri 22:00-02:00", ["03-06 22:00", "03-07 01:59"], ["03-06 01:00", "03-07 02:00"]),
        ("during: mon-fri 08:00-18:00", ["03-02 08:00", "03-06 17:59"], ["03-02 18:00", "03-07 09:00"]),
        ("during: mon wed 08:00-24:00, sun", ["03-04 23:59", "03-08 00:00"], ["03-03 09:00", "03-05 00:00"]),
        ("during: 2026-12-24..2026-12-26", ["12-24 00:00", "12-26 23:59"], ["12-23 23:59", "12-27 00:00"]),
        ("during: 12-31..01-01", ["12-31 00:00", "01-01 23:59"], ["12-30 23:59", "01-02 00:00"]),
        ("during: 2nd mon, last fri", ["03-09 12:00", "03-27 12:00"], ["03-02 12:00", "03-20 12:00"]),
        ("except: dates \"days.csv\"", ["05-04 23:59", "05-06 00:00"], ["05-05 00:00", "05-05 23:59"]),
        (
            "during: 20:00-06:00; except: dates \"days.csv\"",
            ["05-05 05:00", "05-06 20:00"],
            ["05-05 20:00", "05-06 05:00"],
        ),
    ];
    for (schedule, open, closed) in cases {
        let text =
            format!("timezone \"Asia/Seoul\"\nsign a {{ size: 96x32 }}\nscreen s {{ {schedule}; text: \"on\" }}");
        let program =
            program_of(&[("test.sign", text.as_bytes()), ("days.csv", "날짜,이름\n2026. 5. 5.,어린이날\n".as_bytes())]);
        for (time, expected) in open.map(|time| (time, "on")).into_iter().chain(closed.map(|time| (time, ""))) {
            let simulation =
                Simulation::new(program.clone(), instant(&program, &format!("2026-{time}")), Vec::new(), &[]);
            assert_eq!(simulation.site.device_status(FIRST_DEVICE).unwrap().text, expected, "{schedule} at {time}");
        }
    }
}

#[test]
fn a_daily_time_fires_once_on_both_daylight_saving_days() {
    for day in ["2026-03-29 00:00", "2026-10-25 00:00"] {
        let mut simulation = start("Europe/Berlin", day, "at 02:30 { n += 1; }");
        assert_eq!(wait(&mut simulation, 12 * 60), "1", "{day}");
        assert_eq!(wait(&mut simulation, 24 * 60), "2", "{day}");
    }
}

#[test]
fn a_jump_from_1970_causes_no_burst() {
    let mut simulation = start("Asia/Seoul", "1970-01-01 09:00", "every 1m { n += 1; }\nat 06:00 { n += 100; }");
    assert_eq!(wait(&mut simulation, 2), "2");
    set_clock(&mut simulation, "2026-03-02 12:00");
    assert_eq!(wait(&mut simulation, 1), "3");
}

#[test]
fn a_step_back_causes_no_second_reset() {
    let mut simulation = start("Asia/Seoul", "2026-03-02 23:58", "at 00:00 or later { n += 1; }");
    assert_eq!(wait(&mut simulation, 5), "1");
    set_clock(&mut simulation, "2026-03-02 23:53");
    assert_eq!(wait(&mut simulation, 60), "1");
}

#[test]
fn only_or_later_makes_up_for_time_that_was_missed_and_only_once() {
    let mut simulation =
        start("Asia/Seoul", "2026-03-02 09:00", "at 00:00 or later { n += 1; }\nat 01:00 { n += 100; }");
    set_clock(&mut simulation, "2026-03-09 09:00");
    assert_eq!(wait(&mut simulation, 1), "1");
    assert_eq!(simulation.site.stored().memory.keep["n"], json!(1));
}

#[test]
fn variables_and_timers_carry_on_across_a_reload() {
    let text = |label: &str| {
        format!("sign a {{ size: 96x32 }}\nvar n = 0\nevery 2m {{ n += 1; }}\nscreen s {{ text: \"{label}{{n}}\" }}")
    };
    let mut simulation = crate::testing::simulate(&program(&text("old ")), &json!({}));
    assert_eq!(wait(&mut simulation, 3), "old 1");
    simulation.site.reload(program(&text("new ")));
    assert_eq!(wait(&mut simulation, 1), "new 2");
}
