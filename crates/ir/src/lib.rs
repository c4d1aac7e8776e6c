//! The intermediate representation. It knows nothing of C's syntax.
//!
//! This crate is internal: its interface may change in any release.

pub mod code;
mod integer;
mod operation;
mod promote;
mod routine;

mod target;
mod tidy;

pub use integer::{Int, Operator};
pub use operation::{Meaning, Operation, Scalar};
pub use routine::Routine;
pub use target::{ByteOrder, Target};
