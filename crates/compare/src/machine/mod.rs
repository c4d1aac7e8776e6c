//! Compares the functions of a C text with the machine code of a binary, or two binaries with each other.
//!
//! - `text` chooses the hints and the inlining for each attempt, and `routine` lowers the text under them.
//! - `link` makes its names and the binary's addresses the same objects, and `places` proposes where its locals lie.
//! - `builtins` treats library calls as a compiler does, and `interface` finds the arguments and results that a text lacks.
//! - `check` joins the two sides and asks the prover.
//! - `builds` pairs the functions and the data of two binaries, and `twins` compares one such pair of functions.

mod builds;
mod builtins;
mod check;
mod declarations;
mod entry_registers;
mod interface;
mod link;
mod places;
mod routine;
mod text;
mod twins;
mod undeclared;

pub use builds::Builds;
pub use text::{Checked, Text, is_skeleton, read_for};
pub use twins::Decided;
pub use undeclared::{is_inlined_everywhere, is_reserved, names};
