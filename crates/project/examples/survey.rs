//! Reads the C files under a folder, and lists all that was not understood in them.
//!
//!     cargo run --release -p katdiff-project --example survey -- FOLDER [FILE_IN_FOLDER...]

use katdiff_c_syntax::{Role, Unit};
use katdiff_project::files::has_extension;
use katdiff_project::headers::{Disk, Project, Reach, Search};
use katdiff_project::tree::{Folder, Tree};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::time::Instant;

fn findings(unit: &Unit) -> Vec<String> {
    let mut found: Vec<_> = unit
        .faults
        .iter()
        .map(|fault| format!("FAULT {}:{}: {}", unit.files[0].path, fault.line, fault.message))
        .collect();
    let mut variants = BTreeMap::<_, usize>::new();
    for function in unit.functions.iter().chain(&unit.objects) {
        let path = &unit.files[function.file].path;
        *variants.entry((path, function.lines.0, &function.name)).or_default() += 1;
        found.extend(function.fault.iter().map(|fault| format!("FAULT {path}:{}: {}", fault.line, fault.message)));
        for (when, obstacle) in &function.obstacles {
            let kind = if unit.conditions.holds_here(*when) { "OBSTACLE" } else { "ELSEWHERE" };
            found.push(format!("{kind} {path}:{}: {}", obstacle.line, obstacle.message));
        }
    }
    let many = variants.into_iter().filter(|(_, count)| *count > 4);
    found.extend(many.map(|((path, line, name), count)| format!("VARIANTS {path}:{line}: {count} of {name}")));
    let unexplained = unit.items.iter().filter(|item| item.role == Role::Unexplained && !item.text.starts_with('#'));
    found.extend(unexplained.map(|item| format!("ITEM {}:{}: {}", unit.files[item.file].path, item.line, item.text)));
    found
}

fn main() {
    let mut arguments = std::env::args_os().skip(1).map(PathBuf::from);
    let folder = arguments.next().expect("a folder is given");
    let (tree, disk) = (Folder::new(&folder), Disk::default());
    let project = Project::on_disk(&tree, &folder, &folder, Reach::WholeTree);
    let mut sources: Vec<_> = arguments.collect();
    if sources.is_empty() {
        sources.extend(tree.files().iter().filter(|path| has_extension(path, &["c"])).cloned());
    }
    let (mut seen, mut times, mut functions) = (BTreeSet::new(), Vec::new(), 0);
    for path in &sources {
        let (text, start) = (tree.read(path).expect("the file can be read"), Instant::now());
        let unit = Unit::read(&project.name(path), &text, &Search::new(&project, &disk, path, &[], None));
        times.push((start.elapsed(), path));
        functions += unit.iter().flat_map(|unit| &unit.functions).filter(|function| function.file == 0).count();
        let found =
            unit.map_or_else(|error| vec![format!("ERROR {}: {error}", path.display())], |unit| findings(&unit));
        found.into_iter().filter(|line| seen.insert(line.clone())).for_each(|line| println!("{line}"));
    }
    times.sort();
    let (total, last) = (times.iter().map(|each| each.0).sum::<std::time::Duration>(), times.len() - 1);
    let (median, slowest) = (times[last / 2].0, times[last]);
    println!("{} files, {functions} functions: {total:.1?}, median {median:.1?}, slowest {slowest:.1?}", times.len());
}
