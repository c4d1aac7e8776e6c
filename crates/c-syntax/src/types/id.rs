//! A type as a number. The arithmetic types need no table.

use crate::target::DataModel;
use katdiff_ir::Int;

/// A type with its qualifiers, in one file's `Types`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Type(u32);

const CONST: u32 = 1;
const VOLATILE: u32 = 2;
const FIRST_INT: u32 = 4;
/// Tells apart two types that hold the same values. The twins are `char`, a `long` of 32 bits, and `long long`
/// where `long` has 64.
const TWIN: u32 = 256;
const FIRST_IN_TABLE: u32 = FIRST_INT + 2 * TWIN;

impl Type {
    pub const VOID: Type = Type(0);
    pub const FLOAT: Type = Type(1 << 2);
    pub const DOUBLE: Type = Type(2 << 2);
    /// `long double`, where that holds the values of a `double`.
    pub(super) const NARROW_LONG_DOUBLE: Type = Type(3 << 2);
    pub const BOOL: Type = Type::of(Int::BOOL);
    pub const INT: Type = Type::of(Int::I32);

    pub const fn of(int: Int) -> Type {
        Type((FIRST_INT + int.signed as u32 * 128 + int.bits as u32 - 1) << 2)
    }

    pub(super) fn twin(self) -> Type {
        Type(self.0 + (TWIN << 2))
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
        Some(Int { bits: (code % 128) as u8 + 1, signed: code & 128 != 0 })
    }

    pub fn is_float(self) -> bool {
        self.float_bits().is_some()
    }

    pub fn float_bits(self) -> Option<u8> {
        match self.plain() {
            Type::FLOAT => Some(32),
            Type::DOUBLE | Type::NARROW_LONG_DOUBLE => Some(64),
            _ => None,
        }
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

/// The types whose meaning depends on the target.
impl DataModel {
    pub fn char(self) -> Type {
        Type::of(Int { bits: 8, signed: !self.has_unsigned_char }).twin()
    }

    pub fn long(self, signed: bool) -> Type {
        let ty = Type::of(Int { bits: self.long_bits, signed });
        if self.long_bits == 32 { ty.twin() } else { ty }
    }

    pub fn long_long(self, signed: bool) -> Type {
        let ty = Type::of(Int { bits: 64, signed });
        if self.long_bits == 64 { ty.twin() } else { ty }
    }

    fn pointer_sized(self, signed: bool) -> Type {
        if self.sizes_are_long() { self.long(signed) } else { Type::of(Int { signed, ..self.target.pointer() }) }
    }

    /// `size_t`.
    pub fn size(self) -> Type {
        self.pointer_sized(false)
    }

    /// `ptrdiff_t`.
    pub fn difference(self) -> Type {
        self.pointer_sized(true)
    }
}
