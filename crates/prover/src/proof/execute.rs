//! What instructions do to one side of a state.

use super::state::{Bindings, Location, Side, State};
use super::walker::Walker;
use crate::solve::Path;
use crate::terms::{Extent, Op, Origin, Value, signed};
use katdiff_core::input::deeper;
use katdiff_ir::code::{Access, Call, Instruction, Pc, Storage, Term, TermId, VarId};
use katdiff_ir::{Int, Meaning, Operation, Semantics};

impl Walker<'_> {
    pub(super) fn start(&mut self) -> State {
        let (memory, epoch) = (self.terms().symbol(Origin::FirstMemory, 0), self.terms().constant(0, 16));
        let side = Side {
            at: 0,
            variables: Bindings::default(),
            memory,
            private: Bindings::default(),
            escaped: Vec::new(),
            faults: Vec::new(),
        };
        let mut state = State { path: Path::default(), sides: [side.clone(), side], epoch, idle_loops: 0, lead: 0 };
        for side in 0..2 {
            let code = &self.programs[side].code;
            let read: rustc_hash::FxHashSet<VarId> =
                code.instructions.indices().flat_map(|pc| code.reads(pc)).collect();
            for (index, parameter) in code.parameters.iter().enumerate().filter(|each| read.contains(each.1)) {
                state.sides[side].variables.set(*parameter, self.solver.terms.symbol(Origin::Parameter(index), 64));
            }
            self.advance(&mut state, side, Pc::ENTRY);
        }
        state
    }

    fn converted(&mut self, value: Value, from: Int, to: Int) -> Value {
        if to == Int::BOOL { self.terms().is_nonzero(value) } else { self.terms().resize(value, from.signed, to.bits) }
    }

    /// A term without the outermost choices that a path decides.
    fn chosen(&mut self, path: Path, mut value: Value) -> Value {
        while self.terms().op(value) == Op::Choose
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

    pub(super) fn evaluate(&mut self, state: &State, side: usize, id: TermId) -> Value {
        let code = &self.programs[side].code;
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
                let operands: Vec<Value> =
                    code.applications[index].1.iter().map(|&operand| self.evaluate(state, side, operand)).collect();
                self.solver.terms.apply(self.operations[side][index], ty.bits, &operands)
            }
            Term::Condition(index) if let Some(&known) = self.conditions.get(&(side, index)) => known,
            Term::Condition(index) => {
                let condition = &code.conditions[index];
                let [without, with] = condition.arms.map(|arm| self.evaluate(state, side, arm));
                let setting = self.terms().symbol(Origin::Setting(condition.setting.clone(), condition.holds_here), 1);
                let chosen = self.terms().choose(setting, with, without);
                *self.conditions.entry((side, index)).or_insert(chosen)
            }
        })
    }

    /// Runs from an instruction up to the next stop.
    pub(super) fn advance(&mut self, state: &mut State, side: usize, mut pc: Pc) {
        let program = self.programs[side];
        let at = program.position(pc);
        loop {
            program.deaths.at(pc).for_each(|variable| _ = state.sides[side].variables.remove(variable));
            if pc == program.stops[at as usize].pc {
                break;
            }
            pc = self.execute(state, side, pc);
        }
        state.sides[side].at = at;
    }

    /// Runs an instruction that has one successor, and returns that.
    pub(super) fn execute(&mut self, state: &mut State, side: usize, pc: Pc) -> Pc {
        let code = &self.programs[side].code;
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
                self.publish_all(state, side, stored);
                let (location, address, extent) = self.locate(state, side, access, code.term(*value).1, true);
                let memory = self.held(state, location);
                state.set(location, self.solver.terms.store(memory, address, extent, stored));
            }
            Instruction::Begin(slot) | Instruction::End(slot) => {
                let (slot, begins) =
                    (self.objects[side][*slot], matches!(code.instructions[pc].0, Instruction::Begin(_)));
                self.end_life(state, side, slot);
                if begins {
                    state.sides[side].private.set(slot, self.solver.terms.symbol(Origin::SlotMemory(true), 0));
                }
            }
            Instruction::Escape(address) => {
                let address = self.evaluate(state, side, *address);
                self.publish_all(state, side, address);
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

    fn slot_extent(&self, slot: u32) -> Extent {
        Extent::Slot(self.solver.terms.objects[slot as usize].size().and_then(|size| size.try_into().ok()))
    }

    /// Whoever has kept the slot's address now finds other bytes there.
    fn end_life(&mut self, state: &mut State, side: usize, slot: u32) {
        state.sides[side].private.remove(slot);
        if let Ok(at) = state.sides[side].escaped.binary_search(&slot) {
            state.sides[side].escaped.remove(at);
            self.publish(state, side, slot);
            state.sides[side].escaped.remove(at);
        }
    }

    /// Makes a slot part of the memory that others can reach.
    fn publish(&mut self, state: &mut State, side: usize, slot: u32) {
        let Err(at) = state.sides[side].escaped.binary_search(&slot) else { return };
        let (own, address, extent) =
            (self.held(state, Location::Slot(side, slot)), self.terms().object(slot), self.slot_extent(slot));
        let side = &mut state.sides[side];
        side.private.remove(slot);
        side.escaped.insert(at, slot);
        side.memory = self.terms().store(side.memory, address, extent, own);
    }

    pub(super) fn publish_if_alive(&mut self, state: &mut State, side: usize, slot: u32) {
        match (state.sides[side].private.get(slot), state.sides[side].escaped.binary_search(&slot)) {
            (None, Err(at)) => state.sides[side].escaped.insert(at, slot),
            _ => self.publish(state, side, slot),
        }
    }

    pub(super) fn publish_all(&mut self, state: &mut State, side: usize, value: Value) {
        if self.terms().mentions_slot(value) {
            for slot in self.solver.terms.slots_in(value) {
                self.require_life(state, side, slot);
                self.publish(state, side, slot);
            }
        }
    }

    /// Using a slot after the end of its life may fault, so a side must not begin to.
    fn require_life(&mut self, state: &mut State, side: usize, slot: u32) {
        let own = &state.sides[side];
        if own.private.get(slot).is_none() && own.escaped.binary_search(&slot).is_err() {
            let address = self.terms().object(slot);
            let faults = self.solver.terms.faults(state.epoch, address);
            self.may_fault(state, side, faults);
        }
    }

    pub(super) fn address(&mut self, state: &State, side: usize, access: &Access) -> Value {
        // Only a missing value is wider than a pointer.
        let address = self.evaluate(state, side, access.address);
        self.solver.terms.resize(address, false, self.solver.terms.pointer_bits())
    }

    /// The memory that an access touches, and its address there. It notes that the access may fault.
    fn locate(
        &mut self,
        state: &mut State,
        side: usize,
        access: &Access,
        ty: Int,
        writes: bool,
    ) -> (Location, Value, Extent) {
        let address = self.address(state, side, access);
        let extent = match &access.blob {
            Some((_, Some(size))) if self.terms().is_guessing && *size > 8 => Extent::Blob(0, (*size).try_into().ok()),
            Some((name, size)) if !self.terms().is_guessing => {
                Extent::Blob(self.terms().named(name), size.and_then(|size| size.try_into().ok()))
            }
            _ => Extent::Bytes(ty.bytes() as u8),
        };
        let base = self.terms().base(address).map(|object| {
            let start = self.solver.terms.object(object);
            (object, self.solver.terms.subtract(address, start))
        });
        let terms = &self.solver.terms;
        let is_fixed = |part: &(Value, u64)| matches!(terms.op(part.0), Op::Apply(id) if matches!(terms.operations[id as usize].meaning, Meaning::Offset(_) | Meaning::Size));
        let is_safe = base.is_some_and(|(_, offset)| terms.linear(&[(offset, 1)]).parts.iter().all(is_fixed));
        if !is_safe && self.programs[side].code.semantics == Semantics::Machine {
            const MOST_CHOICES: u32 = 6;
            let one = self.terms().constant(1, 16);
            let writing = self.solver.terms.bitwise(Op::Xor, state.epoch, one);
            for epoch in [state.epoch, writing].into_iter().take(1 + usize::from(writes)) {
                let faults = self.faults_nearby(epoch, address, epoch == writing, MOST_CHOICES);
                self.may_fault(state, side, faults);
            }
        } else if !is_safe {
            let whole = access.whole.map(|whole| self.evaluate(state, side, whole));
            // Memory may be readable and not writable, and may end in the middle of a value.
            let (one, span) =
                (self.terms().constant(1, 16), self.terms().offset(extent.size().unwrap_or(1).max(1) - 1));
            let (last, writing) =
                (self.terms().add(address, span), self.solver.terms.bitwise(Op::Xor, state.epoch, one));
            for byte in [address, last] {
                self.terms().wholes.extend(whole.map(|whole| (byte, whole)));
                for epoch in [state.epoch, writing].into_iter().take(1 + usize::from(writes)) {
                    let faults = self.solver.terms.faults(epoch, whole.unwrap_or(byte));
                    self.may_fault(state, side, faults);
                }
            }
        }
        match base {
            Some((slot, offset))
                if matches!(self.solver.terms.objects[slot as usize], Storage::Slot(_))
                    && state.sides[side].escaped.binary_search(&slot).is_err() =>
            {
                self.require_life(state, side, slot);
                (Location::Slot(side, slot), offset, extent)
            }
            _ => {
                self.publish_all(state, side, address);
                (Location::Memory(side), address, extent)
            }
        }
    }

    /// Machine code has no structs, so all that lies at a small, fixed distance from one pointer faults together.
    pub(super) fn faults_nearby(&mut self, epoch: Value, address: Value, writes: bool, choices: u32) -> Value {
        const NEAR: u64 = 4096;
        let (terms, code) = (&mut self.solver.terms, &self.programs[0].code);
        let mut sum = terms.linear(&[(address, 1)]);
        if sum.parts.is_empty() && code.is_mapped(sum.constant, writes) || terms.stays_in_object(address) {
            return Value::FALSE;
        }
        // The distance may be a part of what is chosen.
        if let [(only, 1)] = sum.parts[..]
            && terms.op(only) == Op::Choose
            && choices > 0
        {
            let [then, otherwise] = [1, 2].map(|arm| {
                let address =
                    self.solver.terms.sum(&[(address, 1), (only, u64::MAX), (self.solver.terms.operand(only, arm), 1)]);
                self.faults_nearby(epoch, address, writes, choices - 1)
            });
            return self.solver.terms.choose(self.solver.terms.operand(only, 0), then, otherwise);
        }
        sum.constant = if signed(sum.constant, terms.pointer_bits()).unsigned_abs() < NEAR { 0 } else { sum.constant };
        let pointer = terms.of_linear(&sum, terms.pointer_bits());
        terms.faults(epoch, pointer)
    }

    pub(super) fn load(&mut self, state: &mut State, side: usize, access: &Access, ty: Int) -> Value {
        let (location, address, extent) = self.locate(state, side, access, ty, false);
        let (mut memory, terms) = (self.held(state, location), &mut self.solver.terms);
        let code = &self.programs[side].code;
        if let Some(number) =
            terms.known(address).filter(|_| location == Location::Memory(side) && code.semantics == Semantics::Machine)
            && let Some(bytes) = code.constants_from(number).and_then(|rest| rest.get(..ty.bytes() as usize))
            && let Extent::Bytes(_) = extent
        {
            return terms.constant(code.target.byte_order.read(bytes.iter().copied()), ty.bits);
        }
        if let Some(object) = terms.base(address).filter(|_| location == Location::Memory(side))
            && let Storage::Constant(bytes) = terms.objects[object as usize].clone()
        {
            let start = terms.object(object);
            let offset = terms.subtract(address, start);
            let known = bytes
                .as_ref()
                .zip(terms.known(offset))
                .and_then(|(bytes, offset)| bytes.get(offset as usize..)?.get(..ty.bytes() as usize));
            if let (Some(bytes), Extent::Bytes(_)) = (known, extent) {
                return terms.constant(code.target.byte_order.read(bytes.iter().copied()), ty.bits);
            }
            memory = terms.symbol(Origin::FirstMemory, 0);
        }
        terms.load(memory, address, extent)
    }

    fn reading_call(&mut self, state: &mut State, side: usize, call: &Call) {
        let mut operands = vec![self.evaluate(state, side, call.callee)];
        for &(argument, _) in &call.arguments {
            let value = self.evaluate(state, side, argument);
            self.publish_all(state, side, value);
            operands.push(self.solver.terms.extend(value, self.programs[side].code.term(argument).1.signed, 64));
        }
        operands.push(state.sides[side].memory);
        let operation = self.terms().operation(&Operation { name: String::new(), meaning: Meaning::Reads });
        let result = self.terms().apply(operation, 64, &operands);
        // Whether it faults is a matter of its arguments.
        let subject = self.terms().apply(operation, 64, &operands[..operands.len() - 1]);
        let faults = self.solver.terms.faults(state.epoch, subject);
        self.may_fault(state, side, faults);
        call.results.iter().for_each(|&variable| state.sides[side].variables.set(variable, result));
    }
}
