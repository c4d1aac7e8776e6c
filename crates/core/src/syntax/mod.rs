//! Programs as they were written, and their text.

mod lex;
mod parse;
mod terms;

pub use parse::Pair;
pub use terms::{Action, Cond, Program, Terms, Test, Variable};
pub(crate) use terms::{CondForm, Form};
