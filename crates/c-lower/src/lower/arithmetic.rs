//! Conversions and operators, for integers, pointers, floats, and types without a model.

use super::state::Lowering;
use katdiff_c_syntax::tree::{Expr, ExprId, Unary};
use katdiff_c_syntax::types::{CInteger, Length, Type, TypeKind, operand_types};
use katdiff_core::input::deeper;
use katdiff_ir::code::{Instruction, Term, TermId};
use katdiff_ir::{Int, Meaning, Operator, Scalar};

/// A term with the type of what it stands for. For an array, a function or a record it is the address.
pub(super) type Typed = (TermId, Type);

fn scalar(ty: Type) -> Option<Scalar> {
    match ty.plain() {
        _ if let Some(bits) = ty.float_bits() => Some(Scalar::Float(bits)),
        _ => ty.int().map(Scalar::Int),
    }
}

fn fits_i64(int: Int) -> bool {
    int.bits < 64 || int == Int::I64
}

impl Lowering<'_> {
    /// The type of an expression, also where it comes from a call that nothing declares.
    #[inline]
    pub(super) fn ty(&self, id: ExprId) -> Type {
        let ty = self.frame.function.ty(id);
        if !self.types.is_opaque(ty) || !self.is_skeleton() && !self.is_against_machine_code() {
            ty
        } else {
            deeper(|| self.inferred(id)).unwrap_or(ty)
        }
    }

    fn inferred(&self, id: ExprId) -> Option<Type> {
        let function = self.frame.function;
        match function[id] {
            Expr::Call(..) if self.is_skeleton() => Some(Type::INT),
            Expr::Call(..) if self.is_against_machine_code() => {
                let is_untyped = self.types.size(function.ty(id)).is_none();
                is_untyped.then(|| self.frame.call_types.get(&id).copied().unwrap_or(Type::INT))
            }
            Expr::Binary(Operator::Shl | Operator::Shr, operand, _)
            | Expr::Unary(Unary::Plus | Unary::Minus | Unary::Complement, operand) => {
                Some(self.ty(operand)).filter(|&ty| scalar(ty).is_some()).map(Type::promoted)
            }
            Expr::Binary(_, left, right) | Expr::Choose(left, None, right) | Expr::Choose(_, Some(left), right) => {
                self.ty(left).common(self.ty(right))
            }
            Expr::Comma(_, inner) | Expr::Assign(_, inner, _) | Expr::Step(_, inner, _) => Some(self.ty(inner)),
            _ => None,
        }
    }

    /// An operator on integers, with C's conversions of its operands.
    #[inline]
    pub(super) fn binary(&mut self, operator: Operator, left: TermId, right: TermId) -> TermId {
        // A conversion would hide that an operand has no model.
        if let Some(missing) = [left, right].into_iter().find(|&operand| self.code.is_missing(operand)) {
            return missing;
        }
        let (types, _) = operand_types(operator, self.code.term(left).1, self.code.term(right).1);
        let (left, right) = (self.code.convert(left, types[0]), self.code.convert(right, types[1]));
        self.code.binary(operator, left, right)
    }

    pub(super) fn with_constant(&mut self, operator: Operator, left: TermId, value: u64) -> TermId {
        let right = self.code.constant(value, self.code.term(left).1.promoted());
        self.binary(operator, left, right)
    }

    /// A value in 64 bits, unless it needs more.
    pub(super) fn extended(&mut self, value: TermId) -> TermId {
        if self.code.term(value).1.is_wide() { value } else { self.code.convert(value, Int::I64) }
    }

    pub(super) fn is_aggregate(&self, ty: Type) -> bool {
        self.types.is_array(ty) || self.types.record(ty).is_some()
    }

    /// The integer type that holds a scalar's bits.
    #[inline]
    pub(super) fn machine_type(&self, ty: Type) -> Option<Int> {
        match scalar(ty) {
            Some(Scalar::Int(int)) => Some(int),
            Some(Scalar::Float(bits)) => Some(Int::unsigned(bits)),
            None => self.is_address(ty).then_some(self.pointer()),
        }
    }

    fn is_address(&self, ty: Type) -> bool {
        self.types.target(ty).is_some() || self.types.is_function(ty)
    }

    fn is_vector(&self, ty: Type) -> bool {
        self.types.is_opaque(ty) && self.types.size(ty).is_some() && self.type_key(ty).contains("vector")
    }

    /// Names an operand's type for an operation without a model.
    fn tag(&self, ty: Type) -> String {
        if self.is_address(ty) {
            "pointer".into()
        } else if self.types.is_opaque(ty) {
            self.type_key(ty)
        } else {
            self.types.spelling(ty.promoted())
        }
    }

    /// 1 if a value is not zero, and else 0.
    pub(super) fn truth(&mut self, (value, ty): Typed) -> TermId {
        let value = match scalar(ty) {
            Some(Scalar::Float(bits)) if !self.is_skeleton() => {
                self.with_constant(Operator::BitAnd, value, u64::MAX >> (65 - bits))
            }
            _ if self.machine_type(ty).is_none() || ty.is_float() => {
                self.apply("truth", Meaning::Cast, &[value], Int::U64)
            }
            _ => value,
        };
        self.code.convert(value, Int::BOOL)
    }

    #[inline]
    pub(super) fn convert(&mut self, value: TermId, from: Type, to: Type) -> TermId {
        match (from.int(), to.int()) {
            (Some(_), Some(int)) => self.code.convert(value, int),
            _ => self.convert_other(value, from.plain(), to.plain()),
        }
    }

    fn convert_other(&mut self, value: TermId, from: Type, to: Type) -> TermId {
        let kind = |this: &Self, ty| scalar(ty).or(this.is_address(ty).then_some(Scalar::Int(this.pointer())));
        match (kind(self, from), kind(self, to)) {
            _ if from == to || to == Type::VOID => value,
            _ if to == Type::BOOL => self.truth((value, from)),
            // gcc extends the sign of an address, and clang does not.
            (Some(Scalar::Int(own)), Some(Scalar::Int(int)))
                if self.is_address(from) && int.bits > own.bits && !self.is_against_machine_code() =>
            {
                self.apply("the extension of an address", Meaning::Cast, &[value], int)
            }
            (Some(Scalar::Int(_)), Some(Scalar::Int(int))) => self.code.convert(value, int),
            (Some(first), Some(second)) if first == second => value,
            (Some(first), Some(second)) => {
                // Equal numbers give equal floats, whatever their types.
                let (first, value) = match first {
                    Scalar::Int(int) if fits_i64(int) => (Scalar::Int(Int::I64), self.code.convert(value, Int::I64)),
                    _ => (first, value),
                };
                let (meaning, int) = (Meaning::Conversion(first, second), self.machine_type(to).unwrap_or(Int::U64));
                match self.code.term(value).0 {
                    Term::Constant(known)
                        if !self.is_skeleton()
                            && let Some(known) = meaning.exact(&[known]) =>
                    {
                        self.code.constant(known, int)
                    }
                    _ => self.apply("a conversion of a float", meaning, &[value], int),
                }
            }
            _ if self.types.record(to).is_some() => match self.types.digest(from) == self.types.digest(to) {
                true => value,
                false => self.aggregate_from_handle(value, from, to),
            },
            (None, None) if self.types.record(from).is_some() => self.handle_of_aggregate(value, from),
            (None, _) => self.handle_as(value, to),
            (Some(first), None) => {
                let wide = self.extended(value);
                let is_number = matches!(first, Scalar::Int(int) if fits_i64(int)) && !self.is_address(from);
                let name = if is_number { self.tag(to) } else { format!("{} from {}", self.tag(to), self.tag(from)) };
                self.apply(name, if from.is_float() { Meaning::Unknown } else { Meaning::Cast }, &[wide], Int::U64)
            }
        }
    }

    /// Converts a value of a type without a model. A handle stands for the number, so its type need not be named.
    pub(super) fn handle_as(&mut self, handle: TermId, to: Type) -> TermId {
        match self.machine_type(to) {
            Some(Int::BOOL) => self.truth((handle, Type::VOID)),
            Some(int) if to.is_float() => self.apply(self.tag(to), Meaning::Unknown, &[handle], int),
            Some(int) if int.is_wide() => self.apply(self.tag(to), Meaning::Cast, &[handle], int),
            Some(int) => {
                // A large float becomes another number for `unsigned long` than for `long`.
                let whole = self.apply(
                    if to.int() == Some(Int::U64) { "an unsigned integer" } else { "an integer" },
                    Meaning::Cast,
                    &[handle],
                    Int::U64,
                );
                self.code.convert(whole, int)
            }
            None => self.apply(format!("{} from a handle", self.tag(to)), Meaning::Cast, &[handle], Int::U64),
        }
    }

    pub(super) fn size(&mut self, ty: Type) -> TermId {
        if let Some(size) = self.types.size(ty) {
            return self.code.constant(size, self.pointer());
        }
        let TypeKind::Array(element, length) = self.types.kind(ty) else {
            return self.apply(format!("sizeof({})", self.layout_key(ty)), Meaning::Size, &[], self.pointer());
        };
        let count = match length {
            Length::Known(count) => self.code.constant(count, self.pointer()),
            Length::Variable(variable) if (variable as usize) < self.frame.homes.len() => {
                let place = self.place_of(variable);
                self.load(place, self.size_type(), None)
            }
            _ => self.apply(format!("the length {length:?}"), Meaning::Size, &[], self.pointer()),
        };
        let each = deeper(|| self.size(element));
        self.binary(Operator::Mul, count, each)
    }

    /// A pointer moved by a number of elements.
    pub(super) fn moved(&mut self, operator: Operator, (pointer, ty): Typed, (index, index_type): Typed) -> TermId {
        let (index, size) = (
            self.convert(index, index_type, self.types.model().difference()),
            self.size(self.types.target(ty).unwrap_or(Type::VOID)),
        );
        let offset = self.binary(Operator::Mul, index, size);
        self.binary(operator, pointer, offset)
    }

    pub(super) fn operate(&mut self, operator: Operator, left: Typed, right: Typed, result: Type) -> TermId {
        let is_zero = |this: &Self, (term, ty): Typed| {
            this.code.term(term).0 == Term::Constant(0) && this.machine_type(ty).is_some()
        };
        let is_sum = matches!(operator, Operator::Add | Operator::Sub);
        match (self.is_address(left.1), self.is_address(right.1), left.1.common(right.1)) {
            (false, false, Some(common)) if !common.is_float() => self.on_integers(operator, left.0, right.0),
            (false, false, Some(common)) => {
                let operands = [left, right].map(|(term, ty)| self.convert(term, ty, common));
                let bits = if common == Type::FLOAT { 32 } else { 64 };
                self.uninterpreted(
                    operator,
                    operands,
                    [String::new(), String::new()],
                    |operator, _| Meaning::Float(operator, bits),
                    Int::unsigned(bits),
                )
            }
            (true, true, _) if operator == Operator::Sub => {
                // A compiler takes the difference not to overflow, and only a signed one shows where it does.
                let ty = Int { signed: self.is_against_machine_code(), ..self.pointer() };
                let [left_address, right_address] =
                    [left.0, right.0].map(|term| if ty.signed { self.code.convert(term, ty) } else { term });
                let (bytes, size) = (
                    self.binary(operator, left_address, right_address),
                    self.size(self.types.target(left.1).unwrap_or(Type::VOID)),
                );
                let [bytes, size] = [bytes, size].map(|term| self.code.convert(term, Int::signed(self.pointer().bits)));
                // The difference is a whole number of elements, so compilers shift.
                match self.code.term(size).0 {
                    Term::Constant(size) if size.is_power_of_two() => {
                        self.with_constant(Operator::Shr, bytes, size.trailing_zeros().into())
                    }
                    _ => self.binary(Operator::Div, bytes, size),
                }
            }
            (true, false, _) if is_sum && self.is_address(result) => self.moved(operator, left, right),
            (false, true, _) if operator == Operator::Add => self.moved(operator, right, left),
            (true, ..) | (_, true, _) if operator.compares() || self.machine_type(result).is_some() => {
                let [left, right] = [left, right].map(|(term, ty)| self.convert(term, ty, self.size_type()));
                self.on_integers(operator, left, right)
            }
            _ if operator.compares() && [left.1, right.1].into_iter().any(|ty| self.is_vector(ty)) => {
                self.stuck("a comparison of vectors")
            }
            _ if matches!(operator, Operator::Equal | Operator::NotEqual)
                && (is_zero(self, left) || is_zero(self, right)) =>
            {
                let truth = self.truth(if is_zero(self, right) { left } else { right });
                self.with_constant(operator, truth, 0)
            }
            _ => {
                let operands = [left, right].map(|(term, _)| self.extended(term));
                let tags = [left, right]
                    .map(|(_, ty)| if self.is_address(ty) { self.types.spelling(ty) } else { self.tag(ty) });
                let value = self.uninterpreted(operator, operands, tags, Meaning::Guess, Int::U64);
                let value = self.machine_type(result).map_or(value, |int| self.code.convert(value, int));
                if matches!(operator, Operator::Div | Operator::Rem) {
                    let is_zero = self.truth(right);
                    let is_zero = self.with_constant(Operator::Equal, is_zero, 0);
                    return self.trapping(value, is_zero);
                }
                value
            }
        }
    }

    /// Only what holds for floats too is used: `a > b` is `b < a`, and `a != b` is not `a == b`.
    fn uninterpreted(
        &mut self,
        operator: Operator,
        mut operands: [TermId; 2],
        mut tags: [String; 2],
        meaning: impl Fn(Operator, bool) -> Meaning,
        ty: Int,
    ) -> TermId {
        use Operator::*;
        let own = match operator {
            Greater | GreaterEqual => operator.mirrored(),
            NotEqual => Equal,
            same => same,
        };
        let commutes = matches!(own, Add | Mul | Equal | BitAnd | BitOr | BitXor);
        if matches!(operator, Greater | GreaterEqual) || commutes && tags[0] > tags[1] {
            operands.reverse();
            tags.reverse();
        }
        let (name, meaning) =
            (format!("{} {} {}", tags[0], own.symbol(), tags[1]), meaning(own, commutes && tags[0] == tags[1]));
        if !operator.compares() {
            return self.apply(name.trim(), meaning, &operands, ty);
        }
        let holds = self.apply(name.trim(), meaning, &operands, Int::BOOL);
        self.with_constant(if operator == NotEqual { Equal } else { NotEqual }, holds, 0)
    }

    fn trapping(&mut self, value: TermId, faults: TermId) -> TermId {
        if self.code.term(faults).0 == Term::Constant(0) {
            return value;
        }
        self.counts.reads += 1;
        let result = self.temporary(self.code.term(value).1);
        self.emit(Instruction::Assign(result, value));
        self.emit(Instruction::Trap(result, faults));
        self.code.read(result)
    }

    fn on_integers(&mut self, operator: Operator, left: TermId, right: TermId) -> TermId {
        let value = self.binary(operator, left, right);
        let (Term::Binary(Operator::Div | Operator::Rem, left, right), ty) = self.code.term(value) else {
            return value;
        };
        if self.is_skeleton()
            || matches!(self.code.term(right).0, Term::Constant(divisor) if divisor != 0 && divisor != u64::MAX)
        {
            return value;
        }
        let mut faults = self.with_constant(Operator::Equal, right, 0);
        if ty.signed {
            let least = self.code.wide_constant(1 << (ty.bits - 1), ty);
            let least = self.binary(Operator::Equal, left, least);
            let negates = self.with_constant(Operator::Equal, right, u64::MAX);
            let overflows = self.binary(Operator::BitAnd, least, negates);
            faults = self.binary(Operator::BitOr, faults, overflows);
        }
        self.trapping(value, faults)
    }

    pub(super) fn unary(&mut self, operator: Unary, (value, ty): Typed) -> TermId {
        if operator == Unary::Not {
            let truth = if ty.int().is_some() { value } else { self.truth((value, ty)) };
            return self.with_constant(Operator::Equal, truth, 0);
        }
        match (operator, scalar(ty)) {
            (Unary::Plus, Some(Scalar::Float(_))) => value,
            (Unary::Minus, Some(Scalar::Float(bits))) if !self.is_skeleton() => {
                self.with_constant(Operator::BitXor, value, 1 << (bits - 1))
            }
            (Unary::Minus, Some(Scalar::Int(_))) => {
                let zero = self.code.constant(0, Int::I32);
                self.binary(Operator::Sub, zero, value)
            }
            (Unary::Complement, Some(Scalar::Int(_))) => {
                let ones = self.code.wide_constant(u128::MAX, self.code.term(value).1.promoted());
                self.binary(Operator::BitXor, value, ones)
            }
            (_, Some(Scalar::Int(_))) => self.with_constant(Operator::Add, value, 0),
            _ => self.apply(format!("{operator:?} {}", self.tag(ty)), Meaning::Unknown, &[value], Int::U64),
        }
    }
}
