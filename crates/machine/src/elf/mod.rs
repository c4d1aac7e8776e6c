//! An ELF file as it lies in memory.

mod fault;
mod image;
mod load;
mod relocations;
mod unwind;

pub use fault::{Fault, is_binary};
pub use image::{Architecture, Function};
pub use image::{Image, Symbol};
pub(crate) use load::load;
