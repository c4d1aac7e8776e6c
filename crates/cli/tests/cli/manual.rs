//! Runs the `console` blocks of the README and the docs. A line of `...` stands for any lines.

use crate::{Desk, checkout};

fn matches(expected: &[&str], found: &[&str]) -> bool {
    match expected.split_first() {
        None => found.is_empty(),
        Some((&"...", rest)) => (0..=found.len()).any(|skipped| matches(rest, &found[skipped..])),
        Some((line, rest)) => found.first() == Some(line) && matches(rest, &found[1..]),
    }
}

/// Returns how many commands were run.
fn run_blocks(with_decompilers: bool) -> usize {
    let docs = checkout().join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut count = 0;
    for page in docs.filter(|path| path.is_file()).chain([checkout().join("README.md")]) {
        let text = std::fs::read_to_string(&page).unwrap();
        let blocks = text.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap());
        for block in blocks.filter(|block| block.contains("--decompiler ") == with_decompilers) {
            let desk = Desk::new();
            for exchange in block.split("\n$ ").skip(1) {
                let lines: Vec<&str> = exchange.lines().collect();
                let line = lines[0].replace("cargo run --release --", "katdiff");
                let output = desk.run(&format!("exec 2>&1; {line}")).output;
                let is_as_shown = matches(&lines[1..], &output.lines().collect::<Vec<_>>());
                assert!(is_as_shown, "{}: {line}\n{output}", page.display());
                count += 1;
            }
        }
    }
    count
}

#[test]
fn commands_print_what_the_manual_shows() {
    assert!(run_blocks(false) > 0);
}

#[test]
#[ignore = "needs gcc, clang and `katdiff setup`"]
fn round_trips_print_what_the_manual_shows() {
    assert!(run_blocks(true) > 0);
}
