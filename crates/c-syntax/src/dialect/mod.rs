//! What decompilers print beyond C.

pub mod helpers;
pub mod names;
mod recognise;
pub(crate) mod remarks;
pub(crate) mod spelling;

pub use recognise::Dialect;
