//! The one style of `signscript fmt`.
//!
//! Only white space and the separators between properties change. A block that was written on one
//! line stays there if it fits, and rhai code is re-indented but otherwise left as written.

use unicode_width::UnicodeWidthStr;

use super::{Atom, AtomKind, Node, NodeKind, parse};
use crate::diagnostic::{Diagnostic, Span};

const INDENT: &str = "  ";
const LINE_WIDTH: usize = 120;

/// The file in the standard style, or its syntax errors.
pub(crate) fn format(file: &Span) -> Result<String, Vec<Diagnostic>> {
    let mut problems = Vec::new();
    let nodes = parse(file, &mut problems);
    if !problems.is_empty() {
        super::name_causes(&mut problems);
        return Err(problems);
    }
    let text = lines(&nodes, 0);
    Ok(if text.is_empty() { text } else { text + "\n" })
}

fn between<'a>(before: &'a Span, after: &Span) -> &'a str {
    before.file.text.get(before.end..after.start).unwrap_or("")
}

/// One node to a line, keeping single blank lines and comments at the ends of lines.
fn lines(nodes: &[Node], depth: usize) -> String {
    let mut text = String::new();
    for (index, node) in nodes.iter().enumerate() {
        let breaks = index.checked_sub(1).map(|before| between(&nodes[before].span, &node.span).matches('\n').count());
        match breaks {
            Some(0) if matches!(node.kind, NodeKind::Comment) => text.push_str(separator(&nodes[index - 1], node)),
            _ => text.extend(["\n".repeat(breaks.map_or(0, |breaks| breaks.clamp(1, 2))), INDENT.repeat(depth)]),
        }
        text += &node_text(node, depth);
    }
    text
}

/// What goes between a node and a comment on its line. A bare expression would swallow a `/* */`.
fn separator(node: &Node, comment: &Node) -> &'static str {
    let bare =
        node.atoms.last().is_some_and(|last| matches!(&last.kind, AtomKind::Code(code) if code.end == last.span.end));
    if bare && comment.span.text().starts_with("/*") { "; " } else { " " }
}

fn node_text(node: &Node, depth: usize) -> String {
    // How much of a continued string's indent counts depends on the column of its quote.
    if matches!(node.kind, NodeKind::Script(_)) && node.span.text().contains("\\\n") {
        return node.span.text().to_owned();
    }

    let colon = matches!(node.kind, NodeKind::Property);
    let head = format!("{}{}{}", node.keyword(), if colon { ":" } else { "" }, heading(node, depth));
    let outer = INDENT.repeat(depth);
    let one_line = !node.span.text().contains('\n');

    let (inline, block) = match &node.kind {
        NodeKind::Block(entries) => {
            let simple = entries.iter().all(|entry| matches!(entry.kind, NodeKind::Property));
            let inline = || entries.iter().map(|entry| node_text(entry, 0)).collect::<Vec<_>>().join("; ");
            ((entries.is_empty() || (one_line && simple)).then(inline), lines(entries, depth + 1))
        }
        NodeKind::Script(code) => {
            let fits = code.text().is_empty() || (one_line && !code.text().contains("//"));
            (fits.then(|| code.text().to_owned()), INDENT.repeat(depth + 1) + reindent(code.text(), depth + 1).as_str())
        }
        _ => return head,
    };
    match inline {
        Some(inline) if inline.is_empty() => format!("{head} {{}}"),
        Some(inline) if outer.len() + head.width() + inline.width() + 5 <= LINE_WIDTH => {
            format!("{head} {{ {inline} }}")
        }
        _ => format!("{head} {{\n{block}\n{outer}}}"),
    }
}

/// The atoms with single spaces between them, and any comments that stood among them.
fn heading(node: &Node, depth: usize) -> String {
    let mut text = String::new();
    let mut previous = &node.keyword;
    for atom in &node.atoms {
        let gap = between(previous, &atom.span);
        text += &comments_in(gap);
        if gap.contains('\n') {
            text.extend(["\n", &INDENT.repeat(depth + 1)]);
        } else if !atom.is_comma() {
            text.push(' ');
        }
        text += &atom_text(atom, depth);
        previous = &atom.span;
    }
    let tail = &node.span.file.text[previous.end.min(node.span.end)..node.span.end];
    let before_brace = match &node.kind {
        NodeKind::Block(_) | NodeKind::Script(_) => &tail[..brace_after_comments(tail)],
        _ => tail,
    };
    text + comments_in(before_brace).as_str()
}

fn comments_in(gap: &str) -> String {
    let comments = gap.trim_start().trim_start_matches(':').trim();
    if comments.is_empty() { String::new() } else { format!(" {}", comments.replace('\n', " ")) }
}

fn brace_after_comments(text: &str) -> usize {
    let mut at = 0;
    loop {
        let rest = text[at..].trim_start();
        match rest.strip_prefix("/*").and_then(|comment| comment.find("*/")) {
            Some(end) => at = text.len() - rest.len() + end + 4,
            None => return text.len() - rest.len(),
        }
    }
}

fn atom_text(atom: &Atom, depth: usize) -> String {
    match &atom.kind {
        AtomKind::Code(code) if *code != atom.span && !atom.span.text().contains('\n') => {
            format!("{{{}}}", code.text())
        }
        AtomKind::Code(_) => reindent(atom.span.text(), depth),
        _ => atom.span.text().to_owned(),
    }
}

/// Indents each line after the first by how many lines above it left a bracket open.
fn reindent(code: &str, depth: usize) -> String {
    // White space inside these is content.
    if ["`", "#\"", "/*", "\\\n"].iter().any(|mark| code.contains(mark)) {
        return code.to_owned();
    }

    let mut text = String::new();
    let mut open: Vec<usize> = Vec::new();
    for (index, line) in code.lines().map(str::trim).enumerate() {
        let mut level = open.last().map_or(0, |outer| outer + 1);
        for (at, bracket) in brackets(line) {
            if "([{".contains(bracket) {
                open.push(level);
            } else if let Some(outer) = open.pop()
                && line[..at].chars().all(|c| ")]}".contains(c))
            {
                level = outer;
            }
        }

        let continues =
            line.starts_with(['.', '+']) || ["&&", "||", "??"].iter().any(|operator| line.starts_with(operator));
        if index > 0 && !(line.is_empty() && text.ends_with('\n')) {
            text.push('\n');
        }
        if index > 0 && !line.is_empty() {
            text += &INDENT.repeat(depth + level + usize::from(continues));
        }
        text += line;
    }
    text
}

/// The brackets of a line that are outside its strings and its comment.
fn brackets(line: &str) -> Vec<(usize, char)> {
    let mut found = Vec::new();
    let mut quote = None;
    let mut escaped = false;

    for (at, character) in line.char_indices() {
        match (quote, character) {
            (Some(open), _) if character == open && !escaped => quote = None,
            (None, '"' | '\'') => quote = Some(character),
            (None, '/') if line[at..].starts_with("//") => break,
            (None, '(' | '[' | '{' | ')' | ']' | '}') => found.push((at, character)),
            _ => {}
        }
        escaped = character == '\\' && !escaped;
    }
    found
}
