//! Compares what the sides do when both have reached something that can be observed.

use super::state::State;
use super::walker::{Answered, Goal, Kind, States, Walked, Walker};
use crate::solve::Role;
use crate::terms::Value;
use katdiff_ir::code::{Call, Effect, Instruction, Passed, TermId, paired};

/// How many stops ahead a call is looked for, to go on after a mismatch.
const LOOKAHEAD: usize = 8;
const UNEQUAL: [Value; 2] = [Value::FALSE, Value::TRUE];

impl Walker<'_> {
    /// Notes a mismatch unless two terms are equal.
    fn require(&mut self, state: &State, kind: Kind, pair: [Value; 2]) -> Walked {
        if pair[0] == pair[1] || self.asks_solver(state) && self.solver.are_equal(state.path, pair)? {
            return Ok(());
        }
        let conditions = self.terms().conditions_of_equality(pair[0], pair[1]);
        let agree = self.terms().all(conditions);
        let differs = self.terms().not(agree);
        if differs == Value::FALSE { Ok(()) } else { self.mismatch(state, kind, differs) }
    }

    /// Both sides must have faulted or neither. From here on neither has.
    pub(super) fn settle_faults(&mut self, state: &mut State) -> Walked {
        let [left, right] = state.sides.each_mut().map(|side| std::mem::take(&mut side.faults));
        let (common, own): (Vec<Value>, Vec<Value>) = left.iter().partition(|each| right.binary_search(each).is_ok());
        let other: Vec<Value> = right.iter().copied().filter(|each| left.binary_search(each).is_err()).collect();
        for part in [common, [&own[..], &other].concat()].into_iter().enumerate() {
            if part.0 == 1 {
                let [first, second] = [&own, &other].map(|only| self.solver.terms.any(only.iter().copied()));
                self.require(state, Kind::Fault, [first, second])?;
            }
            for faults in part.1 {
                let is_safe = self.terms().not(faults);
                state.path = self.solver.assume(state.path, is_safe, Role::Known);
            }
        }
        Ok(())
    }

    /// Two terms that are equal if the sides pass the same.
    fn passed(&mut self, state: &mut State, passed: [(TermId, Passed); 2]) -> [Value; 2] {
        let [left, right] = [0, 1].map(|side| {
            let value = self.evaluate(state, side, passed[side].0);
            self.publish_all(state, side, value);
            value
        });
        let terms = self.terms();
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
                [terms.any(ways), Value::TRUE]
            }
            _ => UNEQUAL,
        }
    }

    pub(super) fn events(&mut self, mut state: State, next: &mut States) -> Walked {
        self.settle_faults(&mut state)?;
        match [0, 1].map(|side| self.instruction(&state, side)) {
            [Instruction::Stuck(_), _] => self.mismatch(&state, Kind::Stuck(0), Value::TRUE),
            [_, Instruction::Stuck(_)] => self.mismatch(&state, Kind::Stuck(1), Value::TRUE),
            [Instruction::Return(left), Instruction::Return(right)] => {
                let pair = match (*left, *right) {
                    (Some(left), Some(right)) => self.passed(&mut state, [left, right]),
                    (None, None) => [Value::TRUE; 2],
                    _ => UNEQUAL,
                };
                self.require(&state, Kind::Result, pair)?;
                let [left, right] = [0, 1].map(|side| self.solver.terms.outside_slots(state.sides[side].memory));
                self.require(&state, Kind::Memory, [left, right])
            }
            [Instruction::Call(left), Instruction::Call(right)] => self.calls(state, [left, right], next),
            _ => self.mismatch(&state, Kind::Event, Value::TRUE),
        }
    }

    fn calls(&mut self, mut state: State, calls: [&Call; 2], next: &mut States) -> Walked {
        let callees = self.passed(&mut state, calls.map(|call| (call.callee, Passed::Exactly)));
        let are_named = [0, 1].map(|side| {
            matches!(self.programs[side].code.term(calls[side].callee).0, katdiff_ir::code::Term::Address(_))
        }) == [true; 2];
        if are_named && callees[0] != callees[1] {
            let known = self.mismatches.len();
            self.mismatch(&state, Kind::Event, Value::TRUE)?;
            if self.mismatches.len() == known || self.strategy.goal != Goal::List {
                return Ok(());
            }
            // A call that only one side makes is passed, so that what follows is compared too.
            let comes_soon = |side: usize| {
                let (program, at) = (self.programs[side], state.sides[side].at as usize);
                program.stops[at + 1..].iter().take(LOOKAHEAD).any(|stop| matches!(&program.code.instructions[stop.pc].0, Instruction::Call(call) if call.name == calls[1 - side].name))
            };
            let moves = [comes_soon(0) || !comes_soon(1), !comes_soon(0)];
            return self.answer(state, calls, moves, next);
        }
        let is_alike = calls[0].kinds == calls[1].kinds && calls[0].effect == calls[1].effect;
        self.require(&state, Kind::Event, if is_alike { callees } else { UNEQUAL })?;
        for (index, positions) in paired(calls).into_iter().enumerate() {
            let pair = match positions {
                [Some(left), Some(right)] => {
                    self.passed(&mut state, [calls[0].arguments[left], calls[1].arguments[right]])
                }
                _ => UNEQUAL,
            };
            self.require(&state, Kind::Argument(index), pair)?;
        }
        self.require(&state, Kind::Memory, state.sides.each_ref().map(|side| side.memory))?;
        self.answer(state, calls, [true; 2], next)
    }

    fn answer(&mut self, mut state: State, calls: [&Call; 2], moves: [bool; 2], next: &mut States) -> Walked {
        if (0..2).any(|side| moves[side] && calls[side].effect == Effect::Ends) {
            return Ok(());
        }
        let results: Vec<Value> =
            (0..calls[0].results.len().max(calls[1].results.len())).map(|_| self.terms().fresh(64)).collect();
        let memory = self.terms().fresh(0);
        (state.epoch, state.idle_loops, state.lead) = (self.terms().fresh(16), 0, 0);
        for side in 0..2 {
            state.sides[side].memory = memory;
            if moves[side] {
                calls[side]
                    .results
                    .iter()
                    .zip(&results)
                    .for_each(|(&variable, &result)| state.sides[side].variables.set(variable, result));
                let after = self.stop(&state, side).pc + 1;
                self.advance(&mut state, side, after);
            }
        }
        self.calls.push(Answered { path: state.path, results, memory });
        self.follow(state, false, next)
    }
}
