//! `#include`.

use super::state::{Expansion, OF_TARGET, Preprocessor};
use crate::environment::{COMMAND_LINE, Header, Include, Precision};
use crate::lex::Text;
use crate::origin::{File, Missing};
use crate::presence::PresenceCondition;
use crate::target::StandIn;
use crate::token::Token;

const MAX_DEPTH: usize = 64;
const MAX_INCLUDES: usize = 10_000;

/// All of `<assert.h>` that a skeleton needs where there is no compiler.
const ASSERT_H: &str = "#undef assert\n#ifdef NDEBUG\n#define assert(...) ((void)0)\n#else\n\
    void __assert_fail(const char *, ...) __attribute__((noreturn));\n\
    #define assert(...) ((__VA_ARGS__) ? (void)0 : __assert_fail(#__VA_ARGS__))\n#endif\n";

impl Preprocessor<'_> {
    pub(super) fn include(&mut self, is_next: bool) {
        // Between angle brackets there are no tokens: `//` and `'` are part of the name.
        let rest = self.input().lexer.rest();
        let rest = rest[..rest.find('\n').unwrap_or(rest.len())]
            .trim_start()
            .trim_start_matches(|c: char| c.is_alphabetic() || c == '_');
        let bracketed =
            rest.trim_start().strip_prefix('<').and_then(|rest| Some(format!("<{}>", rest.split_once('>')?.0)));
        let line = self.line();
        let Some((&place, operands)) = line.split_first() else { return };
        if let Some(name) = bracketed {
            return self.read_header(&name, is_next, place);
        }
        let expansion = if self.in_system() { Expansion::Here } else { Expansion::Text };
        let is_computed = operands.first().is_some_and(|first| first.kind == crate::token::TokenKind::Name);
        let operands = self.expanded(operands, expansion);
        for (when, tokens) in self.configurations(&operands, place.when).into_iter().rev() {
            let name = self.spelled(&tokens);
            if is_computed && let Some(header) = self.find_header(&name, is_next, place.file) {
                self.files.computed.push((place.file, header));
            }
            self.read_header(&name, is_next, place.only(when));
        }
    }

    /// The sequences of tokens that the configurations of `when` have.
    pub(super) fn configurations(
        &mut self,
        tokens: &[Token],
        when: PresenceCondition,
    ) -> Vec<(PresenceCondition, Vec<Token>)> {
        let (mut pending, mut found) = (vec![when], Vec::new());
        while let Some(when) = pending.pop().filter(|_| self.error.is_none()) {
            self.count(tokens.len());
            match tokens.iter().find(|token| self.conditions.decide(token.when, when).is_none()) {
                Some(open) => pending.extend([!open.when, open.when].map(|part| self.conditions.and(when, part))),
                None => {
                    let own = tokens.iter().filter(|token| self.conditions.decide(token.when, when) == Some(true));
                    found.push((when, own.copied().collect()));
                }
            }
        }
        found
    }

    /// `spelled` has its quotes or brackets.
    pub(super) fn find_header(&mut self, spelled: &str, is_next: bool, file: u16) -> Option<Header> {
        Some(self.header_or_stand_in(spelled, is_next, file)?.0)
    }

    /// The header, and whether it is only a part of the real one.
    fn header_or_stand_in(&mut self, spelled: &str, is_next: bool, file: u16) -> Option<(Header, bool)> {
        let from = &self.files[if self.files[file].path == COMMAND_LINE { 0 } else { file }];
        let include = Include::spelled(spelled, is_next, (&from.path, from.is_system), self.is_cross)?;
        let name = include.name;
        let built_in = || (name == "assert.h").then(|| Header::system("<assert.h>".into(), ASSERT_H.into()));
        if let Some(header) = self.environment.include(include).or_else(built_in) {
            return Some((header, false));
        }
        let StandIn { text, is_partial } = (self.named_target == Some(Ok(()))).then(|| self.model.header(name))??;
        Some((Header::system(format!("{OF_TARGET}/{name}"), text.into()), is_partial))
    }

    fn read_header(&mut self, spelled: &str, is_next: bool, place: Token) {
        let is_from_system = self.files[place.file].is_system;
        let is_read = self.limits.precision != Precision::WithoutHeaders;
        let found = self.header_or_stand_in(spelled, is_next, place.file).filter(|_| is_read);
        if !is_from_system && found.as_ref().is_none_or(|found| found.1) {
            let (name, context) = (spelled.into(), self.own_definitions.finish());
            self.files.missing.push(Missing { name, when: place.when, file: place.file, line: place.line, context });
            for name in std::mem::take(&mut self.input().undefined) {
                self.macros.reopen(name, place.when, &mut self.conditions);
                self.input().undefined.extend((place.when != PresenceCondition::ALWAYS).then_some(name));
                self.count(1);
            }
            // Inside a function or a table, what it would have added counts.
            let word = self.words.intern(&format!("#include {spelled}"));
            self.pending.tokens.push(Token { kind: crate::token::TokenKind::Pragma, word, ..place });
        }
        let Some((header, _)) = found else { return };
        self.includes += 1;
        if self.inputs.len() > MAX_DEPTH {
            return self.fail_here(format!("#include nests deeper than the limit of {MAX_DEPTH}"));
        }
        if self.includes > MAX_INCLUDES {
            return self.fail_here(format!("there are more than the limit of {MAX_INCLUDES} #includes"));
        }
        let is_system = header.is_system;
        if is_system {
            self.ask_compiler();
        }
        let file = self.files.add(File::new(&header.path, Some(header.text.clone()), is_system));
        let unread = !self.read_once.get(&file).copied().unwrap_or(PresenceCondition::NEVER);
        let outer = if is_from_system { self.input().included_when } else { place.when };
        let when = self.conditions.and(outer, unread);
        if when != PresenceCondition::NEVER {
            let known = self.texts.get(&file).cloned();
            let text = known.unwrap_or_else(|| self.excerpt(&header.path, Text::Shared(header.text)));
            self.texts.insert(file, text.clone());
            self.enter(text, file, when, is_system);
        }
    }
}
