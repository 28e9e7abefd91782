//! Each stage uses only the stages before it.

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
