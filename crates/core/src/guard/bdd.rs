//! Guard queries through the `biodivine-lib-bdd` package.

use super::circuit::{Atom, Circuit, Gate, Guard};
use super::solver::Solver;
use crate::budget::Budget;
use crate::outcome::Reason;
use crate::syntax::Test;
use biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet, op_function};
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};

/// The package numbers variables with 16 bits.
const MAX_VARIABLES: usize = u16::MAX as usize - 2;

pub(crate) fn variables(count: usize) -> Result<BddVariableSet, Reason> {
    if count > MAX_VARIABLES {
        return Err(Reason::Unsupported(format!("the BDD solver takes at most {MAX_VARIABLES} tests, not {count}")));
    }
    Ok(BddVariableSet::new_anonymous(count as u16))
}

/// A binary operation that stops in the middle when the budget runs out.
pub(crate) fn apply(
    left: &Bdd,
    right: &Bdd,
    operation: impl Fn(Option<bool>, Option<bool>) -> Option<bool>,
    budget: &Budget,
) -> Result<Bdd, Reason> {
    let (steps, stopped) = (Cell::new(0), RefCell::new(None));
    // The package has no way to cancel, but it winds down at once if every step is a constant.
    let result = Bdd::binary_op(left, right, |left, right| {
        steps.set(steps.get() + 1);
        match budget.allow(steps.get()) {
            Ok(()) => operation(left, right),
            Err(reason) => {
                stopped.replace(Some(reason));
                Some(false)
            }
        }
    });
    stopped.into_inner().map_or(Ok(result), Err)
}

/// The variables that are true on one path to the true leaf, preferring false ones.
pub(crate) fn true_variables(bdd: &Bdd) -> Option<Vec<usize>> {
    let clause = bdd.first_clause()?;
    Some(clause.to_values().into_iter().filter(|&(_, value)| value).map(|(variable, _)| variable.to_index()).collect())
}

pub(super) struct BddSolver {
    variables: Result<BddVariableSet, Reason>,
    gates: FxHashMap<usize, Bdd>,
    /// The total size of `gates`.
    nodes: usize,
}

impl BddSolver {
    pub fn new(test_count: usize) -> Self {
        BddSolver { variables: variables(test_count), gates: FxHashMap::default(), nodes: 0 }
    }
}

impl Solver for BddSolver {
    fn solve(&mut self, circuit: &Circuit, guards: &[Guard], budget: &Budget) -> Result<Option<Atom>, Reason> {
        let variables = self.variables.as_ref().map_err(Reason::clone)?;
        if self.nodes > budget.max_entries() / 2 {
            self.gates.clear();
            self.nodes = 0;
        }
        let mut missing = Vec::new();
        let mut seen = rustc_hash::FxHashSet::default();
        circuit.visit_new(
            guards,
            |gate| !self.gates.contains_key(&gate.index()) && seen.insert(gate.index()),
            &mut missing,
        );
        let signed = |guard: Guard, value: Option<bool>| value.map(|value| value != guard.is_negated());
        for gate in missing {
            let bdd = match circuit.gate(gate) {
                Gate::False => variables.mk_false(),
                Gate::Test(test) => variables.mk_var(BddVariable::from_index(test.index())),
                Gate::And(left, right) => {
                    let and = |a, b| op_function::and(signed(left, a), signed(right, b));
                    apply(&self.gates[&left.index()], &self.gates[&right.index()], and, budget)?
                }
            };
            self.nodes += bdd.size();
            budget.allow(self.nodes)?;
            self.gates.insert(gate.index(), bdd);
        }
        let mut all = variables.mk_true();
        for &guard in guards {
            all = apply(&all, &self.gates[&guard.index()], |a, b| op_function::and(a, signed(guard, b)), budget)?;
        }
        Ok(true_variables(&all).map(|tests| tests.into_iter().map(|test| Test(test as u32)).collect()))
    }
}
