//! Proofs and refutations of functions in the IR's text form.

mod calls;
mod loops;
mod memory;
mod pair;
mod targets;
mod values;
