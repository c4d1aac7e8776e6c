//! The few laws of floats that hold for all values, and that compilers use even when they do not optimise.

use super::rewriter::Rewriter;
use crate::ids::Expr;
use crate::terms::Op;
use katdiff_ir::{Int, Meaning, Operation, Operator, Scalar};

const WIDENING: Meaning = Meaning::Conversion(Scalar::Float(32), Scalar::Float(64));
const NARROWING: Meaning = Meaning::Conversion(Scalar::Float(64), Scalar::Float(32));

fn number(bits: u64, width: u8) -> f64 {
    if width == 32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
}

impl Rewriter {
    fn meaning(&self, value: Expr) -> Option<Meaning> {
        if let Op::Apply(id) = self.op(value) { Some(self.operations[id].meaning) } else { None }
    }

    /// Their meanings say all, so they have no names.
    fn on_floats(&mut self, meaning: Meaning, width: u8, operands: &[Expr]) -> Expr {
        let operation = self.operation(&Operation { name: String::new(), meaning });
        self.apply(operation, width, operands)
    }

    /// The `float` that a `double` certainly equals.
    fn as_single(&mut self, value: Expr) -> Option<Expr> {
        let operands = self.operands(value);
        match (self.known(value), self.meaning(value)) {
            (Some(bits), _) => {
                let single = f64::from_bits(bits) as f32;
                (f64::from(single).to_bits() == bits).then(|| self.constant(single.to_bits().into(), 32))
            }
            (_, Some(WIDENING)) => Some(operands[0]),
            (_, Some(Meaning::Conversion(from @ Scalar::Int(_), _))) if self.is_extended_from(operands[0], 24) => {
                Some(self.on_floats(Meaning::Conversion(from, Scalar::Float(32)), 32, &operands))
            }
            _ => None,
        }
    }

    fn is_extended_from(&self, value: Expr, most: u8) -> bool {
        matches!(self.op(value), Op::Extend(_)) && self.width(self.operand(value, 0)) <= most
    }

    /// Another form of an operation on floats, if it has one.
    pub(super) fn float_law(&mut self, meaning: Meaning, width: u8, operands: &[Expr]) -> Option<Expr> {
        match (meaning, operands) {
            (Meaning::Conversion(..), &[only]) if let Some((cond, arms)) = self.constant_ite(only) => {
                let [then, otherwise] =
                    [meaning.exact(&arms[..1])?, meaning.exact(&arms[1..])?].map(|arm| self.constant(arm, width));
                Some(self.ite(cond, then, otherwise))
            }
            (Meaning::Conversion(Scalar::Int(Int::U64), to), &[only]) if self.op(only) == Op::Extend(false) => {
                Some(self.on_floats(Meaning::Conversion(Scalar::Int(Int::I64), to), width, operands))
            }
            (NARROWING, &[only]) => match (self.meaning(only)?, &self.operands(only)[..]) {
                (WIDENING, &[single]) => Some(single),
                // A double has more than twice the digits, so rounding twice gives the same.
                (Meaning::Float(operator, _), &[left, right]) => {
                    let singles = [self.as_single(left)?, self.as_single(right)?];
                    Some(self.on_floats(Meaning::Float(operator, 32), 32, &singles))
                }
                (Meaning::Conversion(from @ Scalar::Int(Int::I64), _), &[integer])
                    if self.is_extended_from(integer, 32) =>
                {
                    Some(self.on_floats(Meaning::Conversion(from, Scalar::Float(32)), 32, &[integer]))
                }
                _ => None,
            },
            (Meaning::Conversion(Scalar::Float(64), to @ Scalar::Int(_)), &[only])
                if self.meaning(only) == Some(WIDENING) =>
            {
                Some(self.on_floats(Meaning::Conversion(Scalar::Float(32), to), width, &self.operands(only)))
            }
            (Meaning::Float(operator, 64), &[left, right])
                if operator.compares()
                    && let (Some(left), Some(right)) = (self.as_single(left), self.as_single(right)) =>
            {
                Some(self.on_floats(Meaning::Float(operator, 32), width, &[left, right]))
            }
            (Meaning::Float(operator, bits), &[left, right]) => {
                let (other, constant) = match (self.known(left), self.known(right)) {
                    (_, Some(constant)) => (left, constant),
                    (Some(constant), _) if meaning.commutes() => (right, constant),
                    _ => return None,
                };
                let (sign, value) = (1 << (bits - 1), number(constant, bits));
                match operator {
                    Operator::Add if constant == sign => Some(other),
                    Operator::Mul | Operator::Div if value == 1.0 => Some(other),
                    Operator::Mul if value == 2.0 => {
                        Some(self.on_floats(Meaning::Float(Operator::Add, bits), width, &[other, other]))
                    }
                    Operator::Sub => {
                        let negated = self.constant(constant ^ sign, width);
                        Some(self.on_floats(Meaning::Float(Operator::Add, bits), width, &[other, negated]))
                    }
                    Operator::Div if value.to_bits() << 12 == 0 && (1e-30..1e30).contains(&value.abs()) => {
                        let inverse = self.constant(
                            if bits == 32 { ((1.0 / value) as f32).to_bits().into() } else { (1.0 / value).to_bits() },
                            width,
                        );
                        Some(self.on_floats(Meaning::Float(Operator::Mul, bits), width, &[other, inverse]))
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }
}
