//! Compares the functions of a C text with the machine code of a binary.

mod declarations;
mod program;
mod text;

pub use katdiff_machine::{Architecture, Binary, Function, detours};
pub use program::{ANGR_BASE, GHIDRA_BASE};
pub use program::{Program, is_binary};
pub use text::{Checked, Text};
