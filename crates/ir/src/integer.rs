//! Integer types and their arithmetic, which knows no promotions. Signed overflow wraps.

use std::fmt;

/// An integer type. A value is kept in a `u64`, extended as its type's sign asks.
///
/// A type of 128 bits is *wide*. Its constants are the values that such a `u64` extends to, and `Code::tidy` replaces
/// it by pairs of 64 bits before anything computes with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Int {
    /// 1 for a truth value. Decompilers also have widths such as 24.
    pub bits: u8,
    pub signed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Mul,
    Div,
    Rem,
    Add,
    Sub,
    Shl,
    Shr,
    Less,
    Greater,
    LessEqual,
    GreaterEqual,
    Equal,
    NotEqual,
    BitAnd,
    BitXor,
    BitOr,
}

impl Int {
    pub const BOOL: Int = Int::unsigned(1);
    pub const I32: Int = Int::signed(32);
    pub const I64: Int = Int::signed(64);
    pub const U64: Int = Int::unsigned(64);

    pub const fn signed(bits: u8) -> Int {
        Int { bits, signed: true }
    }

    pub const fn unsigned(bits: u8) -> Int {
        Int { bits, signed: false }
    }

    pub fn is_valid(self) -> bool {
        matches!(self.bits, 2..=64 | 128) || self == Int::BOOL
    }

    pub fn is_wide(self) -> bool {
        self.bits > 64
    }

    pub fn bytes(self) -> u64 {
        self.bits.div_ceil(8).into()
    }

    /// Converts a value of any integer type to this one.
    pub fn convert(self, value: u64) -> u64 {
        let spare = 64u8.saturating_sub(self.bits);
        match self {
            Int::BOOL => u64::from(value != 0),
            Int { signed: true, .. } => (((value << spare) as i64) >> spare) as u64,
            Int { signed: false, .. } => value << spare >> spare,
        }
    }

    /// The value as a mathematical integer.
    pub fn number(self, value: u64) -> i128 {
        if self.signed { (value as i64).into() } else { value.into() }
    }
}

impl fmt::Display for Int {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}", if self.signed { 'i' } else { 'u' }, self.bits)
    }
}

impl Operator {
    /// The type of the result, given that of the left operand.
    pub fn result(self, left: Int) -> Int {
        if self.compares() { Int::I32 } else { left }
    }

    pub fn compares(self) -> bool {
        use Operator::*;
        matches!(self, Less | Greater | LessEqual | GreaterEqual | Equal | NotEqual)
    }

    /// The comparison that gives the same for swapped operands.
    pub fn mirrored(self) -> Operator {
        match self {
            Operator::Less => Operator::Greater,
            Operator::Greater => Operator::Less,
            Operator::LessEqual => Operator::GreaterEqual,
            Operator::GreaterEqual => Operator::LessEqual,
            same => same,
        }
    }

    /// Applies the operator to operands of which the left has type `ty`. `None` for a division that faults, for a
    /// shift by the width or more, and for a wide type.
    pub fn apply(self, ty: Int, left: u64, right: u64) -> Option<u64> {
        let (a, b) = (ty.number(left), ty.number(right));
        let value = match self {
            _ if ty.is_wide() => return None,
            Operator::Div | Operator::Rem if b == 0 || ty.number(ty.convert((a / b) as u64)) != a / b => return None,
            Operator::Shl | Operator::Shr if right >= ty.bits.into() => return None,
            Operator::Mul => left.wrapping_mul(right),
            Operator::Div => (a / b) as u64,
            Operator::Rem => (a % b) as u64,
            Operator::Add => left.wrapping_add(right),
            Operator::Sub => left.wrapping_sub(right),
            Operator::Shl => left << right,
            Operator::Shr => (a >> right) as u64,
            Operator::Less => (a < b).into(),
            Operator::Greater => (a > b).into(),
            Operator::LessEqual => (a <= b).into(),
            Operator::GreaterEqual => (a >= b).into(),
            Operator::Equal => (a == b).into(),
            Operator::NotEqual => (a != b).into(),
            Operator::BitAnd => left & right,
            Operator::BitXor => left ^ right,
            Operator::BitOr => left | right,
        };
        Some(ty.convert(value))
    }

    pub fn symbol(self) -> &'static str {
        ["*", "/", "%", "+", "-", "<<", ">>", "<", ">", "<=", ">=", "==", "!=", "&", "^", "|"][self as usize]
    }
}
