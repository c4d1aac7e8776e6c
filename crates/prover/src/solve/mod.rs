//! Decides what follows from the conditions on a path: by simulation where that refutes it, and else bit by bit.

mod bits;
mod blast;
mod paths;
mod simulate;
mod solver;

pub(super) use blast::{Blaster, Depth};
pub(super) use paths::Role;
pub(super) use solver::Solver;
