//! Reviewing a branch: commit by commit, with intended changes, settings and SARIF.

use crate::{Desk, checkout};
use serde_json::Value;

const GIT: &str = "git -c user.name=A -c user.email=a@example.org";
const START: &str = "void put(int), trace(const char *, int);\nstatic int step(int n) { return n + 1; }\nvoid f(int n) { put(step(n)); }\n";

impl Desk {
    /// Replaces some text of `a.c`, and commits everything.
    fn commit_edit(&self, old: &str, new: &str, message: &str) -> &Self {
        self.write("r/a.c", self.read("r/a.c").replace(old, new));
        self.write("message", message);
        self.expect(0, &format!("cd r && git add -A && {GIT} commit -q --allow-empty -F ../message"));
        self
    }
}

fn started(files: &[(&str, &str)]) -> Desk {
    let desk = Desk::with(&[&[("r/a.c", START)], files].concat());
    desk.expect(0, "git init -q -b main r");
    desk.commit_edit("", "", "Start").expect(0, "cd r && git checkout -qb topic");
    desk
}

fn branch() -> Desk {
    let desk = started(&[]);
    desk.commit_edit("n + 1", "1 + n", "Refactor the step").commit_edit("1 + n", "2 + n", "Step further").commit_edit(
        "",
        "",
        "Clean up nothing",
    );
    desk
}

#[test]
fn each_commit_gets_one_line() {
    let desk = branch();
    let output = desk.expect(1, "cd r && katdiff git --each main..topic").output;
    let lines: Vec<&str> = output.lines().filter(|line| !line.starts_with(' ')).collect();
    assert!(lines[0].starts_with("equivalent: ") && lines[0].ends_with(" Refactor the step"), "{output}");
    assert!(lines[1].starts_with("different: ") && lines[2].ends_with("(affects no C)"), "{output}");
    assert!(
        lines[3].starts_with("2 equivalent, 1 different") && output.contains("  different: step in a.c"),
        "{output}"
    );
    desk.expect(0, "cd r && katdiff git --each main..topic --grep 'refactor|clean ?up'").says("2 equivalent");
    desk.expect(2, "cd r && katdiff git --each main").says("a range of commits");
    desk.expect(2, "cd r && katdiff git --each main.. --grep '('");
    let mut commits = desk.expect(1, "cd r && katdiff git --each main.. --json").column("commit");
    commits.dedup();
    assert_eq!(commits, Vec::from_iter(desk.expect(0, "cd r && git rev-list --reverse main..").output.lines()));
}

#[test]
fn shards_of_a_branch_are_merged() {
    let desk = branch();
    desk.run("cd r; for i in 1 2; do katdiff git --each main.. --json --shard $i/2 > ../$i.jsonl; done");
    assert_eq!(
        desk.expect(1, "katdiff merge 1.jsonl 2.jsonl").json(),
        desk.expect(1, "cd r && katdiff git --each main.. --json").json()
    );
    desk.expect(2, "katdiff merge 1.jsonl").says("a shard is missing");
}

#[test]
fn a_merge_that_was_edited_is_unknown() {
    let desk = started(&[]);
    desk.commit_edit("n + 1", "1 + n", "Refactor");
    desk.expect(
        0,
        &format!("cd r && git checkout -q main && git branch start && {GIT} merge -q --no-ff topic -m Merge"),
    );
    desk.expect(0, "cd r && katdiff git --each start..main");
    desk.expect(0, &format!("cd r && sed -i 's/1 + n/3 + n/' a.c && {GIT} commit -qa --amend --no-edit"));
    desk.expect(3, "cd r && katdiff git --each start..main").says("the merge has changes of its own");
}

#[test]
fn an_accepted_change_passes_and_its_callers_are_still_checked() {
    let desk = started(&[]);
    desk.commit_edit("n + 1", "n + 2", "Step further");
    let reports = desk.expect(0, "cd r && katdiff git main topic --accept step --json").json();
    assert!(
        matches!(&reports[..], [only] if only["accepted"] == true && only["verdict"] == "different"),
        "{reports:?}"
    );
    desk.commit_edit("n + 2", "n + 3", "Step yet further\n\nKatdiff-Accept: other, step\n");
    for range in ["main topic", "--each HEAD~.."] {
        desk.expect(0, &format!("cd r && katdiff git {range}")).says("accepted by a Katdiff-Accept trailer");
    }
    desk.commit_edit("step(n));", "step(-n));", "Slip")
        .expect(1, "cd r && katdiff git main topic")
        .says("different: f");
}

#[test]
fn ignored_calls_count_only_by_their_arguments() {
    let desk = started(&[]);
    desk.commit_edit("{ put", "{ trace(\"n\", n); put", "Log").expect(1, "cd r && katdiff git main topic");
    desk.expect(0, "cd r && katdiff git main topic --ignore-calls trace");
    desk.commit_edit("\", n);", "\", n++);", "Slip").expect(1, "cd r && katdiff git main topic --ignore-calls trace");
}

#[test]
fn settings_come_from_the_old_side() {
    let desk = started(&[("r/katdiff.toml", "ignore-calls = [\"trace\"]\n")]);
    desk.commit_edit("{ put", "{ trace(\"n\", n); put", "Log").expect(0, "cd r && katdiff git main topic");
    desk.write("r/katdiff.toml", "accept = [\"f\"]\n");
    desk.commit_edit("step(n));", "step(-n));", "Slip").expect(1, "cd r && katdiff git main topic");
    for (text, complaint) in [
        ("\ncommand = \"rm\"\n", "katdiff.toml:2: unknown field `command`"),
        ("sarif = \"../x.sarif\"", "a plain name"),
    ] {
        desk.write("r/katdiff.toml", text);
        desk.commit_edit("", "", "Set").expect(2, "cd r && katdiff git").says(complaint);
    }
}

#[test]
fn sarif_has_the_place_of_each_failure() {
    let desk = branch();
    desk.expect(1, "cd r && katdiff git main topic --sarif ../out.sarif");
    let log: Value = serde_json::from_str(&desk.read("out.sarif")).unwrap();
    let result = &log["runs"][0]["results"][0];
    assert!(log["version"] == "2.1.0" && result["ruleId"] == "different", "{log}");
    let place = &result["locations"][0]["physicalLocation"];
    assert!(place["artifactLocation"]["uri"] == "a.c" && place["region"]["startLine"] == 2, "{log}");
}

#[test]
#[ignore = "needs pre-commit"]
fn the_hook_stops_a_refactoring_that_is_none() {
    let hooks = std::fs::read_to_string(checkout().join(".pre-commit-hooks.yaml")).unwrap();
    let desk = started(&[("hooks/.pre-commit-hooks.yaml", &hooks)]);
    desk.expect(0, &format!("cd hooks && git init -q && git add -A && {GIT} commit -qm Hooks && git tag v1"));
    desk.write("r/.pre-commit-config.yaml", "repos: [{repo: ../hooks, rev: v1, hooks: [{id: katdiff}]}]\n");
    let start = "export PRE_COMMIT_HOME=$PWD/tmp && cd r";
    desk.expect(0, &format!("{start} && pre-commit install --hook-type commit-msg"));
    for (sum, message, code) in [("1 + n", "Refactor", 0), ("2 + n", "Refactor more", 1), ("2 + n", "Step further", 0)]
    {
        desk.write("r/a.c", START.replace("n + 1", sum));
        desk.expect(code, &format!("{start} && git add -A && {GIT} commit -qm '{message}'"));
    }
}
