//! The types of operands and results.

use super::id::Type;
use super::table::{TypeKind, Types};
use crate::digest::Digest;
use crate::types::CInteger;
use katdiff_ir::Operator;

/// Longer spellings of a type that is made from unknown ones are replaced by their digest.
const LONGEST_SPELLING: usize = 120;

impl Type {
    pub fn promoted(self) -> Type {
        match self.int() {
            Some(int) if int.promoted() != int => Type::of(int.promoted()),
            _ => self.plain(),
        }
    }

    /// The usual arithmetic conversions, if both are integers or `float` or `double`.
    pub fn common(self, other: Type) -> Option<Type> {
        match (self.int(), other.int()) {
            (Some(left), Some(right)) => {
                let common = left.common(right);
                let is_twin = |each: Type| each.is_twin() && each.int().is_some_and(|int| int.bits == common.bits);
                Some(if is_twin(self) || is_twin(other) { Type::of(common).twin() } else { Type::of(common) })
            }
            (None, Some(_)) => self.is_float().then_some(self.plain()),
            (Some(_), None) => other.is_float().then_some(other.plain()),
            (None, None) => (self.is_float() && other.is_float()).then_some(self.plain().max(other.plain())),
        }
    }
}

impl Types {
    /// The type of an expression's value.
    pub(crate) fn decayed(&mut self, ty: Type) -> Type {
        match self.target(ty) {
            Some(element) if self.is_array(ty) => self.pointer(element),
            _ if self.is_function(ty) => self.pointer(ty),
            _ => ty.plain(),
        }
    }

    /// A type that is only known by how it comes from others.
    pub(crate) fn derived(&mut self, how: &str, from: &[Type]) -> Type {
        let names: Vec<_> = from.iter().map(|&each| self.spelling(each.plain())).collect();
        let spelling = format!("{how}({})", names.join(", "));
        if spelling.len() > LONGEST_SPELLING {
            self.opaque(&format!("type {}", Digest::of(spelling)))
        } else {
            self.opaque(&spelling)
        }
    }

    /// What a pointer points to, or a function returns, where its type is not known. Every use asks again.
    pub(crate) fn inside(&mut self, how: &'static str, ty: Type) -> Type {
        self.remembered((how, [ty; 2]), |types| types.derived(how, &[ty]))
    }

    /// The operands have decayed.
    pub(crate) fn result(&mut self, operator: Operator, left: Type, right: Type) -> Type {
        let is_shift = matches!(operator, Operator::Shl | Operator::Shr);
        match (left.common(right), self.is_pointer(left), self.is_pointer(right)) {
            _ if operator.compares() => Type::INT,
            _ if is_shift && left.int().is_some() => left.promoted(),
            (Some(common), ..) => common,
            (_, true, true) => self.model().difference(),
            // An unknown operand of `-` may be a pointer itself.
            (_, true, _) if operator == Operator::Add || operator == Operator::Sub && right.int().is_some() => left,
            (_, _, true) if operator == Operator::Add => right,
            (_, true, _) | (_, _, true) if left.int().is_some() || right.int().is_some() => self.model().size(),
            _ if is_shift => self.arithmetic(left, Type::INT),
            _ if operator == Operator::Sub
                && right.int().is_none()
                && !right.is_float()
                && self.size(right).is_none() =>
            {
                self.derived("difference", &[left, right])
            }
            _ => self.arithmetic(left, right),
        }
    }

    /// The common type of two, of which one has no model.
    pub(crate) fn arithmetic(&mut self, left: Type, right: Type) -> Type {
        self.remembered(("promoted", [left, right]), |types| types.unknown_common(left, right))
    }

    fn unknown_common(&mut self, left: Type, right: Type) -> Type {
        let mut both = [left.promoted(), right.promoted()];
        both.sort_by_key(|&each| (!self.is_opaque(each), self.spelling(each)));
        let is_promoted = |ty| matches!(self.kind(ty), TypeKind::Opaque(spelling, layout) if layout.is_some() || spelling.starts_with("promoted("));
        match both {
            [wide, other] if other == wide || other == Type::INT => {
                if is_promoted(wide) {
                    wide
                } else {
                    self.derived("promoted", &[wide])
                }
            }
            [wide, other] if self.size(wide).is_some() && other.int().is_some() => wide,
            [wide, other] if other.is_float() && self.spelling(wide) == "long double" => wide,
            _ => self.derived("promoted", &both),
        }
    }

    /// As `_Generic` asks. `None` if that is not known.
    pub(crate) fn are_compatible(&self, left: Type, right: Type) -> Option<bool> {
        if left == right {
            return Some(true);
        }
        match (self.kind(left), self.kind(right)) {
            (TypeKind::Opaque(_, None), _)
            | (_, TypeKind::Opaque(_, None))
            | (TypeKind::Function(_), TypeKind::Function(_)) => None,
            _ if Type::VOID.like(left) != Type::VOID.like(right) => Some(false),
            (TypeKind::Pointer(left), TypeKind::Pointer(right)) => {
                katdiff_base::deeper(|| self.are_compatible(left, right))
            }
            (TypeKind::Array(a, _), TypeKind::Array(b, _)) => match (self.size(left), self.size(right)) {
                (Some(left), Some(right)) if left != right => Some(false),
                _ => katdiff_base::deeper(|| self.are_compatible(a, b)),
            },
            _ => Some(false),
        }
    }
}
