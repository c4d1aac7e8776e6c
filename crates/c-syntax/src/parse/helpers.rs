//! The helpers and casts that decompilers print.

use super::scopes::{Meaning, Space};
use super::state::{Parsed, Parser};
use crate::dialect::Dialect;
use crate::dialect::helpers::{helper, unmodelled};
use crate::lex::{Lexed, Lexer, Text};
use crate::token::{Kind, Token};
use crate::tree::{Expr, ExprId, Unary};
use crate::types::Type;
use crate::words::w;
use katdiff_base::deeper;
use katdiff_ir::{Int, Operator};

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
            let value = deeper(|| self.retyped(name == "SLICE", line));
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
                arguments.iter().rev().skip(1).fold(last, |low, &high| self.concatenated(high, low, line))
            }
            (None, &[high, low]) => self.paired(high, low, line),
            _ => return self.refuse(format!("`{name}` has the wrong number of arguments")),
        }))
    }

    pub(super) fn converted(&mut self, value: ExprId, int: Int, line: u32) -> ExprId {
        self.node(Expr::Cast(value), Type::of(int), line)
    }

    /// The integer type that a value has in the machine. C's promotions hide it in a constant and in a sum.
    pub(super) fn machine_type(&self, value: ExprId) -> Option<Int> {
        let ty = self.function.ty(value);
        let int = ty.int().or(self.types.is_pointer(ty).then_some(Int::U64)).filter(|int| int.bits >= 8)?;
        deeper(|| match self.function[value] {
            Expr::Number(_) => None,
            Expr::Binary(operator, ..) if operator.compares() => None,
            Expr::Binary(Operator::Shl | Operator::Shr, operand, _)
            | Expr::Unary(Unary::Minus | Unary::Complement, operand) => self.machine_type(operand),
            Expr::Binary(_, left, right) if ty.int().is_some() => {
                let bits = [left, right].into_iter().filter_map(|each| Some(self.machine_type(each)?.bits)).max()?;
                Some(Int { bits, ..int })
            }
            _ => Some(int),
        })
    }

    /// `high` before the bits of `low`, as a value of type `whole`.
    fn joined(&mut self, [high, low]: [ExprId; 2], shape: Option<(u8, Int)>, line: u32) -> ExprId {
        let are_integers = [high, low].iter().all(|&each| self.function.ty(each).int().is_some());
        let Some((low_bits, whole)) = shape.filter(|shape| shape.1.bits <= 64 && are_integers) else {
            let ty = self.types.derived("CONCAT", &[self.function.ty(high), self.function.ty(low)]);
            return self.opaque("CONCAT", &[high, low], ty, line);
        };
        let (high, low) = (self.converted(high, Int::U64, line), self.converted(low, Int::unsigned(low_bits), line));
        let distance = self.function.add_number(low_bits.into(), line);
        let high = self.combined(Operator::Shl, high, distance, line);
        let both = self.combined(Operator::BitOr, high, low, line);
        self.converted(both, whole, line)
    }

    /// angr's `a CONCAT b` and Reko's `SEQ(a, b)`, whose parts have any widths.
    pub(super) fn concatenated(&mut self, high: ExprId, low: ExprId, line: u32) -> ExprId {
        let high_bits = self.machine_type(high).map(|int| int.bits);
        let shape = self.machine_type(low).and_then(|low| {
            let high_bits = high_bits.or((self.constant(high) == Some(0)).then_some(low.bits))?;
            Some((low.bits, Int::unsigned(low.bits + high_bits)))
        });
        self.joined([high, low], shape, line)
    }

    /// `COMBINE(a, b)` and `__PAIR__(a, b)`, whose halves are equally wide. The high one has the sign.
    fn paired(&mut self, high: ExprId, low: ExprId, line: u32) -> ExprId {
        let half = self.machine_type(high).or(self.machine_type(low).map(|low| Int::unsigned(low.bits)));
        self.joined([high, low], half.map(|half| (half.bits, Int { bits: 2 * half.bits, ..half })), line)
    }

    /// The operands of Reko's `SLICE(v, word16, 8)` or `CONVERT(v, int16, int32)`.
    fn retyped(&mut self, is_slice: bool, line: u32) -> Parsed<ExprId> {
        let value = self.assignment()?;
        self.expect(w::COMMA)?;
        let ty = self.type_name()?;
        self.expect(w::COMMA)?;
        if !is_slice {
            let (source, target) = (self.reinterpreted(value, ty, line), self.type_name()?);
            return Ok(self.node(Expr::Cast(source), target, line));
        }
        let (offset, own) = (self.assignment()?, self.function.ty(value));
        if !(ty.int().is_some() && own.int().is_some()) {
            return Ok(self.opaque("SLICE", &[value, offset], ty, line));
        }
        let shifted = self.combined(Operator::Shr, value, offset, line);
        Ok(self.reinterpreted(shifted, ty, line))
    }

    /// The low bits of a value as another type.
    fn reinterpreted(&mut self, value: ExprId, ty: Type, line: u32) -> ExprId {
        let own = self.function.ty(value).plain();
        if own != ty && (own.is_float() || ty.is_float()) {
            return self.opaque("reinterpret_cast", &[value], ty, line);
        }
        self.truncated(value, ty, line)
    }

    /// A type of one bit takes the lowest, where `_Bool` would test them all.
    fn truncated(&mut self, mut value: ExprId, ty: Type, line: u32) -> ExprId {
        if ty == Type::BOOL {
            let one = self.function.add_number(1, line);
            value = self.combined(Operator::BitAnd, value, one, line);
        }
        self.node(Expr::Cast(value), ty, line)
    }

    pub(super) fn starts_named_cast(&mut self) -> bool {
        let token = self.peek();
        matches!(token.word, w::STATIC_CAST | w::REINTERPRET_CAST)
            && self.is_undeclared(token)
            && self.second().word == w::LESS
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
            w::STATIC_CAST => self.truncated(value, ty, token.line),
            _ => self.reinterpreted(value, ty, token.line),
        })
    }

    /// Reads the arguments, and then the helper's definition with `$0`, `$1`... standing for them.
    fn helper_call(&mut self, template: &str) -> Parsed<ExprId> {
        let call = self.next();
        let arguments = self.arguments()?;
        if (0..=arguments.len()).any(|index| template.contains(&format!("${index}")) != (index < arguments.len())) {
            return self.refuse(format!("`{}` has the wrong number of arguments", self.text(call.word)));
        }
        let (mut lexer, mut tokens) = (Lexer::new(Text::Lent(template), call.file), Vec::new());
        while tokens.last().is_none_or(|last: &Token| last.kind != Kind::End) {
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
