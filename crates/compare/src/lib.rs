//! Decides what changed between two programs, what matches what, and the verdict of each definition, for C and
//! machine code alike. It reads no files and prints nothing.
//!
//! - A [`Comparison`] of two versions of a file finds their [`subjects`], and makes an [`agenda`] of them.
//! - A proof lowers each side alone, inlines what differs, adapts the two to each other, and asks the prover. Where that
//!   fails it inlines more and asks again. A [`Tree`] lets it follow names into other files.
//! - [`machine`] does the same where one side is a binary.
//!
//! This crate is internal: its interface may change in any release, except where `katdiff-c` exports it.

mod adapters;
pub mod agenda;
mod captures;
mod changes;
mod comparison;
mod confirm;
mod doubts;
mod hints;
mod inlining;
mod interfaces;
mod linking;
mod literal;
pub mod machine;
mod matching;
mod proof;
mod skeletons;
pub mod subjects;
mod tree;
mod undefined;

pub use changes::Changes;
pub use comparison::{Comparison, check};
pub use skeletons::{TestNames, graph};
pub use tree::{Tree, Versions};
