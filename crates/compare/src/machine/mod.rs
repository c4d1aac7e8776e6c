//! Compares the functions of a C text with the machine code of a binary.
//!
//! - `text` chooses the hints and the inlining for each attempt, and `routine` lowers the text under them.
//! - `link` makes its names and the binary's addresses the same objects, and `places` proposes where its locals lie.
//! - `check` joins the two sides and asks the prover.

mod check;
mod declarations;
mod entry_registers;
mod link;
mod places;
mod routine;
mod text;
mod undeclared;

pub use text::{Checked, Text, is_skeleton, read_for};
pub use undeclared::{is_inlined_everywhere, is_reserved, names};
