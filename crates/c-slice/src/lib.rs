//! Reads only the part of a C file and its headers that a change needs.
//!
//! Expanding every header in every configuration costs far more than a compiler's parse, and nearly all of it has
//! nothing to do with the change. So the text is sliced before it is preprocessed:
//!
//! 1. Each file gets an `outline`: its directives and declarations as pieces, with the names in each.
//! 2. `edits` matches the pieces of the two sides, and `impact` follows the names of the others to their users.
//! 3. `selection` adds all that those need: macros, types, prototypes, and the conditionals around them.
//! 4. `read` gives the reader only that. Macros can make names that no text has, so the reader says which it
//!    met, and the slice grows until it lacks none.
//!
//! This crate is internal: its interface may change in any release.

mod edits;
mod files;
mod impact;
mod inclusions;
mod index;
mod name;
mod outline;
mod outlines;
mod read;
mod selection;
mod slice;
mod users;

pub use inclusions::Version;
pub use outlines::Outlines;
pub use read::{Reader, Units};
pub use slice::Extent;
pub use users::{Exposure, exposures};
