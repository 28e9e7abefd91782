//! A long run wears nothing out and gathers nothing.

use serde_json::json;

use super::rig::Rig;
use crate::testing::program;

#[test]
#[ignore = "takes minutes in a debug build"]
fn thirty_days_of_changes_write_no_flash_and_gather_nothing() {
    endure(30 * 24);
}

#[test]
fn hours_of_changes_write_no_flash_and_gather_nothing() {
    endure(3);
}

fn endure(hours: u64) {
    let mut rig = Rig::new(
        &program(
            r#"sign a { size: 96x32; link: "tcp://127.0.0.1:1"; brightness: 50 }
        source n { push: true; stale: 1m }
        screen s { layout: two_rows; section top { text: "{n}" }; section bottom { text: "{@time}" } }
        page p { text: "idle" }"#,
        ),
        0,
    );
    let mut first = None;
    for hour in 0..hours {
        for second in 0..3600 {
            rig.feed("n", &json!(hour * 3600 + second));
            rig.run(1);
        }
        assert!(rig.shown("a").starts_with(&format!("{}|", hour * 3600 + 3599)));
        rig.sent.clear();
        let wear = (rig.sign("a").page_writes, rig.sign("a").setting_writes, rig.saves, rig.site.footprint());
        assert_eq!(*first.get_or_insert(wear), wear, "hour {hour}");
    }
    assert_eq!(rig.logs.len(), 0);
}
