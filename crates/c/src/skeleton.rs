//! Makes, edits and draws skeletons.
//!
//! This module serves katdiff's tools. Its tree is that of `katdiff-c-syntax`, and follows that crate's version
//! instead of this one's.
//!
//! ```
//! use katdiff_c::{Settings, Source, skeleton};
//!
//! let source = Source::new("f.c", "void f(int n) { while (n--) step(); }", &Settings::default())?;
//! let blinded = skeleton::blind(source.functions().next().unwrap())?;
//! assert!(blinded.skeleton.to_c(&[]).unwrap().contains("while (pbool(1)) {\n    pact(2);"));
//! # Ok::<(), katdiff_core::Error>(())
//! ```

pub use katdiff_c_lower::abstraction::{Blinded, blind};
pub use katdiff_c_lower::skeleton_tree::{Tree, has_no_negative_numbers, original_files};
pub use katdiff_c_syntax::tree::{Expr, ExprId, Function, Int, Operator, Part, Stmt, StmtId, Unary, Variable};
pub use katdiff_c_syntax::types::{CInteger, Type};
pub use katdiff_compare::{TestNames, graph};
