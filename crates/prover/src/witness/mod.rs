//! Finds inputs on which two programs differ, and runs both on them.

mod duet;
mod inputs;
mod machine;
mod world;

pub(super) use duet::{Difference, play};
pub(super) use inputs::inputs;
pub(super) use world::Inputs;
