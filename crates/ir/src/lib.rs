//! The intermediate representation. It knows nothing of C's syntax.
//!
//! This crate is internal: its interface may change in any release.

pub mod code;
mod function;
mod ids;
mod import;
mod inline;
mod integer;
pub mod interpret;
mod legalise;
pub mod library;
mod memory;
mod operation;
mod order;
mod program;
mod promote;
pub mod rewrite;
mod semantics;
mod signature;
mod switches;
mod target;
pub mod text;
mod tidy;
pub mod undefined;
mod validate;

pub use function::{Function, Presence, RESULT, ReturnedRecord, StaticLocal, Variant};
pub use index_vec::{Idx, IndexVec, define_index_type, index_vec};
pub use inline::{Inlined, Policy};
pub use integer::{Int, Operator};
pub use operation::{Meaning, Operation, Scalar, Wide};
pub use program::{Loader, Program, Symbol};
pub use signature::{Signature, ValueType};

pub use semantics::{Origin, Semantics};
pub use target::{ByteOrder, Target};
pub use validate::Invalid;
