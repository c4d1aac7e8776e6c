//! Tests decompilers. It calls the checker as any user's program would, and prints nothing.
//!
//! - An [`audit`] decompiles a binary, and compares each text with its machine code.
//! - [`blind`] or [`generate`] a skeleton, make a [`roundtrip`] through a [`compiler`] and a [`decompiler`], then
//!   [`confirm`] and [`shrink`] what fails, and report the [`finding`]. [`fuzz`] does this for many programs.
//! - Shards run under [`slurm`], each with its [`journal`].
//!
//! This crate is internal: its interface may change in any release.

pub mod audit;
pub mod blind;
pub mod compiler;
pub mod confirm;
pub mod decompiler;
pub mod finding;
pub mod fuzz;
pub mod generate;
pub mod journal;
pub mod roundtrip;
pub mod shrink;
pub mod slurm;
