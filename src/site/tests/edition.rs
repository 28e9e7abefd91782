//! One site in many edits, which reorder, add and remove its devices, sources and handlers.

use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;

use crate::program::Program;
use crate::testing::program;

pub(super) const SIGNS: [&str; 3] = ["a", "b", "c"];

/// The times of the site's `at`, counted from the start of the run.
pub(super) const RESETS: [Duration; 3] = [Duration::from_secs(6), Duration::from_secs(12), Duration::from_secs(19)];
pub(super) const METER_STALE: Duration = Duration::from_secs(3);
pub(super) const GREETING: Duration = Duration::from_secs(4);

pub(super) struct Edition {
    pub program: Arc<Program>,
    /// The signs that it has, each with the lane that it greets.
    pub lanes: Vec<(&'static str, u8)>,
    /// The source whose cars are greeted. The other is `east`, or a `west` that it may lack.
    pub greeted: &'static str,
    pub changes_pages: bool,
}

impl Edition {
    /// The one with every device and source.
    pub(super) fn whole() -> Self {
        Self::new(&mut Rng::with_seed(0), true)
    }

    pub(super) fn random(seed: u64) -> Self {
        Self::new(&mut Rng::with_seed(seed), false)
    }

    fn new(random: &mut Rng, is_whole: bool) -> Self {
        let mut has = || is_whole || random.u8(..4) > 0;
        let signs: Vec<&str> = SIGNS.into_iter().filter(|&name| name == "a" || has()).collect();
        let has_counter = has();
        let has_west = has();
        let changes_pages = !has();
        let greeted = if has_west && random.bool() { "west" } else { "east" };
        let lanes: Vec<(&str, u8)> = signs.into_iter().map(|name| (name, random.u8(1..=2))).collect();

        let mut parts: Vec<String> = lanes.iter().map(|&(name, lane)| sign(name, lane)).collect();
        parts.extend(LOGIC.map(str::to_owned));
        if has_counter {
            parts.push(COUNTER.to_owned());
        }
        if has_west {
            parts.push("source west { push: true }".to_owned());
        }
        random.shuffle(&mut parts);

        let pages = match (changes_pages, random.bool()) {
            (false, _) => "page p { text: \"one\" }",
            (true, true) => "page p { text: \"uno\" }\npage q { text: \"two\" }",
            (true, false) => "",
        };
        let text = format!("{}\n{}\n{pages}", parts.join("\n"), screens(random, greeted));
        Self { program: program(&text), lanes, greeted, changes_pages }
    }

    pub(super) fn lane_of(&self, sign: &str) -> Option<u8> {
        self.lanes.iter().find(|(name, _)| *name == sign).map(|(_, lane)| *lane)
    }
}

const COUNTER: &str =
    r#"counter d { protocol: ocs; link: "serial:digits"; refresh: 15s; text: "{n / 4}"; blink: {n < 20} }"#;

const LOGIC: [&str; 13] = [
    "source n { push: true }",
    "source east { push: true }",
    "source meter { push: true; stale: 3s }",
    "let doubled = n * 2",
    "let mine = doubled + sign.data.lane",
    "var seen = 0",
    "keep cars = 0",
    "keep base = 0",
    "keep resets = 0",
    "keep calls = 0",
    "on east { cars += 1; seen += 1; relay(east.gate, east.relay, east.seconds); }",
    "at 09:00:06 09:00:12 09:00:19 or later { resets += 1; base = meter; }",
    "at 09:00:06 09:00:12 09:00:19 { calls += 1; }",
];

fn sign(name: &str, lane: u8) -> String {
    let own = match name {
        "a" => r#"link: "serial:bus?baud=38400"; address: 1; relay1: {n > 60}"#,
        "b" => r#"link: "serial:bus?baud=38400"; address: 2; protocol: hex; checksum: true"#,
        _ => r#"link: "tcp://127.0.0.1:1"; power: {n % 7 != 0}; brightness: {10 + n % 2}"#,
    };
    format!("sign {name} {{ size: 128x32; refresh: 15s; data: {{#{{ lane: {lane} }}}}; {own} }}")
}

fn screens(random: &mut Rng, greeted: &str) -> String {
    let bottoms = [r#"red "still""#, r#""a text so long that it scrolls""#, r#""{@hour}:{@minute}""#, r#""n{n % 3}""#];
    let bottom = random.choice(bottoms).unwrap();
    let top = if random.u8(..4) == 0 { "" } else { r#"section top { text: "V={mine} {cars} {seen} {base}" }"# };

    format!(
        r#"screen alarm {{ when: n > 80; text: red "ALARM" }}
        screen greeting {{ for: 4s after {greeted} where {greeted}.lane == sign.data.lane; text: "car {{{greeted}.id}}" }}
        screen usual {{ when: n > 5; layout: two_rows; {top}
          section bottom {{ text: {bottom} }} }}"#
    )
}
