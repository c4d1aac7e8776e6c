//! From registers and a stack to the variables and slots that a proof works with.

mod demand;
mod frame;
mod known;
mod places;

pub(crate) use demand::{Demand, inline_conditions};
pub(crate) use frame::{Convention, Slot, Touch, resolve};
pub(crate) use known::{Analysis, FRAME, Facts, Known};
pub(crate) use places::{Placement, addresses_taken, escapes, placements};
