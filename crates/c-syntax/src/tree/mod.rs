//! One function as a typed tree, with its names resolved. Implicit conversions are not spelled out.

mod constant;
mod function;
mod identity;
mod nodes;
mod print;

pub use function::Function;
pub use katdiff_ir::{Int, Operator};
pub use nodes::{Expr, ExprId, Exprs, Global, Name, Part, Stmt, StmtId, Stmts, Storage, Traits, Unary, Variable};
