//! Building guards and deciding them.

pub(crate) mod bdd;
mod circuit;
pub(crate) mod diagram;
pub(crate) mod formula;
mod justify;
mod sat;
mod solver;
mod truth_table;

pub use circuit::{Atom, Circuit, Gate, Guard};
pub(crate) use circuit::{Signature, Support};
pub use solver::Solver;

use crate::budget::Budget;
use crate::options::{Options, SolverChoice, Technique};
use crate::outcome::{Reason, Stats};
use crate::syntax::Test;
use justify::Justifier;
use rustc_hash::FxHashMap;
use truth_table::TruthTables;

/// Builds the guards of one check and answers questions about them.
pub struct Guards<'a> {
    pub(crate) circuit: Circuit,
    pub(crate) budget: Budget,
    pub(crate) stats: Stats,
    solver: Box<dyn Solver + 'a>,
    /// Whether questions may be answered without the solver.
    pub(crate) is_automatic: bool,
    simulation: bool,
    justifier: Justifier,
    tables: Option<TruthTables>,
    /// Answers of `are_equal`.
    compared: FxHashMap<(Guard, Guard), bool>,
}

impl<'a> Guards<'a> {
    /// Uses the solver that `options` name. No test is numbered `test_count` or higher.
    pub(crate) fn new(options: &Options, test_count: usize) -> Self {
        let mut guards = match options.solver {
            SolverChoice::Bdd => Guards::with_solver(options, bdd::BddSolver::new(test_count)),
            _ => Guards::with_solver(options, sat::SatSolver::default()),
        };
        if options.solver == SolverChoice::Auto {
            guards.is_automatic = true;
            guards.simulation = options.uses(Technique::Simulation);
            guards.tables = options.uses(Technique::TruthTables).then(TruthTables::default);
        }
        guards
    }

    pub(crate) fn with_solver(options: &Options, solver: impl Solver + 'a) -> Self {
        Guards {
            circuit: Circuit::new(),
            budget: Budget::new(options),
            stats: Stats::default(),
            solver: Box::new(solver),
            is_automatic: false,
            simulation: false,
            justifier: Justifier::default(),
            tables: None,
            compared: FxHashMap::default(),
        }
    }

    /// The guard that a test is true.
    pub fn test(&mut self, test: Test) -> Guard {
        self.circuit.test(test)
    }

    /// The guard that both hold.
    #[inline]
    pub fn and(&mut self, left: Guard, right: Guard) -> Guard {
        self.circuit.and(left, right)
    }

    /// The guard that either holds.
    pub fn or(&mut self, left: Guard, right: Guard) -> Guard {
        self.circuit.or(left, right)
    }

    /// Whether all of `guards` can hold together.
    pub fn satisfiable(&mut self, guards: &[Guard]) -> Result<bool, Reason> {
        self.budget.allow(self.circuit.gate_count())?;
        if guards.contains(&Guard::FALSE) || matches!(*guards, [left, right] if left == !right) {
            return Ok(false);
        }
        if guards.iter().all(|&guard| guard == Guard::TRUE)
            || self.simulated(self.joint_signature(guards))
            || self.justified(guards)
        {
            return Ok(true);
        }
        if let Some(answer) = self.tables.as_mut().and_then(|tables| tables.satisfiable(&self.circuit, guards)) {
            self.stats.truth_tables += 1;
            return Ok(answer);
        }
        Ok(self.call_solver(guards)?.is_some())
    }

    /// The states and gates that have been built.
    pub(crate) fn part_count(&self) -> u64 {
        self.stats.states + self.circuit.gate_count() as u64
    }

    /// Whether a signature proves that its guard is satisfiable.
    #[inline]
    pub(crate) fn simulated(&mut self, signature: Signature) -> bool {
        let proves = self.simulation && signature != 0;
        self.stats.simulated += u64::from(proves);
        proves
    }

    /// Whether `justifier` now holds an atom on which all of `guards` hold.
    fn justified(&mut self, guards: &[Guard]) -> bool {
        if !self.simulation {
            return false;
        }
        const MAX_STEPS: usize = 500;
        let found = self.justifier.satisfy(guards, &self.circuit, MAX_STEPS);
        self.budget.charge(self.justifier.steps / 4);
        self.stats.justified += u64::from(found);
        found
    }

    /// An atom on which all of `guards` hold. Tests that they do not mention are false.
    pub(crate) fn atom(&mut self, guards: &[Guard]) -> Result<Option<Atom>, Reason> {
        if guards.is_empty() {
            return Ok(Some(Atom::default()));
        }
        let signature = self.joint_signature(guards);
        if self.is_automatic
            && let Some(atom) = self.atom_of_literals(guards)
        {
            return Ok(Some(atom));
        }
        if !self.simulated(signature) {
            if self.justified(guards) {
                return Ok(Some(self.justifier.true_tests(&self.circuit).collect()));
            }
            return self.call_solver(guards);
        }
        let row = signature.trailing_zeros();
        let atom = self.circuit.cone(guards).into_iter().filter_map(|gate| match self.circuit.gate(gate) {
            Gate::Test(test) if self.circuit.signature(gate) >> row & 1 == 1 => Some(test),
            _ => None,
        });
        Ok(Some(atom.collect()))
    }

    /// The atom that the guards spell out, if they are tests or their negations and agree.
    fn atom_of_literals(&self, guards: &[Guard]) -> Option<Atom> {
        let test = |guard: &Guard| if let Gate::Test(test) = self.circuit.gate(*guard) { Some(test) } else { None };
        let atom: Atom = guards.iter().filter(|guard| !guard.is_negated()).map(test).collect::<Option<_>>()?;
        guards
            .iter()
            .all(|guard| test(guard).is_some_and(|test| atom.contains(test) != guard.is_negated()))
            .then_some(atom)
    }

    /// `Some(false)` if the guards are the same function and `Some(true)` if they are opposite.
    /// `None` is no proof of anything.
    #[inline]
    pub(crate) fn polarity_between(&mut self, left: Guard, right: Guard) -> Result<Option<bool>, Reason> {
        if left.index() == right.index() {
            return Ok(Some(left != right));
        }
        let difference = self.circuit.signature(left) ^ self.circuit.signature(right);
        let related = self.circuit.support(left).meets(self.circuit.support(right));
        if !(self.simulation && related && (difference == 0 || !difference == 0)) {
            return Ok(None);
        }
        let opposite = difference != 0;
        Ok(self.are_equal(left, right.negated_if(opposite))?.then_some(opposite))
    }

    fn are_equal(&mut self, left: Guard, right: Guard) -> Result<bool, Reason> {
        let key = (left.negated_if(left.is_negated()), right.negated_if(left.is_negated()));
        if let Some(&known) = self.compared.get(&key) {
            return Ok(known);
        }
        let equal = match self.tables.as_mut().and_then(|tables| tables.equal(&self.circuit, left, right)) {
            Some(equal) => {
                self.stats.truth_tables += 1;
                equal
            }
            None => {
                let differences = [[left, !right], [!left, right]];
                !differences.iter().any(|difference| self.justified(difference))
                    && self.call_solver(&differences[0])?.is_none()
                    && self.call_solver(&differences[1])?.is_none()
            }
        };
        self.compared.insert(key, equal);
        Ok(equal)
    }

    fn joint_signature(&self, guards: &[Guard]) -> Signature {
        guards.iter().fold(!0, |all, &guard| all & self.circuit.signature(guard))
    }

    fn call_solver(&mut self, guards: &[Guard]) -> Result<Option<Atom>, Reason> {
        self.stats.solver_calls += 1;
        self.solver.solve(&self.circuit, guards, &self.budget)
    }
}
