//! What stands at file scope, as tokens.

use crate::digest::Digest;
use crate::target::Tally;
use crate::words::Word;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It gives names their meanings. The head of a function is one.
    Declaration,
    /// The body of a function, by its index in `Unit::functions`.
    Function(usize),
    /// The definition of an object, by its index in `Unit::objects`.
    Object(usize),
    /// A static assertion, which no run sees.
    Assertion,
    /// A pragma, an `asm`, the use of a macro that was not found, or text that could not be read.
    Unexplained,
}

#[derive(Clone, Debug)]
pub struct Item {
    pub role: Role,
    /// Of its tokens after preprocessing, each with its configurations.
    pub digest: Digest,
    pub declares: Vec<Word>,
    /// The names among its tokens, each once.
    pub mentions: Vec<Word>,
    pub file: u16,
    pub line: u32,
    /// How an unexplained item starts.
    pub text: String,
    pub(crate) tally: Tally,
}
