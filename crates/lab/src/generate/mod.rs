//! Seeded random programs. A seed gives the same text in every release, because campaigns
//! record seeds and not programs.

mod comparisons;
mod pairs;
mod random;
mod rewrites;
mod skeletons;
mod terms;

pub use pairs::pair;
pub use random::{Constructs, Random, Shape};
pub use skeletons::skeleton;
