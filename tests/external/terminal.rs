//! `watch` in a real terminal, under a shell with job control.

use crate::support::{Project, eventually};
use crate::{succeed, tool};

/// A tmux server of the test's own.
struct Terminal<'a>(&'a Project);

impl Terminal<'_> {
    fn tmux(&self, arguments: &[&str]) -> String {
        succeed(tool(self.0, "tmux -u -f /dev/null -S socket").args(arguments))
    }

    fn screen(&self) -> String {
        self.tmux(&["capture-pane", "-p"]).trim_end().to_owned()
    }
}

impl Drop for Terminal<'_> {
    fn drop(&mut self) {
        let _ = tool(self.0, "tmux -S socket kill-server").status();
    }
}

#[test]
#[ignore = "needs tmux"]
fn keys_do_not_disturb_the_picture() {
    let project = Project::new("sign a { size: 32x16 }\nsource n { file: \"n.txt\" }\nscreen s { text: \"{n}\" }");
    project.write("n.txt", "1");
    let terminal = Terminal(&project);
    terminal.tmux(&["new-session", "-d", "-x", "120", "-y", "40", "env PS1=ready: bash --norc"]);
    terminal.tmux(&["send-keys", concat!(env!("CARGO_BIN_EXE_signscript"), " watch a.sign --log-file log"), "Enter"]);
    eventually("the picture", || terminal.screen().contains("a: screen s") && terminal.screen().contains('▀'));
    let before = terminal.screen();

    // Only a picture that has been drawn again shows whether the keys have moved it.
    terminal.tmux(&["send-keys", "Enter", "Enter", "C-z", "touch typed", "Enter"]);
    project.write("n.txt", "88");
    eventually("the new number", || terminal.screen() != before && project.read("log").matches("screen s").count() > 1);
    project.write("n.txt", "1");
    eventually("the same picture", || terminal.screen() == before);

    terminal.tmux(&["send-keys", "C-c"]);
    eventually("the prompt", || terminal.screen().ends_with("ready:"));
    terminal.tmux(&["send-keys", "stty -a | grep -o 'susp = ^Z\\| echo '", "Enter"]);
    eventually("the terminal as it was", || terminal.screen().ends_with("susp = ^Z\n echo\nready:"));
    assert!(!project.path("typed").exists());
}
