//! Compares C functions, including what decompilers print.
//!
//! ```
//! use katdiff_c::{Settings, Source, check};
//! use katdiff_core::Options;
//!
//! let settings = Settings::default();
//! let left = Source::new("left.c", "void f(void) { while (pbool(1)) pact(2); }", &settings)?;
//! let right = Source::new(
//!     "right.c",
//!     "void f(void) { int4 v; while (v = pbool(1), v != 0) { pact(v + 1); } return; }",
//!     &settings,
//! )?;
//! let (left, right) = (left.functions().next().unwrap(), right.functions().next().unwrap());
//! assert!(check(left, right, &settings, &Options::default())?.verdict.is_equivalent());
//! # Ok::<(), katdiff_core::Error>(())
//! ```
#![warn(missing_docs)]

pub mod skeleton;
pub mod subjects;

pub use katdiff_c_lower::{FunctionRef, Includer, Mode, Settings, Source, is_playable, witness_driver};
pub use katdiff_c_syntax::{Environment, Header, Include};
pub use katdiff_compare::{Comparison, check};
