//! From registers and a stack to the variables and slots that a proof works with.

mod arithmetic;
mod demand;
mod fold;
mod frame;
mod known;
mod uses;

pub use arithmetic::compute_as;
pub use demand::{Demand, inline_conditions};
pub use fold::fold;
pub use frame::{Convention, Slot, Touch, resolve};
pub use known::{Analysis, FRAME, Facts, Known};
pub use uses::{Uses, addresses_taken, escapes, uses};
