//! Generates pairs of C functions, by safe and by subtly wrong edits, and runs both sides to tell which differ.

pub mod campaign;
mod edits;
mod effects;
pub mod execute;
mod generate;
pub mod pairs;
mod print;
mod tree;
pub mod trees;
mod types;
mod validate;

pub use edits::Intent;
pub use print::DECLARATIONS;
