//! What is wrong with a decompiler's text, and the report that says so.

mod diagnosis;
mod repairs;
mod report;

pub use report::report;
