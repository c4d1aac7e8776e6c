//! What a walk records for the search for a witness.

use crate::ids::{Expr, Path};
use katdiff_ir::code::Pc;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum MismatchKind {
    /// The sides do different things next.
    Observation,
    Argument(usize),
    Result,
    Memory,
    Fault,
    /// One side goes round a loop on its own.
    Loop,
    /// A side reaches something without a model.
    Stuck(usize),
}

pub(crate) struct Mismatch {
    pub kind: MismatchKind,
    pub pcs: [Pc; 2],
    pub path: Path,
    /// On the path, the sides differ where this holds.
    pub differs: Expr,
    /// How many calls had been walked.
    pub calls: usize,
}

/// A call that both sides make, with what it gives them.
pub(crate) struct AnsweredCall {
    pub path: Path,
    pub results: Vec<Expr>,
    pub memory: Expr,
}
