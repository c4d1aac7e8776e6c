//! What there is to compare in two versions of a file, so that no change is left unreported.

mod declarations;

mod definitions;
mod dependencies;
mod promises;
mod span;
mod unexplained;
mod uses;

pub use declarations::Declaration;
pub use definitions::{Definition, Impact, Standing};
pub(crate) use dependencies::Dependencies;
pub(crate) use promises::OpenPromise;
pub use span::Span;
pub use unexplained::{Touch, Unexplained};
