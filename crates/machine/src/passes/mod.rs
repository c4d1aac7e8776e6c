//! From registers and a stack to the variables and slots that a proof works with.

mod arithmetic;
mod demand;
mod fold;
mod frame;
mod known;
mod uses;
mod writes;

pub use arithmetic::compute_as;
pub use demand::{Demand, inline_conditions};
pub use fold::fold;
pub use frame::{Base, Convention, Slot, Touch, frame_of, resolve};
pub use known::{Analysis, FRAME, Facts, Known};
pub use uses::{Uses, addresses_taken, escapes, uses};
pub use writes::{Origins, Registers, bit, bits, liveness, origins, predecessors};
