//! The docs' programs work, and their references are complete.

use std::path::PathBuf;

use crate::support::{Project, files_under, repository};

fn pages() -> Vec<PathBuf> {
    [files_under("docs", "md"), ["README.md", "CONTRIBUTING.md"].map(|name| repository().join(name)).into()].concat()
}

fn read(path: impl AsRef<std::path::Path>) -> String {
    std::fs::read_to_string(repository().join(path)).unwrap()
}

/// The commands that a help text lists.
pub fn commands(help: &str) -> Vec<String> {
    let listed = help.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    let names = listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
    names.filter(|&name| name != "help").map(str::to_owned).collect()
}

/// A block whose fence names a file, as in `csv aisles.csv`, is saved for the programs of its page.
#[test]
fn every_sign_block_checks_and_passes_its_tests() {
    let mut programs = 0;
    for page in pages() {
        let (project, text) = (Project::empty(), read(&page));
        let blocks: Vec<(&str, &str)> =
            text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')).collect();
        for (name, content) in blocks.iter().filter_map(|(fence, content)| Some((fence.split_once(' ')?.1, content))) {
            project.write(name, content);
        }
        for (_, block) in blocks.iter().filter(|block| block.0 == "sign") {
            let has_device =
                ["sign ", "signs ", "counter "].iter().any(|start| block.lines().any(|line| line.starts_with(start)));
            project
                .write("a.sign", format!("{}{block}", if has_device { "" } else { "sign entrance { size: 96x32 }\n" }));
            let ran = project.run(if block.contains("\ntest \"") { "test a.sign" } else { "check a.sign" });
            assert!(ran.code == Some(0) && ran.err.is_empty(), "{}\n{block}{}", page.display(), ran.err);
            programs += 1;
        }
    }
    assert!(programs > 10);
}

#[test]
fn every_link_leads_to_a_file() {
    for page in pages() {
        for target in read(&page).split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
            assert!(target.starts_with("http") || page.with_file_name(target).exists(), "{}: {target}", page.display());
        }
    }
}

#[test]
fn the_references_list_every_name() {
    let docs: String = pages().iter().map(read).collect();
    let project = Project::empty();
    let tables = [
        ("src/model/effect.rs", &["effect("][..]),
        ("stdlib/tokens.sign", &["token "]),
        ("stdlib/glyphs.sign", &["glyph "]),
        ("stdlib/layouts.sign", &["layout "]),
        ("stdlib/numbers.rhai", &["fn "]),
        ("stdlib/air.sign", &["fn "]),
        ("stdlib/parking.sign", &["fn "]),
        ("stdlib/production.sign", &["fn "]),
    ];
    let is_name = |c: char| c.is_ascii_alphanumeric() || "_-".contains(c);
    let mut names = commands(&project.run("--help").ok());
    for command in names.clone() {
        let help = project.run(&format!("{command} --help")).ok();
        names.extend(help.split(|c| !is_name(c)).filter(|word| word.starts_with("--")).map(str::to_owned));
    }
    names.extend(commands(&project.run("ctl --help").ok()));
    for (file, starts) in tables {
        let (text, before) = (read(file), names.len());
        let entries =
            text.lines().filter_map(|line| starts.iter().find_map(|start| line.trim_start().strip_prefix(start)));
        names.extend(
            entries.filter_map(|rest| rest.trim_start_matches('"').split(|c| !is_name(c)).next()).map(str::to_owned),
        );
        assert!(names.len() > before, "{file}");
    }
    let words: std::collections::HashSet<&str> = docs.split(|c| !is_name(c)).collect();
    names.retain(|name| !words.contains(name.as_str()));
    assert_eq!(names, [""; 0]);
}
