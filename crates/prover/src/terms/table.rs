//! The table that holds each term once, and says what its operator, width and operands are.

use crate::ids::{Expr, OperationId, PairedObject, SymbolId};
use crate::layout::Layout;
use katdiff_ir::code::{Code, Storage};
use katdiff_ir::{IndexVec, Meaning, Operation, Semantics, Target};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The bytes that a load or a store touches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Extent {
    Bytes(u8),
    /// An operation that names the type, and the size if that is known.
    Blob(OperationId, Option<u32>),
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
    Symbol(SymbolId),
    /// The address of an object.
    Object(PairedObject),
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
    /// If-then-else: a condition and two arms.
    Ite,
    Apply(OperationId),
    /// Whether an access faults. The operands are the epoch, which stands for the latest call, and the address.
    Faults,
    /// A memory and an address.
    Load(Extent),
    /// A memory, an address and a value.
    Store(Extent),
}

/// What a symbol stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SymbolKind {
    Parameter(usize),
    /// A question of `#if`, with its answer on this machine.
    Setting(String, bool),
    Unset(String),
    FirstMemory,
    /// What a slot holds before it is written (true), or after its life (false).
    SlotMemory(bool),
    /// What a call gives, or what varies in a loop.
    Fresh(SymbolId),
}

impl SymbolKind {
    fn is_late(&self) -> bool {
        matches!(self, SymbolKind::Fresh(_) | SymbolKind::SlotMemory(_) | SymbolKind::Unset(_))
    }
}

struct Node {
    op: Op,
    /// 0 for a memory.
    width: u8,
    operands: Rc<[Expr]>,
    mentions_slot: bool,
    /// Whether it may depend on anything that did not exist when the function was called.
    is_late: bool,
}

#[derive(Default)]
pub(crate) struct TermTable {
    nodes: IndexVec<Expr, Node>,
    ids: FxHashMap<(Op, u8, Rc<[Expr]>), Expr>,
    constants: FxHashMap<(u64, u8), Expr>,
    pub symbols: IndexVec<SymbolId, SymbolKind>,
    symbol_ids: FxHashMap<SymbolKind, SymbolId>,
    pub operations: IndexVec<OperationId, Operation>,
    operation_ids: FxHashMap<Operation, OperationId>,
    pub objects: IndexVec<PairedObject, Storage>,
    pub layout: Layout,
    pub target: Target,
    pub semantics: Semantics,
    /// Whether operations without a model get the meanings that a concrete run gives them. That helps to find inputs
    /// for such a run, and is never used for a proof.
    pub is_guessing: bool,
    /// Where a binary has memory, and whether it is writable.
    pub mapped: Vec<(std::ops::Range<u64>, bool)>,
}

pub(crate) fn mask(width: u8) -> u64 {
    u64::MAX.checked_shr(64 - u32::from(width)).unwrap_or(0)
}

pub fn range(width: u8, is_signed: bool) -> [i128; 2] {
    if is_signed { [-(1 << (width - 1)), (1 << (width - 1)) - 1] } else { [0, mask(width).into()] }
}

pub(crate) fn signed(value: u64, width: u8) -> i64 {
    (value << (64 - width)) as i64 >> (64 - width)
}

impl TermTable {
    pub fn new(code: &Code, objects: IndexVec<PairedObject, Storage>, is_guessing: bool) -> Self {
        let (target, semantics, layout) = (code.target, code.semantics, Layout::new(code.target, objects.len()));
        let mut terms = TermTable { objects, layout, target, semantics, is_guessing, ..TermTable::default() };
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

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The term with this operator and these operands, as it is.
    pub fn node(&mut self, op: Op, width: u8, operands: &[Expr]) -> Expr {
        let (operands, nodes): (Rc<[Expr]>, _) = (operands.into(), &mut self.nodes);
        *self.ids.entry((op, width, operands.clone())).or_insert_with(|| {
            let is_slot = matches!(op, Op::Object(object) if matches!(self.objects[object], Storage::Slot(_)));
            let is_fresh = matches!(op, Op::Symbol(id) if self.symbols[id].is_late());
            let any = |test: fn(&Node) -> bool, from: usize| operands[from..].iter().any(|&each| test(&nodes[each]));
            // What is loaded or chosen is not the address that it came through.
            let carriers = match op {
                Op::Load(_) | Op::Store(_) | Op::Faults | Op::Equal | Op::Less(_) => operands.len(),
                Op::Ite => 1,
                _ => 0,
            };
            let mentions_slot = is_slot || any(|node| node.mentions_slot, carriers);
            let is_late = is_slot || is_fresh || any(|node| node.is_late, 0);
            nodes.push(Node { op, width, operands, mentions_slot, is_late })
        })
    }

    #[inline]
    pub fn op(&self, value: Expr) -> Op {
        self.nodes[value].op
    }

    #[inline]
    pub fn width(&self, value: Expr) -> u8 {
        self.nodes[value].width
    }

    #[inline]
    pub fn operand(&self, value: Expr, index: usize) -> Expr {
        self.nodes[value].operands[index]
    }

    #[inline]
    pub fn operands(&self, value: Expr) -> Rc<[Expr]> {
        self.nodes[value].operands.clone()
    }

    /// A truth value without its negation, and whether it had none.
    pub fn literal(&self, value: Expr) -> (Expr, bool) {
        if self.op(value) == Op::Not { (self.operand(value, 0), false) } else { (value, true) }
    }

    pub fn mentions_slot(&self, value: Expr) -> bool {
        self.nodes[value].mentions_slot
    }

    /// Whether a term is a parameter, or the pointer in its low bits.
    pub fn is_parameter(&self, value: Expr) -> bool {
        let is_cut = self.op(value) == Op::Truncate && self.width(value) == self.pointer_bits();
        let value = if is_cut { self.operand(value, 0) } else { value };
        matches!(self.op(value), Op::Symbol(symbol) if matches!(self.symbols[symbol], SymbolKind::Parameter(_)))
    }

    pub fn is_slot(&self, value: Expr) -> bool {
        matches!(self.op(value), Op::Object(object) if matches!(self.objects[object], Storage::Slot(_)))
    }

    pub fn is_late(&self, value: Expr) -> bool {
        self.nodes[value].is_late
    }

    #[inline]
    pub fn known(&self, value: Expr) -> Option<u64> {
        if let Op::Constant(number) = self.op(value) { Some(number) } else { None }
    }

    pub fn constant(&mut self, number: u64, width: u8) -> Expr {
        let number = number & mask(width);
        if let Some(&known) = self.constants.get(&(number, width)) {
            return known;
        }
        let value = self.node(Op::Constant(number), width, &[]);
        *self.constants.entry((number, width)).or_insert(value)
    }

    pub fn symbol(&mut self, kind: SymbolKind, width: u8) -> Expr {
        let id = *self.symbol_ids.entry(kind).or_insert_with_key(|kind| self.symbols.push(kind.clone()));
        self.node(Op::Symbol(id), width, &[])
    }

    pub fn operation(&mut self, operation: &Operation) -> OperationId {
        if matches!(operation.meaning, Meaning::Float(..) | Meaning::Conversion(..)) && !operation.name.is_empty() {
            return self.operation(&Operation { name: String::new(), meaning: operation.meaning });
        }
        if let Some(&known) = self.operation_ids.get(operation) {
            return known;
        }
        *self.operation_ids.entry(operation.clone()).or_insert(self.operations.push(operation.clone()))
    }

    /// The slots whose addresses may be part of a value.
    pub fn slots_in(&self, value: Expr) -> Vec<PairedObject> {
        let (mut pending, mut seen, mut slots) = (vec![value], rustc_hash::FxHashSet::default(), Vec::new());
        while let Some(value) = pending.pop() {
            match self.op(value) {
                _ if !self.mentions_slot(value) || !seen.insert(value) => {}
                Op::Object(slot) => slots.push(slot),
                _ => pending.extend(self.nodes[value].operands.iter()),
            }
        }
        slots.sort_unstable();
        slots
    }
}
