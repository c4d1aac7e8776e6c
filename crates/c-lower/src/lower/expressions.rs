//! Expressions: effects become instructions, and what is left is a term.

use super::state::{Label, Lowering, Place};
use katdiff_c_syntax::tree::{Expr, ExprId, Stmt, StmtId, Unary};
use katdiff_c_syntax::types::Type;
use katdiff_core::input::deeper;
use katdiff_ir::code::{CANARY, Instruction, TermId};
use katdiff_ir::{Int, Meaning, Operator};

impl Lowering<'_> {
    pub(super) fn effect(&mut self, id: ExprId) {
        self.at(id);
        let function = self.frame.function;
        deeper(|| match function[id] {
            Expr::Call(..) if self.action(id) => {}
            Expr::Comma(first, second) => [first, second].into_iter().for_each(|part| self.effect(part)),
            Expr::Cast(inner) if function.ty(id) == Type::VOID => self.effect(inner),
            Expr::Assign(operator, target, value) => _ = self.assignment(operator, target, value, false),
            Expr::Step(operator, target, _) => _ = self.step(operator, target, None),
            Expr::Choose(cond, Some(then), otherwise) => {
                let [no, yes, end] = [(); 3].map(|()| self.label());
                self.branch(cond, [no, yes]);
                for (label, arm) in [(yes, then), (no, otherwise)] {
                    self.put(label);
                    self.effect(arm);
                    self.jump(end);
                }
                self.put(end);
            }
            // A name alone, from a header that was not found, is a macro that does something.
            Expr::Global(index) if function.globals[index as usize].traits.is_none() && !self.is_skeleton() => {
                self.kept_statement(&function.globals[index as usize].name, &[])
            }
            _ => _ = self.value(id),
        });
    }

    pub(super) fn branch(&mut self, id: ExprId, [no, yes]: [Label; 2]) {
        self.at(id);
        let function = self.frame.function;
        deeper(|| match function[id] {
            Expr::Call(..) if self.test(id, [no, yes]) => {}
            Expr::String(_) => self.jump(yes),
            Expr::Unary(Unary::Not, operand) => self.branch(operand, [yes, no]),
            Expr::Cast(operand)
                if function.ty(id) == Type::BOOL
                    || function
                        .ty(id)
                        .int()
                        .zip(self.ty(operand).int())
                        .is_some_and(|(to, from)| to.bits >= from.bits) =>
            {
                self.branch(operand, [no, yes])
            }
            both @ (Expr::And(first, second) | Expr::Or(first, second)) => {
                let middle = self.label();
                self.branch(first, if matches!(both, Expr::And(..)) { [no, middle] } else { [middle, yes] });
                self.put(middle);
                self.branch(second, [no, yes]);
            }
            Expr::Choose(cond, Some(then), otherwise) if !self.types.is_opaque(function.ty(id)) => {
                let arms = [(); 2].map(|()| self.label());
                self.branch(cond, arms);
                for (label, arm) in [(arms[1], then), (arms[0], otherwise)] {
                    self.put(label);
                    self.branch(arm, [no, yes]);
                }
            }
            Expr::Comma(first, second) => {
                self.effect(first);
                self.branch(second, [no, yes]);
            }
            _ => {
                let (value, ty) = (self.value(id), self.ty(id));
                let value = if ty.int().is_some() { value } else { self.truth((value, ty)) };
                self.note(id);
                self.fork(value, [no, yes]);
            }
        });
    }

    #[inline]
    pub(super) fn value_as(&mut self, id: ExprId, ty: Type) -> TermId {
        let value = self.value(id);
        self.convert(value, self.ty(id), ty)
    }

    /// For an array, a function or a record, its address.
    pub(super) fn value(&mut self, id: ExprId) -> TermId {
        self.at(id);
        deeper(|| self.bare_value(id))
    }

    fn bare_value(&mut self, id: ExprId) -> TermId {
        let (function, ty) = (self.frame.function, self.ty(id));
        let int = self.machine_type(ty).unwrap_or(Int::U64);
        match function[id] {
            Expr::Number(_) if ty.is_float() && self.is_skeleton() => self.missing("a float"),
            Expr::Number(value) => self.code.constant(value, int),
            Expr::Global(_) | Expr::Local(_) if let Some(value) = self.known_value(id) => value,
            Expr::Unary(Unary::Dereference, _) if self.is_canary(id) => self.code.constant(CANARY, int),
            Expr::String(_) | Expr::Local(_) | Expr::Global(_) | Expr::Literal(..) => self.read(id),
            Expr::Unary(Unary::Dereference, _) | Expr::Member(..) | Expr::Index(..) => self.read(id),
            Expr::Symbol(text) => self.apply(&function[text], Meaning::Unknown, &[], int),
            Expr::Place(inner) => self.value(inner),
            Expr::Setting(when) => self.condition(when),
            Expr::Size(of) => self.size(of),
            Expr::Unary(Unary::Address, operand) => match self.place(operand) {
                Place::Memory { address, .. } => address,
                Place::Variable(_) => self.stuck("this address"),
            },
            Expr::Unary(operator, operand) => {
                let value = self.value(operand);
                let value = self.unary(operator, (value, self.ty(operand)));
                if operator == Unary::Not { value } else { self.in_width_of(&[operand], value) }
            }
            Expr::Binary(operator, left, right) => {
                let (line, values) = (self.line, self.unordered(&[left, right]));
                self.line = line;
                let value = self.operate(operator, (values[0], self.ty(left)), (values[1], self.ty(right)), ty);
                let may_overflow = matches!(operator, Operator::Shl | Operator::Add | Operator::Sub | Operator::Mul);
                let value = if may_overflow { self.in_width_of(&[left, right], value) } else { value };
                self.unrounded(value, ty)
            }
            Expr::And(..) | Expr::Or(..) => self.outcome(id),
            Expr::Choose(cond, then, otherwise) => self.choice(cond, then, otherwise, ty),
            Expr::Comma(first, second) => {
                self.effect(first);
                self.value(second)
            }
            Expr::Assign(operator, target, value) => self.assignment(operator, target, value, true),
            Expr::Step(operator, target, is_first) => self.step(operator, target, Some(is_first)),
            Expr::Cast(operand) if ty == Type::VOID => {
                self.effect(operand);
                self.missing("a void value")
            }
            Expr::Cast(operand) => {
                let value = self.value_as(operand, ty);
                self.rounded(value)
            }
            Expr::Call(callee, arguments) => self.call(id, callee, &function[arguments]),
            Expr::Block(body) => self.block_value(body, ty),
            Expr::Opaque(..) if self.types.record(ty).is_some() => {
                let handle = self.handle(id);
                self.aggregate_from_handle(handle, Type::of(Int::U64), ty)
            }
            Expr::Opaque(..) => self.handle(id),
            Expr::Fill(_) | Expr::Field(..) | Expr::Element(..) => self.stuck("braces that initialise nothing"),
        }
    }

    /// On a bit-field of 33 to 63 bits, gcc computes in its width and clang in that of its type.
    fn in_width_of(&mut self, operands: &[ExprId], value: TermId) -> TermId {
        const MOST_DEPTH: u32 = 6;
        if !operands.iter().any(|&operand| self.is_wide_bit_field(operand, MOST_DEPTH)) {
            return value;
        }
        self.apply("arithmetic on a wide bit-field", Meaning::Typed, &[value], self.code.term(value).1)
    }

    fn is_wide_bit_field(&self, id: ExprId, depth: u32) -> bool {
        let inner = |id| depth > 0 && self.is_wide_bit_field(id, depth - 1);
        match self.frame.function[id] {
            _ if self.ty(id).int().is_none_or(|int| int.bits < 64) => false,
            Expr::Member(_, field) => matches!(self.types[field].bit_width(), Some(33..64)),
            Expr::Binary(_, left, right) | Expr::Choose(_, Some(left), right) => inner(left) || inner(right),
            Expr::Unary(Unary::Plus | Unary::Minus | Unary::Complement, operand)
            | Expr::Assign(_, operand, _)
            | Expr::Step(_, operand, _)
            | Expr::Comma(_, operand) => inner(operand),
            _ => false,
        }
    }

    /// Stores a value, and gives it as it now is if that is wanted.
    fn written(&mut self, place: Place, target: ExprId, value: TermId, is_wanted: bool) -> TermId {
        let ty = self.ty(target);
        if self.is_skeleton() && matches!(place, Place::Variable(_)) && ty.int().is_none() && !self.types.is_pointer(ty)
        {
            return value;
        }
        let value = if is_wanted && !self.is_aggregate(ty) { self.saved(value) } else { value };
        self.assign(place, ty, value, Some(target));
        match place {
            Place::Memory { bits: Some((_, width, own)), .. } if is_wanted => {
                let value = self.code.convert(value, own);
                let value = self.code.extract(value, 0, width, own);
                self.convert(value, Type::of(own), ty)
            }
            _ => value,
        }
    }

    /// The type that an operator on the target of an assignment computes in.
    fn updated(&mut self, operator: Operator, (old, ty): (TermId, Type), operand: (TermId, Type)) -> TermId {
        let is_shift = matches!(operator, Operator::Shl | Operator::Shr) && ty.int().is_some();
        let result = if self.types.is_pointer(ty) {
            Some(ty)
        } else if is_shift {
            Some(ty.promoted())
        } else {
            ty.common(operand.1)
        };
        let value = self.operate(operator, (old, ty), operand, result.unwrap_or(Type::VOID));
        match result {
            Some(result) => self.convert(value, result, ty),
            None => self.handle_as(value, ty),
        }
    }

    fn assignment(&mut self, operator: Option<Operator>, target: ExprId, value: ExprId, is_wanted: bool) -> TermId {
        if operator.is_none() && !is_wanted && self.assign_bytes(target, value).is_some() {
            return self.missing("the value of an array");
        }
        let (line, (place, term), ty) = (self.line, self.target_and_value(target, value), self.ty(target));
        self.line = line;
        let new = match operator {
            Some(operator) => {
                let old = self.load(place, ty, Some(target));
                self.updated(operator, (old, ty), (term, self.ty(value)))
            }
            None => self.convert(term, self.ty(value), ty),
        };
        self.written(place, target, new, is_wanted)
    }

    /// `is_first` is `None` if the value is not wanted.
    fn step(&mut self, operator: Operator, target: ExprId, is_first: Option<bool>) -> TermId {
        let (place, ty, one) = (self.target(target), self.ty(target), self.code.constant(1, Int::I32));
        let old = self.load(place, ty, Some(target));
        let old = if is_first == Some(false) { self.saved(old) } else { old };
        let new = self.updated(operator, (old, ty), (one, Type::INT));
        let new = self.written(place, target, new, is_first == Some(true));
        if is_first == Some(false) { old } else { new }
    }

    /// A condition as 0 or 1.
    pub(super) fn outcome(&mut self, id: ExprId) -> TermId {
        let (result, [no, yes, end]) = (self.temporary(Int::I32), [(); 3].map(|()| self.label()));
        self.branch(id, [no, yes]);
        for (value, label) in [(0, no), (1, yes)] {
            self.put(label);
            let value = self.code.constant(value, Int::I32);
            self.emit(Instruction::Assign(result, value));
            self.jump(end);
        }
        self.put(end);
        self.code.read(result)
    }

    fn choice(&mut self, cond: ExprId, then: Option<ExprId>, otherwise: ExprId, ty: Type) -> TermId {
        let (result, [no, yes, end], assignments) =
            (self.result_place(ty), [(); 3].map(|()| self.label()), self.counts.assignments);
        let first = match then {
            Some(then) => {
                self.branch(cond, [no, yes]);
                self.put(yes);
                self.value_as(then, ty)
            }
            None => {
                let (value, own) = (self.value(cond), self.ty(cond));
                let truth = self.truth((value, own));
                self.fork(truth, [no, yes]);
                self.put(yes);
                self.convert(value, own, ty)
            }
        };
        let is_clean = self.counts.assignments == assignments;
        self.assign(result, ty, first, None);
        self.counts.assignments -= u32::from(is_clean && self.counts.assignments > assignments);
        self.jump(end);
        self.put(no);
        let (second, assignments) = (self.value_as(otherwise, ty), self.counts.assignments);
        self.assign(result, ty, second, None);
        self.counts.assignments = assignments;
        self.put(end);
        match result {
            Place::Variable(variable) => self.code.read(variable),
            Place::Memory { address, .. } => address,
        }
    }

    fn block_value(&mut self, body: StmtId, ty: Type) -> TermId {
        let function = self.frame.function;
        let (Stmt::Block(items), false) = (function[body], ty == Type::VOID) else {
            self.statement(body);
            return self.missing("the value of a block without one");
        };
        let result = self.result_place(ty);
        self.in_scope(body, &function[items], |this| {
            let mut rest = &function[items];
            while let Some((&last, earlier)) = rest.split_last() {
                earlier.iter().for_each(|&item| this.statement(item));
                rest = &[];
                match function[last] {
                    Stmt::Sequence(inner) => rest = &function[inner],
                    Stmt::Expr(value) => {
                        let value = this.value_as(
                            value,
                            if this.is_skeleton() && this.types.is_opaque(ty) { this.ty(value) } else { ty },
                        );
                        this.assign(result, ty, value, None);
                    }
                    _ => this.statement(last),
                }
            }
        });
        match result {
            Place::Variable(variable) => self.code.read(variable),
            Place::Memory { address, .. } => address,
        }
    }
}
