//! The `signscript` command.

/// It saves a large fleet about a fifth of its CPU. ARM keeps the system's, since we have no board to measure on.
#[cfg(target_arch = "x86_64")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    signscript::main()
}
