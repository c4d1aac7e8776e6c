//! The tools behind the `katdiff` command. They call the checker as any user's program would.
//!
//! This crate serves the command only and has no stable interface. Libraries should use
//! `katdiff-core` and `katdiff-c`.
#![doc(hidden)]

pub mod blind;
pub mod children;
pub mod compiler;
pub mod confirm;
pub mod decompiler;
pub mod files;
pub mod fuzz;
pub mod generate;
pub mod parallel;
pub mod roundtrip;
pub mod shrink;

/// Errors are messages for the user.
pub type Result<T> = std::result::Result<T, String>;
