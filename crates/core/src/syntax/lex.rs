//! Splits `.kat` text into tokens, eight bytes at a time where it can.

use super::names::packed;
use crate::Error;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Token {
    Open,
    Close,
    /// The word as `packed` gives it, or `LONG`. Its text is `Lexer::text`.
    Word(u64),
    End,
}

/// No name packs to this, since UTF-8 has no byte 0xff.
const LONG: u64 = u64::MAX;

pub(super) const fn word(text: &str) -> Token {
    match packed(text) {
        Some(key) => Token::Word(key),
        None => Token::Word(LONG),
    }
}

const fn repeated(byte: u8) -> u64 {
    u64::from_le_bytes([byte; 8])
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
}

pub(super) struct Lexer<'a> {
    source: &'a str,
    /// The latest token.
    start: usize,
    end: usize,
    pub line: u32,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a str) -> Self {
        Lexer { source, start: 0, end: 0, line: 1 }
    }

    pub fn text(&self) -> &'a str {
        &self.source[self.start..self.end]
    }

    /// An error at the latest token.
    #[cold]
    pub fn error(&self, message: String) -> Error {
        let column = self.source[..self.start].rsplit('\n').next().map_or(0, |line| line.chars().count()) + 1;
        Error { column: column as u32, ..Error::new(self.line, message) }
    }

    /// A loop over bytes mispredicts its end at nearly every token, so the usual cases have none.
    #[inline(always)]
    pub fn next(&mut self) -> Token {
        let bytes = self.source.as_bytes();
        let chunk_at = |at: usize| bytes.get(at..)?.first_chunk().map(|chunk| u64::from_le_bytes(*chunk));
        let mut at = self.end + usize::from(bytes.get(self.end) == Some(&b' '));
        while let Some(chunk) = chunk_at(at) {
            match chunk as u8 {
                byte @ (b'(' | b')') => {
                    (self.start, self.end) = (at, at + 1);
                    return if byte == b'(' { Token::Open } else { Token::Close };
                }
                b'\n' => {
                    self.line += 1;
                    at += 1;
                    while let Some(chunk) = chunk_at(at) {
                        let spaces = (chunk ^ repeated(b' ')).trailing_zeros() / 8;
                        at += spaces as usize;
                        if spaces < 8 {
                            break;
                        }
                    }
                }
                _ => {
                    // The top bit is set in the first byte that is below `*`, is `;`, or is past `~`.
                    let below = |chunk: u64, bound: u8| chunk.wrapping_sub(repeated(bound)) & !chunk;
                    let stops =
                        below(chunk, b'*') | below(chunk ^ repeated(b';'), 1) | chunk | chunk.wrapping_add(repeated(1));
                    let length = (stops & repeated(0x80)).trailing_zeros() / 8;
                    if !(1..8).contains(&length) || !matches!((chunk >> (8 * length)) as u8, b' ' | b')' | b'\n') {
                        break;
                    }
                    (self.start, self.end) = (at, at + length as usize);
                    return Token::Word(chunk & ((1 << (8 * length)) - 1));
                }
            }
        }
        self.next_by_character(at)
    }

    fn next_by_character(&mut self, mut at: usize) -> Token {
        loop {
            (self.start, self.end) = (at, at);
            let mut rest = self.source[at..].chars();
            let Some(first) = rest.next() else { return Token::End };
            self.end += first.len_utf8();
            let rest = rest.as_str();
            match first {
                '(' => return Token::Open,
                ')' => return Token::Close,
                ';' => self.end += rest.find('\n').unwrap_or(rest.len()),
                _ if is_blank(first) => self.line += u32::from(first == '\n'),
                _ => {
                    self.end +=
                        rest.find(|c: char| is_blank(c) || c.is_control() || "();".contains(c)).unwrap_or(rest.len());
                    return if first.is_control() { Token::Word(LONG) } else { word(self.text()) };
                }
            }
            at = self.end;
        }
    }
}
