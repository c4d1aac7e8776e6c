//! Lowers the typed trees of one C file to the intermediate representation. It is told nothing of the other side but
//! its [`Hints`], and calls no prover.
//!
//! - A [`Source`] is a file that has been read, and a [`Symbol`] one of its definitions, which lowers to a [`Body`].
//! - [`abstraction`] makes a skeleton of ordinary C, and [`skeleton_tree`] edits one.
//! - [`witness_driver`] writes C that plays a witness.
//!
//! This crate is internal: its interface may change in any release, except where `katdiff-c` exports it.

pub mod abstraction;
mod body;
mod driver;
mod hints;
mod lower;
mod origin;
mod settings;
pub mod skeleton_tree;
mod source;
mod symbol;

pub use body::{Body, Use};
pub use driver::{is_playable, witness_driver};
pub use hints::{Answers, Declared, Hints, Reach, has_configuration};
pub use lower::value_type;
pub use settings::{Mode, Primitive, Settings};
pub use source::{Flagged, FunctionRef, Includer, Source};
pub use symbol::{Module, Symbol};
