//! Memories, as chains of stores. Any two addresses may overlap unless their form says otherwise: types say nothing.

use super::arithmetic::Linear;
use super::table::{Extent, Op, Terms, Value, mask, range, signed};
use katdiff_core::input::deeper;
use katdiff_ir::Meaning;
use katdiff_ir::code::Storage;

/// How many stores a load looks past, and how far a store sinks to find its place.
const LOAD_REACH: usize = 200;
const STORE_REACH: usize = 24;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Overlap {
    None,
    /// The first starts this many bytes after the second.
    At(i64),
    Unknown,
}

impl Terms {
    /// The object that an address lies in, if its form shows one.
    pub fn base(&self, address: Value) -> Option<u32> {
        let object = |value: Value| if let Op::Object(object) = self.op(value) { Some(object) } else { None };
        if self.op(address) != Op::Sum {
            return object(address);
        }
        let parts = self.linear(&[(address, 1)]).parts;
        // In `out + (end - p)`, the object of `end` only cancels that of `p`.
        let has_pointer = |sign: u64| {
            parts.iter().any(|part| part.1 == sign && object(part.0).is_none() && self.may_be_pointer(part.0))
        };
        if has_pointer(1) && has_pointer(mask(self.pointer_bits())) {
            return None;
        }
        let mut objects = parts.iter().filter(|part| object(part.0).is_some() || self.mentions_slot(part.0));
        objects.next().filter(|only| only.1 == 1 && objects.next().is_none()).and_then(|only| object(only.0))
    }

    fn may_be_pointer(&self, part: Value) -> bool {
        match self.op(part) {
            Op::Extend(_) => false,
            Op::Apply(id) => !matches!(self.operations[id as usize].meaning, Meaning::Offset(_) | Meaning::Size),
            _ => true,
        }
    }

    /// The least and the greatest value of a sum of narrow indices, if it cannot wrap around.
    fn bounds(&self, sum: &Linear) -> Option<[i128; 2]> {
        let mut bounds = [i128::from(signed(sum.constant, self.pointer_bits())); 2];
        for &(part, factor) in &sum.parts {
            let Op::Extend(is_signed) = self.op(part) else { return None };
            let factor = i128::from(i32::try_from(signed(factor, self.pointer_bits())).ok()?);
            let [a, b] = range(self.width(self.operand(part, 0)), is_signed).map(|end| end * factor);
            bounds = [bounds[0] + a.min(b), bounds[1] + a.max(b)];
        }
        bounds.iter().all(|bound| bound.abs() < 1 << (self.pointer_bits() - 2)).then_some(bounds)
    }

    /// Whether an address is that of an object, with indices that are too narrow to leave it.
    pub fn stays_in_object(&self, address: Value) -> bool {
        let Some(object) = self.base(address) else { return false };
        let mut offset = self.linear(&[(address, 1)]);
        offset.parts.retain(|part| self.op(part.0) != Op::Object(object));
        let limits = self.bounds(&offset).zip(self.objects[object as usize].size());
        offset.parts.is_empty() || limits.is_some_and(|([least, greatest], size)| least >= 0 && greatest < size.into())
    }

    /// Against machine code, whose compiler relies on it: whether an access lies further from its pointer than an
    /// object of this size reaches.
    fn is_past(&self, (address, extent): (Value, Extent), size: u64) -> bool {
        const FURTHEST_MEMBER: u64 = 4096;
        let Linear { constant: offset @ 1..FURTHEST_MEMBER, parts } = self.linear(&[(address, 1)]) else {
            return false;
        };
        let is_pointer = |value: Value| self.is_parameter(value) || matches!(self.op(value), Op::Load(_));
        self.is_machine()
            && matches!(parts[..], [(only, 1)] if is_pointer(only))
            && extent.size().is_some_and(|own| offset + own > size)
    }

    pub fn overlap(&self, first: (Value, Extent), second: (Value, Extent)) -> Overlap {
        let storage = |address| self.base(address).map(|object| (object, &self.objects[object as usize]));
        match [storage(first.0), storage(second.0)] {
            [Some(a), Some(b)] if a.0 == b.0 => {}
            [Some((_, Storage::Slot(_))), Some(_)] | [Some(_), Some((_, Storage::Slot(_)))] => return Overlap::None,
            [Some((_, Storage::Global(_))), Some((_, Storage::Global(_)))] => return Overlap::None,
            // What the caller gave cannot point to a local.
            [Some((_, Storage::Slot(_))), None] if !self.is_late(second.0) => return Overlap::None,
            [None, Some((_, Storage::Slot(_)))] if !self.is_late(first.0) => return Overlap::None,
            [Some((_, &Storage::Global(Some(size)))), None] if self.is_past(second, size) => return Overlap::None,
            [None, Some((_, &Storage::Global(Some(size))))] if self.is_past(first, size) => return Overlap::None,
            _ => {}
        }
        let difference = self.linear(&[(first.0, 1), (second.0, u64::MAX)]);
        let distance = signed(difference.constant, self.pointer_bits());
        if difference.parts.is_empty() {
            let lower = if distance >= 0 { second.1 } else { first.1 };
            return if lower.size().is_some_and(|size| size <= distance.unsigned_abs()) {
                Overlap::None
            } else {
                Overlap::At(distance)
            };
        }
        if let Some([least, greatest]) = self.bounds(&difference)
            && (second.1.size().is_some_and(|size| least >= size.into())
                || first.1.size().is_some_and(|size| -greatest >= size.into()))
        {
            return Overlap::None;
        }
        let group = |value| {
            if let Op::Apply(id) = self.op(value)
                && let Meaning::Offset(group) = self.operations[id as usize].meaning
            {
                Some(group)
            } else {
                None
            }
        };
        let is_member = |sign: u64, own| {
            difference.parts.iter().filter(|part| part.1 == sign && group(part.0) == Some(own)).count() == 1
        };
        let are_members = difference.parts.iter().all(|part| group(part.0).is_some())
            && distance == 0
            && difference
                .parts
                .iter()
                .filter_map(|part| group(part.0))
                .any(|own| own.is_some() && is_member(1, own) && is_member(mask(self.pointer_bits()), own));
        if are_members { Overlap::None } else { Overlap::Unknown }
    }

    fn extent_width(extent: Extent) -> u8 {
        if let Extent::Bytes(bytes) = extent { 8 * bytes } else { 64 }
    }

    pub fn load(&mut self, memory: Value, address: Value, extent: Extent) -> Value {
        self.load_within(memory, address, extent, &mut { LOAD_REACH })
    }

    fn load_within(&mut self, mut memory: Value, address: Value, extent: Extent, reach: &mut usize) -> Value {
        let width = Terms::extent_width(extent);
        while *reach > 0 {
            *reach -= 1;
            let own = match self.op(memory) {
                Op::Store(own) => own,
                Op::Choose => {
                    let key = (Op::Load(extent), width, memory, address);
                    if let Some(&known) = self.rewritten.get(&key) {
                        return known;
                    }
                    let [then, otherwise] = [1, 2]
                        .map(|index| deeper(|| self.load_within(self.operand(memory, index), address, extent, reach)));
                    let chosen = self.choose(self.operand(memory, 0), then, otherwise);
                    return *self.rewritten.entry(key).or_insert(chosen);
                }
                _ => break,
            };
            let [before, start, stored] = [0, 1, 2].map(|index| self.operand(memory, index));
            let overlap = self.overlap((address, extent), (start, own));
            let is_inside = matches!((overlap, own.size(), extent.size()), (Overlap::At(at @ 0..), Some(outer), Some(inner)) if at as u64 + inner <= outer);
            match (overlap, own, extent) {
                (Overlap::None, ..) => memory = before,
                (Overlap::At(0), ..) if own == extent => return stored,
                (_, Extent::Slot(_), _) if self.base(address).is_some() && self.base(address) == self.base(start) => {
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
    fn overwritten(&mut self, old: Value, stored: Value, at: i64) -> Value {
        let [length, size] = [old, stored].map(|value| i64::from(self.width(value) / 8));
        self.overlaid(old, stored, self.target.byte_order.significance(at, length, size))
    }

    /// `old`, with `stored` in the place of the bits that it covers once it is shifted right by `at` bytes.
    fn overlaid(&mut self, old: Value, stored: Value, at: i64) -> Value {
        let (width, covered) = (self.width(old), mask(self.width(stored)));
        let (wide, count) = (self.extend(stored, false, 64), self.constant(8 * at.unsigned_abs(), 64));
        let moved = self.shift(if at >= 0 { Op::ShiftRight(false) } else { Op::ShiftLeft }, wide, count);
        let kept = self.constant(!(if at >= 0 { covered >> (8 * at) } else { covered << (-8 * at) }), width);
        let (moved, kept) = (self.truncate(moved, width), self.bitwise(Op::And, old, kept));
        self.bitwise(Op::Or, kept, moved)
    }

    /// A load that has stopped at a store or a choice, as a choice between what it may read.
    pub fn opened(&mut self, load: Value) -> Option<Value> {
        let (Op::Load(extent), [memory, address]) = (self.op(load), [0, 1].map(|index| self.operand(load, index)))
        else {
            return None;
        };
        let Op::Store(own) = self.op(memory) else {
            return (self.op(memory) == Op::Choose)
                .then(|| self.load(memory, address, extent))
                .filter(|&opened| opened != load);
        };
        let [before, start, stored] = [0, 1, 2].map(|index| self.operand(memory, index));
        if self.overlap((address, extent), (start, own)) == Overlap::None {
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
            _ => Value::TRUE,
        };
        let (mut other, is_same) = (self.choose(is_touched, mixed, old), self.equals_number(distance, 0));
        // A compiler fills several elements with one store.
        if let (Extent::Bytes(outer), Extent::Bytes(inner)) = (own, extent)
            && inner < outer
            && self.is_machine()
        {
            for at in (0..=outer - inner).step_by(inner.into()) {
                let (is_there, element) =
                    (self.equals_number(distance, at.into()), self.overwritten(old, stored, at.into()));
                other = self.choose(is_there, element, other);
            }
        }
        Some(if own == extent { self.choose(is_same, stored, other) } else { other })
    }

    pub fn store(&mut self, memory: Value, address: Value, extent: Extent, value: Value) -> Value {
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

    /// A compiler sets a bit-field by writing back more bytes than it has. This is the half of such a store that changes.
    fn changed_half(
        &mut self,
        memory: Value,
        address: Value,
        extent: Extent,
        value: Value,
    ) -> Option<(Value, Extent, Value)> {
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

    fn high_half(&mut self, value: Value, depth: u32) -> Value {
        let (op, half) = (self.op(value), self.width(value) / 2);
        if matches!(op, Op::And | Op::Or | Op::Xor) && depth > 0 {
            let [left, right] = [0, 1].map(|index| self.high_half(self.operand(value, index), depth - 1));
            return self.bitwise(op, left, right);
        }
        let blank = self.constant(0, half);
        self.overlaid(blank, value, (half / 8).into())
    }

    /// Leaves out the stores whose bytes are all about to be written again.
    fn without(&mut self, memory: Value, address: Value, extent: Extent, reach: usize) -> Value {
        let (Op::Store(own), 1..) = (self.op(memory), reach) else { return memory };
        let [before, start, stored] = [0, 1, 2].map(|index| self.operand(memory, index));
        let rest = self.without(before, address, extent, reach - 1);
        let is_covered = match (self.overlap((start, own), (address, extent)), own.size(), extent.size()) {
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
    fn sunk(&mut self, memory: Value, address: Value, extent: Extent, value: Value, reach: usize) -> Value {
        if let (Op::Store(own), 1..) = (self.op(memory), reach)
            && let [before, start, stored] = [0, 1, 2].map(|index| self.operand(memory, index))
            && address < start
            && self.overlap((address, extent), (start, own)) == Overlap::None
        {
            let rest = self.sunk(before, address, extent, value, reach - 1);
            return self.node(Op::Store(own), 0, &[rest, start, stored]);
        }
        self.node(Op::Store(extent), 0, &[memory, address, value])
    }

    /// A memory as the caller sees it, without what was stored in slots.
    pub fn outside_slots(&mut self, memory: Value) -> Value {
        let (op, key) = (self.op(memory), (Op::Not, 0, memory, memory));
        if let Some(&known) = self.rewritten.get(&key) {
            return known;
        }
        let result = deeper(|| match (op, &self.operands(memory)[..]) {
            (Op::Store(extent), &[before, address, value]) => {
                let before = self.outside_slots(before);
                let is_slot =
                    self.base(address).is_some_and(|object| matches!(self.objects[object as usize], Storage::Slot(_)));
                if is_slot { before } else { self.store(before, address, extent, value) }
            }
            (Op::Choose, &[cond, then, otherwise]) => {
                let [then, otherwise] = [then, otherwise].map(|arm| self.outside_slots(arm));
                self.choose(cond, then, otherwise)
            }
            _ => memory,
        });
        *self.rewritten.entry(key).or_insert(result)
    }

    /// Conditions that together say that two memories hold the same: they come from one, and agree wherever either has stored.
    pub fn same_memory(&mut self, left: Value, right: Value) -> Vec<Value> {
        let (mut pending, mut places, mut common) = (std::collections::BTreeSet::from([left, right]), Vec::new(), None);
        while let Some(memory) = pending.pop_last() {
            match self.op(memory) {
                // All that is left lies below this one, on both sides.
                _ if pending.is_empty() && common.is_none() => break,
                Op::Store(extent) => {
                    places.push((self.operand(memory, 1), extent));
                    pending.insert(self.operand(memory, 0));
                }
                Op::Choose => pending.extend([1, 2].map(|index| self.operand(memory, index))),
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
                            .map_or(vec![Value::FALSE], |(left, right)| deeper(|| self.same_memory(left, right))),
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
        conditions.retain(|&condition| condition != Value::TRUE);
        conditions
    }

    /// The bytes of a slot as a memory of their own, if no store to an unknown address lies over them.
    fn slot_in(&mut self, memory: Value, address: Value, extent: Extent, reach: usize) -> Option<Value> {
        let (Op::Store(own), 1..) = (self.op(memory), reach) else { return None };
        let [before, start, stored] = [0, 1, 2].map(|index| self.operand(memory, index));
        if own == extent && start == address {
            return Some(stored);
        }
        let inner = self.slot_in(before, address, extent, reach - 1)?;
        match self.overlap((start, own), (address, extent)) {
            Overlap::None => Some(inner),
            _ if self.base(start) == self.base(address) => {
                let offset = self.subtract(start, address);
                Some(self.store(inner, offset, own, stored))
            }
            _ => None,
        }
    }

    /// The number of the memory that lies under all stores.
    fn source(&mut self, mut memory: Value) -> Value {
        while let Op::Store(_) = self.op(memory) {
            memory = self.operand(memory, 0);
        }
        let key = (Op::Sum, 0, memory, memory);
        if self.op(memory) != Op::Choose || self.rewritten.contains_key(&key) {
            return self.rewritten.get(&key).copied().unwrap_or_else(|| self.constant(memory.index() as u64, 32));
        }
        let [then, otherwise] = [1, 2].map(|index| deeper(|| self.source(self.operand(memory, index))));
        let chosen = self.choose(self.operand(memory, 0), then, otherwise);
        *self.rewritten.entry(key).or_insert(chosen)
    }

    /// Whether an access faults, which only a call can change.
    pub fn faults(&mut self, epoch: Value, address: Value) -> Value {
        self.node(Op::Faults, 1, &[epoch, address])
    }

    /// For a term that says whether an access faults: the one for the whole struct, and the pointer that must be good.
    pub fn faulting(&mut self, faults: Value) -> (Value, Option<Value>) {
        let [epoch, own] = [0, 1].map(|index| self.operand(faults, index));
        let subject = self.wholes.get(&own).copied().unwrap_or(own);
        let pointer = match self.op(subject) {
            Op::Apply(id) if self.operations[id as usize].meaning == Meaning::Whole => Some(self.operand(subject, 0)),
            Op::Apply(id) if self.operations[id as usize].meaning == Meaning::Reads => None,
            _ => Some(subject),
        };
        (self.faults(epoch, subject), pointer)
    }
}
