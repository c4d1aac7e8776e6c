//! Walks both programs in step. A state holds the terms of both sides for all runs that reach a pair of stops.

mod events;
mod execute;
mod idle_loads;
mod invariants;
mod loops;
mod names;
mod program;
mod state;
mod walk;
mod walker;

pub(super) use names::{Names, Pairing};
pub(super) use program::Program;
pub(super) use walker::{Failure, Goal, Kind, Mismatch, Strategy, Walker};
