//! Symbolic execution of both sides between their cut points.

mod dead_loads;
mod executor;
mod flow;
mod instructions;
mod memory;
mod merge;
mod state;

pub(super) use executor::Executor;
pub(super) use flow::ControlFlow;
pub(super) use state::{Location, State, States};
