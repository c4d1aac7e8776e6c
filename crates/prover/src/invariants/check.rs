//! Checks that a state satisfies a loop invariant. The guesser has each guess checked against the state that enters the
//! loop, and the aligner has it checked against each state that comes back. Together that is a proof by induction.

use super::invariant::{Instance, LoopInvariant};
use crate::execute::{Executor, Location, State};
use crate::ids::{Expr, Path};
use crate::strategy::Attempt;
use std::collections::BTreeSet;

pub(crate) struct Checker<'e, 'a> {
    pub executor: &'e mut Executor<'a>,
    /// Whether the solver is asked. If not, only the normal forms and the path's own conjuncts count.
    pub is_thorough: bool,
}

impl Checker<'_, '_> {
    /// Whether the invariant holds of a state, or no run reaches that state. Slots of the state may escape.
    pub fn covers(&mut self, invariant: &LoopInvariant, state: &mut State) -> Attempt<bool> {
        let is_covered = match &invariant.general {
            Some((general, start)) => self.is_instance(invariant, general, *start, state)?,
            None => false,
        };
        Ok(is_covered || self.is_thorough && self.executor.solver.is_impossible(state.path)?)
    }

    pub(super) fn holds(&mut self, path: Path, cond: Expr) -> Attempt<bool> {
        self.executor.tick()?;
        Ok(if self.is_thorough {
            self.executor.solver.proves(path, cond, false)?
        } else {
            self.executor.solver.decide(path, cond) == Some(true)
        })
    }

    /// Whether a location of a sample holds `form`, a term over the representatives, extended with zeros.
    pub(super) fn fits(
        &mut self,
        form: Expr,
        location: Location,
        sample: &State,
        instance: &mut Instance,
    ) -> Attempt<bool> {
        let (expected, own) = (instance.of(self.executor, form), self.executor.held(sample, location));
        let expected = self.executor.solver.terms.extend(expected, false, self.executor.solver.terms.width(own));
        if expected == own {
            return Ok(true);
        }
        self.executor.tick()?;
        self.executor.tick()?;
        // Most guesses are wrong, and simulation shows that at once.
        if !self.is_thorough && self.executor.solver.may_differ(expected, own) {
            return Ok(false);
        }
        let pair = [expected, own];
        Ok(if self.is_thorough {
            self.executor.solver.are_equal(sample.path, pair)?
        } else {
            self.executor.solver.have_one_form(sample.path, pair)?
        })
    }

    /// Whether the general state turns into this one when the representatives take its values, and the facts hold.
    fn is_instance(
        &mut self,
        invariant: &LoopInvariant,
        general: &State,
        start: Path,
        state: &mut State,
    ) -> Attempt<bool> {
        for side in 0..2 {
            general.sides[side].escaped.iter().for_each(|&slot| self.executor.escape_if_alive(state, side, slot));
        }
        let is_alike = (0..2).all(|side| general.sides[side].escaped == state.sides[side].escaped);
        if !is_alike
            || !self.executor.solver.paths.extends(state.path, start)
            || state.unmatched_loops > general.unmatched_loops
            || !invariant.hidden_slots(self.executor, state).is_empty()
        {
            return Ok(false);
        }
        let mut instance = Instance::new(self.executor, &invariant.representatives, state);
        for location in general.locations().chain(state.locations()).collect::<BTreeSet<_>>() {
            let form = self.executor.held(general, location);
            if !self.fits(form, location, state, &mut instance)? {
                return Ok(false);
            }
        }
        for &fact in &invariant.facts {
            let own = instance.of(self.executor, fact);
            if !self.holds(state.path, own)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
