//! Reads a program's files, following `use`.

use std::collections::HashSet;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use super::Checker;
use crate::data;
use crate::diagnostic::{Diagnostic, Problem, SourceFile, Span};
use crate::limits;
use crate::syntax::{self, AtomKind, Node, NodeKind};

/// What every program has without asking.
pub(crate) const PRELUDE: &[(&str, &str)] = &[
    ("layouts.sign", include_str!("../../stdlib/layouts.sign")),
    ("tokens.sign", include_str!("../../stdlib/tokens.sign")),
    ("glyphs.sign", include_str!("../../stdlib/glyphs.sign")),
    ("numbers.rhai", include_str!("../../stdlib/numbers.rhai")),
];

pub(crate) const MODULES: &[(&str, &str)] = &[
    ("std.air", include_str!("../../stdlib/air.sign")),
    ("std.parking", include_str!("../../stdlib/parking.sign")),
    ("std.production", include_str!("../../stdlib/production.sign")),
];

pub(super) struct Loaded {
    pub root: Span,
    /// The declarations of all the files, each file's at the place of its `use`.
    pub nodes: Vec<Node>,
    /// The code of each `fn` and `.rhai` file, the built-in ones first.
    pub functions: Vec<Span>,
    seen: HashSet<PathBuf>,
    /// The files whose `use` is being followed.
    open: Vec<PathBuf>,
}

/// It is the same for every check, and longer than most programs.
static PARSED_PRELUDE: LazyLock<Vec<ParsedFile>> =
    LazyLock::new(|| PRELUDE.iter().map(|(name, text)| ParsedFile::of(&built_in(name, text))).collect());

#[derive(Clone)]
enum ParsedFile {
    Functions(Span),
    Declarations { nodes: Vec<Node>, problems: Vec<Diagnostic> },
}

impl ParsedFile {
    fn of(file: &Span) -> Self {
        if file.file.path.extension().is_some_and(|extension| extension == "rhai") {
            return Self::Functions(file.clone());
        }

        let mut problems = Vec::new();
        let mut nodes = syntax::parse(file, &mut problems);
        nodes.retain(|node| !matches!(node.kind, NodeKind::Comment));
        Self::Declarations { nodes, problems }
    }
}

fn built_in(name: &str, text: &str) -> Span {
    // A checkout on Windows may have given the library CRLF.
    Span::whole(SourceFile { path: name.into(), text: text.replace('\r', ""), built_in: true })
}

/// The path that `written` means in the file of `span`.
pub(super) fn beside(span: &Span, written: &str) -> PathBuf {
    span.file.path.parent().unwrap_or(Path::new("")).join(written)
}

/// A program file's text, however it was saved.
pub(crate) fn source_file(path: &Path, bytes: &[u8]) -> Result<Span, String> {
    Ok(Span::whole(SourceFile { path: path.to_owned(), text: data::text::decode(bytes, None)?, built_in: false }))
}

impl Checker<'_> {
    pub(super) fn load(&mut self, path: &Path) -> Option<Loaded> {
        let root = self.read_code(path).map_err(|problem| self.problems.push(problem.unplaced())).ok()?;
        let identity = self.files.identity(path);
        let mut loaded = Loaded {
            root: root.clone(),
            nodes: Vec::new(),
            functions: Vec::new(),
            seen: [identity.clone()].into(),
            open: vec![identity],
        };

        for file in PARSED_PRELUDE.iter() {
            self.include(file.clone(), &mut loaded);
        }
        self.include(ParsedFile::of(&root), &mut loaded);

        loaded.functions.sort_by_key(|code| !code.file.built_in);
        Some(loaded)
    }

    /// A file that the program names; it is watched from now on, even if it is missing.
    pub(super) fn read_file<T>(
        &mut self,
        path: &Path,
        limit: usize,
        parse: impl FnOnce(&[u8]) -> Result<T, String>,
    ) -> Result<T, Problem> {
        if !self.paths.iter().any(|known| known == path) {
            self.paths.push(path.to_owned());
        }
        let cannot = |why: String, help: &str| Problem::new(format!("cannot read {}: {why}", path.display()), help);
        let read = self.files.read(path, limit);
        read.as_ref().ok().hash(&mut self.digest);
        let bytes = read.map_err(|error| {
            cannot(error.to_string(), "check the path; in a program it is relative to the file that names it")
        })?;
        parse(&bytes).map_err(|why| cannot(why, "correct the file and save it again"))
    }

    fn read_code(&mut self, path: &Path) -> Result<Span, Problem> {
        self.read_file(path, limits::PROGRAM_BYTES, |bytes| match source_file(path, bytes)? {
            file if file.text().trim().is_empty() => Err("it is empty".into()),
            file => Ok(file),
        })
    }

    fn include(&mut self, file: ParsedFile, loaded: &mut Loaded) {
        let (nodes, problems) = match file {
            ParsedFile::Functions(code) => return loaded.functions.push(code),
            ParsedFile::Declarations { nodes, problems } => (nodes, problems),
        };
        self.problems.extend(problems);

        for node in nodes {
            match node.keyword() {
                "use" | "fn" if node.broken => {}
                "use" => {
                    if let Err(problem) = self.follow(&node, loaded) {
                        self.error(&node.value_span(), problem);
                    }
                }
                "fn" => loaded.functions.push(node.span),
                _ => loaded.nodes.push(node),
            }
        }
    }

    fn follow(&mut self, node: &Node, loaded: &mut Loaded) -> Result<(), Problem> {
        let [atom] = &node.atoms[..] else {
            return Err(Problem::new(
                "`use` takes one file or module",
                "write use \"common.sign\", or use std.parking",
            ));
        };
        let AtomKind::Text(written) = &atom.kind else {
            let name = atom.span.text();
            if name.ends_with(".sign") || name.ends_with(".rhai") {
                return Err(Problem::new("a file's name goes in quotes", format!("write use \"{name}\"")));
            }
            let text = crate::program::look::choice("module", name, MODULES)?;
            if loaded.seen.insert(name.into()) {
                self.include(ParsedFile::of(&built_in(name, text)), loaded);
            }
            return Ok(());
        };
        let path = beside(&atom.span, written);
        let identity = self.files.identity(&path);
        if loaded.open.contains(&identity) {
            return Err(Problem::new(
                format!("{} uses itself", path.display()),
                "remove this `use`; every name is visible in every file anyway",
            ));
        }
        if loaded.open.len() > limits::USE_DEPTH || loaded.seen.len() >= limits::PROGRAM_FILES {
            let message = format!(
                "a program may have {} files, and `use` may nest {} deep",
                limits::PROGRAM_FILES,
                limits::USE_DEPTH
            );
            return Err(Problem::new(message, "merge some of the files"));
        }
        if loaded.seen.insert(identity.clone()) {
            let file = self.read_code(&path)?;
            loaded.open.push(identity);
            self.include(ParsedFile::of(&file), loaded);
            loaded.open.pop();
        }
        Ok(())
    }
}
