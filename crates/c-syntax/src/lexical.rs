//! The rules for splitting text that a tool which only skims C must share with the reader.

pub use crate::environment::COMMAND_LINE;
pub use crate::lex::{in_whole_lines, number_length, quoted_length};
pub use crate::words::{NEVER_DEFINED, in_name};
