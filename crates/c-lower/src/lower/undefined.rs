//! Marks what C forbids and only its types or its library show. The IR finds the rest in the arithmetic itself.

use super::state::Lowering;
use katdiff_c_syntax::tree::{Expr, ExprId, Unary};
use katdiff_c_syntax::types::Type;
use katdiff_ir::code::{Access, Instruction, Lvalue, Term, TermId};
use katdiff_ir::undefined::{ALIASING, OVERLAP};
use katdiff_ir::{Int, Operator, Scalar, Semantics};

impl Lowering<'_> {
    fn undefined_if(&mut self, cond: TermId, name: &str) {
        let unused = self.temporary(Int::I32);
        self.emit(Instruction::Assign(unused, cond));
        self.code.notes.insert(self.code.end(), name.into());
        self.emit(Instruction::Trap(unused, cond));
    }

    /// As [`Lvalue::scalar`]. `None` for a type that may overlap any other.
    fn alias_class(&self, ty: Type) -> Option<Option<Scalar>> {
        match (ty.int(), ty.float_bits()) {
            (Some(int), _) => (int.bits != 8).then_some(Some(Scalar::Int(Int::unsigned(int.bits)))),
            (_, Some(bits)) => Some(Some(Scalar::Float(bits))),
            _ => self.types.is_pointer(ty).then_some(None),
        }
    }

    /// An access for an expression, with its type.
    pub(super) fn typed_access(&self, mut access: Box<Access>, origin: Option<ExprId>) -> Box<Access> {
        let Some(id) = origin.filter(|_| self.code.semantics == Semantics::Source) else { return access };
        let is_plain = access.whole.is_none() && !matches!(self.frame.function[id], Expr::Member(..));
        access.lvalue = self.alias_class(self.ty(id)).map(|scalar| Lvalue { scalar, is_plain });
        access
    }

    /// Marks `*(int *)&x` where `x` is of another type. A run would not see it, since `x` need not stay in memory.
    pub(super) fn mark_punning(&mut self, id: ExprId, mut pointer: ExprId) {
        let function = self.frame.function;
        while let Expr::Cast(inner) = function[pointer] {
            pointer = inner;
        }
        if let Expr::Unary(Unary::Address, object) = function[pointer]
            && matches!(function[object], Expr::Local(_) | Expr::Global(_))
            && self.code.semantics == Semantics::Source
            && let [Some(own), Some(other)] = [object, id].map(|each| self.alias_class(self.ty(each)))
            && own != other
        {
            let always = self.code.constant(1, Int::I32);
            self.undefined_if(always, ALIASING);
        }
    }

    /// Whether two ranges of this size overlap without being the same.
    pub(super) fn overlap(&mut self, to: TermId, from: TermId, size: u64) -> TermId {
        let distance = self.binary(Operator::Sub, to, from);
        let end = self.with_constant(Operator::Add, distance, size - 1);
        let is_near = self.with_constant(Operator::Less, end, 2 * size - 1);
        let is_other = self.with_constant(Operator::NotEqual, distance, 0);
        self.binary(Operator::BitAnd, is_near, is_other)
    }

    /// Marks a `memcpy` that has become loads and stores.
    pub(super) fn mark_overlap(&mut self, to: TermId, from: TermId, size: u64) {
        let [first, second] = [to, from].map(|address| self.code.base(address));
        // Comparing the address of a local would keep that in memory.
        let may_overlap = first == second || ![first, second].iter().any(|base| matches!(base, Term::Address(_)));
        if may_overlap && size > 1 && self.code.semantics == Semantics::Source {
            let overlaps = self.overlap(to, from, size);
            self.undefined_if(overlaps, OVERLAP);
        }
    }
}
