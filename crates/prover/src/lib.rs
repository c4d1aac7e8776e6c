//! Compares two programs by what can be observed of them: their calls with the arguments and the memory
//! that those can reach, the result and the memory at return, and faults.
//!
//! - `terms` are values in a normal form, so that names and temporaries vanish.
//! - `solve` settles what the normal form does not.
//! - `proof` walks both programs in step, and finds for each loop what stays true.
//! - `witness` finds inputs for a place where the proof fails, and runs both programs on them.
//!
//! This crate is internal: its interface may change in any release.

mod compare;
mod layout;
mod proof;
mod solve;
mod terms;
mod witness;

pub use compare::{Effort, explain, prove};
