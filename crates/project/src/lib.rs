//! Everything that touches a user's files, repositories and programs. It compares nothing and prints nothing.
//!
//! - [`files`] reads text as people save it, and a [`tree`] is one side's files, on disk or in [`git`].
//! - A compilation [`database`] and the [`host`]'s compiler say how a file is built, and so where its [`headers`] are.
//! - [`parallel`] runs jobs and [`children`] runs programs. A program that has started a child ends with
//!   [`children::exit`], which removes its temporary files.
//!
//! This crate is internal: its interface may change in any release.

pub mod children;
pub mod database;
mod error;
pub mod files;
pub mod git;
pub mod headers;
pub mod host;
mod leftovers;
pub mod parallel;
pub mod tree;

pub use error::{Error, Result};
