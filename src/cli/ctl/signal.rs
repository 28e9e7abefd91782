//! `ctl … signal` with no code: tries the usual module signals until the installer sees a right picture.

use serde_json::json;

use super::target::Target;
use crate::cli::{Failure, one_of, prompt};
use crate::host;
use crate::host::console::print_error;
use crate::host::signal::stop_signal;
use crate::model::color::Color;
use crate::model::command::{Command, Question};
use crate::model::firmware::Firmware;
use crate::model::message::Message;
use crate::model::signal::{DECODERS, ORDERS, Signal};
use crate::model::text::{Ink, Mark, Symbol};

#[derive(clap::Args)]
pub(super) struct Choice {
    /// Six characters: scan (1, 2, 4, 8, A for 16, B for 32), data lines, two of pattern, colour order, decoder
    #[arg(value_parser = |text: &str| Signal::parse(text.as_bytes()).ok_or("give six characters, as in A11111"))]
    pub code: Option<Signal>,
    /// The order of the modules' colours, in place of the code's own or rgb
    #[arg(long, value_parser = one_of(ORDERS))]
    order: Option<u8>,
    /// The modules' row decoder, in place of the code's own or 74hc138
    #[arg(long, value_parser = one_of(DECODERS))]
    decoder: Option<u8>,
}

impl Choice {
    pub(super) fn applied_to(&self, signal: Signal) -> Signal {
        Signal { order: self.order.unwrap_or(signal.order), decoder: self.decoder.unwrap_or(signal.decoder), ..signal }
    }
}

pub(super) fn step_through(target: &Target, choice: &Choice) -> Result<(), Failure> {
    let signals = Signal::USUAL.map(|signal| choice.applied_to(signal));
    // A protocol that has no such command is wrong usage, which is told before the link is opened.
    target.encode(&Command::SetSignal(signals[0]))?;

    // A person may take longer to answer than a board keeps an idle connection, so each step has its own.
    let send = |commands: &[Command]| {
        host::block_on(async {
            let mut exchange = target.open().await?;
            for command in commands {
                target.order(&mut exchange, command).await?;
            }
            exchange.close().await;
            Ok(())
        })
    };
    let before = host::block_on(present_signal(target))?;
    let back = before
        .map_or(" It does not tell its present signal, so that cannot be put back.".to_owned(), |signal| {
            format!(" It has {signal} now.")
        });
    print_error(format_args!("The sign should show RGB in red, green and blue, and then 가나다 123.{back}"));

    send(&[Command::Message(test_text())])?;
    let chosen = choose(&signals, |signal| send(&[Command::SetSignal(signal)]));

    let mut last = vec![Command::Message(Message::off(None, 0))];
    if !matches!(chosen, Ok(Some(_))) {
        last.extend(before.map(Command::SetSignal));
    }
    // The board is put back even after an error, and that error is the one to tell.
    let tidied = send(&last);
    let chosen = chosen?;
    tidied?;

    let Some(signal) = chosen else {
        let state = before.map_or("the last one tried".to_owned(), |signal| format!("{signal} again"));
        let help = "try another --decoder, or give the code from the modules' maker";
        return Err(format!("no signal was chosen, and the board has {state}; {help}").into());
    };
    let fields = json!({"result": "done", "signal": signal.to_string(), "modules": signal.in_words()});
    target.print(&Command::SetSignal(signal).to_string(), "ok", fields.as_object().cloned().unwrap_or_default());
    print_error(format_args!("If the colours are swapped, run `signal {signal} --order grb`, or another order."));
    Ok(())
}

/// The first that the installer says is right.
fn choose(signals: &[Signal], set: impl Fn(Signal) -> Result<(), String>) -> Result<Option<Signal>, String> {
    let mut index = 0;
    while let Some(&signal) = signals.get(index) {
        set(signal)?;

        let question = format!(
            "{} of {}: {signal} ({}). Is the picture right? [y]es, [n]o or Enter, [b]ack, [q]uit:",
            index + 1,
            signals.len(),
            signal.in_words()
        );
        match ask_unless_stopped(question)?.as_deref() {
            Some(answer) if prompt::is_yes(answer) => return Ok(Some(signal)),
            Some("b" | "back") => index = index.saturating_sub(1),
            Some("q" | "quit") | None => break,
            Some(_) => index += 1,
        }
    }
    Ok(None)
}

/// Ctrl-C counts as quitting, so that the board gets its signal back.
fn ask_unless_stopped(question: String) -> Result<Option<String>, String> {
    host::block_on(async {
        let stop = stop_signal();
        let answer = tokio::task::spawn_blocking(|| prompt::ask(question));
        Ok(tokio::select! { answer = answer => answer.unwrap_or_default(), () = stop => None })
    })
}

async fn present_signal(target: &Target) -> Result<Option<Signal>, String> {
    let mut exchange = target.open().await?;
    let report = exchange.read(&target.dialect, Question::Firmware, target.timing).await?;
    exchange.close().await;

    Ok(report.and_then(|report| Firmware::parse(&report.firmware?).signal))
}

fn test_text() -> Message {
    let runs = [("R", Color::Basic(1)), ("G", Color::Basic(2)), ("B", Color::Basic(4)), (" 가나다 123", Color::YELLOW)];
    let marks = runs.into_iter().flat_map(|(text, color)| {
        text.chars().map(move |character| Mark::new(Symbol::Char(character), Ink { color, ..Ink::default() }))
    });
    Message { text: marks.collect(), ..Message::default() }
}
