//! What a user is told of how a table was read.

use serde_json::Value;

use crate::support::{Project, eventually};

const PROGRAM: &str =
    "sign a { size: 96x32 }\nsource d { file: \"d.csv\" }\nscreen s { text: \"{sum(d, \"n\")}\" }\ntest \"t\" {}";
const TABLE: &str = "Report\nzone;n\nA;100\nB;200\nAll;300\n";

#[test]
fn check_and_test_warn_of_a_doubt_and_verbose_tells_the_choices() {
    let project = Project::new(PROGRAM);
    project.write("d.csv", TABLE);

    for command in ["check a.sign", "test a.sign"] {
        let ran = project.run(command);
        assert_eq!(ran.err.matches("`All,300` on line 5 counts as a row").count(), 1, "{}", ran.err);
        assert!(!ran.ok().contains("delimiter"));
    }
    let told = project.run("check -v a.sign").ok();
    assert!(
        told.starts_with("d.csv: delimiter `;`, header on line 2, 3 rows\n  left out: line 1, above the header\n"),
        "{told}"
    );
}

#[test]
fn an_absent_column_is_answered_with_those_that_there_are() {
    let project = Project::new(PROGRAM);
    project.write("d.csv", "zone,free\nA,1\n");

    let said = project.run("check a.sign").err;
    assert!(said.contains("its columns are free, zone") && said.contains("`header`"), "{said}");
}

#[test]
fn a_run_logs_a_doubt_once_and_its_page_tells_how_each_save_was_read() {
    let project = Project::new(PROGRAM);
    project.write("d.csv", TABLE);
    let (mut run, server) = project.serve("run a.sign");
    let account =
        || serde_json::from_str::<Value>(&server.get("/page/live?all=true").1).unwrap()["accounts"][0].clone();
    eventually("it is read", || account()["lines"][0] == "delimiter `;`, header on line 2, 3 rows");

    project.write("d.csv", "zone,n\nA,1\nB,5\nAll,6\n");
    eventually("it is read again", || account()["lines"][0] == "delimiter `,`, header on line 1, 3 rows");
    assert!(account()["doubts"][0].as_str().unwrap().starts_with("`All,6` on line 4"));

    assert!(run.stop("TERM").success());
    assert_eq!(run.log.matches("counts as a row").count(), 1, "{}", run.log);
}
