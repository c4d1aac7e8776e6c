//! Compiles generated functions as shared libraries, and compares each with its own source and with edited ones.
//!
//! Only a run says that an edit changes what a function does. The variables are those of `katdiff-c`'s test `values`,
//! and `KATDIFF_TEST_COMPILERS`, which lists command lines between commas.

use katdiff_c_lower::{Settings, Source};
use katdiff_compare::machine::{Text, read_for};
use katdiff_core::{Side, Verdict};
use katdiff_machine::Binary;
use katdiff_testkit::functions::campaign::{keep, number, options};
use katdiff_testkit::functions::execute::{Harness, Runs};
use katdiff_testkit::functions::{DECLARATIONS, Intent, pairs};
use std::collections::BTreeMap;
use std::process::Command;

/// The generated functions overflow, and reach one object through several types.
const FLAGS: [&str; 7] =
    ["-w", "-shared", "-fPIC", "-nostdlib", "-fwrapv", "-fno-strict-aliasing", "-ffp-contract=off"];

fn compiled(compiler: &str, text: &str) -> Binary {
    let (folder, mut words) = (tempfile::tempdir().unwrap(), compiler.split(' '));
    std::fs::write(folder.path().join("left.c"), text).unwrap();
    let mut command = Command::new(words.next().unwrap());
    assert!(
        command
            .args(words)
            .args(FLAGS)
            .args(["left.c", "-o", "left.so"])
            .current_dir(folder.path())
            .status()
            .unwrap()
            .success()
    );
    Binary::read("left.so", &std::fs::read(folder.path().join("left.so")).unwrap(), None).unwrap()
}

fn verdict(binary: &Binary, text: &str) -> Verdict {
    let settings = Settings::default();
    let reading = Text::new(
        binary,
        read_for(binary.architecture(), &settings, |own| Source::new("right.c", text, own)).unwrap(),
        &settings,
    );
    reading
        .compare(reading.source().function("f").unwrap(), reading.entries("f")[0], Side::Left, &options())
        .unwrap()
        .outcome
        .verdict
}

/// It asserts that nothing false is said, and gives for each compiler how many correct texts are proved.
fn campaign(compilers: &str, pairs: u64) -> Vec<u64> {
    let first = number("KATDIFF_TEST_SEED", 5000);
    let families: Vec<_> = pairs::families(first..first + number("KATDIFF_TEST_PAIRS", pairs)).collect();
    let runs: Vec<Runs> = Harness::new(false).run(&families);
    let (mut proofs, mut wrong) = (Vec::new(), Vec::new());
    for compiler in std::env::var("KATDIFF_TEST_COMPILERS").as_deref().unwrap_or(compilers).split(',') {
        let (mut counts, mut runs, start) =
            (BTreeMap::<(&str, &str), u64>::new(), runs.iter(), std::time::Instant::now());
        for family in &families {
            let own = format!("{}{}", DECLARATIONS, family.original.functions);
            let mut cases = vec![("own", format!("own-{}", family.seed), [own.clone(), own.clone()])];
            for (pair, &runs) in family
                .pairs
                .iter()
                .zip(&mut runs)
                .filter(|(pair, runs)| pair.intent == Intent::Safe || **runs != Runs::Agree)
            {
                // As in the other test, a fault of a value that is never used does not count.
                let is_exposed = runs == Runs::Differ;
                let kind = if pair.intent == Intent::Safe {
                    "safe"
                } else if is_exposed {
                    "exposed"
                } else {
                    "faulting"
                };
                cases.push((kind, format!("{}-{}", pair.kinds.join("+"), pair.seed), family.files(pair)));
            }
            let original = compiled(compiler, &own);
            for (kind, name, files) in cases {
                let edited = (files[0] != own).then(|| compiled(compiler, &files[0]));
                let answer = match verdict(edited.as_ref().unwrap_or(&original), &files[1]) {
                    Verdict::Equivalent { .. } => "equivalent",
                    Verdict::Different(witness) if witness.is_confirmed() => "different",
                    Verdict::Different(_) => "unconfirmed",
                    _ => "unknown",
                };
                *counts.entry((kind, answer)).or_default() += 1;
                let seed = name.rsplit('-').next().unwrap().parse().unwrap();
                // An optimising compiler may itself drop or move the load that faults.
                let really_faults =
                    || compiler.ends_with("-O0") && Harness::new(false).differs_without_dead_code(family, seed);
                let is_false = match kind {
                    "own" | "safe" => matches!(answer, "different" | "unconfirmed"),
                    _ => answer == "equivalent" && (kind == "exposed" || really_faults()),
                };
                if is_false || matches!(kind, "own" | "safe") && answer != "equivalent" {
                    keep(&format!("{}/{answer}-{name}", compiler.replace(' ', "")), &files);
                }
                wrong.extend(is_false.then(|| format!("{compiler}: {name} is {answer}")));
            }
        }
        let correct = |wanted: fn(&str) -> bool| {
            counts
                .iter()
                .filter(|each| matches!(each.0.0, "own" | "safe") && wanted(each.0.1))
                .map(|each| each.1)
                .sum::<u64>()
        };
        let (proved, all) = (correct(|answer| answer == "equivalent"), correct(|_| true));
        println!("{compiler}: {proved} of {all} proved in {:.1?}, {counts:?}", start.elapsed());
        proofs.push(proved);
    }
    assert!(wrong.is_empty(), "runs say otherwise: {wrong:#?}");
    proofs
}

/// The floors are what the seeds give with Debian 12's compilers. A campaign that the environment chooses has none.
fn assert_floors(proofs: &[u64], floors: &[u64]) {
    let is_chosen =
        ["SEED", "PAIRS", "COMPILERS"].iter().any(|name| std::env::var_os(format!("KATDIFF_TEST_{name}")).is_some());
    assert!(is_chosen || proofs.iter().zip(floors).all(|(proved, floor)| proved >= floor), "{proofs:?}");
}

#[test]
fn verdicts_on_this_machines_code_agree_with_execution() {
    assert_floors(&campaign("cc -O0,cc -O2", 30), &[12, 6]);
}

#[test]
#[ignore = "needs clang-19 and lld-19"]
fn verdicts_on_clangs_code_agree_with_execution() {
    let arm = "clang-19 --target=aarch64-linux-gnu -fuse-ld=lld -fsigned-char";
    assert_floors(&campaign(&format!("clang-19 -O0,clang-19 -O2,{arm} -O0"), 10), &[6, 6, 6]);
}
