//! The operators that decompilers print beyond C, and those of C to which they give another meaning.

use super::state::{Parsed, Parser};
use crate::dialect::Dialect;
use crate::syntax::{assignment_operator, binary_operator};
use crate::token::{Token, TokenKind};
use crate::tree::{Expr, ExprId, Idiom, Manner, Part, Stride, Unary};
use crate::words::w;
use katdiff_ir::{Int, Operator};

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
        if token.after_space || !operator.after_space || !matches!(token.kind, TokenKind::Name | TokenKind::Number) {
            return Manner::default();
        }
        let text = self.text(token.word);
        let digits = text.strip_prefix(['s', 'u']).unwrap_or(text);
        let manner = Manner {
            is_signed: (digits.len() < text.len()).then(|| text.starts_with('s')),
            bits: digits.parse().ok().filter(|bits| [8, 16, 32, 64, 128].contains(bits)),
            has_remainder: token.word == w::LETTER_M,
            stride: Stride::Elements,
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
            || matches!(next.kind, TokenKind::Number | TokenKind::Character)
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
            return self.idiom(Idiom::Operation(operator, manner), operands, line);
        }
        if operator.compares() && !self.pieces.is_empty() {
            (left, right) =
                (self.signed_if_needed(left, operator, right), self.signed_if_needed(right, operator, left));
        }
        match self.stride(operator) {
            Some(stride) => self.idiom(Idiom::Operation(operator, Manner { stride, ..manner }), operands, line),
            None => self.combined(operator, left, right, line),
        }
    }

    /// For a sum or difference in a dialect that may count bytes, on which pointers it does.
    #[inline]
    pub(super) fn stride(&self, operator: Operator) -> Option<Stride> {
        matches!(operator, Operator::Add | Operator::Sub).then_some(())?;
        match self.input.files.dialect {
            Dialect::BinaryNinja => Some(Stride::MaybeBytes),
            Dialect::Snowman => Some(Stride::MaybeBytesOfPointers),
            _ => None,
        }
    }

    /// Ghidra gives a piece such as `SUB41(v, 0)` whichever sign its use needs, with no cast. It is read as unsigned,
    /// unless that would make the comparison pointless.
    fn signed_if_needed(&mut self, piece: ExprId, operator: Operator, other: ExprId) -> ExprId {
        let lowest_unsigned = i128::from(!matches!(operator, Operator::Equal | Operator::NotEqual));
        match self.pieces.get(&piece).and_then(|&bits| Some((bits, self.function.constant(other, &self.types)?))) {
            Some((bits, (value, ty))) if ty.signed && ty.number(value) < lowest_unsigned => {
                let line = self.function.line(Part::Expr(piece));
                self.builder().converted(piece, Int::signed(bits), line)
            }
            _ => piece,
        }
    }

    /// Ghidra's `a ^^ b`.
    pub(super) fn differing(&mut self, operands: [ExprId; 2], line: u32) -> ExprId {
        let [left, right] = operands.map(|each| self.typed(Expr::Unary(Unary::Not, each), line));
        self.combined(Operator::NotEqual, left, right, line)
    }

    /// Reko's `out v` in a call gives the variable itself.
    pub(super) fn output_argument(&mut self) -> Parsed<ExprId> {
        let (line, place) = (self.next().line, self.cast()?);
        Ok(self.typed(Expr::Unary(Unary::Address, place), line))
    }
}
