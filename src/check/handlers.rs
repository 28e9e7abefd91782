//! `every`, `at`, `on` and `test`.

use std::collections::HashMap;

use super::Checker;
use crate::model::id::{HandlerId, List, Slice, SourceId};
use crate::program::source::Source;
use crate::program::{Handler, Test, Trigger};
use crate::script::Purpose;
use crate::syntax::{AtomKind, Node, NodeKind};

impl Checker<'_> {
    pub(super) fn handlers(
        &mut self,
        nodes: &[Node],
        sources: &Slice<SourceId, Source>,
    ) -> (List<HandlerId, Handler>, Vec<Test>) {
        let mut handlers = List::new();
        let mut tests = Vec::new();
        let mut alike: HashMap<String, usize> = HashMap::new();

        for node in nodes.iter().filter(|node| !node.broken) {
            let NodeKind::Script(code) = &node.kind else { continue };
            let is_test = node.keyword() == "test";
            let script = self.script(code, if is_test { Purpose::Test } else { Purpose::Handler });
            if let Some(script) = &script {
                self.refuse_sign(script, "this code runs once for the whole program");
            }

            if is_test {
                match &node.atoms[..] {
                    [only] if let AtomKind::Text(name) = &only.kind => {
                        tests.extend(script.map(|script| Test { name: name.clone(), span: only.span.clone(), script }))
                    }
                    _ => self.problems.push(node.malformed("a test needs a name in quotes")),
                }
            } else if let (Some((trigger, key)), Some(script)) = (self.trigger(node, sources), script) {
                let count = alike.entry(key.clone()).or_default();
                *count += 1;
                handlers.push(Handler {
                    trigger,
                    script,
                    key: if *count == 1 { key } else { format!("{key} #{count}") },
                });
            }
        }
        (handlers, tests)
    }

    /// The trigger, and its spelling. State files hold that of an `at`, so it must never change.
    fn trigger(&mut self, node: &Node, sources: &Slice<SourceId, Source>) -> Option<(Trigger, String)> {
        match (node.keyword(), &node.atoms[..]) {
            ("every", [_]) => self
                .duration(Some(node), 10)
                .map(|period| (Trigger::Every(period), format!("every {}", period.as_millis()))),
            ("on", [source]) => self.source_index(source, sources).map(|source| (Trigger::On(source), "on".to_owned())),
            ("at", [_, ..]) => {
                let (atoms, or_later) = match &node.atoms[..] {
                    [times @ .., or, later]
                        if !times.is_empty() && (or.word(), later.word()) == (Some("or"), Some("later")) =>
                    {
                        (times, true)
                    }
                    times => (times, false),
                };
                let spelling: Vec<&str> = atoms.iter().map(|atom| atom.span.text()).collect();
                self.windows(atoms, true)
                    .map(|times| (Trigger::At { times, or_later }, format!("at {}", spelling.join(" "))))
            }
            (keyword, _) => {
                self.problems.push(node.malformed(format!("`{keyword}` does not say when to run")));
                None
            }
        }
    }
}
