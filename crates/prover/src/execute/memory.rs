//! Loads, stores and the lives of slots.
//!
//! Each slot has a memory of its own until its address escapes, by being stored, passed to a call or hidden in an
//! unknown. From then on it is part of the one memory that others can reach.

use super::executor::Executor;
use super::state::{Location, State};
use crate::ids::{Expr, OperationId, PairedObject};
use crate::terms::{Extent, Op, SymbolKind, alias, signed};
use katdiff_ir::code::{Access, Pc, Storage};
use katdiff_ir::{Int, Meaning, Semantics};

impl Executor<'_> {
    fn slot_extent(&self, slot: PairedObject) -> Extent {
        Extent::Slot(self.solver.terms.objects[slot].size().and_then(|size| size.try_into().ok()))
    }

    /// Ends the life of a slot. Whoever has kept its address now finds other bytes there.
    pub(super) fn end_life(&mut self, state: &mut State, side: usize, slot: PairedObject) {
        state.sides[side].private.remove(slot);
        if let Ok(at) = state.sides[side].escaped.binary_search(&slot) {
            state.sides[side].escaped.remove(at);
            self.escape(state, side, slot);
            state.sides[side].escaped.remove(at);
        }
    }

    /// Makes a slot part of the memory that others can reach.
    fn escape(&mut self, state: &mut State, side: usize, slot: PairedObject) {
        let Err(at) = state.sides[side].escaped.binary_search(&slot) else { return };
        let (own, address, extent) =
            (self.held(state, Location::Slot(side, slot)), self.terms().object(slot), self.slot_extent(slot));
        let side = &mut state.sides[side];
        side.private.remove(slot);
        side.escaped.insert(at, slot);
        side.memory = self.terms().store(side.memory, address, extent, own);
    }

    pub fn escape_if_alive(&mut self, state: &mut State, side: usize, slot: PairedObject) {
        match (state.sides[side].private.get(slot), state.sides[side].escaped.binary_search(&slot)) {
            (None, Err(at)) => state.sides[side].escaped.insert(at, slot),
            _ => self.escape(state, side, slot),
        }
    }

    pub fn escape_slots_in(&mut self, state: &mut State, side: usize, value: Expr) {
        if self.terms().mentions_slot(value) {
            for slot in self.solver.terms.slots_in(value) {
                self.require_life(state, side, slot);
                self.escape(state, side, slot);
            }
        }
    }

    /// Using a slot after the end of its life may fault, so a side must not begin to.
    fn require_life(&mut self, state: &mut State, side: usize, slot: PairedObject) {
        let own = &state.sides[side];
        if own.private.get(slot).is_none() && own.escaped.binary_search(&slot).is_err() {
            let address = self.terms().object(slot);
            let faults = self.solver.terms.faults(state.epoch, address);
            self.may_fault(state, side, faults);
        }
    }

    pub(super) fn address(&mut self, state: &State, side: usize, access: &Access) -> Expr {
        // Only a missing value is wider than a pointer.
        let address = self.evaluate(state, side, access.address);
        self.solver.terms.resize(address, false, self.solver.terms.pointer_bits())
    }

    /// The memory that an access touches, and its address there. It notes that the access may fault.
    pub(super) fn locate(
        &mut self,
        state: &mut State,
        side: usize,
        access: &Access,
        ty: Int,
        writes: bool,
    ) -> (Location, Expr, Extent) {
        let address = self.address(state, side, access);
        let extent = match &access.blob {
            Some((_, Some(size))) if self.terms().is_guessing && *size > 8 => {
                Extent::Blob(OperationId::default(), (*size).try_into().ok())
            }
            Some((name, size)) if !self.terms().is_guessing => {
                Extent::Blob(self.terms().named(name), size.and_then(|size| size.try_into().ok()))
            }
            _ => Extent::Bytes(ty.bytes() as u8),
        };
        let base = alias::base(self.terms(), address).map(|object| {
            let start = self.solver.terms.object(object);
            (object, self.solver.terms.subtract(address, start))
        });
        let terms = &self.solver.terms;
        let is_fixed = |part: &(Expr, u64)| matches!(terms.op(part.0), Op::Apply(id) if matches!(terms.operations[id].meaning, Meaning::Offset(_) | Meaning::Size));
        let is_safe = base.is_some_and(|(_, offset)| terms.linear(&[(offset, 1)]).parts.iter().all(is_fixed));
        if !is_safe && self.flows[side].code.semantics == Semantics::Machine {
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
                if matches!(self.solver.terms.objects[slot], Storage::Slot(_))
                    && state.sides[side].escaped.binary_search(&slot).is_err() =>
            {
                self.require_life(state, side, slot);
                (Location::Slot(side, slot), offset, extent)
            }
            _ => {
                self.escape_slots_in(state, side, address);
                (Location::Memory(side), address, extent)
            }
        }
    }

    /// Machine code has no structs, so all that lies at a small, fixed distance from one pointer faults together.
    pub(super) fn faults_nearby(&mut self, epoch: Expr, address: Expr, writes: bool, choices: u32) -> Expr {
        const NEAR: u64 = 4096;
        let (terms, code) = (&mut self.solver.terms, &self.flows[0].code);
        let mut sum = terms.linear(&[(address, 1)]);
        if sum.parts.is_empty() && code.is_mapped(sum.constant, writes) || alias::stays_in_object(terms, address) {
            return Expr::FALSE;
        }
        // The distance may be a part of what is chosen.
        if let [(only, 1)] = sum.parts[..]
            && terms.op(only) == Op::Ite
            && choices > 0
        {
            let [then, otherwise] = [1, 2].map(|arm| {
                let address =
                    self.solver.terms.sum(&[(address, 1), (only, u64::MAX), (self.solver.terms.operand(only, arm), 1)]);
                self.faults_nearby(epoch, address, writes, choices - 1)
            });
            return self.solver.terms.ite(self.solver.terms.operand(only, 0), then, otherwise);
        }
        sum.constant = if signed(sum.constant, terms.pointer_bits()).unsigned_abs() < NEAR { 0 } else { sum.constant };
        let pointer = terms.of_linear(&sum, terms.pointer_bits());
        terms.faults(epoch, pointer)
    }

    pub(super) fn load(&mut self, state: &mut State, side: usize, access: &Access, ty: Int) -> Expr {
        let (location, address, extent) = self.locate(state, side, access, ty, false);
        let (mut memory, terms) = (self.held(state, location), &mut self.solver.terms);
        let code = &self.flows[side].code;
        if let Some(number) =
            terms.known(address).filter(|_| location == Location::Memory(side) && code.semantics == Semantics::Machine)
            && let Some(bytes) = code.constants_from(number).and_then(|rest| rest.get(..ty.bytes() as usize))
            && let Extent::Bytes(_) = extent
        {
            return terms.constant(code.target.byte_order.read(bytes.iter().copied()), ty.bits);
        }
        if let Some(object) = alias::base(terms, address).filter(|_| location == Location::Memory(side))
            && let Storage::Constant(bytes) = terms.objects[object].clone()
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
            memory = terms.symbol(SymbolKind::FirstMemory, 0);
        }
        terms.load(memory, address, extent)
    }

    /// A load that is compared with machine code, and so may be dead.
    pub(super) fn watched_load(&mut self, state: &mut State, side: usize, pc: Pc, access: &Access, ty: Int) -> Expr {
        if side == self.loads.text && self.loads.assumed.contains(&pc) {
            let faults = state.sides[side].faults.clone();
            let (loaded, anything) = (self.load(state, side, access, ty), self.terms().named("a dead load"));
            state.sides[side].faults = faults;
            return self.solver.terms.apply(anything, self.solver.terms.width(loaded), &[loaded]);
        }
        let address = self.address(state, side, access);
        let faults = self.faults_nearby(state.epoch, address, false, 0);
        self.loads.seen.push((side, pc, [address, faults]));
        self.load(state, side, access, ty)
    }
}
