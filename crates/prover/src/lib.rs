//! Compares two functions by their observations: their calls with the arguments and the memory that those can reach,
//! the result and the memory at return, and faults.
//!
//! - `terms` holds symbolic terms, and `rules` keeps them in a normal form, so that names and temporaries vanish.
//! - `solve` decides what the normal form does not, by simulation and bit-blasting.
//! - `execute` runs each side symbolically from one cut point to the next.
//! - `invariants` guesses and checks what holds at the heads of loops.
//! - `align` chooses which side moves, and compares observations.
//! - `witness` finds inputs for a place where the proof fails, and runs both sides on them.
//! - `compare` tries strategies in turn.
//! - `undefined` looks for undefined behaviour that only the second function has.
//!
//! This crate is internal: its interface may change in any release.

mod align;
mod compare;
mod execute;
mod ids;
mod invariants;
mod layout;
mod pairing;
mod rules;
mod solve;
mod strategy;
mod terms;
mod undefined;
mod witness;

pub use compare::{Effort, explain, loop_invariants, prove};
pub use undefined::find_undefined;
pub use witness::UNCERTAIN_VALUE;
