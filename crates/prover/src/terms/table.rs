//! The table of terms.

use crate::layout::Layout;
use katdiff_ir::code::{Code, Storage};
use katdiff_ir::{Meaning, Operation, Semantics, Target};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A term. Equal terms have equal numbers, and operands have lower ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Value(u32);

impl Value {
    pub const FALSE: Value = Value(0);
    pub const TRUE: Value = Value(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The bytes that a load or a store touches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Extent {
    Bytes(u8),
    /// An operation that names the type, and the size if that is known.
    Blob(u32, Option<u32>),
    /// The operand is a memory of its own, whose bytes from 0 on take the place of those at the address.
    Slot(Option<u32>),
}

impl Extent {
    pub fn size(self) -> Option<u64> {
        match self {
            Extent::Bytes(bytes) => Some(bytes.into()),
            Extent::Blob(_, size) | Extent::Slot(size) => size.map(u64::from),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Constant(u64),
    Symbol(u32),
    /// The address of an object.
    Object(u32),
    /// A constant, and then pairs of a coefficient and a term.
    Sum,
    Product,
    And,
    Or,
    Xor,
    /// Of one bit.
    Not,
    /// Whether it is signed, and whether it gives the remainder.
    Divide(bool, bool),
    ShiftLeft,
    /// Each of the next three says whether it is signed.
    ShiftRight(bool),
    Extend(bool),
    Less(bool),
    Truncate,
    Equal,
    Choose,
    Apply(u32),
    /// Whether, since some call, an access faults.
    Faults,
    /// A memory and an address.
    Load(Extent),
    /// A memory, an address and a value.
    Store(Extent),
}

/// What a symbol stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Parameter(usize),
    /// With its answer on this machine.
    Setting(String, bool),
    Unset(String),
    FirstMemory,
    /// What a slot holds before it is written, or after its life.
    SlotMemory(bool),
    /// What a call gives, or what varies in a loop.
    Fresh(u32),
}

struct Node {
    op: Op,
    /// 0 for a memory.
    width: u8,
    operands: Rc<[Value]>,
    mentions_slot: bool,
    /// Whether it may depend on anything that did not exist when the function was called.
    is_late: bool,
}

#[derive(Default)]
pub(crate) struct Terms {
    nodes: Vec<Node>,
    ids: FxHashMap<(Op, u8, Rc<[Value]>), Value>,
    constants: FxHashMap<(u64, u8), Value>,
    pub origins: Vec<Origin>,
    symbols: FxHashMap<Origin, u32>,
    pub operations: Vec<Operation>,
    operation_ids: FxHashMap<Operation, u32>,
    pub objects: Vec<Storage>,
    pub layout: Layout,
    pub target: Target,
    pub semantics: Semantics,
    /// The results of rewrites that go deep.
    pub(super) rewritten: FxHashMap<(Op, u8, Value, Value), Value>,
    /// The products that some quotients were found to be.
    pub(super) quotients: FxHashMap<Value, super::quotients::Scaled>,
    /// How many pieces are being traced, one within the other.
    pub(super) open_pieces: u32,
    /// For the address of a member, the term that stands for its whole struct.
    pub wholes: FxHashMap<Value, Value>,
    /// Whether what has no model gets the meaning that a run would give it. That finds inputs, and proves nothing.
    pub is_guessing: bool,
    /// Where a binary has memory, and whether it is writable.
    pub mapped: Vec<(std::ops::Range<u64>, bool)>,
}

pub(crate) fn mask(width: u8) -> u64 {
    u64::MAX.checked_shr(64 - u32::from(width)).unwrap_or(0)
}

pub(super) fn range(width: u8, is_signed: bool) -> [i128; 2] {
    if is_signed { [-(1 << (width - 1)), (1 << (width - 1)) - 1] } else { [0, mask(width).into()] }
}

pub(crate) fn signed(value: u64, width: u8) -> i64 {
    (value << (64 - width)) as i64 >> (64 - width)
}

impl Terms {
    pub fn new(code: &Code, objects: Vec<Storage>, is_guessing: bool) -> Self {
        let (target, semantics, layout) = (code.target, code.semantics, Layout::new(code.target, objects.len()));
        let mut terms = Terms { objects, layout, target, semantics, is_guessing, ..Terms::default() };
        if terms.is_machine() {
            let constants = code.constants.iter().map(|(start, bytes)| (*start..start + bytes.len() as u64, false));
            terms.mapped = constants.chain(code.data.iter().map(|range| (range.clone(), true))).collect();
        }
        [0, 1].into_iter().for_each(|bit| _ = terms.constant(bit, 1));
        terms
    }

    /// Whether one side is machine code, which has idioms of its own.
    pub fn is_machine(&self) -> bool {
        self.semantics == Semantics::Machine
    }

    pub fn pointer_bits(&self) -> u8 {
        self.target.pointer_bits
    }

    /// A constant as wide as a pointer.
    pub fn offset(&mut self, number: u64) -> Value {
        self.constant(number, self.pointer_bits())
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// As it is, without a normal form.
    pub(super) fn node(&mut self, op: Op, width: u8, operands: &[Value]) -> Value {
        let (operands, nodes): (Rc<[Value]>, _) = (operands.into(), &mut self.nodes);
        *self.ids.entry((op, width, operands.clone())).or_insert_with(|| {
            let is_slot = matches!(op, Op::Object(object) if matches!(self.objects[object as usize], Storage::Slot(_)));
            let is_fresh = matches!(op, Op::Symbol(symbol) if matches!(self.origins[symbol as usize], Origin::Fresh(_) | Origin::SlotMemory(_) | Origin::Unset(_)));
            let any = |test: fn(&Node) -> bool, from: usize| operands[from..].iter().any(|operand| test(&nodes[operand.index()]));
            // What is loaded or chosen is not the address that it came through.
            let carriers = match op {
                Op::Load(_) | Op::Store(_) | Op::Faults | Op::Equal | Op::Less(_) => operands.len(),
                Op::Choose => 1,
                _ => 0,
            };
            let (mentions_slot, is_late) = (is_slot || any(|node| node.mentions_slot, carriers), is_slot || is_fresh || any(|node| node.is_late, 0));
            nodes.push(Node { op, width, operands, mentions_slot, is_late });
            Value(nodes.len() as u32 - 1)
        })
    }

    #[inline]
    pub fn op(&self, value: Value) -> Op {
        self.nodes[value.index()].op
    }

    #[inline]
    pub fn width(&self, value: Value) -> u8 {
        self.nodes[value.index()].width
    }

    #[inline]
    pub fn operand(&self, value: Value, index: usize) -> Value {
        self.nodes[value.index()].operands[index]
    }

    #[inline]
    pub fn operands(&self, value: Value) -> Rc<[Value]> {
        self.nodes[value.index()].operands.clone()
    }

    pub fn mentions_slot(&self, value: Value) -> bool {
        self.nodes[value.index()].mentions_slot
    }

    /// Whether a term is a parameter, or the pointer in its low bits.
    pub(super) fn is_parameter(&self, value: Value) -> bool {
        let is_cut = self.op(value) == Op::Truncate && self.width(value) == self.pointer_bits();
        let value = if is_cut { self.operand(value, 0) } else { value };
        matches!(self.op(value), Op::Symbol(symbol) if matches!(self.origins[symbol as usize], Origin::Parameter(_)))
    }

    pub(super) fn is_slot(&self, value: Value) -> bool {
        matches!(self.op(value), Op::Object(object) if matches!(self.objects[object as usize], Storage::Slot(_)))
    }

    pub(super) fn is_late(&self, value: Value) -> bool {
        self.nodes[value.index()].is_late
    }

    #[inline]
    pub fn known(&self, value: Value) -> Option<u64> {
        if let Op::Constant(number) = self.op(value) { Some(number) } else { None }
    }

    pub fn constant(&mut self, number: u64, width: u8) -> Value {
        let number = number & mask(width);
        if let Some(&known) = self.constants.get(&(number, width)) {
            return known;
        }
        let value = self.node(Op::Constant(number), width, &[]);
        *self.constants.entry((number, width)).or_insert(value)
    }

    pub fn symbol(&mut self, origin: Origin, width: u8) -> Value {
        let id = *self.symbols.entry(origin).or_insert_with_key(|origin| {
            self.origins.push(origin.clone());
            self.origins.len() as u32 - 1
        });
        self.node(Op::Symbol(id), width, &[])
    }

    pub fn fresh(&mut self, width: u8) -> Value {
        self.symbol(Origin::Fresh(self.origins.len() as u32), width)
    }

    pub fn object(&mut self, object: u32) -> Value {
        self.node(Op::Object(object), self.pointer_bits(), &[])
    }

    pub fn operation(&mut self, operation: &Operation) -> u32 {
        if matches!(operation.meaning, Meaning::Float(..) | Meaning::Conversion(..)) && !operation.name.is_empty() {
            return self.operation(&Operation { name: String::new(), meaning: operation.meaning });
        }
        if let Some(&known) = self.operation_ids.get(operation) {
            return known;
        }
        self.operations.push(operation.clone());
        *self.operation_ids.entry(operation.clone()).or_insert(self.operations.len() as u32 - 1)
    }

    /// An operation of which nothing is known but its name.
    pub fn named(&mut self, name: &str) -> u32 {
        self.operation(&Operation { name: name.into(), meaning: Meaning::Unknown })
    }

    /// The slots whose addresses may be part of a value.
    pub fn slots_in(&self, value: Value) -> Vec<u32> {
        let (mut pending, mut seen, mut slots) = (vec![value], rustc_hash::FxHashSet::default(), Vec::new());
        while let Some(value) = pending.pop() {
            match self.op(value) {
                _ if !self.mentions_slot(value) || !seen.insert(value) => {}
                Op::Object(slot) => slots.push(slot),
                _ => pending.extend(self.nodes[value.index()].operands.iter()),
            }
        }
        slots.sort_unstable();
        slots
    }
}
