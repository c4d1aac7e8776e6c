//! Lowers the typed tree to instructions. `state` holds the work; each other file adds one kind of construct.

mod against_machine;
mod aggregates;
mod arithmetic;
mod calls;
mod definitions;
mod expressions;
mod functions;
mod library;
mod macros;
mod order;
mod places;
mod precision;
mod primitives;
mod scopes;
mod state;
mod statements;
mod undefined;

pub(crate) use aggregates::leaves;
pub(crate) use definitions::{lower_function, lower_object, skeleton};
pub use functions::value_type;
pub(crate) use library::is_failed_assertion;
pub(crate) use places::VOLATILE_READ;
pub(crate) use state::Modes;
