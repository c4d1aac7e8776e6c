//! The state of one walk, and how its states meet.

use super::idle_loads::Loads;
use super::names::Names;
use super::program::{Program, Stop};
use super::state::{Location, State};
use crate::solve::{Path, Role, Solver};
use crate::terms::{Origin, Terms, Value};
use katdiff_core::{Budget, Reason};
use katdiff_ir::IndexVec;
use katdiff_ir::code::{ApplicationId, ConditionId, Instruction, ObjectId, Pc, VarId};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    /// It ends at the first mismatch.
    Prove,
    /// It goes on after each.
    List,
    /// It goes round each loop at most this often, so that the conditions of its mismatches are about inputs alone.
    Unroll(u32),
}

#[derive(Clone, Copy)]
pub(crate) struct Strategy {
    pub goal: Goal,
    /// Whether the solver is asked what stays true in a loop, and not only the normal form.
    pub is_thorough: bool,
    /// Whether the right passes the head of its loop before it meets the left at that one's.
    pub peels: bool,
    /// Whether a loop that makes only a few rounds is walked round by round.
    pub unrolls: bool,
    /// Whether runs that never return are ignored.
    pub is_finite: bool,
    /// The most work, in about the time of one gate.
    pub effort: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    /// The sides do different things next.
    Event,
    Argument(usize),
    Result,
    Memory,
    Fault,
    /// One side goes round a loop on its own.
    Loop,
    /// A side reaches something without a model.
    Stuck(usize),
}

pub(crate) struct Mismatch {
    pub kind: Kind,
    pub pcs: [Pc; 2],
    pub path: Path,
    /// On the path, the sides differ where this holds.
    pub differs: Value,
    /// How many calls had been walked.
    pub calls: usize,
}

/// A call that both sides make, with what it gives them.
pub(crate) struct Answered {
    pub path: Path,
    pub results: Vec<Value>,
    pub memory: Value,
}

pub(crate) enum Failure {
    /// With the goal to prove.
    Mismatch,
    /// The strategy's effort is spent.
    Spent,
    Limit(Reason),
}

impl From<Reason> for Failure {
    fn from(reason: Reason) -> Self {
        Failure::Limit(reason)
    }
}

pub(super) type Walked<T = ()> = Result<T, Failure>;

/// States by their two stops.
pub(super) type States = BTreeMap<[u32; 2], State>;

pub(crate) struct Walker<'a> {
    pub programs: [&'a Program; 2],
    /// For each side's objects, their numbers in the terms.
    pub(super) objects: [&'a IndexVec<ObjectId, u32>; 2],
    pub solver: Solver<'a>,
    pub strategy: Strategy,
    pub mismatches: Vec<Mismatch>,
    /// The stops at which a run has shown a difference, so that there is nothing to prove.
    pub shown: Vec<[Pc; 2]>,
    pub calls: Vec<Answered>,
    /// Whether the walk has met a loop, without which all strategies are one.
    pub has_looped: bool,
    /// Whether it has met a head at which `Strategy::peels` decides.
    pub could_peel: bool,
    /// The same for `Strategy::unrolls`.
    pub could_unroll: bool,
    pub loads: Loads,
    pub(super) steps: usize,
    pub(super) unset: FxHashMap<(usize, VarId), Value>,
    /// The terms of each side's conditions and operations, which do not depend on the state.
    pub(super) conditions: FxHashMap<(usize, ConditionId), Value>,
    pub(super) operations: [IndexVec<ApplicationId, u32>; 2],
}

impl<'a> Walker<'a> {
    /// If `is_swapped`, the right program leads.
    pub fn new(
        programs: &'a [Program; 2],
        names: &'a Names,
        is_swapped: bool,
        strategy: Strategy,
        budget: &'a Budget,
    ) -> Self {
        let order = [is_swapped, !is_swapped].map(usize::from);
        let mut terms = Terms::new(&programs[0].code, names.storages.clone(), matches!(strategy.goal, Goal::Unroll(_)));
        Walker {
            programs: order.map(|side| &programs[side]),
            objects: order.map(|side| &names.objects[side]),
            operations: order
                .map(|side| programs[side].code.applications.iter().map(|each| terms.operation(&each.0)).collect()),
            solver: Solver::new(terms, strategy.effort, budget),
            strategy,
            mismatches: Vec::new(),
            shown: Vec::new(),
            calls: Vec::new(),
            has_looped: false,
            could_peel: false,
            could_unroll: false,
            loads: Loads::new(order[0]),
            steps: 0,
            unset: FxHashMap::default(),
            conditions: FxHashMap::default(),
        }
    }

    #[inline]
    pub(super) fn terms(&mut self) -> &mut Terms {
        &mut self.solver.terms
    }

    pub(super) fn stop(&self, state: &State, side: usize) -> Stop {
        self.programs[side].stops[state.sides[side].at as usize]
    }

    pub(super) fn instruction(&self, state: &State, side: usize) -> &'a Instruction {
        &self.programs[side].code.instructions[self.stop(state, side).pc].0
    }

    /// The work so far, in about the time of one gate.
    pub fn work(&self) -> usize {
        const STEP: usize = 16;
        STEP * (self.steps + self.solver.terms.len() / 4) + self.solver.work
    }

    pub(super) fn tick(&mut self) -> Walked {
        self.steps += 1;
        self.solver.budget.allow(self.solver.terms.len())?;
        if self.work() > self.strategy.effort { Err(Failure::Spent) } else { Ok(()) }
    }

    /// An unrolled walk leaves its questions to the search for inputs.
    pub(super) fn asks_solver(&self, state: &State) -> bool {
        !matches!(self.strategy.goal, Goal::Unroll(_))
            && !self.shown.contains(&[0, 1].map(|side| self.stop(state, side).pc))
    }

    /// Notes a place where the sides may differ, unless no run gets there.
    pub(super) fn mismatch(&mut self, state: &State, kind: Kind, differs: Value) -> Walked {
        if self.asks_solver(state) && self.solver.is_impossible(state.path)? {
            return Ok(());
        }
        self.tick()?;
        self.mismatches.push(Mismatch {
            kind,
            pcs: [0, 1].map(|side| self.stop(state, side).pc),
            path: state.path,
            differs,
            calls: self.calls.len(),
        });
        if self.strategy.goal == Goal::Prove { Err(Failure::Mismatch) } else { Ok(()) }
    }

    pub(super) fn unset_value(&mut self, side: usize, variable: VarId) -> Value {
        if let Some(&known) = self.unset.get(&(side, variable)) {
            return known;
        }
        let codes = self.programs.map(|program| &program.code);
        let all = self.terms().symbol(Origin::Unset(Names::unset(codes, side, variable)), 64);
        let own = self.terms().truncate(all, codes[side].variables[variable].ty.bits);
        *self.unset.entry((side, variable)).or_insert(own)
    }

    pub(super) fn held(&mut self, state: &State, location: Location) -> Value {
        state.get(location).unwrap_or_else(|| match location {
            Location::Variable(side, variable) => self.unset_value(side, variable),
            _ => self.terms().symbol(Origin::SlotMemory(false), 0),
        })
    }

    /// Adds a state, merged with the one that is at its stops already.
    pub(super) fn add(&mut self, states: &mut States, state: State) {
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
                self.publish_if_alive(&mut both[own], side, slot);
            }
        }
        let start = self.solver.paths.common(both[0].path, both[1].path);
        let keeps_all = matches!(self.strategy.goal, Goal::Unroll(_));
        let rests = both.each_ref().map(|state| self.solver.paths.since(state.path, start).collect::<Vec<_>>());
        let may_overlap = rests.iter().any(|rest| {
            rest.iter().any(|conjunct| conjunct.1 == Role::Cut) || rest.iter().all(|conjunct| conjunct.1 == Role::Known)
        });
        let mut conjunction = |rest: &[(Value, Role)], keeps_all: bool| {
            rest.iter()
                .filter(|conjunct| keeps_all || may_overlap || conjunct.1 != Role::Known)
                .fold(Value::TRUE, |all, conjunct| self.solver.terms.and(conjunct.0, all))
        };
        let (branches, [first, second]) = (
            [conjunction(&rests[0], false), conjunction(&rests[1], false)],
            [conjunction(&rests[0], keeps_all), conjunction(&rests[1], keeps_all)],
        );
        // Where both may hold at once, a new unknown says which is meant.
        let (is_first, holds) = if may_overlap {
            let is_first = self.terms().fresh(1);
            (is_first, self.terms().choose(is_first, first, second))
        } else {
            let is_first = if branches[0] < branches[1] { branches[0] } else { self.terms().not(branches[1]) };
            (is_first, self.terms().or(first, second))
        };
        let mut merged = both[0].clone();
        merged.path = self.solver.assume(start, holds, if may_overlap { Role::Cut } else { Role::Branch });
        (merged.idle_loops, merged.lead) = (both[0].idle_loops.max(both[1].idle_loops), both[0].lead.max(both[1].lead));
        for location in
            both[0].locations().chain(both[1].locations().filter(|&location| both[0].get(location).is_none()))
        {
            let [then, otherwise] = both.each_ref().map(|state| self.held(state, location));
            merged.set(location, self.solver.terms.choose(is_first, then, otherwise));
        }
        for side in 0..2 {
            let [first, second] = both.each_ref().map(|state| &state.sides[side].faults);
            let [then, otherwise] = [(first, second), (second, first)].map(|(own, other)| {
                self.solver.terms.any(own.iter().copied().filter(|each| other.binary_search(each).is_err()))
            });
            merged.sides[side].faults.retain(|each| second.binary_search(each).is_ok());
            let either = self.terms().choose(is_first, then, otherwise);
            self.may_fault(&mut merged, side, either);
        }
        // What both sides risk alike need not be kept. It only helps where one of them takes the same risk again.
        const MOST_FAULTS: usize = 96;
        if merged.sides[0].faults.len() > MOST_FAULTS {
            let [left, right] = merged.sides.each_ref().map(|side| &side.faults);
            let common: Vec<Value> = left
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

    pub(super) fn may_fault(&mut self, state: &mut State, side: usize, faults: Value) {
        if let Err(at) = state.sides[side].faults.binary_search(&faults)
            && self.solver.decide(state.path, faults) != Some(false)
        {
            state.sides[side].faults.insert(at, faults);
        }
    }
}
