//! One function as a typed tree, with its names resolved. Implicit conversions are not spelled out.

mod build;
mod constant;
mod function;
mod identity;
mod idioms;
mod nodes;
mod print;
mod retype;

pub(crate) use build::Builder;
pub use function::Function;
pub use katdiff_ir::{Int, Operator};
pub use nodes::{Expr, ExprId, Exprs, Global, Name, Part, Stmt, StmtId, Stmts, Storage, Traits, Unary, Variable};
pub(crate) use nodes::{Idiom, Manner, Stride};
