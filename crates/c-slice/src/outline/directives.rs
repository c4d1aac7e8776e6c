//! What one directive is, and the names in it.

use super::declarators::quoted_names;
use super::pieces::{Content, Declared, Mention, Piece, Rank, Usage};
use super::tokens::{Lexeme, Token};
use crate::name::Name;
use katdiff_c_syntax::lexical::NEVER_DEFINED;

/// The tokens of a directive after its `#`.
pub(super) struct Directive<'d> {
    pub text: &'d str,
    pub tokens: &'d [Token],
}

fn mention(name: Name, usage: Usage) -> Mention {
    Mention { name, is_in_body: false, usage }
}

impl Directive<'_> {
    pub fn word(&self, at: usize) -> &str {
        self.tokens.get(at).map_or("", |token| token.text(self.text))
    }

    /// The operands, without parentheses.
    fn operands(&self) -> Vec<&str> {
        self.tokens.iter().skip(1).filter(|token| !token.is_one_of(b"()")).map(|token| token.text(self.text)).collect()
    }

    /// Whether it starts a branch that no C compiler takes. Such text need not be C, or balanced.
    pub fn is_never_taken(&self) -> bool {
        matches!(self.word(0), "if" | "ifdef" | "elif")
            && match self.operands()[..] {
                ["0"] => true,
                [name] | ["defined", name] => NEVER_DEFINED.contains(&name),
                ["defined", name, "&", "&", ref rest @ ..] => {
                    NEVER_DEFINED.contains(&name) && !rest.contains(&"|") && !rest.contains(&"?")
                }
                _ => false,
            }
    }

    pub fn is_always_taken(&self) -> bool {
        self.tested_as_guard().is_some_and(|name| NEVER_DEFINED.map(Name::of).contains(&name))
    }

    /// The macro of `#ifndef X` or `#if !defined(X)`.
    pub fn tested_as_guard(&self) -> Option<Name> {
        match (self.word(0), &self.operands()[..]) {
            ("ifndef", &[name]) | ("if", &["!", "defined", name]) => Some(Name::of(name)),
            _ => None,
        }
    }

    pub fn words(&self, usage: Usage) -> impl Iterator<Item = Mention> {
        let words = self.tokens.iter().skip(1).filter(|token| token.lexeme == Lexeme::Word);
        words.map(move |token| mention(token.name, usage))
    }

    /// Fills in the piece of any directive but a conditional.
    pub fn describe(&self, piece: &mut Piece, is_in_text: bool) {
        let declared = |token: &Token| Declared { name: token.name, spelling: token.span(), rank: Rank::Firm };
        piece.content = match (self.word(0), self.word(1)) {
            ("define", _) | ("undef", _) if self.tokens.get(1).is_some_and(|name| name.lexeme == Lexeme::Word) => {
                piece.declared.push(declared(&self.tokens[1]));
                self.add_body(piece);
                Content::Macro { is_definition: self.word(0) == "define", has_parameters: self.has_parameters() }
            }
            ("include" | "include_next" | "import", _) => {
                let spelling = self.header_name();
                piece.mentions.extend(self.words(Usage::Spelling).filter(|_| spelling.is_none()));
                Content::Include { spelling, is_next: self.word(0) == "include_next", is_in_text }
            }
            ("pragma", "push_macro" | "pop_macro")
                if let Some(literal) = self.tokens.iter().find(|token| token.lexeme == Lexeme::Quoted) =>
            {
                let spelling = literal.start + 1..literal.end - 1;
                let name = Name::of(&self.text[spelling.start as usize..spelling.end as usize]);
                piece.declared.push(Declared { name, spelling, rank: Rank::Firm });
                Content::Macro { is_definition: false, has_parameters: false }
            }
            ("pragma", "once") => Content::PragmaOnce,
            ("" | "error" | "warning" | "ident", _) => Content::Message,
            ("pragma", _) if matches!(self.word(2), "diagnostic" | "system_header") => Content::Message,
            (name, first) => {
                piece.mentions.extend(self.words(Usage::Any));
                let is_local = is_in_text && name == "pragma" && first != "pack";
                if is_local { Content::Message } else { Content::Steering }
            }
        };
    }

    fn header_name(&self) -> Option<std::ops::Range<u32>> {
        let first = self.tokens.get(1)?;
        if !first.is(b'<') {
            return (first.lexeme == Lexeme::Quoted).then(|| first.span());
        }
        let line = self.text[first.start as usize..].lines().next()?;
        Some(first.start..first.start + line.find('>')? as u32 + 1)
    }

    fn has_parameters(&self) -> bool {
        self.tokens.get(2).is_some_and(|open| open.is(b'(') && open.start == self.tokens[1].end)
    }

    /// The names in a macro's body besides its parameters, and those that say what it can do.
    fn add_body(&self, Piece { mentions, declared, .. }: &mut Piece) {
        let rest = &self.tokens[2..];
        let close = rest.iter().position(|token| token.is(b')')).filter(|_| self.has_parameters());
        let (parameters, body) = rest.split_at(close.map_or(0, |close| close + 1));
        let (mut before, mut braces) = (Token::END, 0);
        for &token in body {
            match token.lexeme {
                Lexeme::Word if parameters.iter().any(|parameter| parameter.name == token.name) => {}
                Lexeme::Word => {
                    mentions.push(mention(token.name, if before.is(b'.') { Usage::Member } else { Usage::Any }))
                }
                // A comma before `##` is only dropped, and not joined.
                Lexeme::Paste if !before.is(b',') => {
                    if mentions.last().is_some_and(|last| last.name == before.name) {
                        declared.push(Declared { name: before.name, spelling: before.span(), rank: Rank::Prefix });
                    }
                    mentions.push(mention(Name::PASTES, Usage::Spelling));
                }
                Lexeme::Quoted => {
                    mentions.extend(quoted_names(token.text(self.text)).map(|name| mention(name, Usage::Quoted)))
                }
                Lexeme::Mark(mark @ (b';' | b'{' | b'}')) => {
                    braces += i32::from(mark == b'{' && before.lexeme != Lexeme::Quoted) - i32::from(mark == b'}');
                    mentions.push(mention(Name::DECLARES, Usage::Spelling));
                }
                _ => {}
            }
            before = token;
        }
        let steering = [Name::of("pack"), Name::of("push_macro"), Name::of("pop_macro")];
        let has_pragma = || body.iter().any(|token| token.text(self.text).to_ascii_lowercase().contains("pragma"));
        if braces > 0 || mentions.iter().any(|each| steering.contains(&each.name)) && has_pragma() {
            mentions.push(mention(Name::STEERS, Usage::Spelling));
        }
    }
}
