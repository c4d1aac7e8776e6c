//! A compiler drops a load whose value cannot matter, as in `p->flag > 7`, and then only the text may fault.
//! Such a load is given any value and no fault. If a proof still holds, its value did not matter.

use super::state::State;
use super::walker::{Kind, Walker};
use crate::terms::{Op, Value};
use katdiff_ir::Int;
use katdiff_ir::code::{Access, Pc};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

#[derive(Default)]
pub(crate) struct Loads {
    /// The side that has the text.
    pub text: usize,
    /// Those of the text that are taken not to matter.
    pub idle: BTreeSet<Pc>,
    /// The side and the place of each that was walked, with its address and the condition of its fault.
    seen: Vec<(usize, Pc, [Value; 2])>,
}

impl Loads {
    pub fn new(text: usize) -> Self {
        Loads { text, ..Loads::default() }
    }
}

impl Walker<'_> {
    pub(super) fn watched_load(&mut self, state: &mut State, side: usize, pc: Pc, access: &Access, ty: Int) -> Value {
        if side == self.loads.text && self.loads.idle.contains(&pc) {
            let faults = state.sides[side].faults.clone();
            let (loaded, anything) = (self.load(state, side, access, ty), self.terms().named("an idle load"));
            state.sides[side].faults = faults;
            return self.solver.terms.apply(anything, self.solver.terms.width(loaded), &[loaded]);
        }
        let address = self.address(state, side, access);
        let faults = self.faults_nearby(state.epoch, address, false, 0);
        self.loads.seen.push((side, pc, [address, faults]));
        self.load(state, side, access, ty)
    }

    /// If the proof failed on a fault: the loads of the text that have a part in it, and that the machine code lacks.
    pub fn suspect_loads(&self) -> Vec<Pc> {
        let (terms, mut involved) = (&self.solver.terms, FxHashSet::default());
        let faults = self.mismatches.iter().filter(|mismatch| mismatch.kind == Kind::Fault);
        let mut pending: Vec<Value> = faults.map(|mismatch| mismatch.differs).collect();
        while let Some(value) = pending.pop() {
            if involved.insert(value) && matches!(terms.op(value), Op::And | Op::Not) {
                pending.extend(terms.operands(value).iter());
            }
        }
        let of_side = |is_text: bool| self.loads.seen.iter().filter(move |each| (each.0 == self.loads.text) == is_text);
        let made: FxHashSet<[Value; 2]> = of_side(false).map(|each| each.2).collect();
        of_side(true)
            .filter(|each| involved.contains(&each.2[1]) && !made.contains(&each.2))
            .map(|each| each.1)
            .collect()
    }
}
