//! The `signscript` command.

fn main() -> std::process::ExitCode {
    signscript::main()
}
