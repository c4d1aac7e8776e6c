//! The shape of the source: no files of a crate import each other, directly or in a longer circle.

use crate::checkout;
use katdiff_project::files;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// The paths of a `use` tree such as `a::{b, c::{d, e}}`.
fn paths(tree: &str) -> Vec<Vec<&str>> {
    let (mut found, mut open, mut path) = (Vec::new(), vec![Vec::new()], Vec::new());
    for piece in tree.split_inclusive(['{', '}', ',']) {
        let names: Vec<_> =
            piece.trim_matches(|c| "{}, \n".contains(c)).split("::").filter(|n| !n.is_empty()).collect();
        path.extend(&names);
        if piece.ends_with('{') {
            open.push(path.clone());
            continue;
        }
        found.extend((!names.is_empty()).then(|| path.clone()));
        if piece.ends_with('}') {
            open.pop();
        }
        path.clone_from(open.last().unwrap());
    }
    found
}

/// The files that a file's `use` lines lead to.
fn imports(root: &Path, file: &Path) -> BTreeSet<PathBuf> {
    let own = if file.ends_with("mod.rs") { file.parent().unwrap().into() } else { file.with_extension("") };
    let file_of =
        |module: &Path| [module.with_extension("rs"), module.join("mod.rs")].into_iter().find(|f| f.is_file());
    let text = files::read(file).unwrap();
    let uses = ["\nuse ", "\npub use ", "\npub(crate) use ", "\npub(super) use "]
        .iter()
        .flat_map(|start| text.split(start).skip(1));
    let targets = uses.flat_map(|rest| paths(rest.split(';').next().unwrap())).filter_map(|path| {
        let (start, rest) = match path[0] {
            "crate" => (root, &path[1..]),
            "super" => (own.parent()?, &path[1..]),
            first => (own.join(first).with_extension("rs").is_file().then_some(&*own)?, &path[..]),
        };
        let item = start.join(PathBuf::from_iter(rest));
        Some(item.ancestors().take_while(|module| *module != root).find_map(file_of).unwrap_or(root.into()))
    });
    targets.collect()
}

#[test]
fn imports_go_one_way() {
    let mut found = 0;
    for entry in std::fs::read_dir(checkout().join("crates")).unwrap() {
        let root = entry.unwrap().path().join("src");
        let sources = files::under(&root).into_iter().filter(|file| files::has_extension(file, &["rs"]));
        let mut left: BTreeMap<_, _> = sources.map(|file| (file.clone(), imports(&root, &file))).collect();
        found += left.values().flatten().count();
        assert_eq!(left.iter().find(|(_, imported)| imported.contains(&root)), None, "imports from the top");
        while let Some(leaf) = left.keys().find(|file| left[*file].iter().all(|other| !left.contains_key(other))) {
            left.remove(&leaf.clone());
        }
        assert!(left.is_empty(), "a circle among {:#?}", left.keys());
    }
    assert!(found > 800, "only {found} imports were found");
}
