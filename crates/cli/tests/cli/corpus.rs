//! Outside data with labels, in `../shared/corpus` beside the checkout.

use crate::cases::{self, Case};
use crate::{Desk, checkout};
use std::collections::HashMap;

fn desk() -> Desk {
    let desk = Desk::new();
    std::os::unix::fs::symlink(checkout().join("../shared/corpus"), desk.path("corpus")).unwrap();
    desk
}

#[test]
#[ignore = "needs the corpus"]
fn the_authors_pairs_get_their_marks() {
    let desk = desk();
    for solver in ["auto", "sat"] {
        desk.expect(0, &format!("katdiff pairs corpus/pairs -s {solver}")).says("0 unknown, 0 error; 0 against");
    }
    let ran = desk.run("katdiff pairs corpus/pairs -s bdd --timeout 2 --json");
    assert_eq!(ran.json().len(), 253);
    assert!(ran.json().iter().all(|report| report["agrees"] == true || report["verdict"] == "unknown"));
}

#[test]
#[ignore = "needs the corpus"]
fn every_equivalent_of_the_corpus_has_a_certificate_that_verifies() {
    let desk = desk();
    let equivalent = |line: &str| -> Vec<_> {
        let reports = desk.run(&format!("katdiff {line} --json")).json().into_iter();
        reports.filter(|report| report["verdict"] == "equivalent").map(|report| report["name"].clone()).collect()
    };
    let folders = ["angr-clang-O0", "angr-gcc-O2", "ghidra-clang-O0", "ghidra-clang-O2", "ghidra-gcc-O2"];
    let checks = folders.map(|folder| ("check", format!("corpus/decompiled/source corpus/decompiled/{folder}")));
    for (command, inputs) in checks.into_iter().chain([("pairs", "corpus/pairs".into())]) {
        let decided = equivalent(&format!("{command} {inputs}"));
        assert!(decided.len() > 100, "{inputs}");
        assert_eq!(equivalent(&format!("{command} {inputs} --certificate proofs")), decided);
        assert_eq!(equivalent(&format!("verify proofs {inputs}")), decided);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn decompiled_functions_get_their_labels() {
    let (desk, mut reports) = (desk(), HashMap::new());
    let table = desk.read("corpus/decompiled/expected.tsv");
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|line| line.split('\t').collect()).collect();
    assert_eq!(rows.len(), 1200);
    for row in rows {
        let [folder, function, label, ..] = row[..] else { panic!("{row:?}") };
        let all = reports.entry(folder).or_insert_with(|| {
            desk.run(&format!("katdiff check corpus/decompiled/source corpus/decompiled/{folder} --json")).json()
        });
        let report = all.iter().find(|report| report["name"] == function).expect(function);
        let allowed: &[&str] = match label {
            "same" => &["equivalent"],
            "different" => &["different"],
            // This one does not compile only because it calls angr's `_INSERT`, which has a model.
            _ if desk.read(&format!("corpus/decompiled/{folder}/{function}.c")).contains("_INSERT(") => {
                &["equivalent", "unknown"]
            }
            // This one only reads an undeclared table for a result that is not compared.
            _ if (folder, function) == ("angr-clang-O0", "ptx__fix_output_parameters") => &["equivalent"],
            _ => &["error", "unknown"],
        };
        assert!(allowed.contains(&report["verdict"].as_str().unwrap()), "{row:?}: {report}");
    }
}

fn cases(file: &str) -> Vec<Case> {
    cases::run(&desk().read(&format!("corpus/cases/{file}")))
}

#[test]
#[ignore = "needs the corpus"]
fn no_real_change_passes() {
    let mut all = cases("passes.txt");
    all.retain(|(_, wanted, outcome)| !wanted.contains(outcome));
    assert!(all.is_empty(), "{all:#?}");
}

#[test]
#[ignore = "needs the corpus"]
fn every_case_of_reading_and_of_targets_is_right() {
    let mut all = [cases("reading-c.txt"), cases("dialects.txt"), cases("targets.txt")].concat();
    all.retain(|(_, wanted, outcome)| !wanted.contains(outcome));
    assert!(all.is_empty(), "{all:#?}");
}

#[test]
#[ignore = "needs the corpus"]
fn every_trap_is_found_and_nine_in_ten_correct_pairs_are_proved() {
    for file in ["refactorings.txt", "decompiled-values.txt", "programs.txt"] {
        let (correct, mut traps): (Vec<_>, Vec<_>) =
            cases(file).into_iter().partition(|case| case.1.contains("equivalent"));
        traps.retain(|(_, wanted, outcome)| !wanted.contains(outcome));
        assert!(traps.is_empty(), "{traps:#?}");
        let missed: Vec<_> = correct.iter().filter(|case| case.2 != "equivalent").collect();
        assert!(10 * missed.len() <= correct.len(), "{missed:#?}");
    }
}

/// The cases of machine code that katdiff does not get right yet, by the start of their names.
const OPEN_IN_MACHINE_CODE: [&str; 18] = [
    "absolute-address-in-object-file",
    "audit-",
    "dead-vector-instruction",
    "decompiler-renames-a-global",
    "export-thunk-trap",
    "format-",
    "ghidra-128-bit-product",
    "hexrays-",
    "loop-becomes-memset",
    "m2c-unknown-type",
    "malloc-is-fresh",
    "malloc-writes-nothing",
    "nested-loops-O2",
    "renamed-function",
    "split-stack-struct",
    "strict-aliasing",
    "wide-division-by-constant",
    "wide-multiply",
];

#[test]
#[ignore = "needs the corpus, gcc, clang-19 and lld-19"]
fn no_case_of_machine_code_passes_falsely_and_none_gets_worse() {
    let mut wrong = cases("machine.txt");
    wrong.retain(|(_, wanted, outcome)| !wanted.contains(outcome));
    assert!(wrong.len() <= 30, "{wrong:#?}");
    wrong.retain(|(name, _, outcome)| {
        *outcome == "equivalent" || !OPEN_IN_MACHINE_CODE.iter().any(|open| name.starts_with(open))
    });
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
#[ignore = "needs the corpus, gcc and clang-19"]
fn a_text_gets_the_same_verdict_against_a_binary_as_against_its_source() {
    let desk = desk();
    // One file of all skeletons is compiled and read much sooner than each.
    desk.expect(0, "cat corpus/decompiled/source/*.c > all.c");
    let mut count = 0;
    for folder in ["angr-clang-O0", "angr-gcc-O2", "ghidra-clang-O0", "ghidra-clang-O2", "ghidra-gcc-O2"] {
        let build = folder.split_once('-').unwrap().1.replace('-', " -").replace("clang", "clang-19");
        desk.expect(0, &format!("{build} -w -c -fno-inline all.c"));
        let against_source =
            desk.run(&format!("katdiff check corpus/decompiled/source corpus/decompiled/{folder} --json"));
        let each = format!("for text in corpus/decompiled/{folder}/*.c; do katdiff check all.o $text --json; done");
        let verdicts =
            |ran: crate::Ran| HashMap::<_, _>::from_iter(ran.column("name").into_iter().zip(ran.column("verdict")));
        let (wanted, found) = (verdicts(against_source), verdicts(desk.run(&each)));
        let others: Vec<_> = wanted.iter().filter(|(name, verdict)| found.get(*name) != Some(verdict)).collect();
        assert!(others.is_empty(), "{folder}: {others:?}");
        count += wanted.len();
    }
    assert_eq!(count, 1200);
}
