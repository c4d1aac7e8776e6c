//! The rewriter's state, and the terms that need no rules.

use crate::ids::{Expr, OperationId, PairedObject};
use crate::terms::{Extent, Op, SymbolKind, TermTable};
use katdiff_ir::{Meaning, Operation};
use rustc_hash::FxHashMap;

/// A rewrite that recurses. Terms share their parts, so its result is remembered.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Rewrite {
    /// A load from a memory that is an ite, at an address.
    LoadFromIte(Extent, Expr, Expr),
    OutsideSlots(Expr),
    /// The memory under all stores.
    Source(Expr),
    /// To a width.
    Truncation(Expr, u8),
    /// A comparison of an ite with a constant.
    ComparedArms(Op, Expr, Expr),
    /// Some bits of a term: the number of the first, and how many.
    Piece(Expr, u8, u8),
    Wiring(Expr),
}

/// Says that the low `bits` of a term are those of `factor * base / 2^shift`, rounded down and computed without
/// overflow.
#[derive(Clone, Copy)]
pub(super) struct Scaled {
    pub base: Expr,
    pub is_signed: bool,
    pub factor: i128,
    pub shift: u32,
    pub bits: u8,
}

/// The only way to make terms. It reads as its table.
#[derive(Default)]
pub(crate) struct Rewriter {
    table: TermTable,
    pub(super) memo: FxHashMap<Rewrite, Expr>,
    /// The products that some quotients were found to be.
    pub(super) quotients: FxHashMap<Expr, Scaled>,
    /// How many pieces are being traced, one within the other.
    pub(super) open_pieces: u32,
    /// For the address of a member, the term that stands for its whole struct.
    pub wholes: FxHashMap<Expr, Expr>,
}

impl std::ops::Deref for Rewriter {
    type Target = TermTable;

    fn deref(&self) -> &TermTable {
        &self.table
    }
}

impl Rewriter {
    pub fn new(table: TermTable) -> Self {
        Rewriter { table, ..Rewriter::default() }
    }

    /// A term to which no rule applies.
    pub(super) fn node(&mut self, op: Op, width: u8, operands: &[Expr]) -> Expr {
        self.table.node(op, width, operands)
    }

    pub fn constant(&mut self, number: u64, width: u8) -> Expr {
        self.table.constant(number, width)
    }

    pub fn symbol(&mut self, kind: SymbolKind, width: u8) -> Expr {
        self.table.symbol(kind, width)
    }

    pub fn operation(&mut self, operation: &Operation) -> OperationId {
        self.table.operation(operation)
    }

    /// A constant as wide as a pointer.
    pub fn offset(&mut self, number: u64) -> Expr {
        self.constant(number, self.pointer_bits())
    }

    pub fn fresh(&mut self, width: u8) -> Expr {
        self.symbol(SymbolKind::Fresh(self.symbols.next_idx()), width)
    }

    pub fn object(&mut self, object: PairedObject) -> Expr {
        self.node(Op::Object(object), self.pointer_bits(), &[])
    }

    /// An operation of which nothing is known but its name.
    pub fn named(&mut self, name: &str) -> OperationId {
        self.operation(&Operation { name: name.into(), meaning: Meaning::Unknown })
    }
}
