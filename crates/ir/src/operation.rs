//! Operations beyond integer arithmetic. Proofs know of most only that equal operands give equal results.

use crate::integer::{Int, Operator};

/// What a conversion takes or gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    Int(Int),
    /// With its bits: 32 or 64.
    Float(u8),
}

/// The operations on integers of 128 bits that are not spelled out in halves. Such an operand is two, low half first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Wide {
    Quotient,
    Remainder,
    /// Each of these two has the bits of the float.
    ToFloat(u8),
    FromFloat(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Meaning {
    /// IEEE arithmetic or comparison on the bits of floats of this width.
    Float(Operator, u8),
    /// From the first to the second, of which at least one is a float.
    Conversion(Scalar, Scalar),
    /// The upper half of the product of two numbers of 64 bits, and whether they are signed.
    High(bool),
    /// One half of the result of an operation on wide integers. A float is the low half.
    Wide {
        operation: Wide,
        signed: bool,
        is_high: bool,
    },
    /// The second of its operands if the first is 1, and else the third.
    Choice,
    /// One of its two operands: C does not fix whether it is read before a call or after.
    Either,
    /// A conversion from or to a type that is not known. It keeps 0 and 1.
    Cast,
    /// A value together with its type, on which what is done with it may depend.
    Typed,
    /// A value of a type without a model, as a function that is not known gets it. Inlining removes this.
    Pass,
    /// The other way round: such a value from the bits that were given. It keeps 0 and 1.
    Receive,
    /// Arithmetic on a type that is not known, and whether its operands may change places.
    Guess(Operator, bool),
    /// The offset of a member. Those with one number belong to one struct, and so do not overlap.
    Offset(Option<u64>),
    /// How a record is laid out, which no value shows.
    Shape,
    /// The size of a type that is not known.
    Size,
    /// Stands for the struct that its operand points to, whose members fault together.
    Whole,
    /// A function that only reads memory.
    Reads,
    Unknown,
}

/// Operations with the same name and meaning are the same, in any program.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Operation {
    pub name: String,
    pub meaning: Meaning,
}

fn float(value: u64, bits: u8) -> f64 {
    if bits == 32 { f32::from_bits(value as u32).into() } else { f64::from_bits(value) }
}

fn float_bits(value: f64, bits: u8) -> u64 {
    if bits == 32 { (value as f32).to_bits().into() } else { value.to_bits() }
}

impl Wide {
    fn exact(self, signed: bool, operands: &[u64]) -> Option<u128> {
        let whole = |at: usize| Some(u128::from(*operands.get(at + 1)?) << 64 | u128::from(operands[at]));
        Some(match (self, signed) {
            (Wide::Quotient, false) => whole(0)?.checked_div(whole(2)?)?,
            (Wide::Remainder, false) => whole(0)?.checked_rem(whole(2)?)?,
            (Wide::Quotient, true) => (whole(0)? as i128).checked_div(whole(2)? as i128)? as u128,
            (Wide::Remainder, true) => (whole(0)? as i128).checked_rem(whole(2)? as i128)? as u128,
            (Wide::ToFloat(32), false) => (whole(0)? as f32).to_bits().into(),
            (Wide::ToFloat(32), true) => (whole(0)? as i128 as f32).to_bits().into(),
            (Wide::ToFloat(_), false) => (whole(0)? as f64).to_bits().into(),
            (Wide::ToFloat(_), true) => (whole(0)? as i128 as f64).to_bits().into(),
            (Wide::FromFloat(bits), _) => {
                let (value, half) = (float(*operands.first()?, bits).trunc(), 2f64.powi(127));
                let (range, number) =
                    if signed { (-half..half, value as i128 as u128) } else { (0.0..2.0 * half, value as u128) };
                range.contains(&value).then_some(number)?
            }
        })
    }
}

impl Meaning {
    pub fn commutes(self) -> bool {
        matches!(
            self,
            Meaning::Either
                | Meaning::High(_)
                | Meaning::Guess(_, true)
                | Meaning::Float(Operator::Add | Operator::Mul | Operator::Equal, _)
        )
    }

    /// The result, if it is certain.
    pub fn exact(self, operands: &[u64]) -> Option<u64> {
        Some(match (self, operands) {
            (Meaning::Float(operator, bits), &[left, right]) => {
                // Rounding twice is exact here: a double has more than twice the digits of a float.
                let (a, b) = (float(left, bits), float(right, bits));
                match operator {
                    Operator::Add => float_bits(a + b, bits),
                    Operator::Sub => float_bits(a - b, bits),
                    Operator::Mul => float_bits(a * b, bits),
                    Operator::Div => float_bits(a / b, bits),
                    Operator::Less => (a < b).into(),
                    Operator::LessEqual => (a <= b).into(),
                    Operator::Equal => (a == b).into(),
                    _ => return None,
                }
            }
            (Meaning::Conversion(Scalar::Int(from), Scalar::Float(32)), &[value]) => {
                (from.number(from.convert(value)) as f32).to_bits().into()
            }
            (Meaning::Conversion(Scalar::Int(from), Scalar::Float(_)), &[value]) => {
                (from.number(from.convert(value)) as f64).to_bits()
            }
            (Meaning::Conversion(Scalar::Float(from), Scalar::Float(to)), &[value]) => {
                float_bits(float(value, from), to)
            }
            (Meaning::Conversion(Scalar::Float(from), Scalar::Int(to)), &[value]) => {
                let whole = Some(float(value, from)).filter(|value| value.is_finite())? as i128;
                Some(to.convert(whole as u64)).filter(|&value| to.number(value) == whole)?
            }
            (Meaning::High(true), &[left, right]) => {
                ((i128::from(left as i64) * i128::from(right as i64)) >> 64) as u64
            }
            (Meaning::High(false), &[left, right]) => ((u128::from(left) * u128::from(right)) >> 64) as u64,
            (Meaning::Wide { operation, signed, is_high }, _) => {
                (operation.exact(signed, operands)? >> if is_high { 64 } else { 0 }) as u64
            }
            (Meaning::Choice, &[cond, then, otherwise]) => [otherwise, then][usize::from(cond != 0)],
            (Meaning::Either, &[first, second]) if first == second => first,
            (Meaning::Cast | Meaning::Receive, &[value @ (0 | 1)]) => value,
            _ => return None,
        })
    }
}

impl Operation {
    /// A likely result where none is certain, taking types that are not known for `long`.
    pub fn guess(&self, operands: &[u64]) -> Option<u64> {
        match (self.meaning, operands) {
            (Meaning::Cast | Meaning::Typed | Meaning::Pass | Meaning::Receive | Meaning::Either, &[value, ..]) => {
                Some(value)
            }
            (Meaning::Guess(operator, _), &[left, right]) => operator.apply(Int::I64, left, right).or(Some(0)),
            (Meaning::Size, _) => Some(8),
            (Meaning::Shape, _) => Some(0),
            (Meaning::Offset(_), _) => Some(
                512 + 8
                    * (self.name.bytes().fold(0u64, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into()))
                        % 443),
            ),
            _ => None,
        }
    }
}
