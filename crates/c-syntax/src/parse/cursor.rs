//! The parser's view of the tokens: those that its current configurations have.

use super::state::{Parsed, Parser};
use crate::dialect::{Dialect, spelling};
use crate::presence::PresenceCondition;
use crate::token::{Token, TokenKind};
use crate::words::{Word, in_name, w};
use katdiff_base::Error;

/// How often the tokens of an item may be read again for other configurations, on average.
const REREADINGS: usize = 32;

impl Parser<'_> {
    /// The token at a position, whichever configurations have it.
    #[inline]
    pub(super) fn token(&mut self, at: usize) -> Token {
        match self.window.get(at.wrapping_sub(self.base)) {
            Some(&token) => token,
            None => self.fetch(at),
        }
    }

    #[inline(never)]
    fn fetch(&mut self, at: usize) -> Token {
        while self.base + self.window.len() <= at {
            if let Some(&end) = self.window.last().filter(|last| last.kind == TokenKind::End) {
                return end;
            }
            self.input.tick();
            let token = self.input.next();
            let token = self.whole_name(token);
            let before = self.window.len();
            self.window.push(Token { word: token.word.standard(), ..token });
            if token.kind != TokenKind::End {
                self.input.add_plain(&mut self.window);
            }
            self.allowance += REREADINGS * (self.window.len() - before);
        }
        self.window.get(at.wrapping_sub(self.base)).copied().unwrap_or(Token::END)
    }

    /// Joins the parts of a name that only a decompiler prints.
    #[inline]
    fn whole_name(&mut self, token: Token) -> Token {
        let dialect = self.input.files.dialect;
        if !(token.is_name() || token.word == w::LESS && dialect == Dialect::Reko) {
            return token;
        }
        let Some(rest) = self.input.text_after(token) else { return token };
        let length = match rest.as_bytes() {
            _ if token.word == w::LESS => {
                ["anonymous>", "unknown>"].iter().find(|end| rest.starts_with(**end)).map_or(0, |end| end.len())
            }
            [b':', b'0'..=b'9', ..] if dialect == Dialect::BinaryNinja && self.text(token.word) == "cond" => {
                1 + rest.bytes().skip(1).take_while(|&byte| in_name(byte)).count()
            }
            [b':' | b'.' | b'<' | b'{', ..] => self.continuation(token, rest),
            _ if token.word == w::OPERATOR => self.continuation(token, rest),
            _ => 0,
        };
        if length == 0 { token } else { self.input.lengthened(token, length) }
    }

    fn continuation(&self, name: Token, rest: &str) -> usize {
        let has_templates =
            matches!(self.input.files.dialect, Dialect::Ghidra | Dialect::HexRays | Dialect::BinaryNinja);
        let may_be_cxx = !self.scopes.is_bound(name.word)
            && !matches!(name.word, w::STATIC_CAST | w::REINTERPRET_CAST)
            && (has_templates || name.word == w::OPERATOR && rest.starts_with(' '));
        spelling::continuation(self.text(name.word), rest, may_be_cxx)
    }

    /// Asks for the current construct to be read for each part. True if `when` was narrowed instead.
    pub(super) fn fork_on(&mut self, on: PresenceCondition) -> bool {
        if !self.is_picking {
            self.fork.get_or_insert(on);
            return false;
        }
        let part = if self.input.conditions.holds_here(on) { on } else { !on };
        self.when = self.input.conditions.and(self.when, part);
        !self.input.conditions.is_full()
    }

    /// The first token of the current configurations from a position on, and its position.
    #[inline(always)]
    pub(super) fn look(&mut self, at: usize) -> (Token, usize) {
        match self.window.get(at.wrapping_sub(self.base)) {
            Some(&token)
                if self.fork.is_none() && (token.when == PresenceCondition::ALWAYS || token.when == self.when) =>
            {
                (token, at)
            }
            _ => self.look_further(at),
        }
    }

    #[inline(never)]
    fn look_further(&mut self, mut at: usize) -> (Token, usize) {
        while self.fork.is_none() && !self.input.conditions.is_full() {
            let token = self.token(at);
            match self.input.conditions.decide(token.when, self.when) {
                _ if token.kind == TokenKind::End => return (token, at),
                Some(true) => return (token, at),
                Some(false) => at += 1,
                None if self.fork_on(token.when) => {}
                None => break,
            }
        }
        (Token::END, at)
    }

    #[inline(always)]
    pub(super) fn peek(&mut self) -> Token {
        let token;
        (token, self.at) = self.look(self.at);
        token
    }

    /// The token after the next.
    pub(super) fn second(&mut self) -> Token {
        self.peek();
        self.look(self.at + 1).0
    }

    #[inline]
    pub(super) fn next(&mut self) -> Token {
        let token = self.peek();
        self.at += usize::from(token.kind != TokenKind::End);
        token
    }

    #[inline]
    pub(super) fn eat(&mut self, word: Word) -> bool {
        let is_there = self.peek().word == word;
        self.at += usize::from(is_there);
        is_there
    }

    #[inline]
    pub(super) fn expect(&mut self, word: Word) -> Parsed<()> {
        if self.eat(word) { Ok(()) } else { self.lacks(word) }
    }

    #[cold]
    fn lacks(&mut self, word: Word) -> Parsed<()> {
        self.expected(&format!("`{}`", self.text(word)))
    }

    pub(super) fn text(&self, word: Word) -> &str {
        self.input.words.text(word)
    }

    #[cold]
    pub(super) fn expected<T>(&mut self, what: &str) -> Parsed<T> {
        let token = self.peek();
        match token.kind {
            _ if self.fork.is_some() => self.refuse(""),
            TokenKind::Fault => self.refuse(self.text(token.word).to_owned()),
            TokenKind::End => self.refuse(format!("a syntax error: expected {what}, but the text ends")),
            _ => self.refuse(format!("a syntax error: expected {what}, but found `{}`", self.text(token.word))),
        }
    }

    #[cold]
    pub(super) fn refuse<T>(&mut self, cause: impl Into<String>) -> Parsed<T> {
        Err(Box::new(Error::new(self.peek().line, cause)))
    }

    pub(super) fn name(&mut self) -> Parsed<Token> {
        if self.peek().is_name() { Ok(self.next()) } else { self.expected("a name") }
    }

    /// The position after the bracket that closes the one at `at`.
    pub(super) fn after_group(&mut self, mut at: usize) -> usize {
        let mut depth = 0;
        loop {
            // Configurations may differ in all but the brackets.
            while depth > 0 && !(w::END..=w::CLOSE_SQUARE).contains(&self.token(at).word) {
                at += 1;
            }
            let token = self.token(at);
            if depth > 0
                && token.kind != TokenKind::End
                && self.input.conditions.decide(token.when, self.when) == Some(false)
            {
                at += 1;
                continue;
            }
            let (token, position) = self.look(at);
            match token.word {
                w::OPEN | w::OPEN_BRACE | w::OPEN_SQUARE => depth += 1,
                w::CLOSE | w::CLOSE_BRACE | w::CLOSE_SQUARE => depth -= 1,
                _ if token.kind == TokenKind::End => return position,
                _ => {}
            }
            at = position + 1;
            if depth <= 0 {
                return at;
            }
        }
    }

    /// The tokens between two positions. It forks unless the current configurations all have the same.
    pub(super) fn between(&mut self, mut start: usize, end: usize) -> Vec<Token> {
        let mut tokens = Vec::new();
        while start < end {
            let token = self.token(start);
            if self.input.conditions.decide(token.when, self.when).is_none() {
                self.fork_on(token.when);
            }
            tokens.extend((self.input.conditions.decide(token.when, self.when) != Some(false)).then_some(token));
            start += 1;
        }
        tokens
    }

    /// The same as text, whatever their layout.
    pub(super) fn text_between(&mut self, start: usize, end: usize) -> String {
        let (tokens, mut text, mut last) = (self.between(start, end), String::new(), w::OPEN);
        for token in tokens {
            let is_tight = last == w::OPEN || matches!(token.word, w::OPEN | w::CLOSE | w::COMMA | w::SEMICOLON);
            text += if is_tight { "" } else { " " };
            text += token.spelling(&self.input.words);
            last = token.word;
        }
        text
    }

    /// The same without a fork. Only the start of a long text counts, since calls nest.
    pub(super) fn text_in_all_configurations(&mut self, start: usize, end: usize) -> String {
        const MOST_TOKENS: usize = 2000;
        let mut text = String::new();
        for at in start..end.min(start + MOST_TOKENS) {
            let token = self.token(at);
            match self.input.conditions.within(token.when, self.when) {
                PresenceCondition::NEVER => continue,
                PresenceCondition::ALWAYS => {}
                own => text += &format!("/* {:x} */", self.input.conditions.fingerprint(own)),
            }
            text.extend([token.spelling(&self.input.words), " "]);
        }
        text
    }

    /// Passes a name and the group in parentheses after it, if there is one, and returns their text.
    pub(super) fn macro_text(&mut self) -> String {
        self.peek();
        let start = self.at;
        self.next();
        if self.peek().word == w::OPEN {
            self.at = self.after_group(self.at);
        }
        self.text_between(start, self.at)
    }
}
