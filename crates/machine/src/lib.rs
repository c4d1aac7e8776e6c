//! Reads the functions of an ELF file into the instruction set of `katdiff-ir`, and compares each with a routine
//! in that set. The binary is never run.
//!
//! - `elf` lays the file out in memory and finds its functions.
//! - `lift` gives each instruction of x86-64 and AArch64 its meaning, and `graph` follows them through a function.
//! - `passes` turn the stack frame into variables and slots, and drop what nothing needs.
//! - `link` makes the routine's names and the binary's addresses the same objects, and `check` joins the two.
//!
//! It knows no C. It serves katdiff's own crates, and its interface may change with them.

mod binary;
mod callees;
mod check;
mod detours;
mod elf;
mod entry_registers;
mod graph;
mod lift;
mod link;
mod listing;
mod names;
mod passes;
mod skeleton;
mod summaries;
mod survey;
mod tables;

pub use binary::Binary;
pub use check::{Check, check_skeleton};
pub use detours::detours;
pub use elf::{Architecture, Fault, Function, is_binary};
pub use katdiff_prover::Effort;
pub use names::address_in;
pub use skeleton::Primitives;
pub use survey::Survey;
