//! Runs a program with data from your own code: `cargo run --example own_data`.

use std::time::Duration;

use signscript::{Error, Program, json};

fn main() -> Result<(), Error> {
    // With link: "tcp://HOST" the same code drives a real sign.
    let program = Program::parse(
        r#"sign line { size: 96x32 }
           source made { push: true }
           screen total { text: "생산 {made:>6,}" }"#,
    )?;
    let runner = program.run(|line| eprintln!("{line}"))?;
    for made in [998, 999, 1000] {
        runner.feed("made", &json!(made))?;
        if runner.wait_until_current(Duration::from_secs(5)) {
            println!("the sign has acknowledged {}", runner.status()?["devices"][0]["text"]);
        }
    }
    Ok(())
}
