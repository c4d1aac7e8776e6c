//! What instructions do to one side of a state.

use super::executor::Executor;
use super::state::{Bindings, Location, SideState, State};
use crate::ids::{CutId, Expr, Path};
use crate::terms::{Op, SymbolKind};
use katdiff_core::input::deeper;
use katdiff_ir::code::{Call, Effect, Instruction, Pc, Term, TermId, VarId};
use katdiff_ir::{Int, Meaning, Operation, Semantics};

impl Executor<'_> {
    pub fn start(&mut self) -> State {
        let (memory, epoch) = (self.terms().symbol(SymbolKind::FirstMemory, 0), self.terms().constant(0, 16));
        let side = SideState {
            at: CutId::FIRST,
            variables: Bindings::default(),
            memory,
            private: Bindings::default(),
            escaped: Vec::new(),
            faults: Vec::new(),
        };
        let mut state =
            State { path: Path::default(), sides: [side.clone(), side], epoch, unmatched_loops: 0, lead: 0 };
        for side in 0..2 {
            let code = &self.flows[side].code;
            let read: rustc_hash::FxHashSet<VarId> =
                code.instructions.indices().flat_map(|pc| code.reads(pc)).collect();
            for (index, parameter) in code.parameters.iter().enumerate().filter(|each| read.contains(each.1)) {
                state.sides[side].variables.set(*parameter, self.solver.terms.symbol(SymbolKind::Parameter(index), 64));
            }
            self.advance(&mut state, side, Pc::ENTRY);
        }
        state
    }

    fn converted(&mut self, value: Expr, from: Int, to: Int) -> Expr {
        if to == Int::BOOL { self.terms().is_nonzero(value) } else { self.terms().resize(value, from.signed, to.bits) }
    }

    /// A term without the outermost ites that a path decides.
    fn chosen(&mut self, path: Path, mut value: Expr) -> Expr {
        while self.terms().op(value) == Op::Ite
            && let Some(holds) = self.solver.decide(path, self.solver.terms.operand(value, 0))
        {
            value = self.terms().operand(value, if holds { 1 } else { 2 });
        }
        if self.terms().filled_width(&[value]).is_none() {
            return value;
        }
        let inner = deeper(|| self.chosen(path, self.solver.terms.operand(value, 0)));
        self.solver.terms.extend(inner, false, self.solver.terms.width(value))
    }

    pub fn evaluate(&mut self, state: &State, side: usize, id: TermId) -> Expr {
        let code = &self.flows[side].code;
        let (term, ty) = code.term(id);
        deeper(|| match term {
            Term::Constant(number) => self.terms().constant(number, ty.bits),
            Term::Variable(variable) => {
                let value = self.held(state, Location::Variable(side, variable));
                self.chosen(state.path, value)
            }
            Term::Missing(_) => self.terms().fresh(ty.bits),
            Term::Convert(operand) => {
                let value = self.evaluate(state, side, operand);
                self.converted(value, code.term(operand).1, ty)
            }
            Term::Binary(operator, left, right) => {
                let [a, b] = [left, right].map(|operand| self.evaluate(state, side, operand));
                let result = self.terms().operate(operator, code.term(left).1.signed, a, b);
                self.terms().extend(result, false, ty.bits)
            }
            Term::Address(object) => self.solver.terms.object(self.objects[side][object]),
            Term::Apply(index) => {
                let operands: Vec<Expr> =
                    code.applications[index].1.iter().map(|&operand| self.evaluate(state, side, operand)).collect();
                self.solver.terms.apply(self.operations[side][index], ty.bits, &operands)
            }
            Term::Condition(index) if let Some(&known) = self.conditions.get(&(side, index)) => known,
            Term::Condition(index) => {
                let condition = &code.conditions[index];
                let [without, with] = condition.arms.map(|arm| self.evaluate(state, side, arm));
                let setting =
                    self.terms().symbol(SymbolKind::Setting(condition.setting.clone(), condition.holds_here), 1);
                let chosen = self.terms().ite(setting, with, without);
                *self.conditions.entry((side, index)).or_insert(chosen)
            }
        })
    }

    /// The condition and the targets of the branch that a side waits at. A cut point that only closes a loop has a
    /// true condition and no targets. `None` if the side waits at an observation.
    pub fn branch(&mut self, state: &State, side: usize) -> Option<(Expr, Option<[Pc; 2]>)> {
        match self.instruction(state, side) {
            Instruction::Branch(cond, targets) => {
                let value = self.evaluate(state, side, *cond);
                Some((self.terms().is_nonzero(value), Some(*targets)))
            }
            Instruction::Call(call) if call.effect != Effect::Reads => None,
            Instruction::Return(_) | Instruction::Stuck(_) | Instruction::Reject | Instruction::Test(..) => None,
            _ => Some((Expr::TRUE, None)),
        }
    }

    /// Runs from an instruction up to the next cut point.
    pub fn advance(&mut self, state: &mut State, side: usize, mut pc: Pc) {
        let flow = self.flows[side];
        let at = flow.position(pc);
        loop {
            flow.deaths.at(pc).for_each(|variable| _ = state.sides[side].variables.remove(variable));
            if pc == flow.cut_points[at].pc {
                break;
            }
            pc = self.execute(state, side, pc);
        }
        state.sides[side].at = at;
    }

    /// Runs an instruction that has one successor, and returns that.
    pub fn execute(&mut self, state: &mut State, side: usize, pc: Pc) -> Pc {
        let code = &self.flows[side].code;
        match &code.instructions[pc].0 {
            Instruction::Assign(variable, value) => {
                let term = self.evaluate(state, side, *value);
                state.sides[side]
                    .variables
                    .set(*variable, self.converted(term, code.term(*value).1, code.variables[*variable].ty));
            }
            Instruction::Unset(variable) => _ = state.sides[side].variables.remove(*variable),
            Instruction::Load(variable, access) => {
                let ty = code.variables[*variable].ty;
                let loaded = match code.semantics {
                    Semantics::Machine => self.watched_load(state, side, pc, access, ty),
                    _ => self.load(state, side, access, ty),
                };
                state.sides[side].variables.set(*variable, loaded);
            }
            Instruction::Store(access, value) => {
                let stored = self.evaluate(state, side, *value);
                self.escape_slots_in(state, side, stored);
                let (location, address, extent) = self.locate(state, side, access, code.term(*value).1, true);
                let memory = self.held(state, location);
                state.set(location, self.solver.terms.store(memory, address, extent, stored));
            }
            Instruction::Begin(slot) | Instruction::End(slot) => {
                let (slot, begins) =
                    (self.objects[side][*slot], matches!(code.instructions[pc].0, Instruction::Begin(_)));
                self.end_life(state, side, slot);
                if begins {
                    state.sides[side].private.set(slot, self.solver.terms.symbol(SymbolKind::SlotMemory(true), 0));
                }
            }
            Instruction::Escape(address) => {
                let address = self.evaluate(state, side, *address);
                self.escape_slots_in(state, side, address);
            }
            Instruction::Trap(_, cond) => {
                let cond = self.evaluate(state, side, *cond);
                let faults = self.terms().is_nonzero(cond);
                self.may_fault(state, side, faults);
            }
            Instruction::Call(call) => self.reading_call(state, side, call),
            Instruction::Jump(target) => return *target,
            _ => {}
        }
        pc + 1
    }

    fn reading_call(&mut self, state: &mut State, side: usize, call: &Call) {
        let mut operands = vec![self.evaluate(state, side, call.callee)];
        for &(argument, _) in &call.arguments {
            let value = self.evaluate(state, side, argument);
            self.escape_slots_in(state, side, value);
            operands.push(self.solver.terms.extend(value, self.flows[side].code.term(argument).1.signed, 64));
        }
        operands.push(state.sides[side].memory);
        let operation = self.terms().operation(&Operation { name: String::new(), meaning: Meaning::Reads });
        let result = self.terms().apply(operation, 64, &operands);
        // Whether it faults is a matter of its arguments.
        let subject = self.terms().apply(operation, 64, &operands[..operands.len() - 1]);
        let faults = self.solver.terms.faults(state.epoch, subject);
        self.may_fault(state, side, faults);
        for (index, &variable) in (0..).zip(&call.results) {
            // Each further result, such as the high half of a wide one, is another function of the same operands.
            let own = if index == 0 {
                result
            } else {
                let index = self.terms().constant(index, 64);
                self.terms().apply(operation, 64, &[&operands[..], &[index]].concat())
            };
            state.sides[side].variables.set(variable, own);
        }
    }
}
