//! The outline of a file: its directives and its declarations at file scope, each with the names in it.
//!
//! An outline is made from the text alone, with no macro expanded. So one serves both sides of a change and
//! every file that includes it.

mod declarators;
mod directives;
mod nesting;
mod pieces;
mod scan;
mod tokens;

pub(crate) use pieces::{Content, Declared, LocalId, Outline, Piece, Rank, Usage};
pub(crate) use scan::outline;
pub(crate) use tokens::normalised;
