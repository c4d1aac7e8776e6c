//! Campaigns: generate, round-trip, shrink and group.

mod campaign;
mod examiner;
mod merge;
mod programs;
mod results;
mod summary;

pub use campaign::Campaign;
pub use merge::{gather, merge, missing_shard};
pub use results::{Entry, Results, journal_path, program_name};
