//! Moves the sides. The left leads, and the right follows as far as the path decides its branches.

use super::state::State;
use super::walker::{Goal, Kind, States, Walked, Walker};
use crate::solve::Role;
use crate::terms::Value;
use katdiff_ir::code::{Effect, Instruction, Pc};
use std::ops::Range;

/// How often the right may go round loops while the left waits: on decided conditions, and on others.
const MOST_LEAD: u32 = 64;
const OPEN_ROUND: u32 = 24;

impl Walker<'_> {
    /// Walks all runs. With the goal to prove, it fails unless the programs are equivalent.
    pub fn walk(&mut self) -> Walked {
        let (start, mut states) = (self.start(), States::new());
        self.follow(start, false, &mut states)?;
        self.region(states, 0..u32::MAX).map(drop)
    }

    /// Walks until no state's left is in a range of stops, and returns those states.
    pub(super) fn region(&mut self, mut states: States, range: Range<u32>) -> Walked<States> {
        let mut outside = States::new();
        while let Some((key, state)) = states.pop_first() {
            self.tick()?;
            if self.strategy.is_finite && !self.stop(&state, 0).can_end && !self.stop(&state, 1).can_end {
                continue;
            }
            // The source has done what C forbids, so its compiler was free to do anything.
            if (0..2).any(|side| {
                self.programs[side].code.is_compiled_source() && *self.instruction(&state, side) == Instruction::Reject
            }) {
                continue;
            }
            match self.stop(&state, 0).loop_end {
                _ if !range.contains(&key[0]) => self.add(&mut outside, state),
                // Runs that have jumped into the loop get to its head first, so that it is walked once.
                Some(end) if states.range([key[0] + 1, 0]..[end, 0]).next().is_some() => {
                    let inside = states.extract_if([key[0] + 1, 0]..[end, 0], |_, _| true).collect();
                    let arrivals = self.region(inside, key[0] + 1..end)?;
                    arrivals.into_values().chain([state]).for_each(|each| self.add(&mut states, each));
                }
                Some(end) => {
                    let mut entries = States::from([(key, state)]);
                    while let Some(other) = states.first_entry().filter(|other| other.key()[0] == key[0]) {
                        entries.extend([other.remove_entry()]);
                    }
                    self.cycle(entries, key[0]..end)?.into_values().for_each(|exit| self.add(&mut states, exit));
                }
                None => self.step(state, &mut states)?,
            }
        }
        Ok(outside)
    }

    /// The condition and targets of a side's stop, unless something can be observed there.
    pub(super) fn branch(&mut self, state: &State, side: usize) -> Option<(Value, Option<[Pc; 2]>)> {
        match self.instruction(state, side) {
            Instruction::Branch(cond, targets) => {
                let value = self.evaluate(state, side, *cond);
                Some((self.terms().is_nonzero(value), Some(*targets)))
            }
            Instruction::Call(call) if call.effect != Effect::Reads => None,
            Instruction::Return(_) | Instruction::Stuck(_) | Instruction::Reject | Instruction::Test(..) => None,
            _ => Some((Value::TRUE, None)),
        }
    }

    /// Whether a side's stop is the head of a loop, and this outcome leaves that loop.
    pub(super) fn leaves_loop(&self, state: &State, side: usize, targets: Option<[Pc; 2]>, holds: bool) -> bool {
        let (end, at) = (self.stop(state, side).loop_end, state.sides[side].at);
        end.zip(targets).is_some_and(|(end, targets)| {
            !(at..end).contains(&self.programs[side].position(targets[usize::from(holds)]))
        })
    }

    fn pass(&mut self, state: &mut State, side: usize, targets: Option<[Pc; 2]>, holds: bool) {
        let stop = self.stop(state, side);
        let target = targets.map_or_else(|| self.execute(state, side, stop.pc), |targets| targets[usize::from(holds)]);
        self.advance(state, side, target);
        self.has_looped |= stop.loop_end.is_some();
        match side {
            0 => state.lead = 0,
            _ => (state.idle_loops, state.lead) = (0, state.lead + u32::from(stop.loop_end.is_some())),
        }
    }

    /// The states after a side's branch.
    pub(super) fn fork(&mut self, state: State, side: usize) -> Walked<Vec<State>> {
        // The left's branches are nearly always open, while the right's nearly always follow from them.
        self.fork_asking(state, side, side == 1 || self.strategy.is_thorough)
    }

    fn fork_asking(&mut self, state: State, side: usize, asks_solver: bool) -> Walked<Vec<State>> {
        let Some((cond, targets)) = self.branch(&state, side) else { return Ok(vec![state]) };
        let (negated, mut decided) = (self.terms().not(cond), self.solver.decide(state.path, cond));
        if decided.is_none() && asks_solver {
            let is_deep = side == 1 && self.strategy.is_thorough;
            decided = if self.solver.proves(state.path, cond, is_deep)? {
                Some(true)
            } else {
                self.solver.proves(state.path, negated, is_deep)?.then_some(false)
            };
        }
        let mut after = match decided {
            Some(holds) => vec![(state, holds)],
            None => vec![(state.clone(), true), (state, false)],
        };
        for (state, holds) in &mut after {
            let outcome = if *holds { cond } else { negated };
            if self.solver.decide(state.path, outcome).is_none() {
                state.path =
                    self.solver.assume(state.path, outcome, if decided.is_some() { Role::Known } else { Role::Branch });
            }
            state.lead +=
                if side == 1 && decided.is_none() && self.stop(state, 1).loop_end.is_some() { OPEN_ROUND } else { 0 };
            self.pass(state, side, targets, *holds);
        }
        Ok(after.into_iter().map(|each| each.0).collect())
    }

    /// Moves the right on while the left waits.
    pub(super) fn lead(&mut self, state: State, next: &mut States) -> Walked {
        if state.lead > MOST_LEAD {
            return if matches!(self.strategy.goal, Goal::Unroll(_)) {
                Ok(())
            } else {
                self.mismatch(&state, Kind::Loop, Value::TRUE)
            };
        }
        self.fork(state, 1)?.into_iter().for_each(|after| self.add(next, after));
        Ok(())
    }

    pub(super) fn step(&mut self, state: State, next: &mut States) -> Walked {
        let is_head = self.stop(&state, 0).loop_end.is_some();
        match (self.branch(&state, 0), self.branch(&state, 1)) {
            (Some((own, _)), Some((other, targets)))
                if is_head == self.stop(&state, 1).loop_end.is_some()
                    && let Some(is_same) = self.agreement(&state, own, other)? =>
            {
                // The right's condition may take another form once the path knows more, so it goes with the left's.
                // Where both sides go the same way, it matters little whether any run does.
                self.fork_asking(state, 0, is_head && self.strategy.is_thorough)?.into_iter().try_for_each(
                    |mut after| {
                        let holds = self.solver.decide(after.path, own);
                        holds.into_iter().for_each(|holds| self.pass(&mut after, 1, targets, holds == is_same));
                        self.follow_within_round(after, next)
                    },
                )
            }
            (Some(_), _) => self.fork(state, 0)?.into_iter().try_for_each(|after| self.follow(after, is_head, next)),
            (None, Some(_)) => self.lead(state, next),
            (None, None) => self.events(state, next),
        }
    }

    /// Whether two open conditions are the same, or opposite, as far as their forms show.
    fn agreement(&mut self, state: &State, left: Value, right: Value) -> Walked<Option<bool>> {
        let [(own, is_plain), (other, is_other_plain)] = [left, right].map(|cond| self.solver.terms.literal(cond));
        let is_alike = self.terms().known(own).is_none() && self.solver.have_one_form(state.path, [own, other])?;
        Ok(is_alike.then_some(is_plain == is_other_plain))
    }

    /// After the left has moved, moves the right past the branches that the path decides. It goes round a loop
    /// only in step with the left: when the left has passed a head, or has just asked the same question.
    pub(super) fn follow(&mut self, mut state: State, is_after_head: bool, next: &mut States) -> Walked {
        let mut is_first = true;
        self.pass_decided(&mut state, 0);
        while let Some((cond, targets)) = self.branch(&state, 1) {
            let is_head = self.stop(&state, 1).loop_end.is_some();
            if is_first && is_head && is_after_head {
                return self.fork(state, 1)?.into_iter().try_for_each(|after| self.follow_within_round(after, next));
            }
            let Some(holds) = self.solver.decide(state.path, cond) else { break };
            let was_asked = is_first && self.terms().known(cond).is_none() && !self.asks_the_same(&state, cond);
            if is_head && !was_asked && !self.leaves_loop(&state, 1, targets, holds) {
                break;
            }
            self.pass(&mut state, 1, targets, holds);
            is_first = false;
        }
        self.add(next, state);
        Ok(())
    }

    fn follow_within_round(&mut self, mut state: State, next: &mut States) -> Walked {
        (0..2).for_each(|side| self.pass_decided(&mut state, side));
        self.add(next, state);
        Ok(())
    }

    /// Both sides do this before states merge, so that code which is alike gives terms which are alike.
    fn pass_decided(&mut self, state: &mut State, side: usize) {
        while let Some((cond, targets)) = self.branch(state, side)
            && let Some(holds) = self.solver.decide(state.path, cond)
            && (self.stop(state, side).loop_end.is_none() || self.leaves_loop(state, side, targets, holds))
        {
            self.pass(state, side, targets, holds);
        }
    }

    /// Whether the left is about to branch on a condition or on its negation.
    pub(super) fn asks_the_same(&mut self, state: &State, cond: Value) -> bool {
        self.branch(state, 0)
            .is_some_and(|(own, _)| self.solver.terms.literal(own).0 == self.solver.terms.literal(cond).0)
    }
}
