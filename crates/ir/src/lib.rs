//! The intermediate representation. It knows nothing of C's syntax.
//!
//! This crate is internal: its interface may change in any release.

pub mod code;
mod ids;
mod integer;
mod operation;
mod promote;
pub mod rewrite;
mod routine;

mod semantics;
mod target;
mod tidy;

pub use index_vec::{Idx, IndexVec, define_index_type, index_vec};
pub use integer::{Int, Operator};
pub use operation::{Meaning, Operation, Scalar};
pub use routine::Routine;
pub use semantics::{Origin, Semantics};
pub use target::{ByteOrder, Target};
