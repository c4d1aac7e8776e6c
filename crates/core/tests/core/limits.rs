use crate::{decide, options};
use katdiff_core::{Construction, MAX_NESTING, Options, Reason, SolverChoice, Terms, Verdict};
use std::time::Duration;

fn nested(open: &str, middle: &str, close: &str, depth: usize) -> String {
    open.repeat(depth) + middle + &close.repeat(depth)
}

#[test]
fn nesting_up_to_the_limit_needs_no_stack() {
    let depth = MAX_NESTING - 1;
    let guard = format!("(test {})", nested("(and a ", "b", ")", depth));
    for deep in [nested("(seq ", "p", " (test 1))", depth), nested("(do ", "p", " 0)", depth), guard] {
        assert!(matches!(decide(&deep, "(seq q (test 0))", &Options::default()).verdict, Verdict::Different(_)));
    }
    let derivative = options(|options| options.construction = Construction::Derivative);
    assert!(decide(&nested("(seq ", "p", " (test 1))", 100_000), "p", &derivative).verdict.is_equivalent());
}

#[test]
fn nesting_past_the_limit_is_refused() {
    let error = Terms::new().parse(&nested("(seq ", "p", ")", MAX_NESTING + 1)).unwrap_err();
    assert!(error.message.contains("limit of 1000000"), "{error}");
}

/// Fourteen pigeons do not fit in thirteen holes, which no solver here can show quickly.
fn pigeons() -> String {
    let placed =
        (0..14).map(|bird| format!("(or {})", (0..13).map(|hole| format!("b{bird}_{hole} ")).collect::<String>()));
    let pairs = (0..13).flat_map(|hole| {
        (0..14).flat_map(move |a| (0..a).map(move |b| format!("(not (and b{a}_{hole} b{b}_{hole}))")))
    });
    format!("(test (and {}))", placed.chain(pairs).collect::<String>())
}

#[test]
fn a_timeout_ends_a_solver_call() {
    for solver in [SolverChoice::Auto, SolverChoice::Sat, SolverChoice::Bdd] {
        let limited = options(|options| (options.solver, options.timeout) = (solver, Some(Duration::from_millis(30))));
        let verdict = decide(&pigeons(), "(test 0)", &limited).verdict;
        assert!(matches!(verdict, Verdict::Unknown(Reason::Timeout)), "{solver:?}: {verdict:?}");
    }
}

#[test]
fn the_budget_ends_a_search_and_a_bdd() {
    let long = format!("(seq {})", "p ".repeat(30_000));
    for (solver, program) in [(SolverChoice::Auto, long), (SolverChoice::Bdd, pigeons())] {
        let limited = options(|options| (options.solver, options.max_states) = (solver, 10_000));
        assert!(matches!(decide(&program, &program, &limited).verdict, Verdict::Unknown(Reason::Budget(10_000))));
    }
}

#[test]
fn atoms_stop_at_their_limit() {
    let atoms = options(|options| options.solver = SolverChoice::Atoms);
    assert!(matches!(decide(&pigeons(), "p", &atoms).verdict, Verdict::Unknown(Reason::TooManyTests(182))));
}
