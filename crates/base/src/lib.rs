//! What every reader of users' text needs, whatever its language: errors, decoding, interned names, and room to recurse.
//!
//! This crate is internal: its interface may change in any release, except where `katdiff-core` exports it.

mod error;
mod memo;
mod names;
mod stack;
mod text;

pub use error::{Error, Side};
pub use memo::Memo;
pub use names::{Names, packed};
pub use stack::{MAX_NESTING, deeper};
pub use text::{MAX_FILE_BYTES, decode};
