//! Finds a C file's headers, flags and predefined macros without a build.
//!
//! Each version of a project is a [`Project`] that reads its own tree. A [`Search`] is the environment of one file.

mod project;
mod search;

pub use project::{Disk, Project, Reach};
pub use search::Search;
