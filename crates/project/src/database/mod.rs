//! Compilation databases: how each file of a project is compiled.
//!
//! A recorded command is never run. It is read into a [`CompileCommand`], which can hold only what
//! decides how the text is preprocessed, and so nothing that makes a compiler write or load a file.

mod command;
mod dialect;
mod doubts;
mod json;
mod shell;
mod target;

pub use command::{CompileCommand, Macro};
pub use dialect::{is_compiler_name, is_dialect_flag};
pub use json::Database;
pub use shell::is_assignment;
