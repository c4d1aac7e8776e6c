//! What a function takes and gives, as far as its callers must agree with it.

use crate::operation::Scalar;
use crate::semantics::Semantics;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ValueType {
    Void,
    Scalar(Scalar),
    /// An address, with its bits.
    Pointer(u8),
    /// A record, or a type without a model. Two are the same type if they have one identity.
    Other {
        spelling: String,
        identity: String,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    pub parameters: Vec<ValueType>,
    pub result: ValueType,
    pub is_variadic: bool,
}

impl ValueType {
    /// The bits that stand for a value of this type in a register, if it fits into one.
    pub fn scalar(&self) -> Option<Scalar> {
        match *self {
            ValueType::Scalar(scalar) => Some(scalar),
            ValueType::Pointer(bits) => Some(Scalar::Int(crate::integer::Int::unsigned(bits))),
            _ => None,
        }
    }

    pub fn is_float(&self) -> bool {
        matches!(self, ValueType::Scalar(Scalar::Float(_)))
    }

    /// Whether a value that is given as this type can be taken as the other. `narrowest` is the width to which
    /// integers are extended on the way.
    fn travels_as(&self, other: &ValueType, narrowest: u8) -> bool {
        match (self, other, self.scalar(), other.scalar()) {
            (ValueType::Other { identity: own, .. }, ValueType::Other { identity, .. }, ..) => own == identity,
            (.., Some(Scalar::Int(own)), Some(Scalar::Int(int))) => own.bits.max(narrowest) == int.bits.max(narrowest),
            _ => self == other,
        }
    }
}

impl Signature {
    /// Whether a call with this signature may run the body of a function with the other.
    pub(crate) fn fits(&self, callee: &Signature, semantics: Semantics) -> bool {
        // A decompiler's widths are guesses, so there any integer may stand for any other.
        let narrowest = if semantics.has_loose_types() { 64 } else { 32 };
        !callee.is_variadic
            && self.parameters.len() == callee.parameters.len()
            && self.parameters.iter().zip(&callee.parameters).all(|(own, other)| own.travels_as(other, narrowest))
            && (self.result == ValueType::Void || self.result.travels_as(&callee.result, 0))
    }
}
