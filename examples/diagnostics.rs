//! Checks a program and lists its problems: `cargo run --example diagnostics -- FILE.sign`.

use signscript::Program;

fn main() {
    let path = std::env::args().nth(1).unwrap_or_else(|| "scripts/hello/hello.sign".to_owned());
    let problems = match Program::load(&path) {
        Ok(program) => program.warnings().to_vec(),
        Err(error) => error.diagnostics().to_vec(),
    };
    println!("{path}: {} errors", problems.iter().filter(|problem| problem.is_error()).count());
    for problem in problems {
        println!("{problem}\n");
    }
}
