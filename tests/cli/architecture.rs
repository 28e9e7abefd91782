//! Each stage uses only the stages before it, and no files use one another in a circle.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::{files_under, repository};

#[test]
fn no_module_uses_a_later_one() {
    let root = std::fs::read_to_string(repository().join("src/lib.rs")).unwrap();
    let stages: Vec<&str> = root.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    assert!(stages.len() > 20);
    for file in files_under("src", "rs") {
        let name = file.strip_prefix(repository().join("src")).unwrap().with_extension("");
        let Some(rank) = stages.iter().position(|stage| name.starts_with(stage)) else { continue };
        let text = std::fs::read_to_string(&file).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for later in stages[rank + 1..].iter().filter(|_| !name.iter().any(|part| part == "tests")) {
            let uses = ["::", ";"].iter().any(|end| code.contains(&format!("crate::{later}{end}")));
            assert!(!uses, "{} uses {later}", name.display());
        }
    }
}

/// A module's path from the crate's root.
type Module = Vec<String>;

/// The paths that a file names from `crate` or `super`, with each item of a `{…}` list on its own.
fn named_in(code: &str, module: &Module) -> Vec<Module> {
    let is_in_path = |c: char| c.is_alphanumeric() || "_:".contains(c);
    let starts = code.match_indices("crate::").chain(code.match_indices("super::"));
    let mut paths = Vec::new();

    for (start, _) in starts.filter(|(start, _)| !code[..*start].ends_with(is_in_path)) {
        let (stem, rest) = code[start..].split_at(code[start..].find(|c| !is_in_path(c)).unwrap());
        let list = rest.strip_prefix('{').map_or("", |rest| rest.split_once('}').unwrap().0);
        for item in list.split(',') {
            let mut path = module.clone();
            for part in format!("{stem}{}", item.trim()).split("::") {
                match part {
                    "crate" => path.clear(),
                    "super" => drop(path.pop()),
                    _ => path.push(part.to_owned()),
                }
            }
            paths.push(path);
        }
    }
    paths
}

/// A folder counts as one file among its neighbours. A file may use its own folder's `mod.rs`.
#[test]
fn no_files_use_one_another_in_a_circle() {
    let mut code_of: BTreeMap<Module, String> = BTreeMap::new();
    for file in files_under("src", "rs") {
        let name = file.strip_prefix(repository().join("src")).unwrap().with_extension("");
        let module: Module =
            name.iter().map(|part| part.to_str().unwrap().to_owned()).filter(|part| part != "mod").collect();
        if !module.iter().any(|part| part.starts_with("test")) {
            let text = std::fs::read_to_string(&file).unwrap();
            code_of.insert(module, text.split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned());
        }
    }

    let mut uses: BTreeSet<(Module, Module)> = BTreeSet::new();
    for (module, code) in &code_of {
        for path in named_in(code, module) {
            let common = module.iter().zip(&path).take_while(|(own, other)| own == other).count();
            if let (Some(user), Some(used)) = (module.get(..=common), path.get(..=common)) {
                uses.insert((user.to_vec(), used.to_vec()));
            }
        }
    }
    assert!(uses.len() > 200);

    // What uses nothing, or is used by nothing, is in no circle.
    loop {
        let before = uses.clone();
        uses.retain(|(user, used)| {
            before.iter().any(|(other, _)| other == used) && before.iter().any(|(_, other)| other == user)
        });
        if uses.len() == before.len() {
            break;
        }
    }
    let circles: Vec<String> =
        uses.iter().map(|(user, used)| format!("{} uses {}", user.join("/"), used.join("/"))).collect();
    assert_eq!(circles, [""; 0]);
}
