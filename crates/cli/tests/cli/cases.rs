//! Runs files of cases. Each case has a name, fields such as `want:`, `build:`, `run:` and `says:`, and files.

use crate::Desk;

/// Its name, the outcomes that are right, and the outcome.
pub type Case = (String, String, &'static str);

/// A desk's path has spaces, which a case's unquoted `$PWD` must keep.
const BEFORE_BUILD: &str = "IFS=; export GIT_{AUTHOR,COMMITTER}_{NAME,EMAIL}=case";

fn run_one(case: &str) -> Case {
    let (mut parts, desk) = (case.split("\n--- "), Desk::new());
    let head = parts.next().unwrap();
    for (name, text) in parts.map(|part| part.split_once('\n').unwrap()) {
        desk.write(name, format!("{text}\n"));
    }
    let field = |name| head.lines().find_map(|line| line.strip_prefix(name));
    field("build: ").into_iter().for_each(|build| _ = desk.expect(0, &format!("{BEFORE_BUILD};  {build}")));
    let ran = desk.run(&format!("katdiff {}", field("run: ").unwrap_or("check left.c right.c")));
    let outcome = ["equivalent", "different", "error", "unknown"].get(ran.code as usize).unwrap_or(&"crash");
    let is_said = field("says: ").is_none_or(|text| ran.output.contains(text) || ran.errors.contains(text));
    let (name, wanted) = (head.lines().next().unwrap(), field("want: ").unwrap());
    (name.into(), wanted.into(), if is_said { outcome } else { "other words" })
}

pub fn run(text: &str) -> Vec<Case> {
    let found: Vec<_> = format!("\n{text}").split("\n=== ").skip(1).map(run_one).collect();
    assert!(!found.is_empty());
    found
}

#[track_caller]
fn assert_all_right(mut all: Vec<Case>) {
    all.retain(|(_, wanted, outcome)| !wanted.contains(outcome));
    assert!(all.is_empty(), "{all:#?}");
}

#[test]
fn names_and_spellings_count_only_where_a_run_can_tell() {
    assert_all_right(run(include_str!("spellings.txt")));
}

#[test]
fn what_linkers_targets_and_settings_can_tell_apart_does_not_pass() {
    assert_all_right(run(include_str!("linkage.txt")));
}

#[test]
fn changes_that_could_hide_are_reported_and_their_harmless_neighbours_are_not() {
    assert_all_right(run(include_str!("silent-changes.txt")));
}
