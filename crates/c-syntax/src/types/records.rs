//! Structs and unions.

use super::id::Type;
use crate::digest::Digest;
use crate::presence::PresenceCondition;
use katdiff_ir::Int;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RecordId(pub(super) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FieldId(pub(super) u32);

/// Where a member lies in its record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Position {
    Bytes(u64),
    /// The first bit and the width. A big-endian target counts the bits of each byte from the most significant.
    Bits(u64, u8),
    /// It follows something whose size or presence is not known.
    Unknown,
}

#[derive(Clone, Debug)]
pub struct Field {
    /// Empty for an anonymous member and for padding.
    pub name: Box<str>,
    pub ty: Type,
    /// The type that it is a member of, which may be one without a known definition.
    pub owner: Type,
    pub position: Position,
    pub(crate) when: PresenceCondition,
    pub(crate) width: Option<u8>,
    pub(crate) least_alignment: u64,
    pub(crate) is_packed: bool,
    /// Of the attributes that have no model.
    pub(crate) unexplained: Option<Digest>,
}

impl Field {
    pub(crate) fn new(name: &str, ty: Type, owner: Type, when: PresenceCondition) -> Field {
        let position = Position::Unknown;
        Field {
            name: name.into(),
            ty,
            owner,
            position,
            when,
            width: None,
            least_alignment: 1,
            is_packed: false,
            unexplained: None,
        }
    }

    /// The type that a use of it has. A bit-field that an `int` can hold is one.
    pub(crate) fn value_type(&self) -> Type {
        match (self.width, self.ty.int()) {
            (Some(..32), _) => Type::INT.like(self.ty),
            (Some(32), Some(int)) => Type::of(Int { bits: 32, ..int }).like(self.ty),
            _ => self.ty,
        }
    }

    pub fn bit_width(&self) -> Option<u8> {
        self.width
    }

    pub fn is_bit_field(&self) -> bool {
        self.width.is_some()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Record {
    pub tag: Box<str>,
    pub is_union: bool,
    /// Those of all configurations.
    pub fields: Vec<FieldId>,
    pub(crate) definitions: u32,
    /// Size and alignment.
    pub(super) layout: Option<(u64, u64)>,
    /// Whether an attribute on it or inside it asks for an alignment.
    pub(super) has_asked_alignment: bool,
    /// Of all that its layout depends on, and of its members' names.
    pub(super) digest: Digest,
    /// The same without the names, where they cannot matter.
    pub(super) shape: Digest,
}
