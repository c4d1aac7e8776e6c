//! Makes a skeleton of ordinary C: statements become actions and conditions become tests.
//!
//! Blinding numbers them afresh. The literal comparison gives equal numbers to those that mean the same
//! in two versions of a function. Both keep the flags.

mod blind;
mod cases;
mod conditions;
mod flags;
mod glossary;
mod lifetimes;
mod literal;
mod scopes;
mod state;
mod statements;
mod switches;
mod variables;
mod version;

pub(crate) use blind::configured;
pub use blind::{Blinded, blind};
pub use conditions::{FAULT, FAULT_IN};
pub use glossary::{OTHER_MEANING, Rigour};
pub use literal::abstracted;
pub use variables::resumes;
pub use version::{LIFETIME, Version};
