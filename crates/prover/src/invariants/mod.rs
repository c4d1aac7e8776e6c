//! Loop invariants, which relate the two sides. They are guessed from samples, and then checked.

mod check;
mod guess;
mod invariant;

pub(super) use check::Checker;
pub(super) use guess::Guesser;
pub(super) use invariant::LoopInvariant;
