//! C's types and conversions, where `long` has 64 bits.

#[derive(Clone, Copy, PartialEq, Eq)]
enum Base {
    Void,
    Bool,
    Integer { bytes: u8, signed: bool },
    Float,
    Double,
    Node,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Type {
    base: Base,
    stars: usize,
}

const fn plain(base: Base) -> Type {
    Type { base, stars: 0 }
}

const fn integer(bytes: u8, signed: bool) -> Type {
    plain(Base::Integer { bytes, signed })
}

pub const VOID: Type = plain(Base::Void);
pub const BOOL: Type = plain(Base::Bool);
pub const SCHAR: Type = integer(1, true);
pub const UCHAR: Type = integer(1, false);
pub const SHORT: Type = integer(2, true);
pub const USHORT: Type = integer(2, false);
pub const INT: Type = integer(4, true);
pub const UINT: Type = integer(4, false);
pub const LONG: Type = integer(8, true);
pub const ULONG: Type = integer(8, false);
pub const FLOAT: Type = plain(Base::Float);
pub const DOUBLE: Type = plain(Base::Double);
pub const NODE: Type = plain(Base::Node);

impl Type {
    pub const fn pointer(self) -> Type {
        Type { stars: self.stars + 1, ..self }
    }

    pub fn pointee(self) -> Type {
        Type { stars: self.stars - 1, ..self }
    }

    pub fn is_pointer(self) -> bool {
        self.stars > 0
    }

    pub fn is_real(self) -> bool {
        self == FLOAT || self == DOUBLE
    }

    pub fn is_integer(self) -> bool {
        !self.is_pointer() && matches!(self.base, Base::Bool | Base::Integer { .. })
    }

    pub fn is_unsigned(self) -> bool {
        [BOOL, UCHAR, USHORT, UINT, ULONG].contains(&self)
    }

    /// The size of an integer type.
    pub fn bytes(self) -> u8 {
        if let Base::Integer { bytes, .. } = self.base { bytes } else { 1 }
    }

    pub fn promoted(self) -> Type {
        if self.is_integer() && self.bytes() < 4 { INT } else { self }
    }

    /// The usual arithmetic conversions. A pointer wins, as in `p + 1`.
    pub fn common(self, other: Type) -> Type {
        let both = [self.promoted(), other.promoted()];
        let by_rank = [DOUBLE, FLOAT, ULONG, LONG, UINT, INT];
        let pointer = both.into_iter().find(|ty| ty.is_pointer());
        pointer.or(by_rank.into_iter().find(|ty| both.contains(ty))).expect("scalar operands")
    }

    /// Types that someone might take for this one, but that lose some of its values.
    pub fn lossy(self) -> &'static [Type] {
        match self {
            DOUBLE => &[FLOAT],
            LONG => &[INT, UINT, ULONG],
            ULONG => &[UINT, LONG],
            INT => &[UINT, SHORT, UCHAR, BOOL],
            UINT => &[INT, USHORT],
            SHORT => &[USHORT, SCHAR],
            USHORT => &[SHORT, UCHAR],
            SCHAR => &[UCHAR],
            UCHAR => &[SCHAR, BOOL],
            _ => &[],
        }
    }

    /// The declaration of a name, or with an empty name the spelling of the type.
    pub fn declare(self, name: &str) -> String {
        let base = match plain(self.base) {
            VOID => "void",
            BOOL => "_Bool",
            SCHAR => "signed char",
            UCHAR => "unsigned char",
            SHORT => "short",
            USHORT => "unsigned short",
            INT => "int",
            UINT => "unsigned",
            LONG => "long",
            ULONG => "unsigned long",
            FLOAT => "float",
            DOUBLE => "double",
            _ => "struct node",
        };
        format!("{base} {}{name}", "*".repeat(self.stars)).trim_end().to_owned()
    }
}
