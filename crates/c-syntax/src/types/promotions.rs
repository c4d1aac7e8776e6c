//! C's conversions of integer operands.

use katdiff_ir::{Int, Operator};

/// What C says of an integer type.
pub trait CInteger {
    /// The integer promotions.
    fn promoted(self) -> Int;
    /// The usual arithmetic conversions.
    fn common(self, other: Int) -> Int;
    /// The narrowest standard type that holds this one.
    fn spelling(self) -> &'static str;
}

impl CInteger for Int {
    #[inline]
    fn promoted(self) -> Int {
        match self.bits {
            ..32 => Int::I32,
            32 | 65.. => self,
            _ => Int { bits: 64, ..self },
        }
    }

    #[inline]
    fn common(self, other: Int) -> Int {
        let (left, right) = (self.promoted(), other.promoted());
        match left.bits.cmp(&right.bits) {
            std::cmp::Ordering::Less => right,
            std::cmp::Ordering::Greater => left,
            std::cmp::Ordering::Equal => Int { bits: left.bits, signed: left.signed && right.signed },
        }
    }

    fn spelling(self) -> &'static str {
        let names = match self.bits {
            1 => return "_Bool",
            0 | 2..=8 => ["unsigned char", "signed char"],
            9..=16 => ["unsigned short", "short"],
            17..=32 => ["unsigned int", "int"],
            33..=64 => ["unsigned long long", "long long"],
            _ => ["unsigned __int128", "__int128"],
        };
        names[usize::from(self.signed)]
    }
}

/// The types that the operands of an operator are converted to, and the type of its result.
#[inline]
pub fn operand_types(operator: Operator, left: Int, right: Int) -> ([Int; 2], Int) {
    let common = left.common(right);
    match operator {
        Operator::Shl | Operator::Shr => ([left.promoted(), right.promoted()], left.promoted()),
        _ if operator.compares() => ([common; 2], Int::I32),
        _ => ([common; 2], common),
    }
}
