//! Questions to the person at the terminal.

use std::io::IsTerminal;

use super::{Failure, usage};
use crate::host::console::print_error;

/// The answer in lower case; `None` once the input has ended.
pub(super) fn ask(question: impl std::fmt::Display) -> Option<String> {
    print_error(question);

    let mut answer = String::new();
    let length = std::io::stdin().read_line(&mut answer).ok()?;
    (length > 0).then(|| answer.trim().to_lowercase())
}

/// With a Korean keyboard left on, the key of `y` gives `ㅛ`.
pub(super) fn is_yes(answer: &str) -> bool {
    matches!(answer, "y" | "yes" | "ㅛ" | "예" | "네")
}

/// Goes on only if a person agrees. `danger` follows the word "this".
pub(super) fn confirm(danger: &str) -> Result<(), Failure> {
    if !std::io::stdin().is_terminal() {
        return Err(usage(format!("this {danger}, so it needs a confirmation"), "add --yes to go ahead"));
    }

    match ask(format_args!("This {danger}. Type yes to go ahead:")) {
        Some(answer) if is_yes(&answer) => Ok(()),
        _ => Err("nothing was sent".to_owned().into()),
    }
}

/// A line for each setting: its value now, and the new one where that differs.
pub(super) fn show_changes<'a>(settings: impl IntoIterator<Item = (&'a str, String, String)>) {
    for (name, old, new) in settings {
        let change = if old == new { old } else { format!("{old} -> {new}") };
        print_error(format_args!("  {name:<12} {}", crate::model::text::printable(&change)));
    }
}
