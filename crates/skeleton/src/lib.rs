//! Gives a skeleton its exact meaning: its instructions are expanded to a graph, and the core compares two graphs.
//!
//! This crate is internal: its interface may change in any release.

mod compare;
mod expand;
mod interpret;
mod liveness;
mod vocabulary;

pub use compare::compare;
pub use expand::expand;
pub use liveness::Deaths;
pub use vocabulary::Vocabulary;
