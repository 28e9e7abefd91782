//! From files to a [`Program`], reporting everything that would go wrong on a sign.

mod calendar;
mod constants;
mod devices;
mod fitness;
mod fleet;
mod fleet_table;
mod globals;
mod handlers;
mod layouts;
pub(crate) mod load;
mod properties;
pub(crate) mod property;
mod reach;
mod screens;
mod slips;
mod sources;
mod text;
mod turns;
mod values;
mod wiring;
mod zone;

#[cfg(test)]
mod tests;

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hasher};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use chrono_tz::Tz;

pub(crate) use fleet_table::KnownTables;

use crate::data::Account;
use crate::diagnostic::{Diagnostic, Problem, Span};
use crate::limits;
use crate::model::id::{List, SourceId};
use crate::model::link::Link;
use crate::program::Program;
use crate::protocol::Protocol;
use crate::script::{Compiler, Purpose, Script};
use crate::syntax::Node;

/// The checker's only way to the file system.
pub(crate) trait Files {
    /// A file's bytes; an error if it has more than `limit`.
    fn read(&self, path: &Path, limit: usize) -> io::Result<Vec<u8>>;

    /// The same for every path that leads to one file.
    fn identity(&self, path: &Path) -> PathBuf {
        path.to_owned()
    }
}

/// What the command line and the machine bring to a program.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    pub protocol: Option<Protocol>,
    /// For a device or a group.
    pub links: Vec<(String, Link)>,
    /// Every device is virtual.
    pub ignore_links: bool,
    /// No link will be opened, so an address may lack its environment variable.
    pub offline: bool,
    /// This build will run it later, so a kind of source that it lacks is an error even offline.
    pub runs_here: bool,
    /// The devices or groups to keep; empty for all.
    pub only: Vec<String>,
    pub environment: Arc<HashMap<String, String>>,
    /// The computer's zone, for a program that names none, or why that is not known.
    pub zone: Option<Result<Tz, String>>,
    /// For a program that is checked again and again.
    pub tables: Option<KnownTables>,
}

pub(crate) struct Checked {
    /// `None` if there are errors.
    pub program: Option<Program>,
    pub diagnostics: Vec<Diagnostic>,
    /// Names in the options that the program does not have.
    pub misuse: Vec<Problem>,
    /// Every file that was read or looked for.
    pub files: Vec<PathBuf>,
    /// Differs between two checks if what was read from those files does.
    pub digest: u64,
    /// Each declaration's keyword and name.
    pub declared: Vec<(String, Span)>,
    /// How each fleet's table and each list of dates was read.
    pub accounts: Vec<(PathBuf, Account)>,
}

struct Checker<'a> {
    files: &'a dyn Files,
    options: &'a Options,
    problems: Vec<Diagnostic>,
    misuse: Vec<Problem>,
    paths: Vec<PathBuf>,
    digest: DefaultHasher,
    declared: Vec<(String, Span)>,
    compiler: Compiler,
    scripts: Vec<Arc<Script>>,
    globals: globals::Globals,
    symbols: text::Symbols,
    accounts: Vec<(PathBuf, Account)>,
    zone: Tz,
}

pub(crate) fn check(path: &Path, files: &dyn Files, options: &Options) -> Checked {
    let mut checker = Checker {
        files,
        options,
        problems: Vec::new(),
        misuse: Vec::new(),
        paths: Vec::new(),
        digest: DefaultHasher::new(),
        declared: Vec::new(),
        compiler: Compiler::default(),
        scripts: Vec::new(),
        globals: globals::Globals::default(),
        symbols: text::Symbols::default(),
        accounts: Vec::new(),
        zone: Tz::UTC,
    };
    let program = checker.load(path).map(|loaded| checker.program(&loaded));
    let Checker { mut problems, misuse, paths, digest, declared, accounts, .. } = checker;

    crate::syntax::name_causes(&mut problems);

    let mut seen = HashSet::new();
    problems.retain(|problem| {
        seen.insert((problem.span.as_ref().map(|span| (Arc::as_ptr(&span.file), span.start)), problem.message.clone()))
    });

    let sound = misuse.is_empty() && !problems.iter().any(Diagnostic::is_error);
    problems.sort_by_cached_key(|problem| {
        problem.span.as_ref().map(|span| (paths.iter().position(|path| *path == span.file.path), span.start))
    });
    if problems.len() > limits::DIAGNOSTICS {
        let more = problems.split_off(limits::DIAGNOSTICS).len();
        problems.push(Diagnostic {
            is_error: !sound,
            ..Diagnostic::unplaced(format!("{more} more problems are not listed"))
        });
    }

    Checked {
        program: if sound { program } else { None },
        diagnostics: problems,
        misuse,
        files: paths,
        digest: digest.finish(),
        declared,
        accounts,
    }
}

impl Checker<'_> {
    fn program(&mut self, loaded: &load::Loaded) -> Program {
        let nodes = &loaded.nodes[..];
        let source_nodes = self.declare_globals(nodes);
        let functions = self.compiler.functions(&loaded.functions, &mut self.problems);
        self.declared.extend(functions.into_iter().map(|name| ("fn".to_owned(), name)));

        self.zone = self.zone(nodes);
        self.define_globals();
        self.declare_symbols(nodes);
        self.warn_of_slips(nodes);

        let mut devices = self.devices(nodes);
        if devices.all.is_empty() && !self.problems.iter().any(Diagnostic::is_error) {
            self.error(
                &loaded.root.slice(0..0),
                Problem::new("the program has no sign and no counter", "add one, as in sign lobby { size: 96x32 }"),
            );
        }

        let zone = self.zone;
        let sources: List<SourceId, _> =
            source_nodes.into_iter().map(|(node, global)| self.source(node, global, &devices, zone)).collect();
        let (screens, pages) = self.screens(nodes, &sources, &mut devices);
        let (handlers, tests) = self.handlers(nodes, &sources);
        let locality = self.locality(&screens, &sources);

        self.check_fitness(&devices.all, &screens, &pages);
        let (devices, device_names) = self.wire(devices);
        self.check_ports(&devices, &sources);
        self.check_client_ids(&sources);
        self.blame_last_commas(nodes);

        let (globals, order) = std::mem::take(&mut self.globals).finish();
        let program = Program {
            zone,
            devices,
            device_names,
            screens,
            pages,
            source_names: sources.iter_enumerated().map(|(id, source)| (source.name.clone(), id)).collect(),
            sources,
            globals,
            order,
            handlers,
            tests,
            library: self.compiler.library(),
            typed_glyphs: std::mem::take(&mut self.symbols.typed),
            pulses: std::mem::take(&mut self.compiler.pulses),
            environment: self.options.environment.clone(),
            named_variables: std::mem::take(&mut self.compiler.environment),
            locality,
        };
        self.check_port_needs(&program);
        program
    }

    fn error(&mut self, span: &Span, problem: Problem) {
        self.problems.push(problem.at(span));
    }

    fn warn(&mut self, span: &Span, problem: Problem) {
        self.problems.push(problem.warning_at(span));
    }

    /// Notes how a file was read, and warns of what is in doubt.
    fn account_for(&mut self, path: PathBuf, account: Account, named_at: &Span) {
        if !self.accounts.iter().any(|(known, said)| *known == path && *said == account) {
            self.problems.extend(account.warnings(&path, named_at));
            self.accounts.push((path, account));
        }
    }

    /// The value, or `None` once its problem has been reported at `span`.
    fn accept<T>(&mut self, span: &Span, result: Result<T, Problem>) -> Option<T> {
        result.map_err(|problem| self.error(span, problem)).ok()
    }

    fn script(&mut self, code: &Span, purpose: Purpose) -> Option<Arc<Script>> {
        if self.globals.uses_reserved_name(code) {
            return None;
        }

        let script = self.compiler.script(code, purpose, &mut self.problems)?;
        self.scripts.push(script.clone());
        Some(script)
    }

    /// The declarations with these keywords, in order, which share one set of names. A program's
    /// own takes the place of a built-in one. Unless they `have_more`, the name must stand alone.
    fn declarations<'n>(
        &mut self,
        nodes: &'n [Node],
        keywords: &[&str],
        have_more: impl Fn(&Node) -> bool,
    ) -> Vec<&'n Node> {
        let (mut found, mut places): (Vec<&Node>, HashMap<&str, usize>) = Default::default();
        for node in nodes.iter().filter(|node| keywords.contains(&node.keyword())) {
            let is_name = |word: &str| word.chars().all(|c| c.is_alphanumeric() || c == '_');
            let named = node.atoms.first().and_then(|atom| atom.word()).is_some_and(is_name);
            if !named || (node.atoms.len() > 1 && !have_more(node)) {
                if !node.broken {
                    self.problems.push(node.malformed(format!(
                        "this `{}` needs one name, made of letters, digits and `_`",
                        node.keyword()
                    )));
                }
                if !named {
                    continue;
                }
            }
            self.declared.push((node.keyword().to_owned(), node.name_span().clone()));
            match places.get(node.name()).map(|&index| &mut found[index]) {
                Some(first) if first.span.file.built_in => *first = node,
                Some(_) if node.span.file.built_in => {}
                Some(first) => {
                    let help = format!("rename one; the first is at {}", first.name_span());
                    self.error(node.name_span(), Problem::new(format!("`{}` is declared twice", node.name()), help));
                }
                None => {
                    places.insert(node.name(), found.len());
                    found.push(node);
                }
            }
        }
        found
    }
}
