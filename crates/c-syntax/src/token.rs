//! Preprocessing tokens.

use crate::presence::PresenceCondition;
use crate::words::{Word, Words, w};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TokenKind {
    Name,
    Number,
    Character,
    String,
    Punctuation,
    /// The value of `__LINE__` or `__FILE__`, which moving a function changes.
    Place,
    /// The text of a `#pragma`.
    Pragma,
    /// A comment by which a decompiler says what the code does.
    Remark,
    /// Something that the preprocessor refuses. Its word is the cause.
    Fault,
    /// The end of a directive's line, or of the input.
    End,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub word: Word,
    /// The configurations that have it.
    pub when: PresenceCondition,
    /// Where it, or the macro that made it, stands.
    pub line: u32,
    pub file: u16,
    pub kind: TokenKind,
    pub after_space: bool,
    /// The macros that are being expanded around it, or `PAINTED`.
    pub active: u32,
}

/// A name that was met inside its own macro is never expanded.
pub(crate) const PAINTED: u32 = u32::MAX;

impl Token {
    pub const END: Token = Token {
        word: w::END,
        when: PresenceCondition::ALWAYS,
        line: 0,
        file: 0,
        kind: TokenKind::End,
        after_space: false,
        active: 0,
    };

    /// Whether it is an identifier and no keyword.
    pub fn is_name(&self) -> bool {
        self.kind == TokenKind::Name && !self.word.is_keyword()
    }

    /// Its text, except that a place is given by its kind, so that moving it changes nothing.
    #[inline]
    pub fn spelling<'w>(&self, words: &'w Words) -> &'w str {
        match (self.kind, words.text(self.word)) {
            (TokenKind::Place, text) => match text.as_bytes() {
                [b'"', digits @ .., b'"'] if digits.iter().all(u8::is_ascii_digit) => "#__LINE__",
                [b'"', b'\\', ..] => "#__FILE__",
                [b'"', ..] => "__FILE__",
                _ => "__LINE__",
            },
            (_, text) => text,
        }
    }

    pub fn only(self, when: PresenceCondition) -> Token {
        Token { when, ..self }
    }
}
