//! Integer types and their arithmetic, which knows no promotions. Signed overflow wraps.

/// An integer type. A value is kept in a `u64`, extended as its type's sign asks.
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

    pub fn bytes(self) -> u64 {
        self.bits.div_ceil(8).into()
    }

    /// Converts a value of any integer type to this one.
    pub fn convert(self, value: u64) -> u64 {
        let spare = 64 - u32::from(self.bits);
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

impl Operator {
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

    /// Applies the operator to operands of which the left has type `ty`. `None` for a division that faults, and for a
    /// shift by the width or more.
    pub fn apply(self, ty: Int, left: u64, right: u64) -> Option<u64> {
        let (a, b) = (ty.number(left), ty.number(right));
        let value = match self {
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
