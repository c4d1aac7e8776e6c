//! Loops of the left. Each pair of its head and a stop of the right is a cut, where one state stands for all
//! that arrive. The loop is walked from its cuts until all that comes back is covered.

use super::invariants::Cut;
use super::state::{Location, State};
use super::walker::{Failure, Goal, Kind, States, Walked, Walker};
use crate::terms::Value;
use katdiff_core::input::deeper;
use katdiff_ir::code::{Instruction, Term, TermId};
use std::ops::Range;

const MOST_CUTS: usize = 24;
const MOST_ROUNDS: usize = 60;
/// Compilers write out loops of up to about this many rounds.
const MOST_UNROLLED: u64 = 8;

impl Walker<'_> {
    /// Returns the states that leave the loop, which is a range of the left's stops.
    pub(super) fn cycle(&mut self, arrivals: States, range: Range<u32>) -> Walked<States> {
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
            Err(Failure::Mismatch) if self.mismatches.last().is_some_and(|last| last.kind == Kind::Fault) => {
                self.mismatches.pop();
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
                    self.round(state, &range, &mut exits)?.into_values().for_each(|back| self.add(&mut again, back));
                }
                entries = again;
            }
            return Ok(exits);
        }
        let mut cuts: Vec<Cut> = entries.into_values().map(Cut::new).collect();
        let (entered, mismatches, calls) = (cuts.len(), self.mismatches.len(), self.calls.len());
        for _ in 0..MOST_ROUNDS {
            let mut found = States::new();
            if self.all_rounds(&mut cuts, entered, &range, &mut found)? {
                for mut exit in found.into_values() {
                    exit.idle_loops = exit.idle_loops.saturating_sub(1);
                    self.add(&mut exits, exit);
                }
                return Ok(exits);
            }
            self.mismatches.truncate(mismatches);
            self.calls.truncate(calls);
        }
        Err(Failure::Spent)
    }

    /// Whether the loop compares a variable that starts at a number with a number near that.
    fn may_be_short(&self, state: &State, range: &Range<u32>) -> bool {
        let (program, terms) = (self.programs[0], &self.solver.terms);
        let number = |mut term: TermId| loop {
            match program.code.term(term).0 {
                Term::Convert(inner) => term = inner,
                Term::Constant(number) => return Some(number),
                Term::Variable(variable) => return terms.known(state.get(Location::Variable(0, variable))?),
                _ => return None,
            }
        };
        program.stops[range.start as usize..range.end as usize].iter().any(|stop| {
            let Instruction::Branch(cond, targets) = program.code.instructions[stop.pc].0 else {
                return false;
            };
            let Term::Binary(_, left, right) = program.code.term(cond).0 else { return false };
            targets.iter().any(|&target| !range.contains(&program.position(target)))
                && number(left).zip(number(right)).is_some_and(|(left, right)| left.abs_diff(right) <= MOST_UNROLLED)
        })
    }

    /// The states that leave a loop, if all do within a few rounds and the sides agree on the way.
    fn unrolled(&mut self, mut entries: States, range: &Range<u32>) -> Walked<Option<States>> {
        let (mut exits, mismatches) = (States::new(), self.mismatches.len());
        for _ in 0..MOST_UNROLLED + 2 {
            entries = match self.exact_round(entries, range, &mut exits) {
                Err(Failure::Mismatch) => break,
                other => other?,
            };
            if entries.is_empty() {
                return Ok(Some(exits));
            }
        }
        self.mismatches.truncate(mismatches);
        Ok(None)
    }

    /// Walks one round from each cut. False if something came back that its cut did not cover.
    fn all_rounds(
        &mut self,
        cuts: &mut Vec<Cut>,
        entered: usize,
        range: &Range<u32>,
        exits: &mut States,
    ) -> Walked<bool> {
        // A cut that the loop itself leads to is made anew from the first state that gets there.
        let mut is_reached: Vec<bool> = (0..cuts.len()).map(|index| index < entered).collect();
        let mut pending: Vec<usize> = (0..entered).rev().collect();
        // A cut that has not been walked yet stands for nothing, so what else arrives there waits.
        let mut waiting = Vec::new();
        while let Some(index) = pending.pop() {
            for mut back in self.closed_round(&mut cuts[index], range, exits)?.into_values() {
                let known = cuts.iter().position(|cut| cut.right() == back.sides[1].at);
                if known.is_some_and(|known| is_reached[known]) && back.idle_loops > 0
                    || known.is_none() && cuts.len() == MOST_CUTS
                {
                    self.mismatch(&back, Kind::Loop, Value::TRUE)?;
                    continue;
                }
                back.idle_loops = back.idle_loops.saturating_sub(1);
                match known {
                    Some(known) if pending.contains(&known) => waiting.push((known, back)),
                    Some(known) if is_reached[known] => {
                        if !self.covers(&mut cuts[known], back)? {
                            return Ok(false);
                        }
                    }
                    Some(known) => {
                        cuts[known].enter_again(back);
                        is_reached[known] = true;
                        pending.push(known);
                    }
                    None => {
                        pending.push(cuts.len());
                        cuts.push(Cut::new(back));
                        is_reached.push(true);
                    }
                }
            }
        }
        for (known, back) in waiting {
            if !self.covers(&mut cuts[known], back)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Walks rounds from one cut until it covers what comes back to it, and returns what goes to the others.
    fn closed_round(&mut self, cut: &mut Cut, range: &Range<u32>, exits: &mut States) -> Walked<States> {
        let (mismatches, calls) = (self.mismatches.len(), self.calls.len());
        for _ in 0..MOST_ROUNDS {
            let (mut state, mut found) = (self.general_state(cut)?, States::new());
            state.idle_loops += 1;
            let mut back = self.round(state, range, &mut found)?;
            let is_closed = match back.remove(&[range.start, cut.right()]) {
                Some(own) if own.idle_loops > 0 => self.mismatch(&own, Kind::Loop, Value::TRUE).map(|()| true)?,
                Some(own) => self.covers(cut, own)?,
                None => true,
            };
            if is_closed {
                found.into_values().for_each(|exit| self.add(exits, exit));
                return Ok(back);
            }
            self.mismatches.truncate(mismatches);
            self.calls.truncate(calls);
        }
        Err(Failure::Spent)
    }

    /// Walks from the head until each run is back there, which it returns, or has left.
    fn exact_round(&mut self, entries: States, range: &Range<u32>, exits: &mut States) -> Walked<States> {
        let (mut inside, mut back) = (States::new(), States::new());
        entries.into_values().try_for_each(|state| self.step(state, &mut inside))?;
        for (key, state) in deeper(|| self.region(inside, range.start + 1..range.end))? {
            if key[0] == range.start { back.extend([(key, state)]) } else { self.add(exits, state) }
        }
        Ok(back)
    }

    /// The same from one state, with the right aligned at the end.
    fn round(&mut self, state: State, range: &Range<u32>, exits: &mut States) -> Walked<States> {
        let back =
            self.exact_round(States::from([(state.sides.each_ref().map(|side| side.at), state)]), range, exits)?;
        self.aligned(back, exits)
    }

    /// Moves the right on to where it matches the left's head: to a head of its own, to the same question, or to
    /// the same event. A run that certainly leaves needs no cut.
    fn aligned(&mut self, mut arrivals: States, exits: &mut States) -> Walked<States> {
        let mut aligned = States::new();
        while let Some((_, mut state)) = arrivals.pop_first() {
            self.tick()?;
            let waits = match (self.branch(&state, 0), self.branch(&state, 1)) {
                (Some((cond, targets)), other)
                    if let Some(holds) = self.solver.decide(state.path, cond)
                        && self.leaves_loop(&state, 0, targets, holds) =>
                {
                    let is_partner = other.is_some_and(|other| {
                        self.asks_the_same(&state, other.0) && self.solver.terms.known(cond).is_none()
                    });
                    self.fork(state, 0)?.into_iter().try_for_each(|after| self.follow(after, is_partner, exits))?;
                    continue;
                }
                (_, None) => false,
                (None, Some(_)) => true,
                // A head that tests a flag, or a first round that is certain, is behind the left's.
                (Some((own, _)), Some((other, _))) if state.lead == 0 && self.stop(&state, 1).loop_end.is_some() => {
                    match [own, other].map(|cond| self.solver.terms.known(cond).is_some()) {
                        [false, true] => true,
                        [false, false] if self.asks_the_same(&state, other) => false,
                        _ => {
                            self.could_peel = true;
                            self.strategy.peels
                        }
                    }
                }
                (Some((own, _)), Some((other, _))) => {
                    self.stop(&state, 1).loop_end.is_none() && !self.are_one_question(&state, own, other)?
                }
            };
            if waits {
                self.lead(state, &mut arrivals)?;
            } else {
                self.settle_faults(&mut state)?;
                self.add(&mut aligned, state);
            }
        }
        Ok(aligned)
    }

    fn are_one_question(&mut self, state: &State, left: Value, right: Value) -> Walked<bool> {
        if self.asks_the_same(state, right) || !self.strategy.is_thorough {
            return Ok(self.asks_the_same(state, right));
        }
        let same = self.terms().equal(left, right);
        let opposite = self.terms().not(same);
        Ok(self.solver.proves(state.path, same, false)? || self.solver.proves(state.path, opposite, false)?)
    }
}
