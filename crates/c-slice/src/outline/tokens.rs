//! Splits text as the preprocessor does, but tells apart only the tokens that an outline needs.

use crate::name::Name;
use katdiff_c_syntax::lexical::{in_name, number_length, quoted_length};
use memchr::{memchr, memmem};
use std::ops::Range;
use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lexeme {
    Word,
    Number,
    Quoted,
    /// One character of punctuation. `->` counts as `.`, and `...` and `--` as `-`.
    Mark(u8),
    Paste,
    /// A `#` that starts a line.
    Directive,
    /// The end of the text, or of a directive's line.
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub lexeme: Lexeme,
    pub start: u32,
    pub end: u32,
    /// Of a word.
    pub name: Name,
}

impl Token {
    pub const END: Token = Token { lexeme: Lexeme::End, start: 0, end: 0, name: Name::EMPTY };

    pub fn is(&self, mark: u8) -> bool {
        self.lexeme == Lexeme::Mark(mark)
    }

    pub fn is_one_of(&self, marks: &[u8]) -> bool {
        matches!(self.lexeme, Lexeme::Mark(mark) if marks.contains(&mark))
    }

    pub fn span(&self) -> Range<u32> {
        self.start..self.end
    }

    pub fn text<'t>(&self, text: &'t str) -> &'t str {
        text.get(self.start as usize..self.end as usize).unwrap_or_default()
    }
}

#[derive(Clone)]
pub(super) struct Tokens<'t> {
    bytes: &'t [u8],
    at: usize,
    pub starts_line: bool,
    pub in_directive: bool,
    /// Whether it has passed what the reader may split otherwise: a digraph, a letter that is not ASCII, or
    /// a comment without an end.
    pub has_passed_oddity: bool,
}

impl<'t> Tokens<'t> {
    pub fn new(text: &'t str) -> Self {
        Tokens { bytes: text.as_bytes(), at: 0, starts_line: true, in_directive: false, has_passed_oddity: false }
    }

    fn comment_length(&mut self, rest: &[u8]) -> usize {
        static CLOSE: LazyLock<memmem::Finder> = LazyLock::new(|| memmem::Finder::new("*/"));
        if rest[1] == b'/' {
            return memchr(b'\n', rest).unwrap_or(rest.len());
        }
        let end = CLOSE.find(&rest[2..]);
        self.has_passed_oddity |= end.is_none();
        end.map_or(rest.len(), |end| end + 4)
    }

    #[inline]
    pub fn next(&mut self) -> Token {
        loop {
            let (rest, mut name) = (&self.bytes[self.at..], Name::EMPTY);
            let (lexeme, length) = match rest {
                [b' ' | b'\t' | 0x0b | 0x0c, ..] => {
                    self.at += 1;
                    continue;
                }
                [] => (Lexeme::End, 0),
                [b'\n', ..] if self.in_directive => (Lexeme::End, 0),
                [b'\n', ..] => {
                    (self.at, self.starts_line) = (self.at + 1, true);
                    continue;
                }
                [b'/', b'/' | b'*', ..] => {
                    self.at += self.comment_length(rest);
                    continue;
                }
                [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Lexeme::Number, number_length(rest)),
                [b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'$', ..] => {
                    let mut length = 0;
                    while length < rest.len() && in_name(rest[length]) {
                        (name, length) = (name.then(rest[length]), length + 1);
                    }
                    (Lexeme::Word, length)
                }
                [quote @ (b'"' | b'\''), ..] => {
                    quoted_length(rest).map_or((Lexeme::Mark(*quote), 1), |length| (Lexeme::Quoted, length))
                }
                [b'#', b'#', ..] => (Lexeme::Paste, 2),
                [b'#', ..] if self.starts_line => (Lexeme::Directive, 1),
                [b'.', b'.', b'.', ..] => (Lexeme::Mark(b'-'), 3),
                [b'-', b'-', ..] => (Lexeme::Mark(b'-'), 2),
                [b'-', b'>', ..] => (Lexeme::Mark(b'.'), 2),
                [b'%', b':' | b'>', ..]
                | [b'<', b'%', ..]
                | [b'<', b':', ..]
                | [b'\\', b'u' | b'U', ..]
                | [0x80..=0xff, ..] => {
                    self.has_passed_oddity = true;
                    (Lexeme::Mark(b'?'), 1 + rest[1..].iter().take_while(|byte| (0x80..0xc0).contains(*byte)).count())
                }
                [mark, ..] => (Lexeme::Mark(*mark), 1),
            };
            let start = self.at as u32;
            (self.at, self.starts_line) = (self.at + length, false);
            return Token { lexeme, start, end: self.at as u32, name };
        }
    }
}

/// The text with one space for each run of blanks and comments. A directive keeps its own line.
pub(crate) fn normalised(text: &str) -> String {
    let (mut tokens, mut result, mut end) = (Tokens::new(text), String::with_capacity(text.len()), 0);
    loop {
        let token = tokens.next();
        match token.lexeme {
            Lexeme::End if !tokens.in_directive => return result,
            Lexeme::End | Lexeme::Directive => {
                tokens.in_directive = token.lexeme == Lexeme::Directive;
                result.push('\n');
            }
            _ if token.start > end => result.push(' '),
            _ => {}
        }
        result += token.text(text);
        end = token.end;
    }
}
