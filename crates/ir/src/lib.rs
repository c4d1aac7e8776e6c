//! The intermediate representation. It knows nothing of C's syntax.
//!
//! This crate is internal: its interface may change in any release.

pub mod code;
mod ids;
mod integer;
pub mod interpret;
mod legalise;
mod memory;
mod operation;
mod promote;
pub mod rewrite;
mod routine;

mod semantics;
mod switches;
mod target;
pub mod text;
mod tidy;
mod validate;

pub use index_vec::{Idx, IndexVec, define_index_type, index_vec};
pub use integer::{Int, Operator};
pub use operation::{Meaning, Operation, Scalar, Wide};
pub use routine::Routine;
pub use semantics::{Origin, Semantics};
pub use target::{ByteOrder, Target};
pub use validate::Invalid;
