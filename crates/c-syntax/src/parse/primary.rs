//! Names, constants and strings, and the calls, members and subscripts after them.

use super::scopes::{Enumerator, Meaning, Space};
use super::state::{Parsed, Parser};
use crate::dialect::Dialect;
use crate::dialect::names::{known_constant, never_returns};
use crate::literals;
use crate::presence::PresenceCondition;
use crate::token::{Token, TokenKind};
use crate::tree::{Expr, ExprId, Global, Stmt, Traits};
use crate::types::{Length, Type};
use crate::words::{Word, is_compilers_function, may_be_macro, w};
use katdiff_base::deeper;
use katdiff_ir::{Int, Operator};
use rustc_hash::FxHashSet;

/// Adjacent strings under more conditions than this are not read once for each combination.
const MOST_STRING_CONDITIONS: usize = 4;

impl Parser<'_> {
    pub(super) fn primary(&mut self, token: Token) -> Parsed<ExprId> {
        let (line, model) = (token.line, self.types.model());
        match token.kind {
            TokenKind::Name if token.word == w::GENERIC => deeper(|| self.generic_selection()),
            TokenKind::Name if token.is_name() => self.named(token),
            TokenKind::String => self.strings(),
            TokenKind::Place if self.text(token.word).starts_with('"') => self.strings(),
            TokenKind::Number | TokenKind::Character | TokenKind::Place => {
                let text = self.input.words.text(token.word);
                let known = if token.kind == TokenKind::Character {
                    literals::character(text, model)
                } else {
                    literals::integer(text, model).or_else(|| literals::float(text))
                };
                // Without a suffix, a constant gets a type that holds it on any target.
                let suffixed = known.filter(|known| known.1 != Type::INT && text.contains(['l', 'L']));
                if let Some(ty) = suffixed.and_then(|known| self.named_type(known.1, None)) {
                    self.tally.count(ty);
                    self.tally.count_conversion(ty);
                }
                let number = match known {
                    Some((value, ty)) => self.node(Expr::Number(value), ty, line),
                    None => self.other_number(token)?,
                };
                self.at += 1;
                Ok(if token.kind == TokenKind::Place {
                    self.node(Expr::Place(number), Type::INT, line)
                } else {
                    number
                })
            }
            _ if token.word == w::OPEN => {
                self.open_parenthesis()?;
                let inside = deeper(|| {
                    if self.peek().word == w::OPEN_BRACE { self.statement_expression() } else { self.expression() }
                });
                self.close_parenthesis(inside)
            }
            TokenKind::Remark => self.refuse(format!("`{}` has no model", self.text(token.word))),
            // Hex-Rays names a global so where a local hides it.
            _ if token.word == w::COLON && self.second().word == w::COLON => {
                self.at += 1;
                self.next();
                let name = self.name()?.word;
                Ok(match self.scopes.global(name) {
                    Some((ty, traits)) => self.global(name, ty, Some(traits)),
                    None => self.unknown_global(name),
                })
            }
            _ => self.expected("an expression"),
        }
    }

    /// A hexadecimal float, a `long double` and the like.
    fn other_number(&mut self, token: Token) -> Parsed<ExprId> {
        let text = self.text(token.word).to_ascii_lowercase();
        if let Some(Ok(whole)) = text.strip_suffix('f').map(str::parse::<f32>)
            && self.input.files.dialect == Dialect::BinaryNinja
        {
            return Ok(self.node(Expr::Number(whole.to_bits().into()), Type::FLOAT, token.line));
        }
        let is_float = text.contains('.') || text.contains(if text.starts_with("0x") { 'p' } else { 'e' });
        if let Some((bits, Type::DOUBLE)) = text.strip_suffix('l').and_then(literals::float)
            && let ty = self.types.long_double()
            && ty.is_float()
        {
            return Ok(self.node(Expr::Number(bits), ty, token.line));
        }
        let ty = match text.chars().last() {
            Some('l') if is_float => self.types.long_double(),
            Some('f') if is_float && text.starts_with("0x") => Type::FLOAT,
            Some('0'..='9') if is_float && text.starts_with("0x") => Type::DOUBLE,
            _ if is_float || text.ends_with("wb") || text.ends_with(['i', 'j']) || text.len() > 18 => {
                self.types.opaque(&format!("typeof({text})"))
            }
            _ => return self.refuse(format!("`{text}` is not a number")),
        };
        Ok(self.symbol(&text, ty, token.line))
    }

    fn statement_expression(&mut self) -> Parsed<ExprId> {
        let (line, body) = (self.peek().line, self.block()?);
        if let Stmt::Only(when, _) = self.function.last_statement(body)
            && self.input.conditions.decide(when, self.when).is_none()
        {
            self.fork_on(when);
        }
        Ok(self.typed(Expr::Block(body), line))
    }

    pub(super) fn string(&mut self, units: &[u32], element: Type, line: u32) -> ExprId {
        let (order, bytes) = (self.types.model().target.byte_order, element.int().map_or(1, Int::bytes) as u8);
        self.function
            .strings
            .push(units.iter().chain([&0]).flat_map(|&unit| order.bytes(unit.into(), bytes)).collect());
        let ty = self.types.array(element, Length::Known(units.len() as u64 + 1));
        self.node(Expr::String(self.function.strings.len() as u32 - 1), ty, line)
    }

    /// Passes adjacent strings of which many depend on the configuration, and returns a text that stands for them.
    fn varied_strings(&mut self) -> Option<String> {
        let (mut end, mut parts) = (self.at, Vec::new());
        while let token = self.token(end)
            && token.kind == TokenKind::String
        {
            parts.push((token.word, self.input.conditions.within(token.when, self.when)));
            end += 1;
        }
        parts.retain(|part| part.1 != PresenceCondition::NEVER);
        let conditions = FxHashSet::from_iter(parts.iter().map(|part| part.1));
        let is_plain = parts.iter().all(|part| self.text(part.0).starts_with('"'));
        (conditions.len() > MOST_STRING_CONDITIONS && is_plain).then_some(())?;
        self.at = end;
        let each = parts
            .iter()
            .map(|&(word, when)| format!("{} /* {:x} */", self.text(word), self.input.conditions.fingerprint(when)));
        Some(each.collect::<Vec<_>>().join(" "))
    }

    /// Adjacent strings. With a macro among them that was not found, they are only known by their text.
    fn strings(&mut self) -> Parsed<ExprId> {
        let (line, mut parts, mut is_known) = (self.peek().line, Vec::new(), true);
        let varied = if self.token(self.at + 1).kind == TokenKind::String { self.varied_strings() } else { None };
        let start = self.at;
        loop {
            let token = self.peek();
            match token.kind {
                TokenKind::String | TokenKind::Place if self.text(token.word).ends_with('"') => parts.push(self.next()),
                _ if self.is_undeclared(token) && self.at == start => (_, is_known) = (self.macro_text(), false),
                _ if self.is_undeclared(token) && self.may_lack_macros() => (_, is_known) = (self.macro_text(), false),
                _ => break,
            }
        }
        let model = self.types.model();
        let element = parts
            .iter()
            .map(|part| literals::element_type(self.text(part.word), model))
            .find(|&each| each != model.char())
            .unwrap_or(model.char());
        let has_place = parts.iter().any(|part| part.kind == TokenKind::Place);
        if !is_known || varied.is_some() || has_place && parts.len() > 1 {
            let (text, ty) =
                (varied.unwrap_or_default() + &self.text_between(start, self.at), self.types.pointer(element));
            return Ok(self.symbol(&text, ty, line));
        }
        let bits = element.int().map_or(8, |int| int.bits);
        let units: Vec<u32> = parts.iter().flat_map(|part| literals::units(self.text(part.word), bits)).collect();
        let string = self.string(&units, element, line);
        if matches!(parts[..], [only] if self.input.quotations.contains(&(only.word, only.file, only.line))) {
            self.function.quotations.push(string);
        }
        Ok(if has_place { self.node(Expr::Place(string), self.function.ty(string), line) } else { string })
    }

    /// One node serves all uses of a global in a function.
    pub(super) fn global(&mut self, name: Word, ty: Type, traits: Option<Traits>) -> ExprId {
        *self.global_nodes.entry((name, ty, traits)).or_insert_with(|| {
            let name = self.input.words.text(name);
            let is_unread_macro = traits.is_none() && self.input.limits.is_macro.is_some_and(|is_macro| is_macro(name));
            self.function.globals.push(Global { name: name.into(), traits, is_unread_macro });
            self.function.add_expr(Expr::Global(self.function.globals.len() as u32 - 1), ty, 0)
        })
    }

    fn named(&mut self, token: Token) -> Parsed<ExprId> {
        let line = token.line;
        let found = match self.find(Space::Ordinary, token.word) {
            Some(Meaning::Local(variable)) => self.typed(Expr::Local(variable), line),
            Some(Meaning::Global(ty, traits)) => self.global(token.word, ty, Some(traits)),
            Some(Meaning::Argument(value)) => value,
            Some(Meaning::Constant(Enumerator { base, value, ty })) => {
                let number = self.node(Expr::Number(value), ty, line);
                match base {
                    Some(base) => {
                        let unknown = self.symbol(&format!("enumerator {base}"), ty, line);
                        self.combined(Operator::Add, unknown, number, line)
                    }
                    None => number,
                }
            }
            Some(Meaning::Parameter(ty)) => {
                self.parameter_uses += 1;
                self.symbol(&format!("parameter {}", self.text(token.word)), ty, line)
            }
            Some(Meaning::Type(_)) if self.calls_homonym() => return self.undeclared(token),
            Some(Meaning::Type(_) | Meaning::Label(_)) => return self.expected("an expression"),
            None => return self.undeclared(token),
        };
        self.at += 1;
        Ok(found)
    }

    fn undeclared(&mut self, token: Token) -> Parsed<ExprId> {
        if self.starts_named_cast() {
            return deeper(|| self.named_cast());
        }
        let next = self.second();
        if next.kind == TokenKind::String
            || self.is_macro_like(token)
                && self.is_undeclared(next)
                && self.is_macro_like(next)
                && next.word != w::CONCAT
                && next.line == token.line
        {
            return self.strings();
        }
        if let Some(found) = self.built_in(token, next.word == w::OPEN)? {
            return Ok(found);
        }
        self.at += 1;
        let name = self.input.words.text(token.word);
        let name = if name == "null" && self.input.files.dialect == Dialect::Reko { "NULL" } else { name };
        if let Some((value, int)) = known_constant(name) {
            let ty = if matches!(name, "NULL" | "nullptr") { self.types.pointer(Type::VOID) } else { Type::of(int) };
            return Ok(self.node(Expr::Number(value), ty, token.line));
        }
        Ok(self.unknown_global(token.word))
    }

    pub(super) fn unknown_global(&mut self, name: Word) -> ExprId {
        let ty = *self.unknown_types.entry(name).or_insert_with(|| self.types.undeclared(self.input.words.text(name)));
        self.global(name, ty, None)
    }

    pub(super) fn postfix(&mut self, mut operand: ExprId) -> Parsed<ExprId> {
        loop {
            let Token { word, line, .. } = self.peek();
            operand = match word {
                w::OPEN => self.call(operand, line)?,
                w::OPEN_SQUARE => {
                    self.open_parenthesis()?;
                    let index = deeper(|| self.expression());
                    self.parenthesis_depth -= 1;
                    let index = index?;
                    self.expect(w::CLOSE_SQUARE)?;
                    self.indexed(operand, index, line)
                }
                w::DOT | w::ARROW => {
                    self.at += 1;
                    let (name, object) =
                        (self.name()?.word, if word == w::ARROW { self.dereferenced(operand, line) } else { operand });
                    self.member(object, name, line)
                }
                w::INCREMENT | w::DECREMENT => {
                    self.at += 1;
                    self.stepped(word, operand, false, line)
                }
                _ => return Ok(operand),
            };
        }
    }

    pub(super) fn indexed(&mut self, first: ExprId, second: ExprId, line: u32) -> ExprId {
        let subscript = self.builder().subscript(first, second);
        self.typed(subscript, line)
    }

    pub(super) fn arguments(&mut self) -> Parsed<Vec<ExprId>> {
        self.open_parenthesis()?;
        let listed = deeper(|| {
            let mut arguments = Vec::new();
            while self.peek().word != w::CLOSE && (arguments.is_empty() || self.eat(w::COMMA)) {
                arguments.push(self.argument()?);
            }
            Ok(arguments)
        });
        self.close_parenthesis(listed)
    }

    /// A macro that was not found may take a type.
    pub(super) fn argument(&mut self) -> Parsed<ExprId> {
        let token = self.peek();
        if token.word == w::OUT && self.input.files.dialect == Dialect::Reko && self.is_undeclared(token) {
            return self.output_argument();
        }
        if token.kind == TokenKind::Name && self.starts_type(self.at) {
            let ty = self.type_name()?;
            return Ok(self.symbol(
                &format!("{} /* {} */", self.types.spelling(ty), self.types.digest(ty)),
                self.types.model().size(),
                token.line,
            ));
        }
        self.operand()
    }

    fn call(&mut self, callee: ExprId, line: u32) -> Parsed<ExprId> {
        let (start, arguments) = (self.at, self.arguments()?);
        let (count, arguments, dialect) =
            (arguments.len(), self.function.add_exprs(&arguments), self.input.files.dialect);
        let call = self.typed(Expr::Call(callee, arguments), line);
        let is_helper = |global: &Global| global.traits.is_none() && never_returns(dialect, &global.name, count);
        if self.function.callee(call).is_some_and(is_helper) {
            self.mark_as_last(call);
        }
        let is_macro = |global: &Global| {
            global.traits.is_none()
                && (may_be_macro(&global.name) || global.is_unread_macro)
                && !is_compilers_function(&global.name)
        };
        if dialect == Dialect::C && self.function.callee(call).is_some_and(is_macro) {
            let text = self.text_in_all_configurations(start, self.at);
            self.function.add_macro_call(call, &text);
        }
        Ok(call)
    }
}
