//! Holds the verdicts on generated trees, whose functions move between files, against running both programs.
//!
//! The variables are those of `katdiff-c`'s test `values`.

use katdiff_review::{Line, Listener, Paths, Request};
use katdiff_testkit::functions::campaign::{number, options};
use katdiff_testkit::functions::execute::{Harness, Runs};
use katdiff_testkit::functions::{Intent, trees};
use std::path::Path;

/// The names of the lines that are not `equivalent`.
#[derive(Default)]
struct Failures(Vec<String>);

impl Listener for Failures {
    fn expect(&mut self, _: usize) {}

    fn step(&mut self, lines: Vec<Line>) {
        self.0.extend(lines.into_iter().filter(|line| !line.is_equivalent()).map(|line| line.name));
    }

    fn note(&mut self, _: &str) {}
}

fn write(folder: &Path, sides: &[trees::Files; 2]) {
    for (side, files) in ["old", "new"].into_iter().zip(sides) {
        std::fs::create_dir_all(folder.join(side)).unwrap();
        files.iter().for_each(|(name, text)| std::fs::write(folder.join(side).join(name), text).unwrap());
    }
}

fn failures(sides: &[trees::Files; 2]) -> Vec<String> {
    let (folder, mut failures) = (tempfile::tempdir().unwrap(), Failures::default());
    write(folder.path(), sides);
    let paths = Paths::new([&folder.path().join("old"), &folder.path().join("new")]).unwrap();
    let mut request = Request { options: options(), jobs: 1, ..Request::default() };
    // The programs are compiled with `-fwrapv`.
    request.settings.wrapv = true;
    paths.compare(&request, &mut failures).unwrap();
    failures.0
}

#[test]
fn verdicts_on_trees_agree_with_execution() {
    let (first, harness) = (number("KATDIFF_TEST_SEED", 0), Harness::new(false));
    let mut families = trees::families(first..first + number("KATDIFF_TEST_PAIRS", 200)).peekable();
    let (mut safe, mut proved, mut exposed, mut wrong) = (0, 0, 0, Vec::new());
    while families.peek().is_some() {
        let batch: Vec<_> = families.by_ref().take(40).collect();
        let pairs = batch.iter().flat_map(|family| family.pairs.iter().map(move |pair| (family, pair)));
        for ((family, pair), runs) in pairs.zip(harness.run(&batch)) {
            let sides = trees::trees(family, pair);
            let (failures, is_safe) = (failures(&sides), pair.intent == Intent::Safe);
            let name = format!("{}-{}", pair.kinds.join("+"), pair.seed);
            assert!(runs == Runs::Agree || !is_safe && runs != Runs::Broken, "the generator is wrong about {name}");
            // The fault of a value that is never used does not count.
            let differs = runs == Runs::Differ
                || runs == Runs::DifferByFault
                    && failures.is_empty()
                    && harness.differs_without_dead_code(family, pair.seed);
            (safe, proved) = (safe + u32::from(is_safe), proved + u32::from(is_safe && failures.is_empty()));
            exposed += u32::from(runs != Runs::Agree);
            if differs == failures.is_empty() && (differs || is_safe) {
                println!("{name}: {failures:?}");
                std::env::var_os("KATDIFF_TEST_KEEP")
                    .iter()
                    .for_each(|root| write(&Path::new(root).join(&name), &sides));
                wrong.extend(differs.then_some(name));
            }
        }
    }
    println!("{proved} of {safe} safe pairs are proved, and {exposed} pairs are told apart by a run");
    assert!(wrong.is_empty(), "equivalent, but a run tells them apart: {wrong:?}");
    assert!(100 * proved >= 95 * safe && exposed > safe / 4);
}
