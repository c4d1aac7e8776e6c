//! Compares the sides when both have reached an observation: a call, a return, or something without a model.

use super::mismatch::{AnsweredCall, Mismatch, MismatchKind};
use crate::execute::{Executor, State};
use crate::ids::Expr;
use crate::solve::Role;
use crate::strategy::{Attempt, Failure, Goal};
use katdiff_ir::code::{Call, Effect, Instruction, Passed, Pc, TermId, paired};

/// How many cut points ahead a call is looked for, to go on after a mismatch.
const LOOKAHEAD: usize = 8;
const UNEQUAL: [Expr; 2] = [Expr::FALSE, Expr::TRUE];

/// Compares the observations of the two sides, and records where they may differ.
pub(crate) struct Observer {
    goal: Goal,
    pub mismatches: Vec<Mismatch>,
    pub calls: Vec<AnsweredCall>,
    /// The places at which a concrete run has shown a divergence, so that there is nothing to prove.
    pub shown: Vec<[Pc; 2]>,
}

impl Observer {
    pub fn new(goal: Goal) -> Self {
        Observer { goal, mismatches: Vec::new(), calls: Vec::new(), shown: Vec::new() }
    }

    /// An unrolled walk leaves its questions to the search for inputs.
    fn asks_solver(&self, executor: &Executor, state: &State) -> bool {
        !matches!(self.goal, Goal::Unroll(_))
            && !self.shown.contains(&[0, 1].map(|side| executor.cut_point(state, side).pc))
    }

    /// Notes a place where the sides may differ, unless no run gets there.
    pub(super) fn mismatch(
        &mut self,
        executor: &mut Executor,
        state: &State,
        kind: MismatchKind,
        differs: Expr,
    ) -> Attempt {
        if self.asks_solver(executor, state) && executor.solver.is_impossible(state.path)? {
            return Ok(());
        }
        executor.tick()?;
        self.mismatches.push(Mismatch {
            kind,
            pcs: [0, 1].map(|side| executor.cut_point(state, side).pc),
            path: state.path,
            differs,
            calls: self.calls.len(),
        });
        if self.goal == Goal::Prove { Err(Failure::Mismatch) } else { Ok(()) }
    }

    /// Notes a mismatch unless two terms are equal.
    fn require(&mut self, executor: &mut Executor, state: &State, kind: MismatchKind, pair: [Expr; 2]) -> Attempt {
        if pair[0] == pair[1] || self.asks_solver(executor, state) && executor.solver.are_equal(state.path, pair)? {
            return Ok(());
        }
        let conditions = executor.terms().conditions_of_equality(pair[0], pair[1]);
        let agree = executor.terms().all(conditions);
        let differs = executor.terms().not(agree);
        if differs == Expr::FALSE { Ok(()) } else { self.mismatch(executor, state, kind, differs) }
    }

    /// Requires that both sides have faulted or neither has. The state goes on with the runs in which neither has.
    pub(super) fn settle_faults(&mut self, executor: &mut Executor, state: &mut State) -> Attempt {
        let [left, right] = state.sides.each_mut().map(|side| std::mem::take(&mut side.faults));
        let (common, own): (Vec<Expr>, Vec<Expr>) = left.iter().partition(|each| right.binary_search(each).is_ok());
        let other: Vec<Expr> = right.iter().copied().filter(|each| left.binary_search(each).is_err()).collect();
        for part in [common, [&own[..], &other].concat()].into_iter().enumerate() {
            if part.0 == 1 {
                let [first, second] = [&own, &other].map(|only| executor.solver.terms.any(only.iter().copied()));
                self.require(executor, state, MismatchKind::Fault, [first, second])?;
            }
            for faults in part.1 {
                let is_safe = executor.terms().not(faults);
                state.path = executor.solver.assume(state.path, is_safe, Role::Known);
            }
        }
        Ok(())
    }

    /// Evaluates what each side passes or returns, as two terms that are equal if the sides pass the same.
    fn passed(executor: &mut Executor, state: &mut State, passed: [(TermId, Passed); 2]) -> [Expr; 2] {
        let [left, right] = [0, 1].map(|side| {
            let value = executor.evaluate(state, side, passed[side].0);
            executor.escape_slots_in(state, side, value);
            value
        });
        let terms = executor.terms();
        let (narrow, wide) = if terms.width(left) <= terms.width(right) { (left, right) } else { (right, left) };
        match passed.map(|each| each.1) {
            kinds if kinds[0].is_float() != kinds[1].is_float() => UNEQUAL,
            _ if terms.width(narrow) == terms.width(wide) => [left, right],
            kinds if kinds[usize::from(wide == right)].is_register() && !kinds.contains(&Passed::Loosely) => {
                [narrow, terms.truncate(wide, terms.width(narrow))]
            }
            kinds if kinds.contains(&Passed::Loosely) => {
                let ways = [false, terms.width(narrow) > 1].map(|is_signed| {
                    let extended = terms.extend(narrow, is_signed, terms.width(wide));
                    terms.equal(extended, wide)
                });
                [terms.any(ways), Expr::TRUE]
            }
            _ => UNEQUAL,
        }
    }

    /// Compares what both sides wait at. After a call that returns, it gives the state that goes on.
    pub(super) fn observe(&mut self, executor: &mut Executor, mut state: State) -> Attempt<Option<State>> {
        self.settle_faults(executor, &mut state)?;
        match [0, 1].map(|side| executor.instruction(&state, side)) {
            [Instruction::Stuck(_), _] => self.mismatch(executor, &state, MismatchKind::Stuck(0), Expr::TRUE)?,
            [_, Instruction::Stuck(_)] => self.mismatch(executor, &state, MismatchKind::Stuck(1), Expr::TRUE)?,
            [Instruction::Return(left), Instruction::Return(right)] => {
                let pair = match (*left, *right) {
                    (Some(left), Some(right)) => Self::passed(executor, &mut state, [left, right]),
                    (None, None) => [Expr::TRUE; 2],
                    _ => UNEQUAL,
                };
                self.require(executor, &state, MismatchKind::Result, pair)?;
                let [left, right] = [0, 1].map(|side| executor.solver.terms.outside_slots(state.sides[side].memory));
                self.require(executor, &state, MismatchKind::Memory, [left, right])?
            }
            [Instruction::Call(left), Instruction::Call(right)] => return self.calls(executor, state, [left, right]),
            _ => self.mismatch(executor, &state, MismatchKind::Observation, Expr::TRUE)?,
        }
        Ok(None)
    }

    fn calls(&mut self, executor: &mut Executor, mut state: State, calls: [&Call; 2]) -> Attempt<Option<State>> {
        let callees = Self::passed(executor, &mut state, calls.map(|call| (call.callee, Passed::Exactly)));
        let are_named = [0, 1].map(|side| {
            matches!(executor.flows[side].code.term(calls[side].callee).0, katdiff_ir::code::Term::Address(_))
        }) == [true; 2];
        if are_named && callees[0] != callees[1] {
            let known = self.mismatches.len();
            self.mismatch(executor, &state, MismatchKind::Observation, Expr::TRUE)?;
            if self.mismatches.len() == known || self.goal != Goal::List {
                return Ok(None);
            }
            // A call that only one side makes is passed, so that what follows is compared too.
            let comes_soon = |side: usize| {
                let (flow, at) = (executor.flows[side], state.sides[side].at);
                let mut ahead =
                    flow.cut_points[at + 1..].iter().take(LOOKAHEAD).map(|each| &flow.code.instructions[each.pc].0);
                ahead.any(|each| matches!(each, Instruction::Call(call) if call.name == calls[1 - side].name))
            };
            let moves = [comes_soon(0) || !comes_soon(1), !comes_soon(0)];
            return self.answer(executor, state, calls, moves);
        }
        let is_alike = calls[0].kinds == calls[1].kinds && calls[0].effect == calls[1].effect;
        self.require(executor, &state, MismatchKind::Observation, if is_alike { callees } else { UNEQUAL })?;
        for (index, positions) in paired(calls).into_iter().enumerate() {
            let pair = match positions {
                [Some(left), Some(right)] => {
                    Self::passed(executor, &mut state, [calls[0].arguments[left], calls[1].arguments[right]])
                }
                _ => UNEQUAL,
            };
            self.require(executor, &state, MismatchKind::Argument(index), pair)?;
        }
        self.require(executor, &state, MismatchKind::Memory, state.sides.each_ref().map(|side| side.memory))?;
        self.answer(executor, state, calls, [true; 2])
    }

    /// Gives both sides the same unknown results and the same unknown memory, and moves them past the call.
    fn answer(
        &mut self,
        executor: &mut Executor,
        mut state: State,
        calls: [&Call; 2],
        moves: [bool; 2],
    ) -> Attempt<Option<State>> {
        if (0..2).any(|side| moves[side] && calls[side].effect == Effect::Ends) {
            return Ok(None);
        }
        let results: Vec<Expr> =
            (0..calls[0].results.len().max(calls[1].results.len())).map(|_| executor.terms().fresh(64)).collect();
        let memory = executor.terms().fresh(0);
        (state.epoch, state.unmatched_loops, state.lead) = (executor.terms().fresh(16), 0, 0);
        for side in 0..2 {
            state.sides[side].memory = memory;
            if moves[side] {
                calls[side]
                    .results
                    .iter()
                    .zip(&results)
                    .for_each(|(&variable, &result)| state.sides[side].variables.set(variable, result));
                let after = executor.cut_point(&state, side).pc + 1;
                executor.advance(&mut state, side, after);
            }
        }
        self.calls.push(AnsweredCall { path: state.path, results, memory });
        Ok(Some(state))
    }
}
