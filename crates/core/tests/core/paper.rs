//! The worked examples of "Outrunning Big KATs", and the GKAT axioms.

use crate::{configurations, decide};
use katdiff_core::{Traces, Verdict};

#[track_caller]
fn assert_verdict(left: &str, right: &str, traces: Traces, start: &[(&str, i64)], expected: bool) {
    for mut options in configurations(traces) {
        options.start = start.iter().map(|&(name, value)| (name.into(), value)).collect();
        let verdict = decide(left, right, &options).verdict;
        let agrees = if expected { verdict.is_equivalent() } else { matches!(verdict, Verdict::Different(_)) };
        assert!(agrees, "{left} against {right} with {options:?}: {verdict:?}");
    }
}

#[track_caller]
fn assert_verdicts(left: &str, right: &str, finite: bool, infinite: bool) {
    assert_verdict(left, right, Traces::Finite, &[], finite);
    assert_verdict(left, right, Traces::Infinite, &[], infinite);
}

const WHILE_PROGRAM: &str = "(seq (if t1 p (test 1))
    (while (or t1 t2) (if (and t1 (not t2)) (seq q (test (and t1 (not t2)))) p)) (return))";
const GOTO_LOOP: &str = "(label l) (if t2 (seq p (goto l)) (if t1 (while 1 (test 1)) (test 1)))";

#[test]
fn the_first_figure_holds_as_its_automaton_is_drawn() {
    assert_verdicts(WHILE_PROGRAM, &format!("(seq (if (or t1 t2) p (test 1)) {GOTO_LOOP} (return))"), true, false);
}

#[test]
fn the_first_figure_fails_as_its_text_is_printed() {
    assert_verdicts(WHILE_PROGRAM, &format!("(seq (if (or t1 t2) p (seq {GOTO_LOOP})) (return))"), false, false);
}

#[test]
fn the_erroneous_program_differs() {
    assert_verdicts(WHILE_PROGRAM, &format!("(seq (if t1 p (seq {GOTO_LOOP})) (return))"), false, false);
}

#[test]
fn endless_loops_differ_only_on_infinite_traces() {
    assert_verdicts("(while 1 p)", "(while 1 q)", true, false);
    assert_verdicts("(while 1 (seq p p p))", "(while 1 (seq p p q))", true, false);
}

#[test]
fn unfolding_handles_break_and_continue() {
    let body = "(seq p (if c (break) (if d (continue) q)) r)";
    assert_verdicts("(while 1 (break))", "(test 1)", true, true);
    assert_verdicts(
        &format!("(while b {body})"),
        &format!("(if b (unfold {body} (while b {body})) (test 1))"),
        true,
        true,
    );
    assert_verdicts(&format!("(do {body} b)"), &format!("(unfold {body} (while b {body}))"), true, true);
}

#[test]
fn a_loop_passes_silently_through_indicator_values() {
    let program = "(while (not (= x 2)) (if (= x 1) (set x 0) (if (= x 0) (set x 1)
        (if (and (= x 3) b) (set x 4) (seq (test a) p)))))";
    let forever = "(while 1 (seq (test a) p))";
    for (x, same_as) in [(0, "(test 0)"), (1, "(test 0)"), (2, "(test 1)"), (3, forever), (4, forever)] {
        assert_verdict(program, same_as, Traces::Infinite, &[("x", x)], true);
    }
    assert_verdict(program, "(if (= x 2) (test 1) (test 0))", Traces::Finite, &[], true);
    assert_verdict(program, "(test 0)", Traces::Finite, &[], false);
}

#[test]
fn a_silent_round_of_a_loop_rejects() {
    assert_verdicts("(while c (if b (test 1) p))", "(while c (seq (test (not b)) p))", true, true);
}

#[test]
fn a_jump_may_enter_a_loop_body_that_is_shared() {
    let into_do = "(seq (goto mid) (do (seq p (label mid) q) b))";
    assert_verdicts(into_do, "(seq q (while b (seq p q)))", true, true);
}

#[test]
fn an_unset_variable_also_takes_a_value_that_nobody_mentions() {
    assert_verdicts("(if (= x 0) p (if (= x 1) p q))", "p", false, false);
    assert_verdicts("(if (= x 0) p q)", "(if (not (= x 0)) q p)", true, true);
}

#[test]
fn the_axioms_hold() {
    let axioms = [
        ("(if b E E)", "E"),
        ("(if b E F)", "(if (not b) F E)"),
        ("(if c (if b E F) G)", "(if (and b c) E (if c F G))"),
        ("(if b E F)", "(if b (seq (test b) E) F)"),
        ("(if b (seq E G) (seq F G))", "(seq (if b E F) G)"),
        ("(seq (seq E F) G)", "(seq E (seq F G))"),
        ("(seq (test 0) E)", "(test 0)"),
        ("(seq (test 1) E)", "E"),
        ("(seq E (test 1))", "E"),
        ("(while b E)", "(if b (seq E (while b E)) (test 1))"),
        ("(while b (if c E (test 1)))", "(while b (seq (test c) E))"),
        // The fixed point rule, for a body that always acts.
        ("(seq (label g) (if b (seq r E (goto g)) F))", "(seq (while b (seq r E)) F)"),
    ];
    for parts in [["p", "q", "r"], ["(while c p)", "(if b q (test c))", "(test (or b d))"]] {
        let fill = |text: &str| text.replace('E', parts[0]).replace('F', parts[1]).replace('G', parts[2]);
        for (left, right) in axioms {
            assert_verdicts(&fill(left), &fill(right), true, true);
        }
    }
    assert_verdicts("(seq p (test 0))", "(test 0)", true, false);
    assert_verdicts("(seq p (if b q r))", "(if b (seq p q) (seq p r))", false, false);
}
