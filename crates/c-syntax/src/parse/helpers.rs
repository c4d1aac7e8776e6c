//! The helpers and casts that decompilers print.

use super::scopes::{Meaning, Space};
use super::state::{Parsed, Parser};
use crate::dialect::Dialect;
use crate::dialect::helpers::{helper, unmodelled};
use crate::lex::{Lexed, Lexer, Text};
use crate::token::{Token, TokenKind};
use crate::tree::{Expr, ExprId, Idiom};
use crate::words::w;
use katdiff_base::deeper;

impl Parser<'_> {
    /// Reads the call of the undeclared name that is next, if that is a helper.
    pub(super) fn helper_use(&mut self, token: Token) -> Parsed<Option<ExprId>> {
        let (name, dialect, line) = (self.text(token.word), self.input.files.dialect, token.line);
        if !(name.starts_with(|first: char| !first.is_lowercase()) || name.starts_with("abs")) || !self.trusts_customs()
        {
            return Ok(None);
        }
        let name = name.to_owned();
        if let Some(template) = helper(&name) {
            let value = deeper(|| self.helper_call(&template))?;
            if name.starts_with("SUB") || name.starts_with("CONCAT") {
                self.pieces.insert(value, piece_bits(&name));
            }
            return Ok(Some(value));
        }
        let is_joining = matches!((dialect, &*name), (Dialect::Reko, "SEQ") | (_, "COMBINE" | "__PAIR__"));
        let result = unmodelled(&name).filter(|_| dialect != Dialect::C);
        if dialect == Dialect::Reko && matches!(&*name, "SLICE" | "CONVERT") {
            self.at += 1;
            self.open_parenthesis()?;
            let value = deeper(|| self.slice_or_conversion(name == "SLICE", line));
            return self.close_parenthesis(value).map(Some);
        }
        if !is_joining && result.is_none() {
            return Ok(None);
        }
        self.at += 1;
        let arguments = self.arguments()?;
        Ok(Some(match (result, &arguments[..]) {
            (Some(result), _) => {
                let (result, types) = (
                    self.input.words.intern(&result),
                    Vec::from_iter(arguments.iter().map(|&each| self.function.ty(each))),
                );
                let ty = self.built_in_type(result).unwrap_or_else(|| self.types.derived(&name, &types));
                self.opaque(&name, &arguments, ty, line)
            }
            (None, [_, _, ..]) if name == "SEQ" => {
                let last = arguments[arguments.len() - 1];
                arguments
                    .iter()
                    .rev()
                    .skip(1)
                    .fold(last, |low, &high| self.idiom(Idiom::Concatenation, [high, low], line))
            }
            (None, &[high, low]) => self.idiom(Idiom::Pair, [high, low], line),
            _ => return self.refuse(format!("`{name}` has the wrong number of arguments")),
        }))
    }

    /// The operands of Reko's `SLICE(v, word16, 8)` or `CONVERT(v, int16, int32)`.
    fn slice_or_conversion(&mut self, is_slice: bool, line: u32) -> Parsed<ExprId> {
        let value = self.assignment()?;
        self.expect(w::COMMA)?;
        let ty = self.type_name()?;
        self.expect(w::COMMA)?;
        if !is_slice {
            let (source, target) = (self.idiom(Idiom::Reinterpretation(ty), [value; 2], line), self.type_name()?);
            return Ok(self.node(Expr::Cast(source), target, line));
        }
        let offset = self.assignment()?;
        Ok(self.idiom(Idiom::Slice(ty), [value, offset], line))
    }

    pub(super) fn starts_named_cast(&mut self) -> bool {
        let token = self.peek();
        matches!(token.word, w::STATIC_CAST | w::REINTERPRET_CAST)
            && self.is_undeclared(token)
            && self.second().word == w::LESS
            && (self.input.files.dialect != Dialect::C || !self.has_includes())
    }

    /// Snowman prints none.
    fn has_includes(&self) -> bool {
        !self.input.files.missing.is_empty() || self.input.files.iter().any(|file| file.text.is_some())
    }

    /// Snowman's `static_cast<T>(v)` or `reinterpret_cast<T>(v)`.
    pub(super) fn named_cast(&mut self) -> Parsed<ExprId> {
        let token = self.next();
        self.expect(w::LESS)?;
        let (is_bool, ty) = (self.peek().word == self.input.words.intern("bool"), self.type_name()?.plain());
        self.expect(w::GREATER)?;
        if self.peek().word != w::OPEN {
            return self.expected("`(`");
        }
        let &[value] = &self.arguments()?[..] else { return self.refuse("a syntax error: a cast has one operand") };
        Ok(match token.word {
            _ if is_bool => self.node(Expr::Cast(value), ty, token.line),
            w::STATIC_CAST => self.builder().truncated(value, ty, token.line),
            _ => self.idiom(Idiom::Reinterpretation(ty), [value; 2], token.line),
        })
    }

    /// Reads the arguments, and then the helper's definition with `$0`, `$1`... standing for them.
    fn helper_call(&mut self, template: &str) -> Parsed<ExprId> {
        let call = self.next();
        let arguments = self.arguments()?;
        if (0..=arguments.len()).any(|index| template.contains(&format!("${index}")) != (index < arguments.len())) {
            return self.refuse(format!("`{}` has the wrong number of arguments", self.text(call.word)));
        }
        // The definitions compute in 64 bits, apart from those that name a part of a variable.
        let is_wide = |&each: &ExprId| self.function.ty(each).int().is_some_and(|int| int.is_wide());
        if !template.contains("&($0)") && template.contains("sizeof") && arguments.iter().any(is_wide) {
            self.obstacle(call.line, format!("`{}` on 128 bits has no model", self.text(call.word)));
        }
        let (mut lexer, mut tokens) = (Lexer::new(Text::Lent(template), call.file), Vec::new());
        while tokens.last().is_none_or(|last: &Token| last.kind != TokenKind::End) {
            let Ok(Lexed::Token(token)) = lexer.next(&mut self.input.words) else { break };
            tokens.push(Token { line: call.line, ..token });
        }
        let outer =
            (std::mem::replace(&mut self.window, tokens), std::mem::take(&mut self.base), std::mem::take(&mut self.at));
        self.waiting += 1;
        let found = self.scoped(|this| {
            for (index, &argument) in arguments.iter().enumerate() {
                let name = this.input.words.intern(&format!("${index}"));
                this.bind(Space::Ordinary, name, Meaning::Argument(argument));
            }
            this.expression()
        });
        self.waiting -= 1;
        (self.window, self.base, self.at) = outer;
        found
    }
}

/// The width of what `CONCAT31` or `SUB41` gives.
fn piece_bits(name: &str) -> u8 {
    let mut sizes = name.bytes().rev().take_while(u8::is_ascii_digit).map(|digit| 8 * (digit - b'0'));
    if name.starts_with("SUB") { sizes.next().unwrap_or(8) } else { sizes.sum() }
}
