//! Guard queries through the `batsat` SAT solver.

use super::circuit::{Atom, Circuit, Gate, Guard};
use super::solver::Solver;
use crate::budget::Budget;
use crate::outcome::Reason;
use batsat::{Callbacks, Lit, SolverInterface, lbool};
use rustc_hash::FxHashMap;

/// Every answer assigns all loaded gates, so the solver starts afresh once this many of them
/// (or more than the query's own) belong to earlier queries only.
const STALE_GATES: usize = 64;
/// Loading a gate and assigning it takes about as long as this many moves of a walk.
const WORK_PER_GATE: usize = 4;

#[derive(Default)]
struct Deadline(Option<Budget>);

impl Callbacks for Deadline {
    fn stop(&self) -> bool {
        self.0.as_ref().is_some_and(|budget| budget.tick().is_err())
    }
}

/// Incremental, and started only when first needed.
#[derive(Default)]
pub(super) struct SatSolver {
    solver: Option<Box<batsat::Solver<Deadline>>>,
    literals: FxHashMap<usize, Lit>,
}

fn literal(literals: &FxHashMap<usize, Lit>, guard: Guard) -> Lit {
    literals[&guard.index()] ^ guard.is_negated()
}

impl Solver for SatSolver {
    fn solve(&mut self, circuit: &Circuit, guards: &[Guard], budget: &Budget) -> Result<Option<Atom>, Reason> {
        let solver = self.solver.get_or_insert_with(|| {
            Box::new(batsat::Solver::new(batsat::SolverOpts::default(), Deadline(Some(budget.clone()))))
        });
        let cone = circuit.cone(guards);
        budget.charge(WORK_PER_GATE * cone.len());
        let reused = cone.iter().filter(|gate| self.literals.contains_key(&gate.index())).count();
        if self.literals.len() - reused > STALE_GATES.max(cone.len()) {
            solver.reset();
            self.literals = FxHashMap::default();
        }
        let mut clause = Vec::new();
        for &gate in &cone {
            budget.tick()?;
            if self.literals.contains_key(&gate.index()) {
                continue;
            }
            let output = Lit::new(solver.new_var_default(), true);
            self.literals.insert(gate.index(), output);
            let mut add = |literals: &[Lit]| {
                clause.clear();
                clause.extend_from_slice(literals);
                solver.add_clause_reuse(&mut clause);
            };
            match circuit.gate(gate) {
                Gate::False => add(&[!output]),
                Gate::Test(_) => {}
                Gate::And(left, right) => {
                    let (left, right) = (literal(&self.literals, left), literal(&self.literals, right));
                    add(&[!output, left]);
                    add(&[!output, right]);
                    add(&[output, !left, !right]);
                }
            }
        }
        let assumptions: Vec<Lit> = guards.iter().map(|&guard| literal(&self.literals, guard)).collect();
        let answer = solver.solve_limited(&assumptions);
        if answer == lbool::FALSE {
            return Ok(None);
        }
        if answer != lbool::TRUE {
            return Err(Reason::Timeout);
        }
        let atom = cone.iter().filter_map(|&gate| match circuit.gate(gate) {
            Gate::Test(test) if solver.value_lit(literal(&self.literals, gate)) == lbool::TRUE => Some(test),
            _ => None,
        });
        Ok(Some(atom.collect()))
    }
}
