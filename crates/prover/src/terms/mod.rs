//! Hash-consed terms over bit-vectors and memories. `table` holds them; the other files build normal forms.

mod arithmetic;
mod floats;
mod logic;
mod memory;
mod quotients;
mod rebuild;
mod table;
#[cfg(test)]
mod tests;
mod wiring;

pub(super) use table::{Extent, Op, Origin, Terms, Value, mask, signed};
