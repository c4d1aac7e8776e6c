//! Finds inputs on which two programs differ, and runs both on them.

mod co_execution;
mod inputs;
mod side_run;
mod world;

pub use co_execution::UNCERTAIN_VALUE;
pub(super) use co_execution::{Divergence, co_execute};
pub(super) use inputs::inputs;
pub(super) use world::Inputs;
