//! The executor's state, and the count of its work.

use super::dead_loads::DeadLoads;
use super::flow::{ControlFlow, CutPoint};
use super::state::{Location, State};
use crate::ids::{Expr, OperationId, PairedObject};
use crate::pairing::Pairing;
use crate::rules::Rewriter;
use crate::solve::Solver;
use crate::strategy::{Attempt, Failure, Goal, Strategy};
use crate::terms::{SymbolKind, TermTable};
use katdiff_core::Budget;
use katdiff_ir::IndexVec;
use katdiff_ir::code::{ApplicationId, ConditionId, Instruction, ObjectId, VarId};
use rustc_hash::FxHashMap;

/// Executes either side of a state symbolically. It does not choose which side moves, and compares nothing.
pub(crate) struct Executor<'a> {
    /// The side that leads comes first, and is called the left.
    pub flows: [&'a ControlFlow; 2],
    pub is_swapped: bool,
    pub solver: Solver<'a>,
    pub loads: DeadLoads,
    pub(super) objects: [&'a IndexVec<ObjectId, PairedObject>; 2],
    /// The terms of each side's conditions, operations and unset variables, which do not depend on the state.
    pub(super) conditions: FxHashMap<(usize, ConditionId), Expr>,
    pub(super) operations: [IndexVec<ApplicationId, OperationId>; 2],
    unset: FxHashMap<(usize, VarId), Expr>,
    steps: usize,
}

impl<'a> Executor<'a> {
    /// If `is_swapped`, the second function leads.
    pub fn new(
        flows: &'a [ControlFlow; 2],
        pairing: &'a Pairing,
        is_swapped: bool,
        strategy: Strategy,
        budget: &'a Budget,
    ) -> Self {
        let (order, is_guessing) =
            ([is_swapped, !is_swapped].map(usize::from), matches!(strategy.goal, Goal::Unroll(_)));
        let mut terms = Rewriter::new(TermTable::new(&flows[0].code, pairing.storages.clone(), is_guessing));
        Executor {
            flows: order.map(|side| &flows[side]),
            objects: order.map(|side| &pairing.objects[side]),
            operations: order
                .map(|side| flows[side].code.applications.iter().map(|each| terms.operation(&each.0)).collect()),
            is_swapped,
            solver: Solver::new(terms, strategy.effort, budget),
            loads: DeadLoads::new(order[0]),
            conditions: FxHashMap::default(),
            unset: FxHashMap::default(),
            steps: 0,
        }
    }

    #[inline]
    pub fn terms(&mut self) -> &mut Rewriter {
        &mut self.solver.terms
    }

    pub fn cut_point(&self, state: &State, side: usize) -> CutPoint {
        self.flows[side].cut_points[state.sides[side].at]
    }

    pub fn instruction(&self, state: &State, side: usize) -> &'a Instruction {
        &self.flows[side].code.instructions[self.cut_point(state, side).pc].0
    }

    /// The work so far, in about the time of one gate.
    pub fn work(&self) -> usize {
        const STEP: usize = 16;
        STEP * (self.steps + self.solver.terms.len() / 4) + self.solver.work
    }

    /// Counts a step, and fails once the effort or the budget is spent.
    pub fn tick(&mut self) -> Attempt {
        self.steps += 1;
        self.solver.budget.allow(self.solver.terms.len())?;
        if self.work() > self.solver.effort { Err(Failure::Spent) } else { Ok(()) }
    }

    pub(super) fn unset_value(&mut self, side: usize, variable: VarId) -> Expr {
        if let Some(&known) = self.unset.get(&(side, variable)) {
            return known;
        }
        let codes = self.flows.map(|flow| &flow.code);
        let all = self.terms().symbol(SymbolKind::Unset(Pairing::unset(codes, side, variable)), 64);
        let own = self.terms().truncate(all, codes[side].variables[variable].ty.bits);
        *self.unset.entry((side, variable)).or_insert(own)
    }

    /// What a state holds at a location, which is an unknown if that is not set.
    pub fn held(&mut self, state: &State, location: Location) -> Expr {
        state.get(location).unwrap_or_else(|| match location {
            Location::Variable(side, variable) => self.unset_value(side, variable),
            _ => self.terms().symbol(SymbolKind::SlotMemory(false), 0),
        })
    }

    /// Notes that a side has faulted if a condition holds.
    pub(super) fn may_fault(&mut self, state: &mut State, side: usize, faults: Expr) {
        if let Err(at) = state.sides[side].faults.binary_search(&faults)
            && self.solver.decide(state.path, faults) != Some(false)
        {
            state.sides[side].faults.insert(at, faults);
        }
    }
}
