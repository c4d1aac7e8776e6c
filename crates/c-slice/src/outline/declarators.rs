//! Guesses from its tokens alone what a declaration declares, and how it uses the other names.

use super::nesting::{Keyword, Zone, keyword};
use super::pieces::{Declaration, Declared, Mention, Piece, Rank, Usage};
use super::tokens::{Lexeme, Token};
use crate::name::Name;

/// The tokens of one piece outside bodies and values, which have only their first token here.
pub(super) struct Head<'h> {
    pub text: &'h str,
    pub tokens: &'h [(Token, Zone)],
}

/// The words in a string.
pub(super) fn quoted_names(literal: &str) -> impl Iterator<Item = Name> {
    let unescaped = literal.split('\\').enumerate().map(|(at, part)| part.get(usize::from(at > 0)..).unwrap_or(part));
    let words = unescaped.flat_map(|part| part.split(|letter: char| !letter.is_alphanumeric() && letter != '_'));
    words.filter(|word| !word.is_empty()).map(Name::of)
}

impl Head<'_> {
    fn token(&self, at: usize) -> Token {
        self.tokens.get(at).map_or(Token::END, |each| each.0)
    }

    fn keyword(&self, at: usize) -> Option<Keyword> {
        Some(self.token(at))
            .filter(|token| token.lexeme == Lexeme::Word)
            .and_then(|token| keyword(token.text(self.text)))
    }

    fn is_identifier(&self, at: usize) -> bool {
        self.token(at).lexeme == Lexeme::Word && self.keyword(at).is_none()
    }

    fn has_outer_word(&self, words: &[&str]) -> bool {
        self.tokens.iter().any(|(token, zone)| *zone == Zone::FileScope && words.contains(&token.text(self.text)))
    }

    /// The position after the parenthesis that closes the one at `open`.
    fn after_group(&self, open: usize) -> usize {
        let zone = self.tokens[open].1;
        (open + 1..self.tokens.len()).find(|&at| self.tokens[at].1 == zone).map_or(self.tokens.len(), |close| close + 1)
    }

    /// Whether a word follows a list of parameters, as in `int f(a) int a;`.
    pub fn may_be_old_style(&self) -> bool {
        let is_end = |pair: &[(Token, Zone)]| pair[0].0.is(b')') && pair[0].1 == Zone::FileScope;
        self.tokens.windows(2).any(|pair| is_end(pair) && pair[1].0.lexeme == Lexeme::Word)
    }

    /// For `T *name` as a member or parameter, with `T` at `at`: the position of the name.
    fn pointer_named(&self, at: usize) -> Option<usize> {
        let is_part = |at| self.token(at).is(b'*') || matches!(self.token(at).text(self.text), "const" | "__restrict");
        let name = (at + 1..).find(|&at| !is_part(at))?;
        let has_star = (at + 1..name).any(|at| self.token(at).is(b'*'));
        let ends: &[u8] = if self.tokens[at].1 == Zone::Members { b";[" } else { b",)" };
        let before = at.wrapping_sub(1);
        let starts = self.keyword(before).is_some() || self.token(before).is_one_of(b"{;(,");
        (has_star && starts && self.is_identifier(name) && self.token(name + 1).is_one_of(ends)).then_some(name)
    }

    /// How an identifier at file scope ranks.
    fn outer_rank(&self, at: usize) -> Rank {
        let next = self.token(at + 1);
        if next.is(b'(') {
            let is_type = self.token(at + 2).is(b'*') || self.token(self.after_group(at + 1)).is_one_of(b"([");
            return if is_type { Rank::Wrapper } else { Rank::Firm };
        }
        let is_last = next.is_one_of(b"[,;=") || self.keyword(at + 1) == Some(Keyword::Attribute);
        let is_first = at == 0 || at == 1 && self.keyword(0).is_some_and(|_| self.has_only_storage_first());
        match () {
            _ if is_last && !is_first => Rank::Firm,
            _ if !is_first && (self.is_identifier(at + 1) || next.lexeme == Lexeme::End) || is_last => Rank::Loose,
            _ => Rank::Outer,
        }
    }

    fn has_only_storage_first(&self) -> bool {
        matches!(self.token(0).text(self.text), "extern" | "static" | "typedef" | "const")
    }

    /// `group` is the position of the parenthesis at file scope that it stands in, if it does.
    fn rank(&self, at: usize, group: Option<usize>) -> Option<Rank> {
        let (before, next, zone) = (self.token(at.wrapping_sub(1)), self.token(at + 1), self.tokens[at].1);
        if next.is(b'{') {
            return Some(Rank::Firm);
        }
        if self.keyword(at.wrapping_sub(1)) == Some(Keyword::Tag) {
            return (zone == Zone::FileScope).then_some(if next.is_one_of(b";:") { Rank::Firm } else { Rank::Outer });
        }
        let is_in_declarator = group.is_some_and(|open| self.token(open + 1).is(b'*') && next.is_one_of(b")[("));
        match zone {
            Zone::FileScope => Some(self.outer_rank(at)),
            Zone::Enumerators => Some(Rank::Firm),
            Zone::Arguments if is_in_declarator => Some(Rank::Firm),
            Zone::Arguments if group.is_some() && next.is(b')') && self.token(at + 2).is_one_of(b"([") => {
                Some(Rank::Firm)
            }
            Zone::Arguments if !next.is_one_of(b",)([=") => None,
            Zone::Arguments => {
                let owner = group
                    .map(|open| open.wrapping_sub(1))
                    .filter(|&at| self.is_identifier(at) && before.is_one_of(b"(,"));
                Some(owner.map_or(Rank::Remote, |owner| Rank::ArgumentOf(self.token(owner).name)))
            }
            Zone::Nested => (before.is_one_of(b"(*") && next.is(b')')).then_some(Rank::Remote),
            Zone::Members => next.is(b'(').then_some(Rank::Outer),
            Zone::Value | Zone::Body => None,
        }
    }

    /// `is_parameter` says that it stands in parentheses at file scope, and `is_in_type` that it is among the
    /// parameters of a pointer to a function.
    fn usage(&self, at: usize, is_parameter: bool, is_in_type: bool) -> Usage {
        let (before, zone) = (at.wrapping_sub(1), self.tokens[at].1);
        if !(zone == Zone::Members || zone == Zone::Arguments && (is_parameter || is_in_type)) {
            return Usage::Any;
        }
        let is_tag = self.keyword(before) == Some(Keyword::Tag);
        if zone == Zone::Arguments && is_in_type && is_tag && self.token(at + 1).is(b'*') {
            return Usage::Spelling;
        }
        let follows_type = self.token(before).is(b'*') || self.token(before).lexeme == Lexeme::Word && !is_tag;
        match self.pointer_named(at) {
            Some(_) if is_tag => Usage::PointeeTag,
            Some(_) => Usage::PointeeType,
            None if follows_type && self.token(at + 1).is_one_of(b";,)[:") => Usage::Spelling,
            None => Usage::Any,
        }
    }

    /// Adds the names of the head to a piece, and says what kind of declaration it is.
    pub fn describe(&self, piece: &mut Piece, body: Option<u32>) -> Declaration {
        let (mut group, mut is_list, mut has_object, mut is_in_type) = (None, false, false, false);
        let is_typedef = self.has_outer_word(&["typedef"]);
        for (at, &(token, zone)) in self.tokens.iter().enumerate() {
            if zone == Zone::FileScope {
                // What `sizeof`, `typeof` or an attribute has in parentheses is an expression.
                let is_operand = self.keyword(at.wrapping_sub(1)).is_some_and(|_| {
                    let word = self.token(at - 1).text(self.text);
                    word.starts_with('_') || word.ends_with("of")
                });
                group = (token.is(b'(') && !is_operand).then_some(at);
            }
            if matches!(zone, Zone::FileScope | Zone::Members) {
                let is_function = zone == Zone::FileScope && !is_typedef;
                is_in_type = token.is(b'(') && self.token(at.wrapping_sub(1)).is(b')') && !is_function;
            }
            is_list |= token.is(b',') && zone == Zone::FileScope || zone == Zone::Enumerators;
            if token.lexeme != Lexeme::Word || zone == Zone::Value {
                continue;
            }
            let is_identifier = self.keyword(at).is_none();
            let usage = if is_identifier { self.usage(at, group.is_some(), is_in_type) } else { Usage::Spelling };
            piece.mentions.push(Mention { name: token.name, is_in_body: false, usage });
            if zone == Zone::Members && matches!(usage, Usage::PointeeTag | Usage::PointeeType) {
                let member = self.pointer_named(at).map(|member| self.token(member));
                let link = |member: Token| Declared {
                    name: member.name,
                    spelling: member.span(),
                    rank: Rank::PointsTo(token.name),
                };
                piece.declared.extend(member.map(link));
            }
            if let Some(rank) = self.rank(at, group).filter(|_| is_identifier) {
                let is_tag = self.token(at + 1).is(b'{') || self.keyword(at.wrapping_sub(1)) == Some(Keyword::Tag);
                let is_variable = zone == Zone::FileScope && !self.token(at + 1).is(b'(') && !self.is_after_call(at)
                    || zone == Zone::Arguments && self.token(at - 1).is(b'*');
                has_object |= rank == Rank::Firm && is_variable && !is_tag;
                piece.declared.push(Declared { name: token.name, spelling: token.span(), rank });
            }
        }
        let has_value = self.tokens.iter().any(|(token, zone)| token.is(b'=') && *zone == Zone::FileScope);
        let defines = body.is_some() || has_value || has_object && !self.has_outer_word(&["typedef", "extern"]);
        Declaration { body, defines, is_static: self.has_outer_word(&["static"]), is_list, is_obscure: false }
    }

    /// Whether only words lie between a token and a closing parenthesis, as for an attribute after a prototype.
    fn is_after_call(&self, at: usize) -> bool {
        let before = self.tokens[..at].iter().rev().find(|each| each.0.lexeme != Lexeme::Word);
        before.is_some_and(|each| each.0.is(b')'))
    }
}
