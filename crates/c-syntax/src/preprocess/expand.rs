//! Finds the macros in the stream of tokens, and collects their arguments.
//!
//! A macro that is called in some configurations takes only their share of the tokens after it,
//! and leaves the rest in the stream. A name whose meaning varies is split into one token for each.

use super::macros::Macro;
use super::state::{Expansion, Pending, Preprocessor};
use crate::lex::Lexed;
use crate::presence::PresenceCondition;
use crate::token::{PAINTED, Token, TokenKind};
use crate::words::{Word, w};
use katdiff_base::{Error, deeper};
use std::rc::Rc;

const MAX_EXPANDED_TOKENS: usize = 20_000_000;
const MAX_ACTIVE_MACROS: u32 = 2000;

enum Arguments {
    /// With the closing parenthesis.
    Found(Vec<Vec<Token>>, Token),
    NoCall,
    Unclosed,
    /// They depend on whether this holds.
    Vary(PresenceCondition),
}

impl Preprocessor<'_> {
    /// The next token before expansion.
    #[inline]
    pub(super) fn raw(&mut self) -> Token {
        if let Some(token) = self.pending.tokens.pop() {
            return token;
        }
        while !self.pending.is_closed && self.error.is_none() {
            let Some(input) = self.inputs.last_mut() else { break };
            match input.lexer.next(&mut self.words) {
                Ok(Lexed::Token(token)) if token.kind != TokenKind::End => return token.only(input.when),
                Ok(Lexed::Token(end)) => match input.conditionals.last().map(|open| open.line) {
                    Some(line) => self.fail(Error::new(line, "this #if has no #endif")),
                    None if self.inputs.len() == 1 => return end,
                    None => _ = self.inputs.pop(),
                },
                Ok(Lexed::Directive) => {
                    self.directive();
                    if let Some(token) = self.pending.tokens.pop() {
                        return token;
                    }
                }
                Err(error) => self.fail(error),
            }
        }
        Token::END
    }

    /// The next token after expansion.
    #[inline]
    pub fn next(&mut self) -> Token {
        loop {
            let token = self.raw();
            if token.kind != TokenKind::Name {
                return token;
            }
            if !self.has_asked_compiler && is_compilers(self.words.text(token.word)) {
                self.ask_compiler();
            }
            if self.macros.get(token.word).is_none() && !token.word.is_computed_macro() && token.word != w::DEFINED {
                return token;
            }
            if let Some(token) = self.expand(token) {
                return token;
            }
        }
    }

    /// Adds any number of the next tokens that are as the text has them.
    #[inline]
    pub fn add_plain(&mut self, output: &mut Vec<Token>) {
        let Some(input) = self.inputs.last_mut().filter(|_| self.pending.tokens.is_empty() && self.error.is_none())
        else {
            return;
        };
        let is_plain = |word: Word, name: &str| {
            !word.is_special()
                && self.macros.get(word).is_none()
                && (self.has_asked_compiler || !name.starts_with("__"))
        };
        input.lexer.add_plain(&mut self.words, input.when, is_plain, output);
    }

    /// Expands some tokens as if nothing followed them.
    pub(super) fn expanded(&mut self, tokens: &[Token], expansion: Expansion) -> Vec<Token> {
        let tokens = tokens.iter().rev().copied().collect();
        let outer = std::mem::replace(&mut self.pending, Pending { tokens, is_closed: true, expansion });
        let done =
            deeper(|| std::iter::from_fn(|| Some(self.next()).filter(|token| token.kind != TokenKind::End)).collect());
        self.pending = outer;
        done
    }

    pub(super) fn is_active(&self, name: Word, mut active: u32) -> bool {
        while active != 0 && active != PAINTED && self.active[active as usize].0 != name {
            active = self.active[active as usize].1;
        }
        active != 0
    }

    fn split(&mut self, token: Token, on: PresenceCondition) -> Option<Token> {
        for part in [!on, on] {
            self.pending.tokens.push(token.only(self.conditions.and(token.when, part)));
        }
        self.count(2);
        None
    }

    pub(super) fn count(&mut self, tokens: usize) {
        self.expanded_tokens += tokens;
        if self.expanded_tokens > MAX_EXPANDED_TOKENS {
            self.fail_here(format!("macros expand to more than the limit of {MAX_EXPANDED_TOKENS} tokens"));
        }
        self.tick();
        if self.error.is_some() {
            self.pending.tokens.clear();
        }
    }

    /// The definition that holds in all of the token's configurations, or a set to split it on.
    fn definition(&mut self, token: Token) -> Result<Option<Rc<Macro>>, PresenceCondition> {
        let Some(entry) = self.macros.get(token.word) else { return Ok(None) };
        if matches!(self.pending.expansion, Expansion::Here | Expansion::ConditionHere)
            || self.files[token.file].is_system
        {
            return Ok(entry.here(&self.conditions).cloned());
        }
        for (when, definition) in &entry.variants {
            if self.conditions.decide(*when, token.when).ok_or(*when)? {
                return Ok(Some(definition.clone()));
            }
        }
        match self.pending.expansion {
            Expansion::OpenCondition | Expansion::OpenArgument if !self.environment.is_complete() => Ok(None),
            _ if entry.system.is_none() => Ok(None),
            _ if self.conditions.decide(entry.settled, token.when).ok_or(entry.settled)? => Ok(None),
            _ => Ok(entry.system.clone()),
        }
    }

    /// The token itself if it is no macro. Otherwise what it stands for is now pending.
    fn expand(&mut self, token: Token) -> Option<Token> {
        if token.word == w::DEFINED {
            self.protect_operand();
            return Some(token);
        }
        if self.is_active(token.word, token.active) {
            return Some(Token { active: PAINTED, ..token });
        }
        let definition = match self.definition(token) {
            Ok(Some(definition)) => definition,
            Ok(None) => return self.computed(token),
            Err(_)
                if self.pending.expansion == Expansion::OpenCondition
                    && self.is_option(token)
                    && self.pending.tokens.last().is_none_or(|next| next.word != w::OPEN) =>
            {
                return Some(token);
            }
            Err(on) => return self.split(token, on),
        };
        let (mut arguments, mut around) = (Vec::new(), token.active);
        if let Some(parameters) = &definition.parameters {
            match self.arguments(token, definition.is_variadic.then_some(parameters.len())) {
                Arguments::Found(found, close) => (arguments, around) = (found, close.active),
                Arguments::NoCall => return Some(token),
                Arguments::Vary(on) => return self.split(token, on),
                Arguments::Unclosed => return Some(self.fault(token, "is called without a closing `)`")),
            }
            if parameters.is_empty() && matches!(&arguments[..], [only] if only.is_empty()) {
                arguments.clear();
            }
            if !(arguments.len() == parameters.len()
                || definition.is_variadic && arguments.len() + 1 == parameters.len())
            {
                return Some(self.fault(token, &format!("takes {} arguments", parameters.len())));
            }
        }
        let mut result = self.replacement(&definition, &arguments, token, around);
        if let Some(first) = result.first_mut().or(self.pending.tokens.last_mut().filter(|_| token.after_space)) {
            first.after_space = token.after_space;
        }
        self.pending.tokens.extend(result.iter().rev());
        self.count(result.len() + 1);
        None
    }

    /// What one use of a macro stands for, inside the macros of `around`.
    pub(super) fn replacement(
        &mut self,
        definition: &Macro,
        arguments: &[Vec<Token>],
        token: Token,
        around: u32,
    ) -> Vec<Token> {
        self.macros.entry(token.word).is_used = true;
        let depth = self.active[around as usize].2 + 1;
        if depth > MAX_ACTIVE_MACROS {
            self.fail_here(format!("macros nest deeper than the limit of {MAX_ACTIVE_MACROS}"));
        }
        self.active.push((token.word, around, depth));
        let active = self.active.len() as u32 - 1;
        let mut result = self.substituted(definition, arguments, token);
        result.iter_mut().filter(|each| each.active != PAINTED).for_each(|each| each.active = active);
        result
    }

    /// Whether a name in a condition has the value of one of its definitions whatever stands around it, so that it
    /// need not be spelled out. Options are often defined by others, and their text would grow exponentially.
    pub(super) fn is_option(&self, token: Token) -> bool {
        let Some(entry) = self.macros.get(token.word).filter(|_| !self.is_active(token.word, token.active)) else {
            return false;
        };
        let is_operand = |definition: &Macro| {
            definition.parameters.is_none()
                && match &definition.body[..] {
                    [only] => only.kind == TokenKind::Number || only.is_name() && self.macros.get(only.word).is_none(),
                    body => definition.is_in_parentheses() && body.len() > 2,
                }
        };
        !entry.variants.is_empty()
            && !self.files[token.file].is_system
            && (entry.system.is_none() || !self.environment.is_complete())
            && entry.variants.iter().all(|variant| is_operand(&variant.1))
    }

    pub(super) fn fault(&mut self, token: Token, what: &str) -> Token {
        let cause = format!("the macro `{}` {what}", self.words.text(token.word));
        Token { kind: TokenKind::Fault, word: self.words.intern(&cause), ..token }
    }

    /// In a condition, the name after `defined` is not expanded.
    fn protect_operand(&mut self) {
        if matches!(
            self.pending.expansion,
            Expansion::OpenCondition | Expansion::OpenArgument | Expansion::ConditionHere
        ) && let Some(operand) =
            self.pending.tokens.iter_mut().rev().take(2).find(|token| token.kind == TokenKind::Name)
        {
            operand.active = PAINTED;
        }
    }

    /// Reads `(a, b)` in the configurations of `name`. Only the last of `variadic` parameters takes commas.
    fn arguments(&mut self, name: Token, variadic: Option<usize>) -> Arguments {
        let (mut read, mut arguments, mut depth) = (Vec::new(), vec![Vec::new()], 0);
        let outcome = loop {
            let token = self.raw();
            if token.kind == TokenKind::End {
                break if depth == 0 { Arguments::NoCall } else { Arguments::Unclosed };
            }
            read.push(token);
            match (self.conditions.decide(token.when, name.when), token.word) {
                (None, _) => break Arguments::Vary(token.when),
                (Some(false), _) => continue,
                (_, w::OPEN) if depth == 0 => depth = 1,
                _ if depth == 0 => break Arguments::NoCall,
                (_, w::CLOSE) if depth == 1 => break Arguments::Found(arguments, token),
                (_, w::COMMA) if depth == 1 && variadic != Some(arguments.len()) => arguments.push(Vec::new()),
                (_, word) => {
                    depth += i32::from(word == w::OPEN) - i32::from(word == w::CLOSE);
                    arguments.last_mut().into_iter().for_each(|last| last.push(token.only(name.when)));
                }
            }
        };
        let taken = if matches!(outcome, Arguments::Found(..)) { name.when } else { PresenceCondition::NEVER };
        for token in read.iter().rev() {
            let left = self.conditions.and(token.when, !taken);
            self.pending.tokens.extend((left != PresenceCondition::NEVER).then_some(token.only(left)));
        }
        self.count(read.len() / 4);
        outcome
    }

    /// The macros that no directive defines.
    fn computed(&mut self, token: Token) -> Option<Token> {
        let (path, line) = self.files.original(token.file, token.line);
        let (kind, text) = match token.word {
            w::LINE => (TokenKind::Place, line.to_string()),
            w::FILE => (TokenKind::Place, format!("{path:?}")),
            w::INCLUDE_LEVEL => (TokenKind::Number, (self.inputs.len() - 1).to_string()),
            w::COUNTER => {
                self.counter += 1;
                (TokenKind::Number, (self.counter - 1).to_string())
            }
            w::PRAGMA | w::MSVC_PRAGMA => match self.arguments(token, Some(1)) {
                Arguments::Found(arguments, _) => {
                    let operand = self.expanded(&arguments[0], Expansion::Here);
                    let text = self.spelled(&operand);
                    let quoted = text.trim_start_matches('L').strip_prefix('"').and_then(|text| text.strip_suffix('"'));
                    self.pragma(&quoted.map_or(text.clone(), |text| text.replace("\\\"", "\"")), token);
                    return None;
                }
                Arguments::Vary(on) => return self.split(token, on),
                _ => return Some(token),
            },
            _ => return Some(token),
        };
        Some(Token { kind, word: self.words.intern(&text), ..token })
    }
}

/// Whether a name is spelled like the macros that compilers define, such as `__SIZE_TYPE__`.
fn is_compilers(name: &str) -> bool {
    matches!(name.as_bytes(), [b'_', b'_', b'A'..=b'Z', ..])
        && ![
            "__RO",
            "__PAIR",
            "__SPAIR",
            "__OF",
            "__CF",
            "__SET",
            "__LINE",
            "__FILE",
            "__COUNTER",
            "__FUNC",
            "__PRETTY",
        ]
        .iter()
        .any(|other| name.starts_with(other))
}
