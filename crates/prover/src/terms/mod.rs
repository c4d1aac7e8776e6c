//! Symbolic terms over bit-vectors and memories, and what can be read from their form. Nothing here rewrites a term.

pub(super) mod alias;
mod linear;
mod show;
mod table;

pub(super) use linear::Linear;
pub(super) use table::{Extent, Op, SymbolKind, TermTable, mask, range, signed};
