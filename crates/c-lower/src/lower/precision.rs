//! Excess precision. On some targets a float that was just computed is not the one that storing it would give.

use super::state::Lowering;
use katdiff_c_syntax::types::Type;
use katdiff_ir::Meaning;
use katdiff_ir::code::{Term, TermId};

const EXCESS: &str = "a float with excess precision";

impl Lowering<'_> {
    /// The result of an operator.
    pub(super) fn unrounded(&mut self, value: TermId, ty: Type) -> TermId {
        let is_exact = !ty.is_float() || !self.types.model().has_excess_precision() || self.has_loose_types();
        if is_exact { value } else { self.apply(EXCESS, Meaning::Unknown, &[value], self.code.term(value).1) }
    }

    /// A value as an assignment, a cast or an argument leaves it.
    pub(super) fn rounded(&self, value: TermId) -> TermId {
        match self.code.term(value).0 {
            Term::Apply(index) if self.code.applications[index].0.name == EXCESS => self.code.applications[index].1[0],
            _ => value,
        }
    }

    /// Some compilers round a result, and others do not.
    pub(super) fn perhaps_rounded(&mut self, value: TermId) -> TermId {
        if self.rounded(value) == value {
            return value;
        }
        self.apply("a float that may be rounded", Meaning::Unknown, &[value], self.code.term(value).1)
    }
}
