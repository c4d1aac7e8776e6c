//! One module for each command, with its own flags.

pub mod audit;
pub mod blind;
pub mod check;
pub mod dump;
pub mod fuzz;
pub mod generate;
pub mod git;
pub mod graph;
pub mod merge;
pub mod pairs;
pub mod roundtrip;
pub mod setup;
pub mod shrink;
pub mod verify;
