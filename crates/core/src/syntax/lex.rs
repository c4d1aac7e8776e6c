//! Splits `.kat` text into tokens, a batch at a time.
//!
//! A loop over bytes mispredicts its end at nearly every token. So plain text is classified 64 bytes
//! at a time and its tokens are cut out without a branch. Only comments, unusual characters and long
//! words are read character by character.

use crate::outcome::Error;
use katdiff_base::packed;
use wide::i8x16;

/// A parenthesis or a word as `packed` gives it, `LONG` or `END`. Its text is `Lexer::text`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Token(pub u64);

pub(super) const OPEN: Token = word("(");
pub(super) const CLOSE: Token = word(")");
pub(super) const END: Token = word("");
/// No name packs to this, since UTF-8 has no byte 0xff.
const LONG: Token = Token(u64::MAX);

pub(super) const fn word(text: &str) -> Token {
    match packed(text) {
        Some(key) => Token(key),
        None => LONG,
    }
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
}

/// The token that `text` starts with. It does not start with a blank or a comment.
fn first_token(text: &str) -> &str {
    let mut characters = text.char_indices();
    let end = match characters.next() {
        Some((_, '(' | ')')) => Some(1),
        _ => characters.find(|&(_, c)| is_blank(c) || c.is_control() || matches!(c, '(' | ')' | ';')).map(|(at, _)| at),
    };
    &text[..end.unwrap_or(text.len())]
}

const BLOCK: usize = 64;
/// A block, and enough after it to load eight bytes from any place in it.
const WINDOW: usize = BLOCK + 8;
const BATCH: usize = 256;

/// Bit `i` of each mask is about byte `i` of a block.
struct Masks {
    letters: u64,
    /// Parentheses and line ends.
    marks: u64,
}

impl Masks {
    /// `None` unless the block has only blanks, parentheses and words of up to eight letters: the
    /// ASCII after `)` that is neither `;` nor a control.
    #[inline]
    fn of(window: &[u8; WINDOW]) -> Option<Self> {
        let splat = |byte: u8| i8x16::splat(byte as i8);
        let (mut masks, mut plain) = (Masks { letters: 0, marks: 0 }, splat(0xff));
        for (index, chunk) in window.as_chunks::<16>().0.iter().enumerate() {
            let bytes: i8x16 = wide::bytemuck::cast(*chunk);
            let is = |byte| bytes.simd_eq(splat(byte));
            let letters = bytes.simd_gt(splat(b')')) & !(is(b';') | is(0x7f));
            let marks = is(b'\n') | is(b'(') | is(b')');
            plain &= letters | marks | is(b' ') | is(b'\t');
            masks.letters |= u64::from(letters.to_bitmask()) << (16 * index);
            masks.marks |= u64::from(marks.to_bitmask()) << (16 * index);
        }
        let has_long_word = [1, 2, 4, 1].into_iter().fold(masks.letters, |runs, shift| runs & runs >> shift) != 0;
        (plain.all() && !has_long_word).then_some(masks)
    }
}

pub(super) struct Lexer<'a> {
    source: &'a str,
    /// The batch: each token, where it starts, and its line.
    tokens: [Token; BATCH],
    starts: [usize; BATCH],
    lines: [u32; BATCH],
    /// How many tokens the batch has, and how many of them have been read.
    count: usize,
    taken: usize,
    /// Where the next batch starts, which is not inside a token or a comment, and the line there.
    at: usize,
    line: u32,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a str) -> Self {
        Lexer {
            source,
            tokens: [END; BATCH],
            starts: [0; BATCH],
            lines: [0; BATCH],
            count: 0,
            taken: 0,
            at: 0,
            line: 1,
        }
    }

    #[inline(always)]
    pub fn next(&mut self) -> Token {
        if self.taken == self.count {
            self.refill();
        }
        self.taken += 1;
        self.tokens[self.latest()]
    }

    #[inline(always)]
    fn latest(&self) -> usize {
        self.taken.wrapping_sub(1) % BATCH
    }

    /// The line of the latest token.
    #[inline]
    pub fn line(&self) -> u32 {
        self.lines[self.latest()]
    }

    pub fn text(&self) -> &'a str {
        let start = self.starts[self.latest()];
        match self.tokens[self.latest()] {
            LONG => first_token(&self.source[start..]),
            Token(key) => &self.source[start..start + 8 - key.leading_zeros() as usize / 8],
        }
    }

    /// An error at the latest token.
    #[cold]
    pub fn error(&self, message: String) -> Error {
        let before = &self.source[..self.starts[self.latest()]];
        let column = before.rsplit('\n').next().map_or(0, |line| line.chars().count()) + 1;
        let mut error = Error::new(self.line(), message);
        error.column = column as u32;
        error
    }

    #[inline(never)]
    fn refill(&mut self) {
        (self.count, self.taken) = (0, 0);
        // A block has at most one token for each byte.
        while self.count < BATCH - BLOCK {
            let window = self.source.as_bytes()[self.at..].first_chunk();
            match window.and_then(|window| Some((window, Masks::of(window)?))) {
                Some((window, masks)) => self.cut_block(window, masks),
                None if self.scan_block() => {}
                None => return self.push(END),
            }
        }
    }

    /// The loop has no call and no branch but its own, so that all it needs stays in registers.
    #[inline(never)]
    fn cut_block(&mut self, window: &[u8; WINDOW], Masks { letters, marks }: Masks) {
        const EACH_BYTE: u64 = u64::MAX / 0xff;
        let (mut count, mut line, at) = (self.count as u8, self.line, self.at);
        let (mut starts, mut length) = (marks | letters & !(letters << 1), BLOCK);
        // A word that may go on past the block is left to the next.
        if letters >> 63 == 1 {
            length = starts.ilog2() as usize;
            starts ^= 1 << length;
        }
        while starts != 0 {
            let offset = starts.trailing_zeros() as usize;
            starts &= starts - 1;
            let bytes = u64::from_le_bytes(*window[offset..].first_chunk().expect("the window is longer"));
            // The lowest bit is in the first byte that is no letter. A word of eight letters has none.
            let ends = bytes.wrapping_sub(EACH_BYTE * 0x2a) & (EACH_BYTE * 0x80);
            let slot = usize::from(count);
            self.tokens[slot] = Token(bytes & ((ends >> 7).wrapping_sub(1) & !(ends >> 7) | 0xff));
            (self.starts[slot], self.lines[slot]) = (at + offset, line);
            let is_line_end = bytes as u8 == b'\n';
            line += u32::from(is_line_end);
            count += u8::from(!is_line_end);
        }
        (self.count, self.line, self.at) = (count.into(), line, at + length);
    }

    /// Reads about a block, character by character. False if the text has ended.
    fn scan_block(&mut self) -> bool {
        let (start, end) = (self.at, self.source.len().min(self.at + BLOCK));
        while self.at < end
            && let rest = &self.source[self.at..]
            && let Some(first) = rest.chars().next()
        {
            self.at += if first == ';' {
                rest.find('\n').unwrap_or(rest.len())
            } else if is_blank(first) {
                self.line += u32::from(first == '\n');
                first.len_utf8()
            } else {
                let text = first_token(rest);
                self.push(if first.is_control() { LONG } else { word(text) });
                text.len()
            };
        }
        start < end
    }

    fn push(&mut self, token: Token) {
        (self.tokens[self.count], self.starts[self.count], self.lines[self.count]) = (token, self.at, self.line);
        self.count += 1;
    }
}
