//! What looks like a name or a call but is part of the language.

use super::scopes::{Meaning, Space};
use super::state::{Parsed, Parser};
use crate::token::Token;
use crate::tree::{Expr, ExprId, Part, Unary};
use crate::types::Type;
use crate::words::w;
use katdiff_base::deeper;
use katdiff_ir::{Int, Operator};

/// The result of a built-in function that only computes.
fn pure_result(name: &str) -> Option<Type> {
    let counts = [
        "clz",
        "ctz",
        "popcount",
        "parity",
        "ffs",
        "clrsb",
        "isnan",
        "isinf",
        "isfinite",
        "isnormal",
        "signbit",
        "isless",
        "isgreater",
        "isunordered",
        "fpclassify",
    ];
    Some(match name {
        _ if counts.iter().any(|start| name.starts_with(start)) => Type::INT,
        "bswap16" | "bswap32" | "bswap64" => Type::of(Int::unsigned(name[5..].parse().ok()?)),
        "inff" | "nanf" | "huge_valf" | "fabsf" => Type::FLOAT,
        "inf" | "nan" | "huge_val" | "fabs" => Type::DOUBLE,
        _ => return None,
    })
}

impl Parser<'_> {
    /// Reads the undeclared name that is next, with its operands, if it is one of these.
    pub(super) fn built_in(&mut self, token: Token, is_called: bool) -> Parsed<Option<ExprId>> {
        let (line, name) = (token.line, self.input.words.text(token.word));
        if matches!(name, "__func__" | "__FUNCTION__" | "__PRETTY_FUNCTION__") {
            self.at += 1;
            let units: Vec<u32> = self.function.name.bytes().map(u32::from).collect();
            return Ok(Some(self.string(&units, self.types.model().char().constant(), line)));
        }
        if !is_called {
            return Ok(None);
        }
        let Some(name) = name
            .strip_prefix("__builtin_")
            .or(matches!(name, "offsetof" | "va_arg").then_some(name))
            .map(str::to_owned)
        else {
            return self.helper_use(token);
        };
        let found = match name.as_str() {
            "offsetof" | "va_arg" | "types_compatible_p" => {
                self.at += 1;
                self.open_parenthesis()?;
                let found = deeper(|| self.with_type_operand(&name, token));
                self.close_parenthesis(found)?
            }
            "expect" | "expect_with_probability" | "choose_expr" | "constant_p" => {
                self.at += 1;
                match (name.as_str(), &self.arguments()?[..]) {
                    ("choose_expr", &[cond, first, second]) => match self.constant(cond) {
                        Some(holds) => {
                            if holds != 0 {
                                first
                            } else {
                                second
                            }
                        }
                        None => return self.refuse("the choice of `__builtin_choose_expr` is not known"),
                    },
                    ("constant_p", &[operand]) if self.constant(operand).is_some() => self.function.add_number(1, line),
                    // The answer depends on what the optimiser knows of the value.
                    ("constant_p", &[operand]) if self.only_computes(operand) => {
                        self.opaque("__builtin_constant_p", &[operand], Type::INT, line)
                    }
                    ("constant_p", &[operand]) => {
                        self.symbol(&format!("__builtin_constant_p({})", self.digest(operand)), Type::INT, line)
                    }
                    (_, &[value, hint, ..]) if self.constant(hint).is_some() => {
                        self.node(Expr::Cast(value), self.types.model().long(true), line)
                    }
                    (_, &[value, hint, ..]) => {
                        self.opaque("__builtin_expect", &[value, hint], self.types.model().long(true), line)
                    }
                    _ => return self.refuse(format!("`__builtin_{name}` lacks an operand")),
                }
            }
            _ if let Some(ty) = pure_result(&name) => {
                self.at += 1;
                let operands = self.arguments()?;
                // `__builtin_clzg` and its like take their operand without promoting it.
                let own =
                    operands.first().filter(|_| name.ends_with('g')).map(|&first| self.function.ty(first).plain());
                let own = own.map_or(String::new(), |ty| format!(" of {}", self.types.spelling(ty)));
                self.opaque(&format!("__builtin_{name}{own}"), &operands, ty, line)
            }
            // These do not evaluate their operands, as a call would.
            "object_size" | "dynamic_object_size" | "classify_type" | "has_attribute" | "assume" => {
                let callee = self.next().word;
                let (callee, operands) = (self.unknown_global(callee), self.arguments()?);
                if operands.iter().any(|&operand| self.function.has_effect(operand)) {
                    self.obstacle(line, format!("an effect in an operand of `__builtin_{name}` has no model"));
                }
                let operands = self.function.add_exprs(&operands);
                self.typed(Expr::Call(callee, operands), line)
            }
            // Most others are functions of the library under another name.
            _ => {
                let Some(word) = self.input.words.find(&name) else { return Ok(None) };
                let Some(Meaning::Global(ty, traits)) = self
                    .find(Space::Ordinary, word)
                    .filter(|meaning| matches!(meaning, Meaning::Global(_, traits) if traits.is_system))
                else {
                    return Ok(None);
                };
                self.at += 1;
                self.global(word, ty, Some(traits))
            }
        };
        Ok(Some(found))
    }

    /// Whether evaluating an expression has no effect and cannot fault.
    fn only_computes(&self, root: ExprId) -> bool {
        self.function.exprs_in(Part::Expr(root)).all(|id| match self.function[id] {
            Expr::Local(_) => !self.function.ty(id).is_volatile(),
            Expr::Unary(operator, _) => operator != Unary::Dereference,
            Expr::Binary(operator, ..) => !matches!(operator, Operator::Div | Operator::Rem),
            other => matches!(other, Expr::Number(_) | Expr::Cast(_) | Expr::And(..) | Expr::Or(..) | Expr::Choose(..)),
        })
    }

    fn with_type_operand(&mut self, name: &str, token: Token) -> Parsed<ExprId> {
        let line = token.line;
        if name == "va_arg" {
            let list = self.assignment()?;
            self.expect(w::COMMA)?;
            let ty = self.type_name()?.plain();
            let kind = if self.types.is_pointer(ty) { "pointer".into() } else { self.types.digest(ty).to_string() };
            let (callee, kind) =
                (self.input.words.intern("__builtin_va_arg"), self.symbol(&kind, self.types.model().size(), line));
            let (callee, arguments) = (self.global(callee, Type::VOID, None), self.function.add_exprs(&[list, kind]));
            return Ok(self.node(Expr::Call(callee, arguments), ty, line));
        }
        let ty = self.type_name()?;
        self.expect(w::COMMA)?;
        if name == "types_compatible_p" {
            let other = self.type_name()?;
            return Ok(match self.types.are_compatible(ty.plain(), other.plain()) {
                Some(holds) => self.function.add_number(holds.into(), line),
                None => self.symbol(
                    &format!("compatible({}, {})", self.types.spelling(ty), self.types.spelling(other)),
                    Type::INT,
                    line,
                ),
            });
        }
        let pointer = self.types.pointer(ty);
        let null = self.node(Expr::Number(0), pointer, line);
        let (object, first) = (self.dereferenced(null, line), self.name()?.word);
        let member = self.member(object, first, line);
        let member = self.postfix(member)?;
        let address = self.node(Expr::Unary(Unary::Address, member), pointer, line);
        Ok(self.node(Expr::Cast(address), self.types.model().size(), line))
    }

    pub(super) fn generic_selection(&mut self) -> Parsed<ExprId> {
        let line = self.next().line;
        if self.peek().word != w::OPEN {
            return self.expected("`(`");
        }
        self.open_parenthesis()?;
        let found = self.associations(line);
        self.close_parenthesis(found)
    }

    fn associations(&mut self, line: u32) -> Parsed<ExprId> {
        let ty = if self.starts_type(self.at) {
            self.type_name()?
        } else {
            self.assignment().map(|control| self.value_type(control))?
        };
        let (mut chosen, mut default, mut is_known) = (None, None, true);
        while self.eat(w::COMMA) {
            let matches = if self.eat(w::DEFAULT) {
                None
            } else {
                // An enumeration is held as its integer type, so two of them cannot be told apart.
                let is_enum = self.peek().word == w::ENUM;
                Some(
                    self.type_name()
                        .map(|each| self.types.are_compatible(ty, each).filter(|&holds| !(holds && is_enum)))?,
                )
            };
            self.expect(w::COLON)?;
            let value = self.assignment()?;
            match matches {
                None => default = Some(value),
                Some(Some(true)) => chosen = chosen.or(Some(value)),
                Some(known) => is_known &= known.is_some(),
            }
        }
        if chosen.is_none() && !(is_known && default.is_some()) {
            self.obstacle(line, format!("what `_Generic` selects for `{}` is not known", self.types.spelling(ty)));
        }
        Ok(chosen.or(default).unwrap_or_else(|| self.function.add_number(0, line)))
    }
}
