//! The preprocessor. `state` holds it; the others add reading directives and expanding macros.

mod condition;
mod directives;
mod expand;
mod includes;
mod macros;
mod pragmas;
mod state;
mod substitute;

pub(crate) use state::Preprocessor;
