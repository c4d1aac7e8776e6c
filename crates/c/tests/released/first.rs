//! A client of release 700609e.

use katdiff_c::{FunctionRef, Includer, Mode, Settings, Source, witness_driver};
use katdiff_core::{
    Action, Atom, Automaton, Budget, Circuit, Cond, Construction, Error, Event, Gate, Guard, Guards, MAX_ATOM_TESTS,
    MAX_NESTING, Move, Options, Outcome, Pair, Program, Reason, Side, Solver, SolverChoice, State, Stats, Step,
    Technique, Terms, Test, TestValue, Traces, Verdict, Witness, WitnessStep, check, check_automata, check_with_solver,
};
use std::time::Duration;

fn options() -> Options {
    let mut options = Options::default();
    (options.traces, options.solver, options.construction) =
        (Traces::Infinite, SolverChoice::Auto, Construction::Graph);
    (options.timeout, options.max_states, options.eager) = (Some(Duration::from_secs(60)), 1 << 20, false);
    (options.start, options.without) = (vec![("x".into(), 1)], vec![Technique::Simulation]);
    assert!(!options.uses(Technique::Simulation));
    options
}

fn witness(outcome: Result<Outcome, Error>) -> Witness {
    match outcome.unwrap().verdict {
        Verdict::Different(witness) => witness,
        other => panic!("{other:?}"),
    }
}

#[test]
fn programs_are_built_and_compared() {
    let mut terms = Terms::new();
    let (test, action): (Test, Action) = (terms.test("b"), terms.action("p"));
    assert_eq!((terms.test_name(test), terms.action_name(action), test.index()), ("b", "p", 0));
    let (holds, is_one) = (terms.holds(test), terms.equals("x", 1));
    let either = terms.or(!holds, Cond::FALSE);
    let cond = terms.and(!either, Cond::TRUE);
    let (act, set, sure) = (terms.act("p"), terms.set("x", 1), terms.assert(is_one));
    let (again, leave, end) = (terms.continue_loop(), terms.break_loop(), terms.return_now());
    let (jump, label, step) = (terms.goto("out"), terms.label("out"), terms.seq(&[act, again]));
    let body = terms.if_else(cond, step, leave);
    let (endless, once) = (terms.while_loop(Cond::TRUE, body), terms.do_while(set, Cond::FALSE));
    let start = terms.unfold(once, sure);
    let built: Program = terms.seq(&[start, endless, jump, act, label, end]);
    let Pair { left, right, mark, .. } = terms.parse_pair("(while b p) (do p b) (equiv 0)").unwrap();

    let Outcome { verdict, stats: Stats { states, .. }, .. } = check(&terms, built, left, &options()).unwrap();
    assert!(
        matches!(verdict, Verdict::Equivalent { only_on_returning_runs: false, .. })
            && states > 0
            && mark == Some(false)
    );
    let Witness { steps, parts_at, .. } = witness(check(&terms, left, right, &options()));
    let step: &WitnessStep = &steps[parts_at];
    assert_eq!(step.tests, [("b".to_owned(), TestValue::Bool(false))]);
    assert!(matches!(step.on(Side::Left), Some(Move { event: Event::Return, .. })));
}

#[test]
fn errors_have_places() {
    let error = Terms::new().parse("(seq p\n (").unwrap_err();
    assert!(error.line == 2 && error.column > 0 && !error.message.is_empty());
    let own = Error::new(3, "cause").on(Side::BOTH[Side::Right.index()]);
    assert_eq!((own.side, own.in_file("a.c")), (Some(Side::Right), "a.c:3: cause".into()));
    assert_eq!((MAX_NESTING, MAX_ATOM_TESTS), (1_000_000, 16));
}

/// `while b p`.
struct Loop(Test, Action);

impl Automaton for Loop {
    fn step(&mut self, state: State, guards: &mut Guards) -> Result<Step, Reason> {
        Ok(match state {
            0 => Step::Branch(guards.test(self.0), 1, 2),
            1 => Step::Act(self.1, 0),
            _ => Step::Accept,
        })
    }
}

/// For programs with one test.
struct Enumerating(Test);

impl Solver for Enumerating {
    fn solve(&mut self, circuit: &Circuit, guards: &[Guard], budget: &Budget) -> Result<Option<Atom>, Reason> {
        budget.tick()?;
        budget.allow(
            circuit.cone(guards).into_iter().filter(|&guard| matches!(circuit.gate(guard), Gate::And(..))).count(),
        )?;
        let mut atoms = [None, Some(self.0)].into_iter().map(Atom::from_iter);
        Ok(atoms.find(|atom| guards.iter().all(|&guard| circuit.evaluate(guard, atom))))
    }
}

#[test]
fn automata_and_solvers_are_plugged_in() {
    let mut terms = Terms::new();
    let (test, p, q) = (terms.test("b"), terms.action("p"), terms.action("q"));
    assert!(
        check_automata(&terms, &mut Loop(test, p), &mut Loop(test, p), &options()).unwrap().verdict.is_equivalent()
    );
    assert!(!witness(check_automata(&terms, &mut Loop(test, p), &mut Loop(test, q), &options())).steps.is_empty());
    let [left, right] = ["(if b p q)", "(if (not b) q p)"].map(|text| terms.parse(text).unwrap());
    assert!(check_with_solver(&terms, left, right, &options(), Enumerating(test)).unwrap().verdict.is_equivalent());
}

#[test]
fn c_is_read_and_compared() {
    let mut settings = Settings::default();
    (settings.mode, settings.byte_arguments, settings.include_folders) = (Mode::Auto, false, vec!["include".into()]);
    (settings.actions, settings.tests, settings.selectors) = (vec!["act".into()], Vec::new(), Vec::new());
    (settings.defines, settings.undefines, settings.pure) = (vec!["N=2".into()], vec!["M".into()], Vec::new());
    let includer: Includer = &|path| path.ends_with("one.h").then(|| "#define ONE 1".into());
    let left =
        Source::with_includes("left.c", "#include \"one.h\"\nvoid f(void) { act(ONE); }", &settings, includer).unwrap();
    let right = Source::new("right.c", "void f(void) { pact(N); }", &settings).unwrap();
    assert!(left.is_skeleton() && left.faults().is_empty() && left.path() == "left.c");
    assert!(settings.is_primitive("act") && settings.reads_as_skeletons(&left, &right));
    let functions: [FunctionRef; 2] = [&left, &right].map(|source| source.functions().next().unwrap());
    assert_eq!((functions[0].name(), functions[0].lines()), ("f", (2, 2)));
    let found = witness(katdiff_c::check(functions[0], functions[1], &settings, &Options::default()));
    assert!(witness_driver(&[(functions, &found)], &settings).contains("pact"));
}
