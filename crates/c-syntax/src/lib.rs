//! Reads C, and what decompilers print, into one typed tree.
//!
//! ```
//! use katdiff_c_syntax::{Alone, Unit};
//!
//! let unit = Unit::read("f.c", "#ifdef WIDE\nlong\n#else\nint\n#endif\nf(void) { return 1; }", &Alone).unwrap();
//! let mut results: Vec<_> = unit.functions.iter().map(|each| unit.types.spelling(each.returns)).collect();
//! results.sort();
//! assert_eq!(results, ["int", "long"]);
//! ```
//!
//! Every branch of a conditional that nothing decides is read, and marked with its configurations.
//!
//! This crate is internal: its interface may change in any release, except where `katdiff-c` exports it.

pub mod dialect;
mod digest;
mod environment;
mod failure;
mod item;
mod lex;
pub mod lexical;
mod literals;
pub mod origin;
mod parse;
mod portability;
mod preprocess;
mod presence;
mod promises;
mod syntax;
pub mod target;
mod token;
pub mod tree;
pub mod types;
mod unit;
mod words;

pub use digest::{Digest, Digester};
pub use environment::{Alone, Environment, Header, Include, Limits, Precision};
pub use failure::{ReadError, Resource};
pub use item::{Item, Role};
pub use portability::target_notes;
pub use presence::{PresenceCondition, PresenceConditions, Setting};
pub use promises::{Promise, Promises};
pub use unit::Unit;
pub use words::{Word, Words, defines_symbol, is_compilers_function, looks_like_macro, may_be_macro};
