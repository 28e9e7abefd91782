//! Compiles a program to the packets that a fresh sign would get: `cargo run --example packets`.

use signscript::{Error, Program, json};

fn main() -> Result<(), Error> {
    let program = Program::parse(
        r#"sign entrance { size: 96x32 }
           source free { push: true }
           screen spaces { text: green "주차 " yellow "{free:>4}" }"#,
    )?;
    for packet in program.packets([("free", json!(42))])? {
        println!("{}, {}: {}", packet.device(), packet.what(), packet.bytes().escape_ascii());
    }
    Ok(())
}
