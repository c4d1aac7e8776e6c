//! Work must grow linearly on the shapes that real code has. Work is counted, not timed.

use crate::decide;
use katdiff_core::{Options, Verdict};

/// `template` once for each `i`, where `J` is `i + 1` and `K` is `i % 10`.
fn row(template: &str, count: usize) -> String {
    let fill = |i: usize| {
        template.replace('I', &i.to_string()).replace('J', &(i + 1).to_string()).replace('K', &(i % 10).to_string())
    };
    format!("(seq {})", (0..count).map(fill).collect::<Vec<_>>().join(" "))
}

#[test]
fn long_rows_take_linear_work() {
    let shapes = [
        ("(if bI (seq pI qI) (test 1))", "(if (not bI) (test 1) (seq pI (if cI qI qI)))"),
        ("(if bK pI (test 1))", "(if (not bK) (test 1) pI)"),
        ("(while bI pI)", "(if bI (do pI bI) (test 1))"),
        ("(while bK pI)", "(if bK (do pI bK) (test 1))"),
        ("(if (and bI bJ) pI (test 1))", "(if (or (not bJ) (not bI)) (test 1) pI)"),
        ("(if (and bI cI) pI (test 1))", "(if bI (if cI pI (test 1)) (test 1))"),
        ("(if bI pI (test 1))", "(if cI (set x 1) (set x 2)) (if dI (set y 1) (set y 2)) (if bI pI (test 1))"),
        ("(if bI (seq pI qI) pI)", "(if bI (set xI 1) (set xI 0)) pI (if (= xI 1) qI (test 1))"),
    ];
    let count = 2000;
    for (left, right) in shapes {
        for wrap in ["(seq ROW)", "(while c ROW)"] {
            let [left, right] = [left, right].map(|template| wrap.replace("ROW", &row(template, count)));
            let changed = right.replace(&format!("p{}", count - 3), "other");
            for (right, expected) in [(&right, true), (&changed, false)] {
                let outcome = decide(&left, right, &Options::default());
                assert_eq!(matches!(outcome.verdict, Verdict::Different(_)), !expected);
                assert_eq!(outcome.verdict.is_equivalent(), expected);
                let stats = outcome.stats;
                let work = stats.states + stats.pairs + stats.simulated + stats.truth_tables + 10 * stats.solver_calls;
                assert!(work < 300 * count as u64, "{}: {stats:?}", &right[..80]);
            }
        }
    }
}

#[test]
fn forty_independent_flags_are_decided() {
    let left = format!("(seq {} {})", row("(if bI (set xI 1) (set xI 0)) pI", 40), row("(if (= xI 1) qI rI)", 40));
    let right = format!(
        "(seq {} {})",
        row("(set yI 5) (if (not bI) (set yI 7) (test 1)) pI", 40),
        row("(if (= yI 7) rI qI)", 40)
    );
    let outcome = decide(&left, &right, &Options::default());
    assert!(outcome.verdict.is_equivalent() && outcome.stats.symbolic_runs == 1, "{outcome:?}");
    let Verdict::Different(witness) =
        decide(&left, &right.replace("(= y38 7)", "(= y37 7)"), &Options::default()).verdict
    else {
        panic!("one flag was mixed up with another");
    };
    assert_eq!(witness.parts_at, 78);
}

#[test]
fn forty_unset_flags_are_decided() {
    let (left, right) = (row("(if (= xI 1) qI rI)", 40), row("(if (not (= xI 1)) rI qI)", 40));
    assert!(decide(&left, &right, &Options::default()).verdict.is_equivalent());
}

#[test]
fn a_state_machine_takes_linear_work() {
    let jumps = row("(label lI) pI (if bI (goto lK) (test 1))", 2000);
    let arms = row("(if (= s I) (seq pI (if bI (set s K) (set s J))) (test 1))", 2000);
    let outcome = decide(&jumps, &format!("(seq (set s 0) (while (not (= s 2000)) {arms}))"), &Options::default());
    assert!(outcome.verdict.is_equivalent() && outcome.stats.states < 100 * 2000, "{outcome:?}");
}
