//! Terms of a fixed width without a sign, as registers hold them.

use katdiff_ir::code::{Code, Term, TermId};
use katdiff_ir::{Int, Meaning, Operation, Operator, Scalar};
use std::cell::RefCell;
use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Not, Sub};

/// It reads its variables when the instruction that has it runs, and not when it is made.
#[derive(Clone, Copy)]
pub(crate) struct Value<'e> {
    code: &'e RefCell<Code>,
    pub term: TermId,
    /// 1 for a truth value.
    pub width: u8,
}

macro_rules! operator {
    ($($name:ident $method:ident),*) => {$(
        impl<'e> $name for Value<'e> {
            type Output = Value<'e>;
            fn $method(self, other: Value<'e>) -> Value<'e> {
                self.operate(Operator::$name, false, other).cut(self.width)
            }
        }

        impl<'e> $name<u64> for Value<'e> {
            type Output = Value<'e>;
            fn $method(self, number: u64) -> Value<'e> {
                self.$method(self.like(number))
            }
        }
    )*};
}

operator!(Add add, Sub sub, Mul mul, BitAnd bitand, BitOr bitor, BitXor bitxor);

impl Not for Value<'_> {
    type Output = Self;
    fn not(self) -> Self {
        if self.width == 1 { self.is_zero() } else { self ^ u64::MAX }
    }
}

impl<'e> Value<'e> {
    pub fn new(code: &'e RefCell<Code>, make: impl FnOnce(&mut Code) -> TermId) -> Self {
        let term = make(&mut code.borrow_mut());
        Value { code, term, width: code.borrow().term(term).1.bits }
    }

    pub fn known(self) -> Option<u64> {
        if let Term::Constant(number) = self.code.borrow().term(self.term).0 { Some(number) } else { None }
    }

    /// A number of the same width.
    pub fn like(self, number: u64) -> Self {
        Value::new(self.code, |code| code.constant(number, Int::unsigned(self.width)))
    }

    fn convert(self, ty: Int) -> Self {
        Value::new(self.code, |code| code.convert(self.term, ty))
    }

    /// Its low bits, or with zeros above. For one bit, whether it is not 0.
    pub fn cut(self, width: u8) -> Self {
        self.convert(Int::unsigned(width))
    }

    /// With copies of its sign above.
    pub fn extend(self, width: u8) -> Self {
        self.convert(Int::signed(self.width)).cut(width)
    }

    pub fn resize(self, is_signed: bool, width: u8) -> Self {
        if is_signed { self.extend(width) } else { self.cut(width) }
    }

    fn operate(self, operator: Operator, signed: bool, other: Self) -> Self {
        // Narrow values are computed in 32 bits, as compilers do, so that both sides have the same terms.
        let wide = |width: u8| if width < 32 { Int::I32 } else { Int { bits: width.next_power_of_two(), signed } };
        let is_shift = matches!(operator, Operator::Shl | Operator::Shr);
        let [left, right] = [self, other].map(|each| {
            let ty = wide(if is_shift { each.width } else { self.width.max(other.width) });
            each.convert(Int { bits: each.width, signed }).convert(ty)
        });
        Value::new(self.code, |code| code.binary(operator, left.term, right.term))
    }

    pub fn equals(self, other: Self) -> Self {
        self.operate(Operator::Equal, false, other).cut(1)
    }

    pub fn is_zero(self) -> Self {
        self.equals(self.like(0))
    }

    pub fn is_less(self, is_signed: bool, other: Self) -> Self {
        self.operate(Operator::Less, is_signed, other).cut(1)
    }

    pub fn is_at_most(self, is_signed: bool, other: Self) -> Self {
        self.operate(Operator::LessEqual, is_signed, other).cut(1)
    }

    pub fn is_negative(self) -> Self {
        self.is_less(true, self.like(0))
    }

    /// The count is below 32, or below 64 for that width.
    pub fn left_by(self, count: Self) -> Self {
        self.operate(Operator::Shl, false, count).cut(self.width)
    }

    pub fn right_by(self, is_signed: bool, count: Self) -> Self {
        self.operate(Operator::Shr, is_signed, count).cut(self.width)
    }

    pub fn left(self, count: u64) -> Self {
        if count == 0 { self } else { self.left_by(self.like(count)) }
    }

    pub fn right(self, is_signed: bool, count: u64) -> Self {
        if count == 0 { self } else { self.right_by(is_signed, self.like(count)) }
    }

    /// By any count.
    pub fn rotated_right(self, count: Self) -> Self {
        let (count, last) = (count.cut(self.width), u64::from(self.width) - 1);
        self.right_by(false, count & last) | self.left_by((self.like(0) - count) & last)
    }

    pub fn bit(self, index: u64) -> Self {
        (self & (1 << index)).cut(1)
    }

    pub fn part(self, first: u8, width: u8) -> Self {
        self.right(false, first.into()).cut(width)
    }

    /// With another value in the place of some bits.
    pub fn with_part(self, first: u8, part: Self) -> Self {
        if part.width == self.width {
            return part;
        }
        self & !(u64::MAX >> (64 - part.width) << first) | part.cut(self.width).left(first.into())
    }

    pub fn swapped_bytes(self) -> Self {
        let moved = (0..self.width)
            .step_by(8)
            .map(|first| self.part(first, 8).cut(self.width).left((self.width - 8 - first).into()));
        moved.reduce(Value::bitor).unwrap_or(self)
    }

    pub fn count_ones(self) -> Self {
        let pairs = self - (self.right(false, 1) & 0x5555_5555_5555_5555);
        let nibbles = (pairs & 0x3333_3333_3333_3333) + (pairs.right(false, 2) & 0x3333_3333_3333_3333);
        let bytes = (nibbles + nibbles.right(false, 4)) & 0x0f0f_0f0f_0f0f_0f0f;
        (bytes * 0x0101_0101_0101_0101).right(false, u64::from(self.width) - 8)
    }

    /// The quotient and the remainder.
    pub fn divided(self, is_signed: bool, divisor: Self) -> [Self; 2] {
        [Operator::Div, Operator::Rem].map(|operator| self.operate(operator, is_signed, divisor).cut(self.width))
    }

    /// As AArch64 divides.
    pub fn quotient_without_fault(self, is_signed: bool, divisor: Self) -> Self {
        let [quotient, _] = self.divided(is_signed, divisor);
        let quotient = if is_signed {
            divisor.equals(self.like(u64::MAX)).choose(self.like(0) - self, quotient)
        } else {
            quotient
        };
        divisor.is_zero().choose(self.like(0), quotient)
    }

    fn apply(meaning: Meaning, operands: &[Self], ty: Int) -> Self {
        Value::new(operands[0].code, |code| {
            let index = code
                .applications
                .push((Operation { name: String::new(), meaning }, operands.iter().map(|each| each.term).collect()));
            code.add_term(Term::Apply(index), ty)
        })
    }

    /// The upper half of a product.
    pub fn high_product(self, is_signed: bool, other: Self) -> Self {
        if self.width == 64 {
            return Value::apply(Meaning::High(is_signed), &[self, other], Int::U64);
        }
        let wide = (2 * self.width).max(32);
        (self.resize(is_signed, wide) * other.resize(is_signed, wide)).part(self.width, self.width)
    }

    /// One of two values, by this truth value.
    pub fn choose(self, then: Self, otherwise: Self) -> Self {
        let chosen = self.known().map(|holds| if holds == 1 { then } else { otherwise });
        chosen.unwrap_or_else(|| Value::apply(Meaning::Choice, &[self, then, otherwise], Int::unsigned(then.width)))
    }

    /// Arithmetic, `<`, `<=` or `==` on the bits of two floats.
    pub fn float(self, operator: Operator, other: Self) -> Self {
        let ty = Int::unsigned(if operator.compares() { 1 } else { self.width });
        Value::apply(Meaning::Float(operator, self.width), &[self, other], ty)
    }

    /// Whether one of two floats is a NaN, in a form from which logic alone leads back to `==`.
    pub fn is_unordered(self, other: Self) -> Self {
        !self.float(Operator::Equal, other) & !(self.float(Operator::Less, other) | other.float(Operator::Less, self))
    }

    /// The float that is nearest to this integer.
    pub fn to_float(self, is_signed: bool, width: u8) -> Self {
        let from = Int { bits: 64, signed: is_signed || self.width < 64 };
        Value::apply(
            Meaning::Conversion(Scalar::Int(from), Scalar::Float(width)),
            &[self.resize(is_signed, 64)],
            Int::unsigned(width),
        )
    }

    /// This float as an integer of just this type, as AArch64 converts. It has an instruction for each type, and those
    /// part where the number does not fit.
    pub fn float_as_exactly(self, to: Int) -> Self {
        Value::apply(Meaning::Conversion(Scalar::Float(self.width), Scalar::Int(to)), &[self], Int::unsigned(to.bits))
    }

    /// This float as another float, or as an integer without its fraction.
    pub fn float_as(self, to: Scalar) -> Self {
        let converted =
            |to, width| Value::apply(Meaning::Conversion(Scalar::Float(self.width), to), &[self], Int::unsigned(width));
        match to {
            Scalar::Float(width) => converted(to, width),
            // A number that fits is the same in a wider type, and compilers convert through one.
            Scalar::Int(Int::U64) => converted(to, 64),
            Scalar::Int(int) if int.bits < 32 || int == Int::I32 => converted(Scalar::Int(Int::I32), 32).cut(int.bits),
            Scalar::Int(int) => converted(Scalar::Int(Int::I64), 64).cut(int.bits),
        }
    }
}
