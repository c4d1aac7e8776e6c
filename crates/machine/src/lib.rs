//! Lifts the functions of an ELF file to the intermediate representation. The binary is never run.
//!
//! - `elf` lays the file out in memory and finds its functions.
//! - `lift` gives each instruction of x86-64 and AArch64 its meaning, and `graph` follows them through a function.
//! - [`passes`] turn the stack frame into variables and slots, and drop what nothing needs.
//!
//! It knows no C, and of the other side only its [`Hints`]. This crate is internal: its interface may change in any release.

mod binary;
mod detours;
mod elf;
mod graph;
mod hints;
mod lift;
mod lifted;
mod listing;
mod names;
pub mod passes;
mod skeleton;
mod summaries;
mod survey;
mod tables;

pub use binary::Binary;
pub use detours::detours;
pub use elf::{Architecture, Fault, Function, Image, Symbol, is_binary};
pub use hints::{Callees, Hints, Tails};
pub use lift::{Processor, vector};
pub use lifted::{Entry, Framed, Lifted};
pub use listing::Listing;
pub use names::address_in;
pub use skeleton::{MakePrimitive, Primitives};
pub use summaries::{ends_unless_zero, library_function};
pub use survey::Survey;
