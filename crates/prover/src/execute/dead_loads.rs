//! A compiler drops a load whose value cannot matter, as in `p->flag > 7`, and then only the text may fault.
//! Such a load is given any value and no fault. If a proof still holds, its value did not matter.

use crate::ids::Expr;
use crate::terms::{Op, TermTable};
use katdiff_ir::code::Pc;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

#[derive(Default)]
pub(crate) struct DeadLoads {
    /// The side that has the text.
    pub text: usize,
    /// The loads of the text that are taken to be dead.
    pub assumed: BTreeSet<Pc>,
    /// The side and the place of each load that was executed, with its address and the condition of its fault.
    pub(super) seen: Vec<(usize, Pc, [Expr; 2])>,
}

impl DeadLoads {
    pub fn new(text: usize) -> Self {
        DeadLoads { text, ..DeadLoads::default() }
    }

    /// The loads that may be dead, given the conditions under which only one side faults. Those are the loads of the
    /// text that have a part in the conditions, and that the machine code lacks.
    pub fn suspects(&self, terms: &TermTable, mut pending: Vec<Expr>) -> Vec<Pc> {
        let mut involved = FxHashSet::default();
        while let Some(value) = pending.pop() {
            if involved.insert(value) && matches!(terms.op(value), Op::And | Op::Not) {
                pending.extend(terms.operands(value).iter());
            }
        }
        let of_side = |is_text: bool| self.seen.iter().filter(move |each| (each.0 == self.text) == is_text);
        let made: FxHashSet<[Expr; 2]> = of_side(false).map(|each| each.2).collect();
        of_side(true)
            .filter(|each| involved.contains(&each.2[1]) && !made.contains(&each.2))
            .map(|each| each.1)
            .collect()
    }
}
