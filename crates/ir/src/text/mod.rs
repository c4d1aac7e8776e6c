//! The text form of [`Code`](crate::code::Code), which docs/ir.md describes.

mod lex;
mod parse;
mod print;
mod spelling;

pub use parse::parse;
pub use print::Listing;
