//! Looks for an atom by working down from the guards to the tests, with little backtracking.
//!
//! Most questions that the random atoms leave open are long conjunctions of easy guards. This
//! answers them without loading a solver. It never shows that there is no atom.

use super::circuit::{Circuit, Gate, Guard};
use crate::syntax::Test;
use katdiff_base::deeper;

#[derive(Default)]
pub(super) struct Justifier {
    /// By gate: its value, if the guards in `trail` need one.
    values: Vec<Option<bool>>,
    /// Guards that hold wherever the tests and negated tests among them do.
    trail: Vec<Guard>,
    pub steps: usize,
    max_steps: usize,
}

impl Justifier {
    /// Whether it found an atom on which all of `guards` hold, in so many visits of gates.
    pub fn satisfy(&mut self, guards: &[Guard], circuit: &Circuit, max_steps: usize) -> bool {
        self.undo(0);
        self.values.resize(circuit.gate_count(), None);
        (self.steps, self.max_steps) = (0, max_steps);
        // Guards that leave no choice go first, so that the others choose around them.
        let is_choice = |guard: Guard| guard.is_negated() && matches!(circuit.gate(guard), Gate::And(..));
        [false, true].into_iter().all(|choices| {
            guards.iter().filter(|&&guard| is_choice(guard) == choices).all(|&guard| self.justify(guard, circuit))
        })
    }

    /// The tests that are true in the atom that was found.
    pub fn true_tests(&self, circuit: &Circuit) -> impl Iterator<Item = Test> {
        self.trail.iter().filter_map(|&guard| match circuit.gate(guard) {
            Gate::Test(test) if !guard.is_negated() => Some(test),
            _ => None,
        })
    }

    fn justify(&mut self, guard: Guard, circuit: &Circuit) -> bool {
        let value = !guard.is_negated();
        self.steps += 1;
        match self.values[guard.index()] {
            _ if self.steps > self.max_steps => return false,
            Some(needed) => return needed == value,
            None => self.values[guard.index()] = Some(value),
        }
        self.trail.push(guard);
        // No path is longer than the trail.
        if self.trail.len().is_multiple_of(128) {
            deeper(|| self.operands(guard, circuit))
        } else {
            self.operands(guard, circuit)
        }
    }

    #[inline(always)]
    fn operands(&mut self, guard: Guard, circuit: &Circuit) -> bool {
        let value = !guard.is_negated();
        match circuit.gate(guard) {
            Gate::False => !value,
            Gate::Test(_) => true,
            Gate::And(left, right) if value => self.justify(left, circuit) && self.justify(right, circuit),
            Gate::And(left, right) => {
                let length = self.trail.len();
                self.values[right.index()] == Some(right.is_negated()) || self.justify(!left, circuit) || {
                    self.undo(length);
                    self.justify(!right, circuit)
                }
            }
        }
    }

    fn undo(&mut self, length: usize) {
        for guard in self.trail.drain(length..) {
            self.values[guard.index()] = None;
        }
    }
}
