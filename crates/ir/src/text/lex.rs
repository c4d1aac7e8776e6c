//! Reads the tokens of one line. Each reader skips the spaces before its token, and an error is its cause.

use super::spelling::{Words, int, is_word_byte};
use crate::integer::Int;

pub(super) type Parsed<T = ()> = Result<T, String>;

/// What is left of a line.
#[derive(Clone, Copy, Default)]
pub(super) struct Line<'a>(pub &'a str);

impl<'a> Line<'a> {
    pub fn rest(&self) -> &'a str {
        Some(self.0.trim_start()).filter(|rest| !rest.starts_with(';')).unwrap_or("")
    }

    pub fn expected<T>(&self, what: &str) -> Parsed<T> {
        Err(match self.rest().split_whitespace().next() {
            Some(found) => format!("expected {what}, found `{}`", found.escape_debug().take(40).collect::<String>()),
            None => format!("expected {what}, found the end of the line"),
        })
    }

    fn take_while(&mut self, belongs: impl Fn(u8) -> bool) -> &'a str {
        let rest = self.rest();
        let taken;
        (taken, self.0) = rest.split_at(rest.bytes().take_while(|&byte| belongs(byte)).count());
        taken
    }

    /// Letters, digits and dots. It is empty if something else comes next.
    pub fn word(&mut self) -> &'a str {
        self.take_while(|byte| is_word_byte(byte) || byte == b'.')
    }

    /// Reads a word only if `meaning` knows it.
    pub fn word_as<T>(&mut self, meaning: impl FnOnce(&'a str) -> Option<T>) -> Option<T> {
        let mut after = *self;
        meaning(after.word()).inspect(|_| *self = after)
    }

    pub fn one_of<T: Copy + PartialEq>(&mut self, words: &Words<T>) -> Parsed<T> {
        let all = || words.0.iter().map(|each| format!("`{}`", each.0)).collect::<Vec<_>>().join(" or ");
        self.word_as(|word| words.value(word)).map_or_else(|| self.expected(&all()), Ok)
    }

    /// Reads a keyword or a sign if it comes next.
    pub fn eat(&mut self, token: &str) -> bool {
        if token.bytes().all(is_word_byte) {
            return self.word_as(|word| (word == token).then_some(())).is_some();
        }
        self.rest().strip_prefix(token).inspect(|rest| self.0 = rest).is_some()
    }

    pub fn expect(&mut self, token: &str) -> Parsed {
        if self.eat(token) { Ok(()) } else { self.expected(&format!("`{token}`")) }
    }

    pub fn ty(&mut self) -> Parsed<Int> {
        self.word_as(int).map_or_else(|| self.expected("a type such as `i32`"), Ok)
    }

    /// Whether a number is negative, and its magnitude.
    pub fn digits(&mut self) -> Parsed<(bool, u128)> {
        let start = *self;
        let (is_negative, radix) = (self.eat("-"), if self.rest().starts_with("0x") { 16 } else { 10 });
        self.0 = &self.rest()[if radix == 16 { 2 } else { 0 }..];
        let magnitude = u128::from_str_radix(self.take_while(|byte| char::from(byte).is_digit(radix)), radix);
        magnitude.map_or_else(|_| start.expected("a number"), |magnitude| Ok((is_negative, magnitude)))
    }

    pub fn number<T: TryFrom<i128>>(&mut self) -> Parsed<T> {
        let (start, (is_negative, magnitude)) = (*self, self.digits()?);
        let number = if is_negative { 0i128.checked_sub_unsigned(magnitude) } else { magnitude.try_into().ok() };
        number.and_then(|number| number.try_into().ok()).map_or_else(|| start.expected("a number that fits"), Ok)
    }

    pub fn is_at_string(&self) -> bool {
        self.rest().starts_with('"')
    }

    /// A quoted string, with the escapes of a Rust byte string.
    pub fn bytes(&mut self) -> Parsed<Vec<u8>> {
        self.expect("\"")?;
        let (mut bytes, mut rest) = (Vec::new(), self.0.as_bytes());
        loop {
            let digit = |byte: u8| char::from(byte).to_digit(16);
            let (byte, length) = match *rest {
                [] => return Err("a string has no end".into()),
                [b'"', ..] => break,
                [b'\\', b'x', high, low, ..] if let (Some(high), Some(low)) = (digit(high), digit(low)) => {
                    ((16 * high + low) as u8, 4)
                }
                [b'\\', letter, ..] if let Some(at) = b"nrt\\'\"".iter().position(|&known| known == letter) => {
                    (b"\n\r\t\\'\""[at], 2)
                }
                [b'\\', ..] => return Err("a string has an unknown escape".into()),
                [byte, ..] => (byte, 1),
            };
            bytes.push(byte);
            rest = &rest[length..];
        }
        self.0 = &self.0[self.0.len() - rest.len() + 1..];
        Ok(bytes)
    }

    pub fn string(&mut self) -> Parsed<String> {
        String::from_utf8(self.bytes()?).map_err(|_| "a string is not UTF-8".into())
    }

    /// The string after a keyword, or the default if that keyword does not come next.
    pub fn clause(&mut self, keyword: &str, default: &str) -> Parsed<String> {
        if self.eat(keyword) { self.string() } else { Ok(default.into()) }
    }

    pub fn size(&mut self) -> Parsed<Option<u64>> {
        self.eat("size").then(|| self.number()).transpose()
    }

    /// The spelling of a variable, an object or a function, and the name that it stands for. That has no suffix such
    /// as `.1`, and is empty if the spelling is a number.
    pub fn name(&mut self, sigil: &str) -> Parsed<(&'a str, String)> {
        let start = self.rest();
        if !sigil.is_empty() {
            self.expect(sigil)?;
        }
        let name = match self.is_at_string() {
            true => self.string()?,
            false => match self.take_while(is_word_byte) {
                "" => return self.expected("a name"),
                number if number.starts_with(|first: char| first.is_ascii_digit()) => String::new(),
                name => name.into(),
            },
        };
        if self.0.starts_with('.') {
            self.word();
        }
        Ok((&start[..start.len() - self.0.len()], name))
    }
}
