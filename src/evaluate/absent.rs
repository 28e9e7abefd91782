//! The warning for a key that a script asks for and the data lacks.

use super::Evaluator;
use super::complaints::Complaint;
use crate::diagnostic::{Diagnostic, nearest};
use crate::model::text::excerpt;
use crate::program::source::{Kind, Source};
use crate::script::AbsentKey;
use crate::value::{Dynamic, Entries, Items};

impl Evaluator {
    /// Names the key that was perhaps meant, and for a table, the columns that there are.
    pub(super) fn report_absent(&mut self, absent: &AbsentKey) {
        let AbsentKey { key, among, span } = absent;
        if self.reported.contains_key(&Complaint::new(Some(span), false)) {
            return;
        }

        let mut keys = among.to_vec();
        let identity = self.program.devices.first().map(|device| &device.identity);
        for value in self.frame.values.iter().flatten().chain(identity) {
            gather_keys(value, 3, &mut keys);
        }
        let near = nearest(key, keys.iter().map(String::as_str).filter(|other| other != key));
        let guess = near.map(|near| format!("did you mean `{}`?", excerpt(near)));

        let (message, help) = match self.table_with(among) {
            Some(source) => {
                let columns: Vec<String> = among.iter().map(|name| excerpt(name)).collect();
                let more = if columns.len() == AbsentKey::LISTED { ", …" } else { "" };
                let mut help = format!("its columns are {}{more}", columns.join(", "));
                if may_have_header(source) {
                    help +=
                        "; if those are not its names, set `header` to their line or to `none`, or choose a `sheet`";
                }

                let message = format!("the data has no `{}` among the columns of `{}`", excerpt(key), source.name);
                (message, guess.map_or(help.clone(), |guess| format!("{guess} Otherwise, {help}")))
            }
            None => {
                let usual = "it counts as missing; if that is expected, give a default with `??`";
                (format!("the data has no `{}`", excerpt(key)), guess.unwrap_or_else(|| usual.to_owned()))
            }
        };
        self.report(Diagnostic::warning(span, message).with_help(help));
    }

    /// The source whose rows have these keys.
    fn table_with(&self, keys: &[String]) -> Option<&Source> {
        self.program.sources.iter().find(|source| {
            let rows = self.frame.values[source.global].as_ref().ok().and_then(Items::of);
            let first = rows.and_then(|rows| Entries::of(rows.first()?));
            first.is_some_and(|row| row.keys().take(AbsentKey::LISTED).map(|key| key.as_str()).eq(keys))
        })
    }
}

/// With no `format`, a server or a client may still have called it a table.
fn may_have_header(source: &Source) -> bool {
    match source.origin.reading.format {
        Some(format) => format.is_table(),
        None => matches!(source.origin.kind, Kind::File(_) | Kind::Http(_) | Kind::Push),
    }
}

fn gather_keys(value: &Dynamic, depth: usize, keys: &mut Vec<String>) {
    if depth == 0 {
        return;
    }
    if let Some(entries) = Entries::of(value) {
        for (key, inner) in entries.iter().take(100) {
            keys.push(key.to_string());
            gather_keys(inner, depth - 1, keys);
        }
    } else if let Some(first) = Items::of(value).as_ref().and_then(|items| items.first()) {
        gather_keys(first, depth - 1, keys);
    }
}
