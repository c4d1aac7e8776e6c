//! What the tests of several crates share. This crate is internal, and is not published.

pub mod functions;
pub mod near_misses;
