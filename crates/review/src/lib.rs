//! Chooses what is compared in two files, folders or revisions, compares it, and leaves no change unreported.
//!
//! This crate is internal: its interface may change in any release.

mod binary;
mod branches;
mod builds;
pub mod certificates;
mod configurations;
mod defaults;
mod dump;
mod generated;
mod image;
mod includers;
mod index;
mod ledger;
mod line;
mod map;
mod other_files;
mod outline;
mod pair;
mod paths;
mod plain_text;
mod request;
mod revisions;
mod session;

pub use dump::dump;
pub use image::{ANGR_BASE, GHIDRA_BASE, Image, is_binary};
pub use line::{Compared, Finding, Line, Listener, Playable, Shown};
pub use map::{MAP_FORMAT, Map};
pub use paths::{Paths, c_source, is_c};
pub use request::Request;
pub use revisions::Revisions;
