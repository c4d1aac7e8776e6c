//! The operators that decompilers print beyond C, and those of C to which they give another meaning.

use super::state::{Parsed, Parser};
use crate::dialect::Dialect;
use crate::syntax::{assignment_operator, binary_operator};
use crate::token::{Kind, Token};
use crate::tree::{Expr, ExprId, Part, Unary};
use crate::types::Type;
use crate::words::w;
use katdiff_ir::{Int, Operator};

/// What a decompiler writes beside an operator.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Manner {
    is_signed: Option<bool>,
    /// The width of a product or quotient.
    bits: Option<u8>,
    /// angr's `/m` gives the remainder too.
    has_remainder: bool,
}

impl Parser<'_> {
    /// For the `u` of Binary Ninja's `a u< b`, the operator after it. In C no name follows an operand.
    #[inline]
    pub(super) fn after_sign(&mut self, letter: Token) -> Option<(Token, Manner)> {
        matches!(letter.word, w::LETTER_S | w::LETTER_U).then_some(())?;
        (self.input.files.dialect != Dialect::C || !self.scopes.is_bound(letter.word)).then_some(())?;
        let (operator, manner) =
            (self.second(), Manner { is_signed: Some(letter.word == w::LETTER_S), ..Manner::default() });
        let arithmetic = binary_operator(operator.word).map(|found| found.1).or(assignment_operator(operator.word));
        (!operator.after_space && arithmetic.flatten().is_some()).then_some((operator, manner))
    }

    /// Passes the `u` of Reko's `a <u b`, the `s64` of its `a *s64 b`, or the `m` of angr's `a /m b`.
    #[inline]
    pub(super) fn manner_after(&mut self, operator: Token) -> Manner {
        let token = self.peek();
        if token.after_space || !operator.after_space || !matches!(token.kind, Kind::Name | Kind::Number) {
            return Manner::default();
        }
        let text = self.text(token.word);
        let digits = text.strip_prefix(['s', 'u']).unwrap_or(text);
        let manner = Manner {
            is_signed: (digits.len() < text.len()).then(|| text.starts_with('s')),
            bits: digits.parse().ok().filter(|bits| [8, 16, 32, 64, 128].contains(bits)),
            has_remainder: token.word == w::LETTER_M,
        };
        let is_product = matches!(operator.word, w::STAR | w::SLASH | w::PERCENT);
        if !(digits.is_empty() || is_product && (manner.bits.is_some() || manner.has_remainder)) {
            return Manner::default();
        }
        // With `u` for a name, `a <u (b)` and `a <u -b` are C.
        let (next, at) = self.look(self.at + 1);
        let is_own =
            matches!(self.input.files.dialect, Dialect::Reko | Dialect::Angr) && !self.scopes.is_bound(token.word);
        let is_prefix =
            matches!(next.word, w::MINUS | w::STAR | w::AMPERSAND) && self.input.files.dialect == Dialect::Reko;
        let is_operand = next.is_name()
            || matches!(next.kind, Kind::Number | Kind::Character)
            || matches!(next.word, w::TILDE | w::NOT)
            || is_own && (next.word == w::OPEN || is_prefix && !self.look(at + 1).0.after_space);
        if !(is_operand && next.after_space) {
            return Manner::default();
        }
        self.at += 1;
        manner
    }

    /// A binary operation as the file's dialect means it.
    #[inline]
    pub(super) fn operation(&mut self, operator: Operator, manner: Manner, operands: [ExprId; 2], line: u32) -> ExprId {
        let [mut left, mut right] = operands;
        if manner != Manner::default() {
            return self.in_manner(operator, manner, operands, line);
        }
        if operator.compares() && !self.pieces.is_empty() {
            (left, right) =
                (self.signed_if_needed(left, operator, right), self.signed_if_needed(right, operator, left));
        }
        if self.has_doubtful_step(operator, operands) {
            let ty = self.value_type(left);
            return self.opaque(&format!("{} in bytes or elements", operator.symbol()), &operands, ty, line);
        }
        self.combined(operator, left, right, line)
    }

    /// Binary Ninja counts bytes in `p + n`, and Snowman may for a `void **`. Text that was edited since may not.
    pub(super) fn has_doubtful_step(&self, operator: Operator, [left, right]: [ExprId; 2]) -> bool {
        let dialect = self.input.files.dialect;
        matches!(dialect, Dialect::BinaryNinja | Dialect::Snowman)
            && matches!(operator, Operator::Add | Operator::Sub)
            && self.function.ty(right).int().is_some()
            && self.types.target(self.function.ty(left)).is_some_and(|target| match dialect {
                Dialect::Snowman => self.types.target(target) == Some(Type::VOID),
                _ => self.types.size(target) != Some(1),
            })
    }

    /// Ghidra gives a piece such as `SUB41(v, 0)` whichever sign its use needs, with no cast. It is read as unsigned,
    /// unless that would make the comparison pointless.
    fn signed_if_needed(&mut self, piece: ExprId, operator: Operator, other: ExprId) -> ExprId {
        let lowest_unsigned = i128::from(!matches!(operator, Operator::Equal | Operator::NotEqual));
        match self.pieces.get(&piece).and_then(|&bits| Some((bits, self.function.constant(other, &self.types)?))) {
            Some((bits, (value, ty))) if ty.signed && ty.number(value) < lowest_unsigned => {
                self.converted(piece, Int::signed(bits), self.function.line(Part::Expr(piece)))
            }
            _ => piece,
        }
    }

    fn in_manner(&mut self, operator: Operator, manner: Manner, operands: [ExprId; 2], line: u32) -> ExprId {
        let is_shift = matches!(operator, Operator::Shl | Operator::Shr);
        let (types, own) = (operands.map(|each| self.function.ty(each)), operands.map(|each| self.machine_type(each)));
        let widest = own[..if is_shift { 1 } else { 2 }].iter().flatten().max_by_key(|int| int.bits).copied();
        let has_model = !manner.has_remainder
            && manner.bits != Some(128)
            && types.iter().all(|&ty| ty.int().is_some() || self.types.is_pointer(ty));
        let Some(widest) = widest.or(types[0].int()).filter(|_| has_model) else {
            let name = format!("{} {:?}", operator.symbol(), (manner.is_signed, manner.bits, manner.has_remainder));
            let ty = if operator.compares() { Type::INT } else { self.types.derived(&name, &types) };
            return self.opaque(&name, &operands, ty, line);
        };
        let signed = manner.is_signed.unwrap_or(widest.signed);
        let (working, mut operands) = (Int { bits: widest.bits.max(manner.bits.unwrap_or(0)), signed }, operands);
        for (operand, own) in operands.iter_mut().zip(own).take(if is_shift { 1 } else { 2 }) {
            let narrow = self.converted(*operand, Int { bits: own.unwrap_or(widest).bits, signed }, line);
            *operand = self.converted(narrow, working, line);
        }
        let result = self.combined(operator, operands[0], operands[1], line);
        if operator.compares() {
            result
        } else {
            self.converted(result, Int { bits: manner.bits.unwrap_or(working.bits), signed }, line)
        }
    }

    /// `a u>>= b` and the like, as `a = a u>> b`.
    pub(super) fn updated(&mut self, operator: Operator, manner: Manner, operands: [ExprId; 2], line: u32) -> ExprId {
        if self.has_effect(operands[0]) {
            self.obstacle(line, "a decompiler's assignment to a place with an effect has no model");
            return self.node(
                Expr::Assign(Some(operator), operands[0], operands[1]),
                self.function.ty(operands[0]),
                line,
            );
        }
        let value = self.operation(operator, manner, operands, line);
        self.node(Expr::Assign(None, operands[0], value), self.function.ty(operands[0]).plain(), line)
    }

    /// Ghidra's `a ^^ b`.
    pub(super) fn differing(&mut self, operands: [ExprId; 2], line: u32) -> ExprId {
        let [left, right] = operands.map(|each| self.node(Expr::Unary(Unary::Not, each), Type::INT, line));
        self.combined(Operator::NotEqual, left, right, line)
    }

    /// Reko's `out v` in a call gives the variable itself.
    pub(super) fn output_argument(&mut self) -> Parsed<ExprId> {
        let (line, place) = (self.next().line, self.cast()?);
        let ty = self.types.pointer(self.function.ty(place));
        Ok(self.node(Expr::Unary(Unary::Address, place), ty, line))
    }
}
