//! Chooses which side moves. The left leads, and the right follows as far as the path condition decides its branches.

use super::mismatch::MismatchKind;
use super::observer::Observer;
use crate::execute::{ControlFlow, Executor, State, States};
use crate::ids::{CutId, Expr};
use crate::invariants::LoopInvariant;
use crate::pairing::Pairing;
use crate::solve::Role;
use crate::strategy::{Attempt, Goal, Strategy};
use katdiff_core::Budget;
use katdiff_ir::Semantics;
use katdiff_ir::code::{Instruction, Pc};
use std::ops::Range;

/// How often the right may go round loops while the left waits: on decided conditions, and on others.
const MOST_LEAD: u32 = 64;
const OPEN_ROUND: u32 = 24;

/// Schedules one attempt: it chooses which side moves, and when states are compared or generalised.
pub(crate) struct Aligner<'a> {
    pub executor: Executor<'a>,
    pub observer: Observer,
    /// The invariants of the loops that have been walked. Each has been shown to be inductive.
    pub invariants: Vec<LoopInvariant>,
    /// Whether the walk has met a loop. If not, all strategies do the same.
    pub has_looped: bool,
    /// Whether it has met a loop at which `Strategy::peels` makes a difference.
    pub could_peel: bool,
    /// The same for `Strategy::unrolls`.
    pub could_unroll: bool,
    pub(super) strategy: Strategy,
}

impl<'a> Aligner<'a> {
    /// If `is_swapped`, the second function leads.
    pub fn new(
        flows: &'a [ControlFlow; 2],
        pairing: &'a Pairing,
        is_swapped: bool,
        strategy: Strategy,
        budget: &'a Budget,
    ) -> Self {
        Aligner {
            executor: Executor::new(flows, pairing, is_swapped, strategy, budget),
            observer: Observer::new(strategy.goal),
            invariants: Vec::new(),
            has_looped: false,
            could_peel: false,
            could_unroll: false,
            strategy,
        }
    }

    /// Walks all runs. With the goal to prove, it fails unless the programs are equivalent.
    pub fn walk(&mut self) -> Attempt {
        let (start, mut states) = (self.executor.start(), States::new());
        self.follow(start, false, &mut states)?;
        self.region(states, CutId::FIRST..CutId::MAX).map(drop)
    }

    /// Moves states on until the left of each is outside a range of cut points, and returns them.
    pub(super) fn region(&mut self, mut states: States, range: Range<CutId>) -> Attempt<States> {
        let mut outside = States::new();
        while let Some((key, state)) = states.pop_first() {
            self.executor.tick()?;
            if self.strategy.is_finite
                && !self.executor.cut_point(&state, 0).can_end
                && !self.executor.cut_point(&state, 1).can_end
            {
                continue;
            }
            // The source, or the old version, has done what C forbids, so the other side is free to do anything.
            if (0..2).any(|side| {
                let (code, is_old) = (&self.executor.flows[side].code, self.executor.is_swapped == (side == 1));
                (code.is_compiled_source() || code.semantics == Semantics::Source && is_old)
                    && *self.executor.instruction(&state, side) == Instruction::Reject
            }) {
                continue;
            }
            match self.executor.cut_point(&state, 0).loop_end {
                _ if !range.contains(&key[0]) => self.executor.add(&mut outside, state),
                // Runs that have jumped into the loop get to its head first, so that it is walked once.
                Some(end) if states.range([key[0] + 1, CutId::FIRST]..[end, CutId::FIRST]).next().is_some() => {
                    let inside =
                        states.extract_if([key[0] + 1, CutId::FIRST]..[end, CutId::FIRST], |_, _| true).collect();
                    let arrivals = self.region(inside, key[0] + 1..end)?;
                    arrivals.into_values().chain([state]).for_each(|each| self.executor.add(&mut states, each));
                }
                Some(end) => {
                    let mut entries = States::from([(key, state)]);
                    while let Some(other) = states.first_entry().filter(|other| other.key()[0] == key[0]) {
                        entries.extend([other.remove_entry()]);
                    }
                    self.cycle(entries, key[0]..end)?
                        .into_values()
                        .for_each(|exit| self.executor.add(&mut states, exit));
                }
                None => self.step(state, &mut states)?,
            }
        }
        Ok(outside)
    }

    /// Whether a side's cut point is the head of a loop, and this outcome leaves that loop.
    pub(super) fn leaves_loop(&self, state: &State, side: usize, targets: Option<[Pc; 2]>, holds: bool) -> bool {
        let (end, at) = (self.executor.cut_point(state, side).loop_end, state.sides[side].at);
        end.zip(targets).is_some_and(|(end, targets)| {
            !(at..end).contains(&self.executor.flows[side].position(targets[usize::from(holds)]))
        })
    }

    /// Moves a side past its cut point, by the arm of the branch that `holds` selects.
    fn pass(&mut self, state: &mut State, side: usize, targets: Option<[Pc; 2]>, holds: bool) {
        let cut_point = self.executor.cut_point(state, side);
        let target = targets
            .map_or_else(|| self.executor.execute(state, side, cut_point.pc), |targets| targets[usize::from(holds)]);
        self.executor.advance(state, side, target);
        self.has_looped |= cut_point.loop_end.is_some();
        match side {
            0 => state.lead = 0,
            _ => (state.unmatched_loops, state.lead) = (0, state.lead + u32::from(cut_point.loop_end.is_some())),
        }
    }

    /// The states after a side's branch.
    pub(super) fn fork(&mut self, state: State, side: usize) -> Attempt<Vec<State>> {
        // The left's branches are nearly always open, while the right's nearly always follow from them.
        self.fork_asking(state, side, side == 1 || self.strategy.is_thorough)
    }

    fn fork_asking(&mut self, state: State, side: usize, asks_solver: bool) -> Attempt<Vec<State>> {
        let Some((cond, targets)) = self.executor.branch(&state, side) else { return Ok(vec![state]) };
        let (negated, mut decided) = (self.executor.terms().not(cond), self.executor.solver.decide(state.path, cond));
        if decided.is_none() && asks_solver {
            let is_deep = side == 1 && self.strategy.is_thorough;
            decided = if self.executor.solver.proves(state.path, cond, is_deep)? {
                Some(true)
            } else {
                self.executor.solver.proves(state.path, negated, is_deep)?.then_some(false)
            };
        }
        let mut after = match decided {
            Some(holds) => vec![(state, holds)],
            None => vec![(state.clone(), true), (state, false)],
        };
        for (state, holds) in &mut after {
            let outcome = if *holds { cond } else { negated };
            if self.executor.solver.decide(state.path, outcome).is_none() {
                state.path = self.executor.solver.assume(
                    state.path,
                    outcome,
                    if decided.is_some() { Role::Known } else { Role::Branch },
                );
            }
            state.lead += if side == 1 && decided.is_none() && self.executor.cut_point(state, 1).loop_end.is_some() {
                OPEN_ROUND
            } else {
                0
            };
            self.pass(state, side, targets, *holds);
        }
        Ok(after.into_iter().map(|each| each.0).collect())
    }

    /// Moves the right on while the left waits.
    pub(super) fn lead(&mut self, state: State, next: &mut States) -> Attempt {
        if state.lead > MOST_LEAD {
            return if matches!(self.strategy.goal, Goal::Unroll(_)) {
                Ok(())
            } else {
                self.observer.mismatch(&mut self.executor, &state, MismatchKind::Loop, Expr::TRUE)
            };
        }
        self.fork(state, 1)?.into_iter().for_each(|after| self.executor.add(next, after));
        Ok(())
    }

    /// Moves a state on by one cut point: both sides if they branch alike or are observed, and else one.
    pub(super) fn step(&mut self, state: State, next: &mut States) -> Attempt {
        let is_head = self.executor.cut_point(&state, 0).loop_end.is_some();
        match (self.executor.branch(&state, 0), self.executor.branch(&state, 1)) {
            (Some((own, _)), Some((other, targets)))
                if is_head == self.executor.cut_point(&state, 1).loop_end.is_some()
                    && let Some(is_same) = self.agreement(&state, own, other)? =>
            {
                // The right's condition may take another form once the path knows more, so it goes with the left's.
                // Where both sides go the same way, it matters little whether any run does.
                self.fork_asking(state, 0, is_head && self.strategy.is_thorough)?.into_iter().try_for_each(
                    |mut after| {
                        let holds = self.executor.solver.decide(after.path, own);
                        holds.into_iter().for_each(|holds| self.pass(&mut after, 1, targets, holds == is_same));
                        self.follow_within_round(after, next)
                    },
                )
            }
            (Some(_), _) => self.fork(state, 0)?.into_iter().try_for_each(|after| self.follow(after, is_head, next)),
            (None, Some(_)) => self.lead(state, next),
            (None, None) => {
                let after = self.observer.observe(&mut self.executor, state)?;
                after.map_or(Ok(()), |after| self.follow(after, false, next))
            }
        }
    }

    /// Whether two open conditions are the same, or opposite, as far as their forms show.
    fn agreement(&mut self, state: &State, left: Expr, right: Expr) -> Attempt<Option<bool>> {
        let [(own, is_plain), (other, is_other_plain)] =
            [left, right].map(|cond| self.executor.solver.terms.literal(cond));
        let is_alike = self.executor.terms().known(own).is_none()
            && self.executor.solver.have_one_form(state.path, [own, other])?;
        Ok(is_alike.then_some(is_plain == is_other_plain))
    }

    /// After the left has moved, moves the right past the branches that the path decides. It goes round a loop
    /// only in step with the left: when the left has passed a head, or has just asked the same question.
    pub(super) fn follow(&mut self, mut state: State, is_after_head: bool, next: &mut States) -> Attempt {
        let mut is_first = true;
        self.pass_decided(&mut state, 0);
        while let Some((cond, targets)) = self.executor.branch(&state, 1) {
            let is_head = self.executor.cut_point(&state, 1).loop_end.is_some();
            if is_first && is_head && is_after_head {
                return self.fork(state, 1)?.into_iter().try_for_each(|after| self.follow_within_round(after, next));
            }
            let Some(holds) = self.executor.solver.decide(state.path, cond) else { break };
            let was_asked =
                is_first && self.executor.terms().known(cond).is_none() && !self.asks_the_same(&state, cond);
            if is_head && !was_asked && !self.leaves_loop(&state, 1, targets, holds) {
                break;
            }
            self.pass(&mut state, 1, targets, holds);
            is_first = false;
        }
        self.executor.add(next, state);
        Ok(())
    }

    fn follow_within_round(&mut self, mut state: State, next: &mut States) -> Attempt {
        (0..2).for_each(|side| self.pass_decided(&mut state, side));
        self.executor.add(next, state);
        Ok(())
    }

    /// Moves a side past the branches that the path decides. Both sides do this before states merge, so that code
    /// which is alike gives terms which are alike.
    fn pass_decided(&mut self, state: &mut State, side: usize) {
        while let Some((cond, targets)) = self.executor.branch(state, side)
            && let Some(holds) = self.executor.solver.decide(state.path, cond)
            && (self.executor.cut_point(state, side).loop_end.is_none()
                || self.leaves_loop(state, side, targets, holds))
        {
            self.pass(state, side, targets, holds);
        }
    }

    /// Whether the left is about to branch on a condition or on its negation.
    pub(super) fn asks_the_same(&mut self, state: &State, cond: Expr) -> bool {
        self.executor.branch(state, 0).is_some_and(|(own, _)| {
            self.executor.solver.terms.literal(own).0 == self.executor.solver.terms.literal(cond).0
        })
    }
}
