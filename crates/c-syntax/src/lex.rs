//! Splits C text into preprocessing tokens, one at a time.

use crate::dialect::{Dialect, remarks, spelling};
use crate::presence::PresenceCondition;
use crate::token::{Token, TokenKind};
use crate::words::{Word, Words, in_name, w};
use katdiff_base::Error;
use memchr::{memchr, memchr_iter, memmem};
use std::borrow::Cow;
use std::sync::Arc;

/// How many bytes are made into tokens at once.
const LONGEST_RUN: usize = 1024;

/// The text of the file that was given, or of a header.
#[derive(Clone)]
pub(crate) enum Text<'a> {
    Lent(&'a str),
    Shared(Arc<str>),
}

impl Text<'_> {
    pub fn in_whole_lines(self) -> Self {
        if let Cow::Owned(joined) = in_whole_lines(self.get()) { Text::Shared(joined.into()) } else { self }
    }

    #[inline]
    fn get(&self) -> &str {
        match self {
            Text::Lent(text) => text,
            Text::Shared(text) => text,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Lexer<'a> {
    text: Text<'a>,
    pub at: usize,
    pub line: u32,
    pub file: u16,
    /// Whether the next token is the first of its line.
    starts_line: bool,
    /// Whether a line's end is a token.
    pub in_directive: bool,
    pub dialect: Dialect,
    /// Whether the comment of a jump is open.
    in_jump: bool,
}

pub(crate) enum Lexed {
    Token(Token),
    /// A `#` that starts a line.
    Directive,
}

/// Compilers end a line at a carriage return too.
pub(crate) fn with_line_feeds(text: &str) -> Cow<'_, str> {
    if memchr(b'\r', text.as_bytes()).is_none() {
        text.into()
    } else {
        text.replace("\r\n", "\n").replace('\r', "\n").into()
    }
}

/// With one line feed at the end of each logical line, and no other line ends.
pub fn in_whole_lines(text: &str) -> Cow<'_, str> {
    match with_line_feeds(text) {
        Cow::Borrowed(text) => spliced(text),
        Cow::Owned(text) => spliced(&text).into_owned().into(),
    }
}

/// Removes backslash-newlines. The line ends follow their logical line, so later lines keep their numbers.
fn spliced(text: &str) -> Cow<'_, str> {
    let (mut joined, mut copied, mut owed) = (String::new(), 0, 0);
    let copy = |joined: &mut String, part: &str, owed: &mut usize| match memchr(b'\n', part.as_bytes()) {
        Some(end) => {
            *joined += &part[..end];
            joined.extend(std::iter::repeat_n('\n', std::mem::take(owed)));
            *joined += &part[end..];
        }
        None => *joined += part,
    };
    for at in memchr_iter(b'\\', text.as_bytes()) {
        // Compilers allow blanks between the backslash and the end of the line.
        if let Some(rest) = text[at + 1..].trim_start_matches([' ', '\t']).strip_prefix('\n') {
            copy(&mut joined, &text[copied..at], &mut owed);
            (copied, owed) = (text.len() - rest.len(), owed + 1);
        }
    }
    if copied == 0 {
        return text.into();
    }
    copy(&mut joined, &text[copied..], &mut owed);
    joined.into()
}

fn name_length(text: &str) -> usize {
    let mut length = 0;
    loop {
        length += text.as_bytes()[length..].iter().take_while(|&&byte| in_name(byte)).count();
        match text.as_bytes()[length..] {
            // A universal character name is how preprocessors print other letters.
            [b'\\', b'u' | b'U', ..] => length += 2,
            [0x80..=0xff, ..] if let Some(letter) = text[length..].chars().next().filter(|c| c.is_alphanumeric()) => {
                length += letter.len_utf8()
            }
            _ => return length,
        }
    }
}

/// The length of the string or character at the start of `bytes`, if it ends on its line.
pub fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        match *bytes.get(at)? {
            b'\n' => return None,
            b'\\' => at += 2,
            byte if byte == bytes[0] => return Some(at + 1),
            _ => at += 1,
        }
    }
}

#[inline]
pub fn number_length(bytes: &[u8]) -> usize {
    let continues = |at: usize| match bytes[at] {
        b'+' | b'-' => matches!(bytes[at - 1], b'e' | b'E' | b'p' | b'P'),
        b'\'' => bytes.get(at + 1).is_some_and(u8::is_ascii_hexdigit),
        byte => in_name(byte) || byte == b'.',
    };
    (1..bytes.len()).find(|&at| !continues(at)).unwrap_or(bytes.len())
}

#[inline(always)]
fn punctuation(bytes: &[u8]) -> Option<(Word, usize)> {
    let or_assign = |plain, assign| if bytes.get(1) == Some(&b'=') { (assign, 2) } else { (plain, 1) };
    Some(match bytes {
        [b'(', ..] => (w::OPEN, 1),
        [b')', ..] => (w::CLOSE, 1),
        [b';', ..] => (w::SEMICOLON, 1),
        [b',', ..] => (w::COMMA, 1),
        [b'{', ..] => (w::OPEN_BRACE, 1),
        [b'}', ..] => (w::CLOSE_BRACE, 1),
        [b'[', ..] => (w::OPEN_SQUARE, 1),
        [b']', ..] => (w::CLOSE_SQUARE, 1),
        [b'?', ..] => (w::QUESTION, 1),
        [b'~', ..] => (w::TILDE, 1),
        [b'@', ..] => (w::AT, 1),
        [b'.', b'.', b'.', ..] => (w::ELLIPSIS, 3),
        [b'.', ..] => (w::DOT, 1),
        [b'#', b'#', ..] => (w::PASTE, 2),
        [b'#', ..] => (w::HASH, 1),
        [b'%', b':', b'%', b':', ..] => (w::PASTE, 4),
        [b'%', b':', ..] => (w::HASH, 2),
        [b'%', b'>', ..] => (w::CLOSE_BRACE, 2),
        [b'<', b'%', ..] => (w::OPEN_BRACE, 2),
        [b'<', b':', ..] => (w::OPEN_SQUARE, 2),
        [b':', b'>', ..] => (w::CLOSE_SQUARE, 2),
        [b':', ..] => (w::COLON, 1),
        [b'-', b'>', ..] => (w::ARROW, 2),
        [b'-', b'-', ..] => (w::DECREMENT, 2),
        [b'+', b'+', ..] => (w::INCREMENT, 2),
        [b'&', b'&', ..] => (w::AND, 2),
        [b'|', b'|', ..] => (w::OR, 2),
        [b'<', b'<', b'=', ..] => (w::SHL_ASSIGN, 3),
        [b'>', b'>', b'=', ..] => (w::SHR_ASSIGN, 3),
        [b'<', b'<', ..] => (w::SHL, 2),
        [b'>', b'>', ..] => (w::SHR, 2),
        [b'<', ..] => or_assign(w::LESS, w::LESS_EQUAL),
        [b'>', ..] => or_assign(w::GREATER, w::GREATER_EQUAL),
        [b'=', ..] => or_assign(w::ASSIGN, w::EQUAL),
        [b'!', ..] => or_assign(w::NOT, w::NOT_EQUAL),
        [b'*', ..] => or_assign(w::STAR, w::STAR_ASSIGN),
        [b'/', ..] => or_assign(w::SLASH, w::SLASH_ASSIGN),
        [b'%', ..] => or_assign(w::PERCENT, w::PERCENT_ASSIGN),
        [b'+', ..] => or_assign(w::PLUS, w::PLUS_ASSIGN),
        [b'-', ..] => or_assign(w::MINUS, w::MINUS_ASSIGN),
        [b'&', ..] => or_assign(w::AMPERSAND, w::AMPERSAND_ASSIGN),
        [b'^', ..] => or_assign(w::CARET, w::CARET_ASSIGN),
        [b'|', ..] => or_assign(w::BAR, w::BAR_ASSIGN),
        _ => return None,
    })
}

/// The kind, word and length of the token at the start of `text`, which is not empty.
#[inline]
pub(crate) fn token_at(text: &str, words: &mut Words) -> (TokenKind, Word, usize) {
    let bytes = text.as_bytes();
    let quoted = |start: usize| {
        let kind = if bytes[start] == b'"' { TokenKind::String } else { TokenKind::Character };
        Some((kind, start + quoted_length(&bytes[start..])?))
    };
    let (kind, length) = match bytes {
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (TokenKind::Number, number_length(bytes)),
        _ if let Some((word, length)) = punctuation(bytes) => return (TokenKind::Punctuation, word, length),
        // A lone quote is legal in a skipped group, so only the parser may complain of it.
        [b'"' | b'\'', ..] => quoted(0).unwrap_or((TokenKind::Punctuation, 1)),
        [b'L' | b'u' | b'U', b'"' | b'\'', ..] => quoted(1).unwrap_or((TokenKind::Name, 1)),
        [b'u', b'8', b'"' | b'\'', ..] => quoted(2).unwrap_or((TokenKind::Name, 2)),
        [b'`', ..] => {
            spelling::quoted_name(bytes).map_or((TokenKind::Punctuation, 1), |length| (TokenKind::Name, length))
        }
        _ => match name_length(text) {
            0 => (TokenKind::Punctuation, text.chars().next().map_or(1, char::len_utf8)),
            length => (TokenKind::Name, length),
        },
    };
    (kind, words.intern(&text[..length]), length)
}

impl<'a> Lexer<'a> {
    /// The text has whole lines.
    pub fn new(text: Text<'a>, file: u16) -> Self {
        Lexer {
            text,
            at: 0,
            line: 1,
            file,
            starts_line: true,
            in_directive: false,
            dialect: Dialect::C,
            in_jump: false,
        }
    }

    pub fn rest(&self) -> &str {
        &self.text.get()[self.at..]
    }

    /// The length of the comment that starts here.
    fn comment(&mut self) -> Result<usize, Error> {
        let rest = self.rest().as_bytes();
        if rest[1] == b'/' {
            return Ok(memchr(b'\n', rest).unwrap_or(rest.len()));
        }
        let end = memmem::find(&rest[2..], b"*/").ok_or_else(|| Error::new(self.line, "a comment is never closed"))?;
        self.line += memchr_iter(b'\n', &rest[..end + 2]).count() as u32;
        Ok(end + 4)
    }

    #[inline]
    pub fn next(&mut self, words: &mut Words) -> Result<Lexed, Error> {
        let mut token = Token { file: self.file, ..Token::END };
        loop {
            let text = self.text.get();
            let blanks = text.as_bytes()[self.at..].iter().take_while(|&&byte| byte == b' ').count();
            (self.at, token.line) = (self.at + blanks, self.line);
            token.after_space |= blanks > 0;
            let rest = &text[self.at..];
            self.at += match rest.as_bytes() {
                [] => return Ok(Lexed::Token(token)),
                [b'\n', ..] if self.in_directive => return Ok(Lexed::Token(token)),
                [b'\n', ..] => {
                    (self.line, self.starts_line) = (self.line + 1, true);
                    1
                }
                [b'\t' | 0x0b | 0x0c | b'\r', ..] => 1,
                [b'/', b'/' | b'*', ..] => {
                    let length = self.comment()?;
                    let (before, rest) = self.text.get().split_at(self.at);
                    if !self.in_directive
                        && self.dialect != Dialect::C
                        && let Some(length) = remarks::length(self.dialect, before, &rest[..length], &rest[length..])
                    {
                        (token.kind, token.word) = (TokenKind::Remark, words.intern(&rest[..length]));
                        (self.at, self.in_jump) = (self.at + length, &rest[..length] == remarks::JUMP[0]);
                        return Ok(Lexed::Token(token));
                    }
                    length
                }
                [b'*', b'/', ..] if self.in_jump => {
                    (self.at, self.in_jump) = (self.at + 2, false);
                    return Ok(Lexed::Token(Token {
                        kind: TokenKind::Remark,
                        word: words.intern(remarks::JUMP[1]),
                        ..token
                    }));
                }
                [b':', b':', ..] if let Some(length) = spelling::object_prefix(rest) => length,
                [0x80..=0xff, ..]
                    if let Some(blank) = rest.chars().next().filter(|&c| spelling::is_blank(c, self.starts_line)) =>
                {
                    blank.len_utf8()
                }
                _ => {
                    let length;
                    (token.kind, token.word, length) = token_at(rest, words);
                    self.at += length;
                    let is_directive = std::mem::take(&mut self.starts_line) && token.word == w::HASH;
                    return Ok(if is_directive { Lexed::Directive } else { Lexed::Token(token) });
                }
            };
            token.after_space = true;
        }
    }

    /// Adds the tokens that come next and that nothing can change: names that `is_plain` allows, numbers and
    /// punctuation. Most are such, and this takes a third of the time of `next` for them.
    #[inline]
    pub fn add_plain(
        &mut self,
        words: &mut Words,
        when: PresenceCondition,
        is_plain: impl Fn(Word, &str) -> bool,
        output: &mut Vec<Token>,
    ) {
        let text = self.text.get();
        let (bytes, mut at, mut line, mut after_space) = (text.as_bytes(), self.at, self.line, false);
        let end = bytes.len().min(at + LONGEST_RUN);
        while at < end {
            let (kind, word, length) = match bytes[at] {
                b'\n' if self.in_directive => return,
                blank @ (b' ' | b'\t' | b'\n') => {
                    (at, line, after_space) = (at + 1, line + u32::from(blank == b'\n'), true);
                    at += bytes[at..].iter().take_while(|&&byte| byte == b' ').count();
                    continue;
                }
                b'0'..=b'9' => {
                    let length = number_length(&bytes[at..]);
                    let number = &text[at..at + length];
                    (
                        TokenKind::Number,
                        if self.in_directive { words.intern(number) } else { words.number(number) },
                        length,
                    )
                }
                first if in_name(first) => {
                    let length = bytes[at..].iter().take_while(|&&byte| in_name(byte)).count();
                    // A string's prefix, other letters, and the longer names of decompilers.
                    if let [b'"' | b'\'' | b'\\' | b':' | b'.' | b'<' | b'{' | 0x80.., ..] = bytes[at + length..] {
                        return;
                    }
                    let name = &text[at..at + length];
                    let word = words.intern(name);
                    if !is_plain(word, name) {
                        return;
                    }
                    (TokenKind::Name, word, length)
                }
                b'#' | b'%' | b'/' | b'.' | b'<' | b':' => return,
                _ => match punctuation(&bytes[at..]).filter(|_| !self.in_jump) {
                    Some((word, length)) => (TokenKind::Punctuation, word, length),
                    None => return,
                },
            };
            output.push(Token { word, when, line, file: self.file, kind, after_space, active: 0 });
            (at, after_space) = (at + length, false);
            (self.at, self.line, self.starts_line) = (at, line, false);
        }
    }

    /// Goes on after the `#` of the next directive, without making tokens. False at the end of the text.
    pub fn skip_to_directive(&mut self) -> Result<bool, Error> {
        loop {
            let rest = self.rest().as_bytes();
            let length = match rest {
                [] => return Ok(false),
                [b'\n', ..] => {
                    (self.line, self.starts_line) = (self.line + 1, true);
                    1
                }
                [b' ' | b'\t' | 0x0b | 0x0c | b'\r', ..] => 1,
                [b'/', b'/' | b'*', ..] => self.comment()?,
                [b'#', ..] | [b'%', b':', ..] if self.starts_line => {
                    (self.at, self.starts_line) = (self.at + if rest[0] == b'#' { 1 } else { 2 }, false);
                    return Ok(true);
                }
                [first, tail @ ..] => {
                    let plain = || tail.iter().take_while(|byte| !matches!(byte, b'\n' | b'/' | b'"' | b'\'')).count();
                    let length = if matches!(first, b'"' | b'\'') { quoted_length(rest) } else { None };
                    let length = length.unwrap_or_else(|| 1 + plain());
                    self.starts_line = false;
                    length
                }
            };
            self.at += length;
        }
    }
}
