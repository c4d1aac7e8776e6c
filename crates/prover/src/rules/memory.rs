//! Rules for memories, which are chains of stores. A load looks past the stores that cannot overlap it.

use super::rewriter::{Rewrite, Rewriter};
use crate::ids::Expr;
use crate::terms::alias::{self, Overlap};
use crate::terms::{Extent, Op, mask};
use katdiff_core::input::deeper;
use katdiff_ir::Meaning;
use katdiff_ir::code::Storage;

/// How many stores a load looks past, and how far a store sinks to find its place.
const LOAD_REACH: usize = 200;
const STORE_REACH: usize = 24;

impl Rewriter {
    fn extent_width(extent: Extent) -> u8 {
        if let Extent::Bytes(bytes) = extent { 8 * bytes } else { 64 }
    }

    pub fn load(&mut self, memory: Expr, address: Expr, extent: Extent) -> Expr {
        self.load_within(memory, address, extent, &mut { LOAD_REACH })
    }

    fn load_within(&mut self, mut memory: Expr, address: Expr, extent: Extent, reach: &mut usize) -> Expr {
        let width = Rewriter::extent_width(extent);
        while *reach > 0 {
            *reach -= 1;
            let own = match self.op(memory) {
                Op::Store(own) => own,
                Op::Ite => {
                    let key = Rewrite::LoadFromIte(extent, memory, address);
                    if let Some(&known) = self.memo.get(&key) {
                        return known;
                    }
                    let [then, otherwise] = [1, 2]
                        .map(|index| deeper(|| self.load_within(self.operand(memory, index), address, extent, reach)));
                    let chosen = self.ite(self.operand(memory, 0), then, otherwise);
                    return *self.memo.entry(key).or_insert(chosen);
                }
                _ => break,
            };
            let [before, start, stored] = [0, 1, 2].map(|index| self.operand(memory, index));
            let overlap = alias::overlap(self, (address, extent), (start, own));
            let is_inside = matches!((overlap, own.size(), extent.size()), (Overlap::At(at @ 0..), Some(outer), Some(inner)) if at as u64 + inner <= outer);
            match (overlap, own, extent) {
                (Overlap::None, ..) => memory = before,
                (Overlap::At(0), ..) if own == extent => return stored,
                (_, Extent::Slot(_), _)
                    if alias::base(self, address).is_some()
                        && alias::base(self, address) == alias::base(self, start) =>
                {
                    let offset = self.subtract(address, start);
                    return deeper(|| self.load_within(stored, offset, extent, reach));
                }
                (_, Extent::Blob(..), _) if is_inside && self.known(stored) == Some(0) => {
                    return self.constant(0, width);
                }
                (Overlap::At(at), Extent::Bytes(_), Extent::Bytes(_)) => {
                    let old = if is_inside {
                        self.constant(0, width)
                    } else {
                        deeper(|| self.load_within(before, address, extent, reach))
                    };
                    return self.overwritten(old, stored, at);
                }
                _ => break,
            }
        }
        self.node(Op::Load(extent), width, &[memory, address])
    }

    /// What is read where `old` was, after `stored` is written `at` bytes before it.
    fn overwritten(&mut self, old: Expr, stored: Expr, at: i64) -> Expr {
        let [length, size] = [old, stored].map(|value| i64::from(self.width(value) / 8));
        self.overlaid(old, stored, self.target.byte_order.significance(at, length, size))
    }

    /// `old`, with `stored` in the place of the bits that it covers once it is shifted right by `at` bytes.
    fn overlaid(&mut self, old: Expr, stored: Expr, at: i64) -> Expr {
        let (width, covered) = (self.width(old), mask(self.width(stored)));
        let (wide, count) = (self.extend(stored, false, 64), self.constant(8 * at.unsigned_abs(), 64));
        let moved = self.shift(if at >= 0 { Op::ShiftRight(false) } else { Op::ShiftLeft }, wide, count);
        let kept = self.constant(!(if at >= 0 { covered >> (8 * at) } else { covered << (-8 * at) }), width);
        let (moved, kept) = (self.truncate(moved, width), self.bitwise(Op::And, old, kept));
        self.bitwise(Op::Or, kept, moved)
    }

    /// Spells out a load that could not be moved past a store or an ite, as an ite of the values that it may read.
    pub fn opened(&mut self, load: Expr) -> Option<Expr> {
        let (Op::Load(extent), [memory, address]) = (self.op(load), [0, 1].map(|index| self.operand(load, index)))
        else {
            return None;
        };
        let Op::Store(own) = self.op(memory) else {
            return (self.op(memory) == Op::Ite)
                .then(|| self.load(memory, address, extent))
                .filter(|&opened| opened != load);
        };
        let [before, start, stored] = [0, 1, 2].map(|index| self.operand(memory, index));
        if alias::overlap(self, (address, extent), (start, own)) == Overlap::None {
            return Some(self.load(before, address, extent));
        }
        let (old, distance, width) =
            (self.load(before, address, extent), self.subtract(address, start), self.width(load));
        let mixing = self.named(&format!("{extent:?} under {own:?}"));
        let mixed = match own {
            Extent::Slot(_) if self.is_guessing => self.load(stored, distance, extent),
            _ if self.is_guessing => old,
            _ => self.node(Op::Apply(mixing), width, &[old, distance, stored]),
        };
        let is_touched = match (own.size(), extent.size()) {
            (Some(outer), Some(inner)) => {
                let [last, span] =
                    [inner.wrapping_sub(1), (outer + inner).wrapping_sub(1)].map(|number| self.offset(number));
                let end = self.add(distance, last);
                self.less(false, end, span)
            }
            _ => Expr::TRUE,
        };
        let (mut other, is_same) = (self.ite(is_touched, mixed, old), self.equals_number(distance, 0));
        // A compiler fills several elements with one store.
        if let (Extent::Bytes(outer), Extent::Bytes(inner)) = (own, extent)
            && inner < outer
            && self.is_machine()
        {
            for at in (0..=outer - inner).step_by(inner.into()) {
                let (is_there, element) =
                    (self.equals_number(distance, at.into()), self.overwritten(old, stored, at.into()));
                other = self.ite(is_there, element, other);
            }
        }
        Some(if own == extent { self.ite(is_same, stored, other) } else { other })
    }

    pub fn store(&mut self, memory: Expr, address: Expr, extent: Extent, value: Expr) -> Expr {
        if let Some((address, half, value)) = self.changed_half(memory, address, extent, value) {
            return self.store(memory, address, half, value);
        }
        let without = self.without(memory, address, extent, STORE_REACH);
        // Storing what is there already changes nothing.
        if !matches!(extent, Extent::Slot(_))
            && self.op(value) == Op::Load(extent)
            && self.load(without, address, extent) == value
        {
            return without;
        }
        self.sunk(without, address, extent, value, STORE_REACH)
    }

    /// A compiler sets a bit-field by writing back more bytes than it has. This is the half of such a store that
    /// changes.
    fn changed_half(
        &mut self,
        memory: Expr,
        address: Expr,
        extent: Extent,
        value: Expr,
    ) -> Option<(Expr, Extent, Expr)> {
        const MOST_OPERATORS: u32 = 3;
        let Extent::Bytes(bytes @ (2 | 4 | 8)) = extent else { return None };
        let is_joined = matches!(self.op(value), Op::Sum | Op::And | Op::Or | Op::Xor | Op::Extend(false));
        (is_joined && self.is_machine()).then_some(())?;
        let (half, step) = (Extent::Bytes(bytes / 2), self.offset((bytes / 2).into()));
        let mut addresses = [address, self.add(address, step)];
        if self.target.byte_order == katdiff_ir::ByteOrder::Big {
            addresses.reverse();
        }
        let halves = [self.truncate(value, 4 * bytes), self.high_half(value, MOST_OPERATORS)];
        let kept =
            [0, 1].map(|at| self.known(halves[at]).is_none() && self.load(memory, addresses[at], half) == halves[at]);
        let changed = usize::from(kept[0]);
        (kept[0] != kept[1]).then_some((addresses[changed], half, halves[changed]))
    }

    fn high_half(&mut self, value: Expr, depth: u32) -> Expr {
        let (op, half) = (self.op(value), self.width(value) / 2);
        if matches!(op, Op::And | Op::Or | Op::Xor) && depth > 0 {
            let [left, right] = [0, 1].map(|index| self.high_half(self.operand(value, index), depth - 1));
            return self.bitwise(op, left, right);
        }
        let blank = self.constant(0, half);
        self.overlaid(blank, value, (half / 8).into())
    }

    /// Leaves out the stores whose bytes are all about to be written again.
    fn without(&mut self, memory: Expr, address: Expr, extent: Extent, reach: usize) -> Expr {
        let (Op::Store(own), 1..) = (self.op(memory), reach) else { return memory };
        let [before, start, stored] = [0, 1, 2].map(|index| self.operand(memory, index));
        let rest = self.without(before, address, extent, reach - 1);
        let is_covered = match (alias::overlap(self, (start, own), (address, extent)), own.size(), extent.size()) {
            (Overlap::At(at @ 0..), Some(inner), Some(outer)) => at as u64 + inner <= outer,
            (overlap, ..) => overlap == Overlap::At(0) && own == extent,
        };
        if is_covered {
            rest
        } else if rest == before {
            memory
        } else {
            self.node(Op::Store(own), 0, &[rest, start, stored])
        }
    }

    /// Stores that do not overlap are kept in the order of their addresses' numbers.
    fn sunk(&mut self, memory: Expr, address: Expr, extent: Extent, value: Expr, reach: usize) -> Expr {
        if let (Op::Store(own), 1..) = (self.op(memory), reach)
            && let [before, start, stored] = [0, 1, 2].map(|index| self.operand(memory, index))
            && address < start
            && alias::overlap(self, (address, extent), (start, own)) == Overlap::None
        {
            let rest = self.sunk(before, address, extent, value, reach - 1);
            return self.node(Op::Store(own), 0, &[rest, start, stored]);
        }
        self.node(Op::Store(extent), 0, &[memory, address, value])
    }

    /// A memory as the caller sees it, without what was stored in slots.
    pub fn outside_slots(&mut self, memory: Expr) -> Expr {
        let (op, key) = (self.op(memory), Rewrite::OutsideSlots(memory));
        if let Some(&known) = self.memo.get(&key) {
            return known;
        }
        let result = deeper(|| match (op, &self.operands(memory)[..]) {
            (Op::Store(extent), &[before, address, value]) => {
                let before = self.outside_slots(before);
                let is_slot =
                    alias::base(self, address).is_some_and(|object| matches!(self.objects[object], Storage::Slot(_)));
                if is_slot { before } else { self.store(before, address, extent, value) }
            }
            (Op::Ite, &[cond, then, otherwise]) => {
                let [then, otherwise] = [then, otherwise].map(|arm| self.outside_slots(arm));
                self.ite(cond, then, otherwise)
            }
            _ => memory,
        });
        *self.memo.entry(key).or_insert(result)
    }

    /// Conditions that together say that two memories hold the same: they come from one, and agree wherever either has
    /// stored.
    pub fn same_memory(&mut self, left: Expr, right: Expr) -> Vec<Expr> {
        let (mut pending, mut places, mut common) = (std::collections::BTreeSet::from([left, right]), Vec::new(), None);
        while let Some(memory) = pending.pop_last() {
            match self.op(memory) {
                // All that is left lies below this one, on both sides.
                _ if pending.is_empty() && common.is_none() => break,
                Op::Store(extent) => {
                    places.push((self.operand(memory, 1), extent));
                    pending.insert(self.operand(memory, 0));
                }
                Op::Ite => pending.extend([1, 2].map(|index| self.operand(memory, index))),
                _ => common = Some(memory),
            }
        }
        let mut conditions = Vec::new();
        if common.is_some() {
            let [left, right] = [left, right].map(|memory| self.source(memory));
            conditions.push(self.equal(left, right));
        }
        let mut seen = rustc_hash::FxHashSet::default();
        for (address, extent) in places.into_iter().filter(|&place| seen.insert(place)) {
            let parts = match (extent, extent.size()) {
                (Extent::Slot(_), Some(size @ ..=256)) => {
                    (0..size).step_by(8).map(|offset| (offset, Extent::Bytes((size - offset).min(8) as u8))).collect()
                }
                (Extent::Slot(_), _) => {
                    let [left, right] = [left, right].map(|memory| self.slot_in(memory, address, extent, LOAD_REACH));
                    conditions.extend(
                        left.zip(right)
                            .map_or(vec![Expr::FALSE], |(left, right)| deeper(|| self.same_memory(left, right))),
                    );
                    Vec::new()
                }
                _ => vec![(0, extent)],
            };
            for (offset, extent) in parts {
                let offset = self.offset(offset);
                let address = self.add(address, offset);
                let [left, right] = [left, right].map(|memory| self.load(memory, address, extent));
                conditions.push(self.equal(left, right));
            }
        }
        conditions.retain(|&condition| condition != Expr::TRUE);
        conditions
    }

    /// The bytes of a slot as a memory of their own, if no store to an unknown address lies over them.
    fn slot_in(&mut self, memory: Expr, address: Expr, extent: Extent, reach: usize) -> Option<Expr> {
        let (Op::Store(own), 1..) = (self.op(memory), reach) else { return None };
        let [before, start, stored] = [0, 1, 2].map(|index| self.operand(memory, index));
        if own == extent && start == address {
            return Some(stored);
        }
        let inner = self.slot_in(before, address, extent, reach - 1)?;
        match alias::overlap(self, (start, own), (address, extent)) {
            Overlap::None => Some(inner),
            _ if alias::base(self, start) == alias::base(self, address) => {
                let offset = self.subtract(start, address);
                Some(self.store(inner, offset, own, stored))
            }
            _ => None,
        }
    }

    /// A term that numbers the memory under all stores. Two memories come from the same one where their numbers agree.
    fn source(&mut self, mut memory: Expr) -> Expr {
        while let Op::Store(_) = self.op(memory) {
            memory = self.operand(memory, 0);
        }
        let key = Rewrite::Source(memory);
        if self.op(memory) != Op::Ite || self.memo.contains_key(&key) {
            return self.memo.get(&key).copied().unwrap_or_else(|| self.constant(memory.index() as u64, 32));
        }
        let [then, otherwise] = [1, 2].map(|index| deeper(|| self.source(self.operand(memory, index))));
        let chosen = self.ite(self.operand(memory, 0), then, otherwise);
        *self.memo.entry(key).or_insert(chosen)
    }

    /// Whether an access faults. Only a call can change that, and `epoch` stands for the latest call.
    pub fn faults(&mut self, epoch: Expr, address: Expr) -> Expr {
        self.node(Op::Faults, 1, &[epoch, address])
    }

    /// Takes a term that says whether an access faults. Gives the same term for the whole struct that is accessed, and
    /// the pointer that must be valid.
    pub fn faulting(&mut self, faults: Expr) -> (Expr, Option<Expr>) {
        let [epoch, own] = [0, 1].map(|index| self.operand(faults, index));
        let subject = self.wholes.get(&own).copied().unwrap_or(own);
        let pointer = match self.op(subject) {
            Op::Apply(id) if self.operations[id].meaning == Meaning::Whole => Some(self.operand(subject, 0)),
            Op::Apply(id) if self.operations[id].meaning == Meaning::Reads => None,
            _ => Some(subject),
        };
        (self.faults(epoch, subject), pointer)
    }
}
