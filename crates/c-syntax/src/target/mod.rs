//! What C means on one machine: its data model, and the macros and headers that a compiler for it would bring.

mod headers;
mod macros;
mod model;
mod tally;
mod triple;

pub(crate) use headers::StandIn;
pub(crate) use model::BitFields;
pub use model::DataModel;
pub(crate) use tally::{NamedType, Tally};
pub use triple::{chooses_machine, host_triple, is_processor_name};
