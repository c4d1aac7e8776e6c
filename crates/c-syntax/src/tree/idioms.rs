//! Spells out in C those operations of decompilers whose meaning depends on the types of their operands.

use super::build::Builder;
use super::nodes::{Expr, ExprId, Idiom, Manner, Stride, Unary};
use crate::dialect::names::piece;
use crate::presence::PresenceCondition;
use crate::types::{Field, FieldId, Position, Type};
use katdiff_base::{Error, deeper};
use katdiff_ir::{Int, Operator};

impl Builder<'_> {
    /// The function remembers it, so that it can be spelled out again when an operand gets another type.
    pub fn idiom(&mut self, idiom: Idiom, operands: [ExprId; 2], when: PresenceCondition, line: u32) -> ExprId {
        let [first, second] = operands;
        let id = match idiom {
            Idiom::Operation(operator, manner) => self.operation(operator, manner, operands, line),
            Idiom::Update(operator, manner) if self.is_plain(manner, operands) => {
                self.typed(Expr::Assign(Some(operator), first, second), line)
            }
            Idiom::Update(operator, _) if self.function.has_effect(first) => {
                let cause = "a decompiler's assignment to a place with an effect has no model";
                self.function.obstacles.push((when, Error::new(line, cause)));
                self.typed(Expr::Assign(Some(operator), first, second), line)
            }
            Idiom::Update(operator, manner) => {
                let value = self.operation(operator, manner, operands, line);
                self.typed(Expr::Assign(None, first, value), line)
            }
            Idiom::Concatenation => self.concatenated(first, second, line),
            Idiom::Pair => self.paired(first, second, line),
            Idiom::Slice(ty) if ty.int().is_some() && self.function.ty(first).int().is_some() => {
                let shifted = self.combined(Operator::Shr, first, second, line);
                self.reinterpreted(shifted, ty, line)
            }
            Idiom::Slice(ty) => self.opaque("SLICE", &operands, ty, line),
            Idiom::Reinterpretation(ty) => self.reinterpreted(first, ty, line),
        };
        self.function.idioms.push((id, idiom, operands));
        id
    }

    /// Whether an operator means what it does in C.
    fn is_plain(&self, manner: Manner, [left, right]: [ExprId; 2]) -> bool {
        let target = self.types.target(self.function.ty(left)).filter(|_| self.function.ty(right).int().is_some());
        match manner.stride {
            Stride::Elements => manner == Manner::default(),
            Stride::MaybeBytes => target.is_none_or(|target| self.types.size(target) == Some(1)),
            Stride::MaybeBytesOfPointers => target.is_none_or(|target| self.types.target(target) != Some(Type::VOID)),
        }
    }

    fn operation(&mut self, operator: Operator, manner: Manner, operands: [ExprId; 2], line: u32) -> ExprId {
        if self.is_plain(manner, operands) {
            self.combined(operator, operands[0], operands[1], line)
        } else if manner.stride == Stride::Elements {
            self.in_manner(operator, manner, operands, line)
        } else {
            let ty = self.value_type(operands[0]);
            self.opaque(&format!("{} in bytes or elements", operator.symbol()), &operands, ty, line)
        }
    }

    fn in_manner(&mut self, operator: Operator, manner: Manner, operands: [ExprId; 2], line: u32) -> ExprId {
        let is_shift = matches!(operator, Operator::Shl | Operator::Shr);
        let (types, own) = (operands.map(|each| self.function.ty(each)), operands.map(|each| self.machine_type(each)));
        let widest = own[..if is_shift { 1 } else { 2 }].iter().flatten().max_by_key(|int| int.bits).copied();
        let has_model = !manner.has_remainder
            && manner.bits != Some(128)
            && types.iter().all(|&ty| ty.int().is_some_and(|int| !int.is_wide()) || self.types.is_pointer(ty));
        let Some(widest) = widest.or(types[0].int()).filter(|_| has_model) else {
            let name = format!("{} {:?}", operator.symbol(), (manner.is_signed, manner.bits, manner.has_remainder));
            let ty = if operator.compares() { Type::INT } else { self.types.derived(&name, &types) };
            return self.opaque(&name, &operands, ty, line);
        };
        let signed = manner.is_signed.unwrap_or(widest.signed);
        let (working, mut operands) = (Int { bits: widest.bits.max(manner.bits.unwrap_or(0)), signed }, operands);
        for (operand, own) in operands.iter_mut().zip(own).take(if is_shift { 1 } else { 2 }) {
            let narrow = self.converted(*operand, Int { bits: own.unwrap_or(widest).bits, signed }, line);
            *operand = self.converted(narrow, working, line);
        }
        let result = self.combined(operator, operands[0], operands[1], line);
        if operator.compares() {
            result
        } else {
            self.converted(result, Int { bits: manner.bits.unwrap_or(working.bits), signed }, line)
        }
    }

    /// The integer type that a value has in the machine. C's promotions hide it in a constant and in a sum.
    fn machine_type(&self, value: ExprId) -> Option<Int> {
        let ty = self.function.ty(value);
        let int = ty
            .int()
            .or(self.types.is_pointer(ty).then_some(self.types.model().target.pointer()))
            .filter(|int| (8..=64).contains(&int.bits))?;
        deeper(|| match self.function[value] {
            Expr::Number(_) => None,
            Expr::Binary(operator, ..) if operator.compares() => None,
            Expr::Binary(Operator::Shl | Operator::Shr, operand, _)
            | Expr::Unary(Unary::Minus | Unary::Complement, operand) => self.machine_type(operand),
            Expr::Binary(_, left, right) if ty.int().is_some() => {
                let bits = [left, right].into_iter().filter_map(|each| Some(self.machine_type(each)?.bits)).max()?;
                Some(Int { bits, ..int })
            }
            _ => Some(int),
        })
    }

    /// `high` before the bits of `low`, as a value of type `whole`.
    fn joined(&mut self, [high, low]: [ExprId; 2], shape: Option<(u8, Int)>, line: u32) -> ExprId {
        let are_integers =
            [high, low].iter().all(|&each| self.function.ty(each).int().is_some_and(|int| !int.is_wide()));
        let Some((low_bits, whole)) = shape.filter(|shape| shape.1.bits <= 64 && are_integers) else {
            let ty = self.types.derived("CONCAT", &[self.function.ty(high), self.function.ty(low)]);
            return self.opaque("CONCAT", &[high, low], ty, line);
        };
        let (high, low) = (self.converted(high, Int::U64, line), self.converted(low, Int::unsigned(low_bits), line));
        let distance = self.function.add_number(low_bits.into(), line);
        let high = self.combined(Operator::Shl, high, distance, line);
        let both = self.combined(Operator::BitOr, high, low, line);
        self.converted(both, whole, line)
    }

    /// angr's `a CONCAT b` and Reko's `SEQ(a, b)`, whose parts have any widths.
    fn concatenated(&mut self, high: ExprId, low: ExprId, line: u32) -> ExprId {
        let high_bits = self.machine_type(high).map(|int| int.bits);
        let shape = self.machine_type(low).and_then(|low| {
            let high_bits = high_bits.or(self.is_zero(high).then_some(low.bits))?;
            Some((low.bits, Int::unsigned(low.bits + high_bits)))
        });
        self.joined([high, low], shape, line)
    }

    /// `COMBINE(a, b)` and `__PAIR__(a, b)`, whose halves are equally wide. The high one has the sign.
    fn paired(&mut self, high: ExprId, low: ExprId, line: u32) -> ExprId {
        let half = self.machine_type(high).or(self.machine_type(low).map(|low| Int::unsigned(low.bits)));
        self.joined([high, low], half.map(|half| (half.bits, Int { bits: 2 * half.bits, ..half })), line)
    }

    /// The low bits of a value as another type.
    fn reinterpreted(&mut self, value: ExprId, ty: Type, line: u32) -> ExprId {
        let own = self.function.ty(value).plain();
        if own != ty && (own.is_float() || ty.is_float()) {
            return self.opaque("reinterpret_cast", &[value], ty, line);
        }
        self.truncated(value, ty, line)
    }

    /// A type of one bit takes the lowest, where `_Bool` would test them all.
    pub fn truncated(&mut self, mut value: ExprId, ty: Type, line: u32) -> ExprId {
        if ty == Type::BOOL {
            let one = self.function.add_number(1, line);
            value = self.combined(Operator::BitAnd, value, one, line);
        }
        self.function.add_expr(Expr::Cast(value), ty, line)
    }

    /// A member that the owner's type does not declare: a decompiler's piece of a value, or one of unknown type.
    pub fn assumed_field(&mut self, owner: Type, name: &str) -> FieldId {
        self.types.assumed_field(owner, name, |types| {
            match piece(name).filter(|_| name.starts_with('_') || owner.int().is_some()) {
                Some((offset, size)) => Field {
                    position: Position::Bytes(offset),
                    ..Field::new(name, Type::of(Int::unsigned(8 * size)), owner, PresenceCondition::ALWAYS)
                },
                None => Field::new(
                    name,
                    types.derived(&format!("typeof .{name}"), &[owner]),
                    owner,
                    PresenceCondition::ALWAYS,
                ),
            }
        })
    }
}
