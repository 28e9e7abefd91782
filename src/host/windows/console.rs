//! The classic console.

use std::io::IsTerminal;
use std::sync::LazyLock;

use win32console::console::WinConsole;

const UTF_8: u32 = 65_001;

/// Turns escape sequences on, which they are not at first. False where the console has none.
pub(in crate::host) fn takes_escapes() -> bool {
    // The terminals of MSYS and Cygwin are no consoles, and set TERM.
    static TAKES: LazyLock<bool> = LazyLock::new(|| {
        anstyle_query::windows::enable_ansi_colors() == Some(true) || std::env::var_os("TERM").is_some()
    });
    *TAKES
}

/// Holds the console's output in UTF-8. In code page 949 the picture's blocks would take two cells each.
pub(crate) struct Utf8 {
    /// The code page belongs to the console and outlasts the process, so it is put back.
    before: Option<u32>,
}

impl Utf8 {
    pub(crate) fn start() -> Self {
        let before = WinConsole::get_output_code_page().ok().filter(|&page| page != UTF_8);
        if before.is_some() && std::io::stdout().is_terminal() && WinConsole::set_output_code(UTF_8).is_ok() {
            return Self { before };
        }
        Self { before: None }
    }
}

impl Drop for Utf8 {
    fn drop(&mut self) {
        if let Some(page) = self.before {
            let _ = WinConsole::set_output_code(page);
        }
    }
}

/// Whether the window was made for this process alone, as by a double click, and so closes with it.
pub(crate) fn closes_at_exit() -> bool {
    let processes = WinConsole::get_process_list().unwrap_or_default();
    std::io::stdin().is_terminal() && processes.into_iter().filter(|&id| id != 0).eq([std::process::id()])
}
