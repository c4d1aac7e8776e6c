//! A type as a number. The arithmetic types need no table.

use katdiff_ir::Int;

/// A type with its qualifiers, in one file's `Types`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Type(u32);

const CONST: u32 = 1;
const VOLATILE: u32 = 2;
const FIRST_INT: u32 = 4;
/// Tells `char` from `signed char`, and `long long` from `long`.
const TWIN: u32 = 128;
const FIRST_IN_TABLE: u32 = FIRST_INT + 2 * TWIN;

impl Type {
    pub const VOID: Type = Type(0);
    pub const FLOAT: Type = Type(1 << 2);
    pub const DOUBLE: Type = Type(2 << 2);
    pub const BOOL: Type = Type::of(Int::BOOL);
    pub const INT: Type = Type::of(Int::I32);
    pub const LONG: Type = Type::of(Int::I64);
    pub const SIZE: Type = Type::of(Int::U64);

    pub const fn of(int: Int) -> Type {
        Type((FIRST_INT + int.signed as u32 * 64 + int.bits as u32 - 1) << 2)
    }

    pub const fn long_long(signed: bool) -> Type {
        Type(Type::of(Int { bits: 64, signed }).0 + (TWIN << 2))
    }

    pub(super) fn in_table(index: usize) -> Type {
        Type((FIRST_IN_TABLE + index as u32) << 2)
    }

    pub(super) fn table_index(self) -> Option<usize> {
        Some((self.0 >> 2).checked_sub(FIRST_IN_TABLE)? as usize)
    }

    pub(super) fn is_twin(self) -> bool {
        (FIRST_INT + TWIN..FIRST_IN_TABLE).contains(&(self.0 >> 2))
    }

    #[inline]
    pub fn int(self) -> Option<Int> {
        let code = (self.0 >> 2).checked_sub(FIRST_INT).filter(|&code| code < 2 * TWIN)?;
        Some(Int { bits: (code % 64) as u8 + 1, signed: code & 64 != 0 })
    }

    pub fn is_float(self) -> bool {
        matches!(self.plain(), Type::FLOAT | Type::DOUBLE)
    }

    /// Without qualifiers.
    pub fn plain(self) -> Type {
        Type(self.0 & !(CONST | VOLATILE))
    }

    pub fn is_const(self) -> bool {
        self.0 & CONST != 0
    }

    /// Also if it is atomic: every access to it counts.
    pub fn is_volatile(self) -> bool {
        self.0 & VOLATILE != 0
    }

    pub fn constant(self) -> Type {
        Type(self.0 | CONST)
    }

    pub fn volatile(self) -> Type {
        Type(self.0 | VOLATILE)
    }

    /// With the qualifiers of another type too.
    pub fn like(self, other: Type) -> Type {
        Type(self.0 | other.0 & (CONST | VOLATILE))
    }
}

/// What differs between the 64-bit machines that are modelled.
#[derive(Clone, Copy, Debug, Default)]
pub struct Target {
    has_unsigned_char: bool,
}

impl Target {
    pub(crate) fn with_macros(self, predefined: &str) -> Target {
        Target { has_unsigned_char: self.has_unsigned_char || predefined.contains("#define __CHAR_UNSIGNED__") }
    }

    pub(crate) fn long(self, signed: bool) -> Type {
        Type::of(Int { bits: 64, signed })
    }

    pub fn char(self) -> Type {
        Type(Type::of(Int { bits: 8, signed: !self.has_unsigned_char }).0 + (TWIN << 2))
    }
}
