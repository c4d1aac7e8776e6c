//! Merges states that have reached the same cut points, so that the number of states does not grow with that of paths.

use super::executor::Executor;
use super::state::{State, States};
use crate::ids::Expr;
use crate::solve::Role;

impl Executor<'_> {
    /// Adds a state, merged with the one that is at its cut points already.
    pub fn add(&mut self, states: &mut States, state: State) {
        let key = state.sides.each_ref().map(|side| side.at);
        let state = match states.remove(&key) {
            Some(other) => self.merged([other, state]),
            None => state,
        };
        states.insert(key, state);
    }

    fn merged(&mut self, mut both: [State; 2]) -> State {
        for (side, own) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            for slot in both[1 - own].sides[side].escaped.clone() {
                self.escape_if_alive(&mut both[own], side, slot);
            }
        }
        let start = self.solver.paths.common(both[0].path, both[1].path);
        // The search for inputs needs every conjunct, while a proof may forget those that are only known.
        let keeps_all = self.solver.terms.is_guessing;
        let rests = both.each_ref().map(|state| self.solver.paths.since(state.path, start).collect::<Vec<_>>());
        let may_overlap = rests.iter().any(|rest| {
            rest.iter().any(|conjunct| conjunct.1 == Role::Generalised)
                || rest.iter().all(|conjunct| conjunct.1 == Role::Known)
        });
        let mut conjunction = |rest: &[(Expr, Role)], keeps_all: bool| {
            rest.iter()
                .filter(|conjunct| keeps_all || may_overlap || conjunct.1 != Role::Known)
                .fold(Expr::TRUE, |all, conjunct| self.solver.terms.and(conjunct.0, all))
        };
        let (branches, [first, second]) = (
            [conjunction(&rests[0], false), conjunction(&rests[1], false)],
            [conjunction(&rests[0], keeps_all), conjunction(&rests[1], keeps_all)],
        );
        // If both path conditions may hold at once, neither can select a state, so a new unknown does.
        let (is_first, holds) = if may_overlap {
            let is_first = self.terms().fresh(1);
            (is_first, self.terms().ite(is_first, first, second))
        } else {
            let is_first = if branches[0] < branches[1] { branches[0] } else { self.terms().not(branches[1]) };
            (is_first, self.terms().or(first, second))
        };
        let mut merged = both[0].clone();
        merged.path = self.solver.assume(start, holds, if may_overlap { Role::Generalised } else { Role::Branch });
        (merged.unmatched_loops, merged.lead) =
            (both[0].unmatched_loops.max(both[1].unmatched_loops), both[0].lead.max(both[1].lead));
        for location in
            both[0].locations().chain(both[1].locations().filter(|&location| both[0].get(location).is_none()))
        {
            let [then, otherwise] = both.each_ref().map(|state| self.held(state, location));
            merged.set(location, self.solver.terms.ite(is_first, then, otherwise));
        }
        for side in 0..2 {
            let [first, second] = both.each_ref().map(|state| &state.sides[side].faults);
            let [then, otherwise] = [(first, second), (second, first)].map(|(own, other)| {
                self.solver.terms.any(own.iter().copied().filter(|each| other.binary_search(each).is_err()))
            });
            merged.sides[side].faults.retain(|each| second.binary_search(each).is_ok());
            let either = self.terms().ite(is_first, then, otherwise);
            self.may_fault(&mut merged, side, either);
        }
        // What both sides risk alike need not be kept. It only helps where one of them takes the same risk again.
        const MOST_FAULTS: usize = 96;
        if merged.sides[0].faults.len() > MOST_FAULTS {
            let [left, right] = merged.sides.each_ref().map(|side| &side.faults);
            let common: Vec<Expr> = left
                .iter()
                .copied()
                .filter(|each| right.binary_search(each).is_ok())
                .skip(MOST_FAULTS / 4)
                .take(MOST_FAULTS / 2)
                .collect();
            merged.sides.iter_mut().for_each(|side| side.faults.retain(|each| common.binary_search(each).is_err()));
        }
        merged
    }
}
