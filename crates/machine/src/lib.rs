//! Lifts the functions of an ELF file to the intermediate representation. The binary is never run.
//!
//! - `elf` lays the file out in memory and finds its functions.
//! - `lift` gives each instruction of x86-64 and AArch64 its meaning, and `graph` follows them through a function.
//! - [`passes`] turn the stack frame into variables and slots, and drop what nothing needs.
//! - `draft` infers arguments and results where no text gives them, and `catalogue` names what a file holds.
//!
//! It knows no C, and of the other side only its [`Hints`]. This crate is internal: its interface may change in any release.

mod arity;
mod binary;
mod catalogue;
mod detours;
mod draft;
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

pub use arity::Arity;
pub use binary::Binary;
pub use catalogue::{Catalogue, Contents, Item, ItemKind};
pub use detours::detours;
pub use draft::{Draft, Guesses, Returned, arity, arity_in_library};
pub use elf::{Architecture, Fault, Function, Image, Symbol, is_binary};
pub use hints::{Callees, Hints, Shape, Tails};
pub use lift::{Processor, vector};
pub use lifted::{Entry, Framed, Lifted};
pub use listing::Listing;
pub use names::address_in;
pub use skeleton::{MakePrimitive, Primitives};
pub use summaries::{ends_unless_zero, library_function};
pub use survey::Survey;
