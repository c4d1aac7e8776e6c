//! Reads directives, and skips the groups that no configuration takes.

use super::macros::Macro;
use super::state::{Conditional, OF_TARGET, Preprocessor};
use crate::digest::Digest;
use crate::environment::{COMMAND_LINE, Precision};
use crate::lex::{Lexed, Lexer, Text};
use crate::origin::{File, MacroDefinition, Undefined};
use crate::presence::PresenceCondition;
use crate::token::{Token, TokenKind};
use crate::words::{in_name, w};
use katdiff_base::Error;
use std::rc::Rc;
use std::sync::Arc;

/// A condition on more settings than this is summarised, if any is.
const MOST_RELATED_SETTINGS: usize = 2;

/// The directives that are known. Others have an empty name.
const NAMES: [&str; 21] = [
    "define",
    "endif",
    "if",
    "ifdef",
    "ifndef",
    "else",
    "include",
    "undef",
    "elif",
    "elifdef",
    "elifndef",
    "include_next",
    "import",
    "pragma",
    "line",
    "error",
    "warning",
    "ident",
    "sccs",
    "assert",
    "unassert",
];

fn directive_name(lexer: &Lexer) -> &'static str {
    let mut rest = lexer.rest().trim_start_matches([' ', '\t']);
    while let Some((_, after)) = rest.strip_prefix("/*").and_then(|rest| rest.split_once("*/")) {
        rest = after.trim_start_matches([' ', '\t']);
    }
    let name = &rest[..rest.bytes().take_while(|&byte| in_name(byte)).count()];
    NAMES.iter().find(|known| **known == name).map_or("", |known| known)
}

/// Moves to just after the `#` of the `#elif`, `#else` or `#endif` that ends the current group.
fn skip_group(lexer: &mut Lexer) -> Result<(), Error> {
    let mut depth = 0usize;
    while lexer.skip_to_directive()? {
        match directive_name(lexer) {
            "if" | "ifdef" | "ifndef" => depth += 1,
            "elif" | "elifdef" | "elifndef" | "else" | "endif" if depth == 0 => break,
            "endif" => depth -= 1,
            _ => {}
        }
    }
    Ok(())
}

impl Preprocessor<'_> {
    /// The rest of a directive's line.
    pub(super) fn line(&mut self) -> Vec<Token> {
        let mut tokens = Vec::with_capacity(16);
        self.input().lexer.in_directive = true;
        while let Some(input) = self.inputs.last_mut() {
            input.lexer.add_plain(&mut self.words, input.when, |_, _| true, &mut tokens);
            match input.lexer.next(&mut self.words) {
                Ok(Lexed::Token(token)) if token.kind != TokenKind::End => tokens.push(token.only(input.when)),
                Ok(_) => break,
                Err(error) => {
                    self.fail(error);
                    break;
                }
            }
        }
        self.input().lexer.in_directive = false;
        tokens
    }

    /// Reads the directive whose `#` was just passed, and any that end groups which are skipped.
    pub(super) fn directive(&mut self) {
        loop {
            self.one_directive();
            if self.input().when != PresenceCondition::NEVER || self.error.is_some() {
                return;
            }
            let end = self.group_end();
            let lexer = &mut self.input().lexer;
            (lexer.at, lexer.line) = end;
            if lexer.rest().is_empty() {
                return;
            }
        }
    }

    fn group_end(&mut self) -> (usize, u32) {
        let lexer = &self.input().lexer;
        let key = (lexer.file, lexer.at);
        if let Some(&known) = self.group_ends.get(&key) {
            return known;
        }
        let mut ahead = self.input().lexer.clone();
        skip_group(&mut ahead).unwrap_or_else(|error| self.fail(error));
        self.group_ends.insert(key, (ahead.at, ahead.line));
        (ahead.at, ahead.line)
    }

    fn one_directive(&mut self) {
        let name = directive_name(&self.input().lexer);
        self.input().directives += 1;
        if matches!(name, "include" | "include_next" | "import") {
            return self.include(name == "include_next");
        }
        let line = self.line();
        let Some((&first, operands)) = line.split_first() else { return };
        match name {
            "if" | "ifdef" | "ifndef" => {
                self.settle_guard(name, operands);
                let outer = self.input().when;
                self.input().conditionals.push(Conditional {
                    line: first.line,
                    outer,
                    untaken: outer,
                    has_else: false,
                });
                self.branch(name, operands);
            }
            "elif" | "elifdef" | "elifndef" => self.branch(&name[2..], operands),
            "else" => self.branch(name, operands),
            "endif" => match self.input().conditionals.pop() {
                Some(conditional) => self.input().when = conditional.outer,
                None => self.fail_here("this #endif has no #if"),
            },
            "define" | "undef" => self.define(operands, name == "define"),
            "pragma" => self.pragma(&self.spelled(operands), first),
            "line" => self.marker(operands, first),
            _ if first.kind == TokenKind::Number => self.marker(&line, first),
            "warning" | "ident" | "sccs" | "assert" | "unassert" => {}
            _ if self.in_system() => {}
            // `#error`, `#embed` and whatever else is kept as text, so that a change to it shows.
            _ => {
                let kind = if name == "error" { TokenKind::Pragma } else { TokenKind::Fault };
                let text =
                    if name == "error" { "#error".into() } else { format!("`#{}` has no model", self.spelled(&line)) };
                self.pending.tokens.push(Token { kind, word: self.words.intern(&text), ..first });
            }
        }
        if (name.starts_with("if") || name.starts_with("el")) && !self.in_system() {
            let is_taken = self.input().when != PresenceCondition::NEVER;
            *self.files.branches.entry((first.file, first.line)).or_default() |= is_taken;
        }
    }

    fn branch(&mut self, test: &str, operands: &[Token]) {
        let Some(&Conditional { untaken, has_else: false, .. }) = self.input().conditionals.last() else {
            return self.fail_here("this #else or #elif has no #if");
        };
        let is_exact = self.limits.precision == Precision::Exact || self.in_system();
        let holds = match (test, operands.first()) {
            _ if untaken == PresenceCondition::NEVER => PresenceCondition::NEVER,
            ("else", _) => PresenceCondition::ALWAYS,
            ("ifdef", Some(name)) => self.is_defined(name.word, self.in_system()),
            ("ifndef", Some(name)) => !self.is_defined(name.word, self.in_system()),
            _ => self.condition(operands, if is_exact { untaken } else { PresenceCondition::ALWAYS }),
        };
        let is_guard = operands.iter().any(|token| self.guards.contains(&token.word));
        let holds = if is_exact || is_guard || self.conditions.decide(holds, untaken).is_some() {
            holds
        } else {
            self.conditions.summarised(holds, MOST_RELATED_SETTINGS)
        };
        let (taken, untaken) = (self.conditions.and(untaken, holds), self.conditions.and(untaken, !holds));
        let input = self.input();
        input.when = taken;
        if let Some(conditional) = input.conditionals.last_mut() {
            (conditional.untaken, conditional.has_else) = (untaken, test == "else");
        }
        self.count(0);
    }

    /// No build defines the macro of an include guard, so that conditional is not left open.
    fn settle_guard(&mut self, test: &str, operands: &[Token]) {
        let words: Vec<_> = operands.iter().map(|token| token.word).collect();
        let name = match (test, &words[..]) {
            _ if self.in_system() => return,
            ("ifndef", &[name])
            | ("if", &[w::NOT, w::DEFINED, name] | &[w::NOT, w::DEFINED, w::OPEN, name, w::CLOSE]) => name,
            _ => return,
        };
        let (mut ahead, text) = (self.input().lexer.clone(), self.words.text(name).to_ascii_uppercase());
        let looks_like_guard =
            text.trim_end_matches('_').ends_with("_H") || text.contains("INCLUDED") || text.contains("_H_");
        let is_first = ahead.file != 0 && self.input().directives == 1;
        let mut next = || match ahead.next(&mut self.words) {
            Ok(Lexed::Token(token)) => (token.word, token.line),
            _ => (w::HASH, 0),
        };
        let [hash, define, defined, value, _, after] = [(); 6].map(|()| next());
        let has_value = value.1 == defined.1;
        let defines_it = hash.0 == w::HASH && self.words.text(define.0) == "define" && defined.0 == name;
        let is_default =
            has_value && (value.0 != w::ONE || text.starts_with("HAVE_") || self.words.text(after.0) == "endif");
        if !defines_it || is_default || !(looks_like_guard || is_first && !has_value) {
            return;
        }
        (ahead.at, ahead.line) = self.group_end();
        if directive_name(&ahead) == "endif" {
            self.guards.insert(name);
            let open = !self.macros.entry(name).settled;
            self.macros.set(name, None, open, &mut self.conditions);
        }
    }

    fn define(&mut self, operands: &[Token], has_body: bool) {
        let Some((name, mut body)) = operands.split_first().filter(|(name, _)| name.kind == TokenKind::Name) else {
            return self.fail_here("a macro's name must be an identifier");
        };
        if !self.in_system() && self.environment.leaves_open(self.words.text(name.word)) {
            return;
        }
        let (mut parameters, mut is_variadic) = (None, false);
        if has_body && body.first().is_some_and(|open| open.word == w::OPEN && !open.after_space) {
            let Some(close) = body.iter().position(|token| token.word == w::CLOSE) else {
                return self.fail_here("a macro's parameters have no closing `)`");
            };
            let listed = body[1..close].split(|token| token.word == w::COMMA).filter_map(|each| each.first());
            parameters = Some(
                listed.map(|first| if first.word == w::ELLIPSIS { w::VA_ARGS } else { first.word }).collect::<Vec<_>>(),
            );
            is_variadic = body[close - 1].word == w::ELLIPSIS;
            body = &body[close + 1..];
        }
        let (file, line) = (name.file, name.line);
        let definition = has_body.then(|| Rc::new(Macro { parameters, is_variadic, body: body.to_vec(), file, line }));
        if !self.in_system() {
            if file == 0 {
                self.own_definitions.add((has_body, self.spelled(operands), self.conditions.fingerprint(name.when)));
            }
            if !has_body && self.files[file].path != COMMAND_LINE {
                self.input().undefined.push(name.word);
                let open = !self.macros.entry(name.word).settled;
                if !self.files.missing.is_empty() && self.conditions.meets(open, name.when) {
                    self.files.undefined.push(Undefined { name: name.word, when: name.when, file, line });
                }
            }
            return self.macros.set(name.word, definition, name.when, &mut self.conditions);
        }
        let when = self.input().included_when;
        self.macros.set_system(name.word, definition, when, &mut self.conditions);
        // Release builds turn assertions off, so a change must not move an effect into one.
        if has_body && self.words.text(name.word) == "assert" {
            let ndebug = self.words.intern("NDEBUG");
            let is_off = self.is_defined(ndebug, false);
            let body = [w::OPEN, w::OPEN, w::VOID, w::CLOSE, w::ZERO, w::CLOSE].map(|word| {
                let kind = if word == w::VOID {
                    TokenKind::Name
                } else if word == w::ZERO {
                    TokenKind::Number
                } else {
                    TokenKind::Punctuation
                };
                Token { word, kind, ..*name }
            });
            let off = Macro { parameters: Some(vec![w::VA_ARGS]), is_variadic: true, body: body.into(), file, line };
            if !self.conditions.holds_here(is_off) && is_off != PresenceCondition::NEVER {
                self.macros.set(name.word, Some(Rc::new(off)), is_off, &mut self.conditions);
            }
        }
    }

    /// Reads the compiler's own macros, at most once.
    pub(super) fn ask_compiler(&mut self) {
        if std::mem::replace(&mut self.has_asked_compiler, true) {
            return;
        }
        let (mut text, model) = (self.environment.predefined(), self.model);
        if let Some(named) = &self.named_target {
            text = text.filter(|text| named.is_ok() && model.is_described_by(text));
            self.is_cross = text.is_none();
        }
        if self.named_target == Some(Ok(())) {
            self.target_macros = model.decided_macros().map(|name| self.words.intern(name)).collect();
            if self.is_cross {
                let [certain, usual] = model.macros();
                self.predefine(OF_TARGET, certain.into());
                text = Some(usual.into());
            }
        }
        text.into_iter().for_each(|text| self.predefine("<built-in>", text));
    }

    fn predefine(&mut self, path: &str, text: Arc<str>) {
        let file = self.files.add(File::new(path, None, true));
        // They come before all else, so they replace nothing.
        self.enter(Text::Shared(text).in_whole_lines(), file, PresenceCondition::NEVER, true);
        while self.input().lexer.skip_to_directive() == Ok(true) {
            let line = self.line();
            self.define(line.get(1..).unwrap_or_default(), true);
        }
        self.inputs.pop();
    }

    /// The project's macros as they stand at the end.
    pub fn definitions(&self) -> Vec<MacroDefinition> {
        let own = self.macros.entries.iter().filter_map(|(name, entry)| {
            let first = &entry.variants.first()?.1;
            let variants = entry
                .variants
                .iter()
                .map(|(when, each)| (self.conditions.fingerprint(*when), each.digest(&self.words)));
            let mut variants: Vec<_> = variants.collect();
            variants.sort_unstable();
            Some(MacroDefinition {
                name: *name,
                file: first.file,
                line: first.line,
                digest: Digest::of(variants),
                is_used: entry.is_used,
            })
        });
        own.collect()
    }
}
