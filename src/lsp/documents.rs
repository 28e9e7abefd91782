//! The editor's open files, and what can be said of them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use gen_lsp_types::{
    self as lsp, CompletionItem, DiagnosticSeverity, DocumentFormattingParams, Hover, Location, MarkupContent,
    MarkupKind, PublishDiagnosticsParams, TextDocumentPositionParams, TextEdit, Uri,
};
use url::Url;

use super::assist::Cursor;
use super::position;
use crate::check::load::source_file;
use crate::check::property::Block;
use crate::check::{Checked, Files, Options, check};
use crate::diagnostic::Diagnostic;
use crate::host::disk::{Disk, Overlay};
use crate::host::machine;
use crate::syntax;

pub(super) struct Documents {
    open: HashMap<Uri, PathBuf>,
    texts: Overlay,
    options: Options,
}

impl Documents {
    pub(super) fn new() -> Self {
        Self {
            open: HashMap::new(),
            texts: Overlay::default(),
            options: Options { offline: true, ..machine::options() },
        }
    }

    pub(super) fn set(&mut self, uri: &Uri, text: String) {
        let path = Url::parse(&uri.0).ok().and_then(|url| url.to_file_path().ok());
        let path = Disk.identity(&path.unwrap_or_else(|| uri.0.replace(['/', ':'], "-").into()));

        self.texts.0.insert(path.clone(), text);
        self.open.insert(uri.clone(), path);
    }

    pub(super) fn close(&mut self, uri: &Uri) {
        if let Some(path) = self.open.remove(uri) {
            self.texts.0.remove(&path);
        }
    }

    fn document(&self, uri: &Uri) -> Option<(&Path, &str)> {
        let path = self.open.get(uri)?;
        Some((path, self.texts.0.get(path)?))
    }

    /// Checks the program that a file belongs to: itself, or if it has no device, one beside or above it that uses it.
    fn check(&self, path: &Path) -> Checked {
        let own = check(path, &self.texts, &self.options);
        let is_device = |keyword: &str| matches!(Block::of(keyword), Some(Block::Sign | Block::Counter));
        if own.declared.iter().any(|(keyword, _)| is_device(keyword.as_str())) {
            return own;
        }

        let nearby = path
            .ancestors()
            .skip(1)
            .take(2)
            .filter_map(|folder| folder.read_dir().ok())
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        let programs = self
            .open
            .values()
            .cloned()
            .chain(nearby)
            .filter(|other| other != path && other.extension().is_some_and(|extension| extension == "sign"));

        let mut users = programs.take(32).map(|other| check(&other, &self.texts, &self.options));
        users.find(|checked| checked.files.iter().any(|file| Disk.identity(file) == path)).unwrap_or(own)
    }

    /// One file's edit can mend or break another that uses it. Those of the `first` come first.
    pub(super) fn all_diagnostics(&self, first: &Uri) -> Vec<PublishDiagnosticsParams> {
        let mut documents: Vec<(&Uri, &PathBuf)> = self.open.iter().collect();
        documents.sort_by_key(|&(uri, _)| uri != first);

        let published = |(uri, path): (&Uri, &PathBuf)| PublishDiagnosticsParams {
            uri: uri.clone(),
            version: None,
            diagnostics: self.diagnostics(path),
        };
        documents.into_iter().map(published).collect()
    }

    fn diagnostics(&self, path: &Path) -> Vec<lsp::Diagnostic> {
        let Some(text) = self.texts.0.get(path).filter(|text| !text.trim().is_empty()) else { return Vec::new() };

        let convert = |problem: &Diagnostic| {
            let here = problem.span.as_ref().filter(|span| Disk.identity(&span.file.path) == path);
            let help = problem.help.as_ref().map_or(String::new(), |help| format!("\n{help}"));
            let message = if here.is_some() { format!("{}{help}", problem.message) } else { problem.one_line() };

            lsp::Diagnostic {
                range: here.map_or_else(|| position::whole(""), |span| position::range(span, text)),
                severity: Some(if problem.is_error { DiagnosticSeverity::Error } else { DiagnosticSeverity::Warning }),
                source: Some("signscript".into()),
                message: message.into(),
                code: None,
                code_description: None,
                tags: None,
                related_information: None,
                data: None,
            }
        };
        self.check(path).diagnostics.iter().map(convert).collect()
    }

    fn cursor(&self, place: &TextDocumentPositionParams) -> Option<Cursor> {
        let (path, text) = self.document(&place.text_document.uri)?;
        Some(Cursor::new(text, position::offset(text, place.position), self.check(path).declared))
    }

    pub(super) fn completions(&self, place: &TextDocumentPositionParams) -> Option<Vec<CompletionItem>> {
        Some(self.cursor(place)?.completions())
    }

    pub(super) fn hover(&self, place: &TextDocumentPositionParams) -> Option<Hover> {
        let content = MarkupContent { kind: MarkupKind::Markdown, value: self.cursor(place)?.explanation()? };
        Some(Hover { contents: content.into(), range: None })
    }

    pub(super) fn definition(&self, place: &TextDocumentPositionParams) -> Option<Location> {
        let cursor = self.cursor(place)?;
        let (_, span) = cursor.declaration().filter(|(_, span)| !span.file.built_in)?;
        let path = Disk.identity(&span.file.path);

        let uri = match self.open.iter().find(|(_, open)| **open == path) {
            Some((uri, _)) => uri.clone(),
            None => Uri(Url::from_file_path(&path).ok()?.into()),
        };
        Some(Location { uri, range: position::range(span, self.texts.0.get(&path).unwrap_or(&span.file.text)) })
    }

    pub(super) fn formatted(&self, wanted: &DocumentFormattingParams) -> Option<Vec<TextEdit>> {
        let (path, text) = self.document(&wanted.text_document.uri)?;
        let tidy = syntax::format::format(&source_file(path, text.as_bytes()).ok()?).ok()?;
        let tidy = if text.contains("\r\n") { tidy.replace('\n', "\r\n") } else { tidy };

        Some(if tidy == text { Vec::new() } else { vec![TextEdit { range: position::whole(text), new_text: tidy }] })
    }
}
