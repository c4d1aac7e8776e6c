//! Walks the loops of the left. The head of such a loop has one invariant for each cut point at which the right
//! waits meanwhile. A round is walked from each invariant, until every state that comes back satisfies one.

use super::aligner::Aligner;
use super::mismatch::MismatchKind;
use crate::execute::{Location, State, States};
use crate::ids::{CutId, Expr};
use crate::invariants::{Checker, Guesser, LoopInvariant};
use crate::strategy::{Attempt, Failure, Goal};
use katdiff_core::input::deeper;
use katdiff_ir::code::{Instruction, Term, TermId};
use std::ops::Range;

const MOST_INVARIANTS: usize = 24;
const MOST_ROUNDS: usize = 60;
/// Compilers write out loops of up to about this many rounds.
const MOST_UNROLLED: u64 = 8;

impl<'a> Aligner<'a> {
    /// Walks a loop, and returns the states that leave it. The loop is a range of the left's cut points.
    pub(super) fn cycle(&mut self, arrivals: States, range: Range<CutId>) -> Attempt<States> {
        self.has_looped = true;
        if self.strategy.goal == Goal::Prove && arrivals.values().all(|state| self.may_be_short(state, &range)) {
            self.could_unroll = true;
            if self.strategy.unrolls
                && let Some(exits) = self.unrolled(arrivals.clone(), &range)?
            {
                return Ok(exits);
            }
        }
        let mut exits = States::new();
        let mut entries = match self.aligned(arrivals.clone(), &mut exits) {
            // The right may have done before its loop what the left does in each round.
            Err(Failure::Mismatch)
                if self.observer.mismatches.last().is_some_and(|last| last.kind == MismatchKind::Fault) =>
            {
                self.observer.mismatches.pop();
                exits.clear();
                let second = self.exact_round(arrivals, &range, &mut exits)?;
                self.aligned(second, &mut exits)?
            }
            other => other?,
        };
        if let Goal::Unroll(rounds) = self.strategy.goal {
            for _ in 0..=rounds {
                let mut again = States::new();
                for state in entries.into_values() {
                    self.round(state, &range, &mut exits)?
                        .into_values()
                        .for_each(|back| self.executor.add(&mut again, back));
                }
                entries = again;
            }
            return Ok(exits);
        }
        let mut invariants: Vec<LoopInvariant> = entries.into_values().map(LoopInvariant::new).collect();
        let (entered, checkpoint) = (invariants.len(), self.checkpoint());
        for _ in 0..MOST_ROUNDS {
            let mut found = States::new();
            if self.all_rounds(&mut invariants, entered, &range, &mut found)? {
                for mut exit in found.into_values() {
                    exit.unmatched_loops = exit.unmatched_loops.saturating_sub(1);
                    self.executor.add(&mut exits, exit);
                }
                return Ok(exits);
            }
            self.roll_back(checkpoint);
        }
        Err(Failure::Spent)
    }

    fn checkpoint(&self) -> [usize; 3] {
        [self.observer.mismatches.len(), self.observer.calls.len(), self.invariants.len()]
    }

    /// Forgets what was recorded by rounds that will be walked again.
    fn roll_back(&mut self, [mismatches, calls, invariants]: [usize; 3]) {
        self.observer.mismatches.truncate(mismatches);
        self.observer.calls.truncate(calls);
        self.invariants.truncate(invariants);
    }

    fn guesser(&mut self) -> Guesser<'_, 'a> {
        Guesser { executor: &mut self.executor, is_thorough: self.strategy.is_thorough }
    }

    /// Whether an invariant holds of a state that has come back to it. If not, it is weakened so that it will.
    fn covers(&mut self, invariant: &mut LoopInvariant, mut state: State) -> Attempt<bool> {
        let mut checker = Checker { executor: &mut self.executor, is_thorough: self.strategy.is_thorough };
        if checker.covers(invariant, &mut state)? {
            return Ok(true);
        }
        self.guesser().add_sample(invariant, state).map(|()| false)
    }

    /// Whether the loop compares a variable that starts at a number with a number near that.
    fn may_be_short(&self, state: &State, range: &Range<CutId>) -> bool {
        let (flow, terms) = (self.executor.flows[0], &self.executor.solver.terms);
        let number = |mut term: TermId| loop {
            match flow.code.term(term).0 {
                Term::Convert(inner) => term = inner,
                Term::Constant(number) => return Some(number),
                Term::Variable(variable) => return terms.known(state.get(Location::Variable(0, variable))?),
                _ => return None,
            }
        };
        flow.cut_points[range.clone()].iter().any(|cut_point| {
            let Instruction::Branch(cond, targets) = flow.code.instructions[cut_point.pc].0 else {
                return false;
            };
            let Term::Binary(_, left, right) = flow.code.term(cond).0 else { return false };
            targets.iter().any(|&target| !range.contains(&flow.position(target)))
                && number(left).zip(number(right)).is_some_and(|(left, right)| left.abs_diff(right) <= MOST_UNROLLED)
        })
    }

    /// The states that leave a loop, if all do within a few rounds and the sides agree on the way.
    fn unrolled(&mut self, mut entries: States, range: &Range<CutId>) -> Attempt<Option<States>> {
        let (mut exits, checkpoint) = (States::new(), self.checkpoint());
        for _ in 0..MOST_UNROLLED + 2 {
            entries = match self.exact_round(entries, range, &mut exits) {
                Err(Failure::Mismatch) => break,
                other => other?,
            };
            if entries.is_empty() {
                return Ok(Some(exits));
            }
        }
        self.roll_back(checkpoint);
        Ok(None)
    }

    /// Walks one round from each invariant. False if a state came back that its invariant does not cover.
    fn all_rounds(
        &mut self,
        invariants: &mut Vec<LoopInvariant>,
        entered: usize,
        range: &Range<CutId>,
        exits: &mut States,
    ) -> Attempt<bool> {
        // The first `entered` invariants are reached from outside. Each other starts anew from its first state.
        let mut is_reached: Vec<bool> = (0..invariants.len()).map(|index| index < entered).collect();
        let mut pending: Vec<usize> = (0..entered).rev().collect();
        // An invariant has no general state until it has been walked, so other states that arrive there wait.
        let mut waiting = Vec::new();
        while let Some(index) = pending.pop() {
            for mut back in self.closed_round(&mut invariants[index], range, exits)?.into_values() {
                let known = invariants.iter().position(|invariant| invariant.right() == back.sides[1].at);
                if known.is_some_and(|known| is_reached[known]) && back.unmatched_loops > 0
                    || known.is_none() && invariants.len() == MOST_INVARIANTS
                {
                    self.observer.mismatch(&mut self.executor, &back, MismatchKind::Loop, Expr::TRUE)?;
                    continue;
                }
                back.unmatched_loops = back.unmatched_loops.saturating_sub(1);
                match known {
                    Some(known) if pending.contains(&known) => waiting.push((known, back)),
                    Some(known) if is_reached[known] => {
                        if !self.covers(&mut invariants[known], back)? {
                            return Ok(false);
                        }
                    }
                    Some(known) => {
                        invariants[known].enter_again(back);
                        is_reached[known] = true;
                        pending.push(known);
                    }
                    None => {
                        pending.push(invariants.len());
                        invariants.push(LoopInvariant::new(back));
                        is_reached.push(true);
                    }
                }
            }
        }
        for (known, back) in waiting {
            if !self.covers(&mut invariants[known], back)? {
                return Ok(false);
            }
        }
        self.invariants.extend(invariants.drain(..).zip(is_reached).filter(|each| each.1).map(|each| each.0));
        Ok(true)
    }

    /// Walks rounds from one invariant until it covers the states that come back to it, and returns those that go
    /// to other invariants.
    fn closed_round(
        &mut self,
        invariant: &mut LoopInvariant,
        range: &Range<CutId>,
        exits: &mut States,
    ) -> Attempt<States> {
        let checkpoint = self.checkpoint();
        for _ in 0..MOST_ROUNDS {
            let (mut state, mut found) = (self.guesser().general_state(invariant)?, States::new());
            state.unmatched_loops += 1;
            let mut back = self.round(state, range, &mut found)?;
            let is_closed = match back.remove(&[range.start, invariant.right()]) {
                Some(own) if own.unmatched_loops > 0 => {
                    self.observer.mismatch(&mut self.executor, &own, MismatchKind::Loop, Expr::TRUE).map(|()| true)?
                }
                Some(own) => self.covers(invariant, own)?,
                None => true,
            };
            if is_closed {
                found.into_values().for_each(|exit| self.executor.add(exits, exit));
                return Ok(back);
            }
            self.roll_back(checkpoint);
        }
        Err(Failure::Spent)
    }

    /// Walks from the head until each run is back there, which it returns, or has left.
    fn exact_round(&mut self, entries: States, range: &Range<CutId>, exits: &mut States) -> Attempt<States> {
        let (mut inside, mut back) = (States::new(), States::new());
        entries.into_values().try_for_each(|state| self.step(state, &mut inside))?;
        for (key, state) in deeper(|| self.region(inside, range.start + 1..range.end))? {
            if key[0] == range.start { back.extend([(key, state)]) } else { self.executor.add(exits, state) }
        }
        Ok(back)
    }

    /// The same from one state, with the right aligned at the end.
    fn round(&mut self, state: State, range: &Range<CutId>, exits: &mut States) -> Attempt<States> {
        let back =
            self.exact_round(States::from([(state.sides.each_ref().map(|side| side.at), state)]), range, exits)?;
        self.aligned(back, exits)
    }

    /// Moves the right on to where it matches the left's head: to a head of its own, to the same question, or to
    /// the same observation. A run that certainly leaves needs no invariant.
    fn aligned(&mut self, mut arrivals: States, exits: &mut States) -> Attempt<States> {
        let mut aligned = States::new();
        while let Some((_, mut state)) = arrivals.pop_first() {
            self.executor.tick()?;
            let waits = match (self.executor.branch(&state, 0), self.executor.branch(&state, 1)) {
                (Some((cond, targets)), other)
                    if let Some(holds) = self.executor.solver.decide(state.path, cond)
                        && self.leaves_loop(&state, 0, targets, holds) =>
                {
                    let is_partner = other.is_some_and(|other| {
                        self.asks_the_same(&state, other.0) && self.executor.solver.terms.known(cond).is_none()
                    });
                    self.fork(state, 0)?.into_iter().try_for_each(|after| self.follow(after, is_partner, exits))?;
                    continue;
                }
                (_, None) => false,
                (None, Some(_)) => true,
                // If only the right's head has a known outcome, as when it tests a flag, its real test is still to
                // come.
                (Some((own, _)), Some((other, _)))
                    if state.lead == 0 && self.executor.cut_point(&state, 1).loop_end.is_some() =>
                {
                    match [own, other].map(|cond| self.executor.solver.terms.known(cond).is_some()) {
                        [false, true] => true,
                        [false, false] if self.asks_the_same(&state, other) => false,
                        _ => {
                            self.could_peel = true;
                            self.strategy.peels
                        }
                    }
                }
                (Some((own, _)), Some((other, _))) => {
                    self.executor.cut_point(&state, 1).loop_end.is_none()
                        && !self.are_one_question(&state, own, other)?
                }
            };
            if waits {
                self.lead(state, &mut arrivals)?;
            } else {
                self.observer.settle_faults(&mut self.executor, &mut state)?;
                self.executor.add(&mut aligned, state);
            }
        }
        Ok(aligned)
    }

    fn are_one_question(&mut self, state: &State, left: Expr, right: Expr) -> Attempt<bool> {
        if self.asks_the_same(state, right) || !self.strategy.is_thorough {
            return Ok(self.asks_the_same(state, right));
        }
        let same = self.executor.terms().equal(left, right);
        let opposite = self.executor.terms().not(same);
        Ok(self.executor.solver.proves(state.path, same, false)?
            || self.executor.solver.proves(state.path, opposite, false)?)
    }
}
