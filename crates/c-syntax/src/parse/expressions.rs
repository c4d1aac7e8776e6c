//! Operators. An expression has its type from the moment that it is built.

use super::state::{Parsed, Parser};
use crate::presence::PresenceCondition;
use crate::syntax::{assignment_operator, binary_operator};
use crate::token::Token;
use crate::tree::{Expr, ExprId, Idiom, Manner, Part, Stmt, Storage, Unary, Variable};
use crate::types::Type;
use crate::words::{Word, w};
use katdiff_base::deeper;
use katdiff_ir::Operator;

const MAX_PARENTHESES: u32 = 1000;

impl Parser<'_> {
    /// Passes the bracket that is next.
    #[inline]
    pub(super) fn open_parenthesis(&mut self) -> Parsed<()> {
        if self.parenthesis_depth >= MAX_PARENTHESES {
            return self.refuse(format!("parentheses nest deeper than the limit of {MAX_PARENTHESES}"));
        }
        self.parenthesis_depth += 1;
        self.next();
        Ok(())
    }

    #[inline]
    pub(super) fn close_parenthesis<T>(&mut self, inside: Parsed<T>) -> Parsed<T> {
        self.parenthesis_depth -= 1;
        let inside = inside?;
        self.expect(w::CLOSE).map(|()| inside)
    }

    /// One expression for the readings of all configurations, if they have one type.
    fn chosen(&mut self, mut readings: Vec<(PresenceCondition, ExprId)>) -> Option<ExprId> {
        let last = readings.pop()?.1;
        let (ty, line) = (self.value_type(last), self.function.line(Part::Expr(last)));
        let is_alike = |this: &mut Self, id| {
            this.value_type(id) == ty && !this.types.is_array(this.function.ty(id)) && !this.builder().is_null(id)
        };
        (is_alike(self, last) && readings.iter().all(|each| is_alike(self, each.1))).then_some(())?;
        Some(readings.into_iter().rfold(last, |rest, (when, value)| {
            let own = self.input.conditions.within(when, self.when);
            let setting = self.node(Expr::Setting(own), Type::INT, line);
            self.node(Expr::Choose(setting, Some(value), rest), ty, line)
        }))
    }

    /// An assignment expression whose value alone is needed. Its configurations may part and join again inside it.
    #[inline]
    pub(super) fn operand(&mut self) -> Parsed<ExprId> {
        self.varying(Self::assignment, Self::chosen)
    }

    /// An expression of which only the truth is needed.
    pub(super) fn condition(&mut self) -> Parsed<ExprId> {
        self.varying(Self::expression, |this, readings| {
            let truths = readings
                .into_iter()
                .map(|(when, id)| (when, this.node(Expr::Cast(id), Type::BOOL, this.function.line(Part::Expr(id)))));
            let truths = truths.collect();
            this.chosen(truths)
        })
    }

    pub(super) fn expression(&mut self) -> Parsed<ExprId> {
        let mut left = self.assignment()?;
        while self.peek().word == w::COMMA {
            let (line, right) = (self.next().line, self.assignment()?);
            left = self.typed(Expr::Comma(left, right), line);
        }
        Ok(left)
    }

    pub(super) fn assignment(&mut self) -> Parsed<ExprId> {
        let mut target = self.conditional()?;
        // angr's lowest operator.
        while self.peek().word == w::CONCAT {
            let (line, low) = (self.next().line, self.conditional()?);
            target = self.idiom(Idiom::Concatenation, [target, low], line);
        }
        let next = self.peek();
        let (token, manner) = self.after_sign(next).unwrap_or((next, Manner::default()));
        let Some(operator) = assignment_operator(token.word) else { return Ok(target) };
        self.at += 1;
        if manner != Manner::default() {
            self.next();
        }
        let (line, value) = (token.line, deeper(|| self.assignment())?);
        Ok(match operator {
            Some(operator) if manner != Manner::default() => {
                self.idiom(Idiom::Update(operator, manner), [target, value], line)
            }
            Some(operator) if self.types.is_atomic(self.function.ty(target)) => {
                self.atomic_update(&format!("{}=", operator.symbol()), target, Some(value), line)
            }
            Some(operator) if let Some(stride) = self.stride(operator) => {
                self.idiom(Idiom::Update(operator, Manner { stride, ..manner }), [target, value], line)
            }
            _ => self.typed(Expr::Assign(operator, target, value), line),
        })
    }

    /// `++` or `--`.
    pub(super) fn stepped(&mut self, word: Word, operand: ExprId, is_first: bool, line: u32) -> ExprId {
        let (operator, ty) =
            (if word == w::INCREMENT { Operator::Add } else { Operator::Sub }, self.function.ty(operand));
        if self.types.is_atomic(ty) {
            let name = format!("{}{}", if is_first { "" } else { "later " }, self.text(word));
            return self.atomic_update(&name, operand, None, line);
        }
        self.typed(Expr::Step(operator, operand, is_first), line)
    }

    /// It is a call, since it is not a read and then a write.
    fn atomic_update(&mut self, name: &str, target: ExprId, value: Option<ExprId>, line: u32) -> ExprId {
        let ty = self.function.ty(target);
        let (name, pointer) = (
            self.input.words.intern(&format!("atomic {name} of {}", self.types.spelling(ty.plain()))),
            self.types.pointer(ty),
        );
        let (callee, address) =
            (self.unknown_global(name), self.node(Expr::Unary(Unary::Address, target), pointer, line));
        let arguments = self.function.add_exprs(&Vec::from_iter([address].into_iter().chain(value)));
        self.node(Expr::Call(callee, arguments), ty.plain(), line)
    }

    pub(super) fn conditional(&mut self) -> Parsed<ExprId> {
        let cond = self.binary(1)?;
        if self.peek().word != w::QUESTION {
            return Ok(cond);
        }
        let line = self.next().line;
        let then = if self.peek().word == w::COLON { None } else { Some(deeper(|| self.expression())?) };
        self.expect(w::COLON)?;
        let otherwise = deeper(|| self.conditional())?;
        Ok(self.typed(Expr::Choose(cond, then, otherwise), line))
    }

    fn binary(&mut self, least: u8) -> Parsed<ExprId> {
        let mut left = self.cast()?;
        loop {
            let next = self.peek();
            let (token, mut manner) = self.after_sign(next).unwrap_or((next, Manner::default()));
            let Some((precedence, operator)) = binary_operator(token.word) else { return Ok(left) };
            // Ghidra's `^^`. It always has parentheses beside `&&` and `||`.
            let is_logical = token.word == w::CARET && self.second().word == w::CARET;
            if if is_logical { least > 2 } else { precedence < least } {
                return Ok(left);
            }
            self.at += 1;
            if is_logical || manner != Manner::default() {
                self.next();
            } else if operator.is_some() {
                manner = self.manner_after(token);
            }
            let (right, line) = (self.binary(if is_logical { 3 } else { precedence + 1 })?, token.line);
            left = match operator {
                _ if is_logical => self.differing([left, right], line),
                Some(operator) => self.operation(operator, manner, [left, right], line),
                None if token.word == w::AND => self.typed(Expr::And(left, right), line),
                None => self.typed(Expr::Or(left, right), line),
            };
        }
    }

    pub(super) fn combined(&mut self, operator: Operator, left: ExprId, right: ExprId, line: u32) -> ExprId {
        self.typed(Expr::Binary(operator, left, right), line)
    }

    /// Runs the declarations of the lengths in a type name before the expression that has it.
    pub(super) fn after_lengths(&mut self, first: usize, value: ExprId, line: u32) -> ExprId {
        if self.lengths.len() <= first {
            return value;
        }
        let (lengths, ty) = (self.lengths.split_off(first), self.value_type(value));
        let lengths = self.function.add_stmts(&lengths);
        let sequence = self.stmt(Stmt::Sequence(lengths), line);
        let before = self.node(Expr::Block(sequence), Type::VOID, line);
        self.node(Expr::Comma(before, value), ty, line)
    }

    /// `(T)`.
    pub(super) fn parenthesised_type(&mut self) -> Parsed<Type> {
        self.open_parenthesis()?;
        let ty = deeper(|| self.type_name());
        self.close_parenthesis(ty)
    }

    pub(super) fn cast(&mut self) -> Parsed<ExprId> {
        let token = self.peek();
        if token.word != w::OPEN || !self.starts_cast() {
            return self.unary(token);
        }
        let (lengths, ty) = (self.lengths.len(), self.parenthesised_type()?);
        if self.peek().word == w::OPEN_BRACE {
            return self.compound_literal(ty, token.line);
        }
        let operand = deeper(|| self.cast())?;
        let cast = self.node(Expr::Cast(operand), ty.plain(), token.line);
        Ok(self.after_lengths(lengths, cast, token.line))
    }

    fn compound_literal(&mut self, mut ty: Type, line: u32) -> Parsed<ExprId> {
        let value = self.initialiser(&mut ty)?;
        let variable = self.add_variable(Variable { storage: Storage::Automatic, ..Variable::new(String::new(), ty) });
        let literal = self.node(Expr::Literal(variable, value), ty, line);
        self.postfix(literal)
    }

    pub(super) fn dereferenced(&mut self, pointer: ExprId, line: u32) -> ExprId {
        self.typed(Expr::Unary(Unary::Dereference, pointer), line)
    }

    fn unary(&mut self, token: Token) -> Parsed<ExprId> {
        let (word, line) = (self.keyword(token), token.line);
        match word {
            w::SIZEOF | w::ALIGNOF | w::GNU_ALIGNOF => return deeper(|| self.size_or_alignment(word == w::SIZEOF)),
            w::AND => {
                self.next();
                let (label, ty) = (self.name()?.word, self.types.pointer(Type::VOID));
                self.obstacle(line, "a computed goto has no model");
                return Ok(self.symbol(&format!("&&{}", self.text(label)), ty, line));
            }
            w::INCREMENT
            | w::DECREMENT
            | w::AMPERSAND
            | w::STAR
            | w::PLUS
            | w::MINUS
            | w::TILDE
            | w::NOT
            | w::EXTENSION
            | w::REAL
            | w::IMAG => {}
            _ => return self.primary(token).and_then(|primary| self.postfix(primary)),
        }
        self.at += 1;
        if word == w::STAR && self.starts_named_cast() {
            let pointer = deeper(|| self.named_cast())?;
            // Snowman prints `(*p)(x)` without the first parentheses.
            let is_called = self.peek().word == w::OPEN;
            let pointer = if is_called { pointer } else { self.postfix(pointer)? };
            let target = self.dereferenced(pointer, line);
            return self.postfix(target);
        }
        let operand = deeper(|| self.cast())?;
        let operator = match word {
            w::EXTENSION => return Ok(operand),
            w::STAR => return Ok(self.dereferenced(operand, line)),
            w::INCREMENT | w::DECREMENT => return Ok(self.stepped(word, operand, true, line)),
            w::REAL | w::IMAG => return Ok(self.member(operand, word, line)),
            w::AMPERSAND => Unary::Address,
            w::NOT => Unary::Not,
            w::PLUS => Unary::Plus,
            w::MINUS => Unary::Minus,
            _ => Unary::Complement,
        };
        Ok(self.typed(Expr::Unary(operator, operand), line))
    }

    fn is_wide_scalar(&self, ty: Type) -> bool {
        let element = self.types.innermost_element(ty);
        (element.int().is_some() || element.plain() == Type::DOUBLE) && self.types.size(element) == Some(8)
    }

    /// Those without a model, if the expression names an object that has some.
    fn attributes_of_object(&self, id: ExprId) -> Option<String> {
        match self.function[id] {
            Expr::Local(index) => self.function.variables[index as usize].decoration.as_deref().map(String::from),
            Expr::Global(index) => Some(self.function.globals[index as usize].traits?.unexplained?.to_string()),
            _ => None,
        }
    }

    fn size_or_alignment(&mut self, is_size: bool) -> Parsed<ExprId> {
        let (Token { word, line, .. }, lengths) = (self.next(), self.lengths.len());
        let (ty, operand) = if self.peek().word == w::OPEN && self.starts_type(self.at + 1) {
            let ty = self.parenthesised_type()?;
            (
                if self.peek().word == w::OPEN_BRACE {
                    self.compound_literal(ty, line).map(|literal| self.function.ty(literal))?
                } else {
                    ty
                },
                None,
            )
        } else {
            let mark = self.function.obstacles.len();
            let operand = self.cast()?;
            self.function.obstacles.truncate(mark);
            (self.function.ty(operand), Some(operand))
        };
        let value = match self.types.layout(ty) {
            // A member's alignment depends on how its record is packed.
            _ if !is_size && let Some(Expr::Member(_, field)) = operand.map(|operand| self.function[operand]) => {
                let field = &self.types[field];
                self.symbol(
                    &format!("_Alignof({} in {})", field.name, self.types.digest(field.owner)),
                    self.types.model().size(),
                    line,
                )
            }
            // An attribute may give an object another alignment than its type has.
            _ if !is_size && let Some(attributes) = operand.and_then(|operand| self.attributes_of_object(operand)) => {
                let text = format!("_Alignof({} with {attributes})", self.types.digest(ty));
                self.symbol(&text, self.types.model().size(), line)
            }
            // On i386, GNU's `__alignof__` gives what a `double` gets outside a record.
            Some((_, 4)) if word == w::GNU_ALIGNOF && self.is_wide_scalar(ty) => {
                self.node(Expr::Number(8), self.types.model().size(), line)
            }
            Some((size, alignment)) => {
                self.node(Expr::Number(if is_size { size } else { alignment }), self.types.model().size(), line)
            }
            None if is_size => self.node(Expr::Size(ty), self.types.model().size(), line),
            None => self.symbol(&format!("_Alignof({})", self.types.digest(ty)), self.types.model().size(), line),
        };
        // An operand of variable size is evaluated.
        let value = match operand.filter(|_| is_size && self.is_variably_sized(ty)) {
            Some(operand) => self.node(Expr::Comma(operand, value), self.types.model().size(), line),
            None => value,
        };
        Ok(self.after_lengths(lengths, value, line))
    }
}
