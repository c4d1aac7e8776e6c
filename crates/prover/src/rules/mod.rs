//! The rewrite rules. Each method of [`Rewriter`] builds one operator and returns a normal form, so that most terms
//! which are equal become the very same term.

mod arithmetic;
mod floats;
mod logic;
mod memory;
mod quotients;
mod rebuild;
mod rewriter;
#[cfg(test)]
mod tests;
mod wiring;

pub(super) use rewriter::Rewriter;
