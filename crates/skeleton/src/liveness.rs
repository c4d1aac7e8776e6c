//! Where variables die. Both ways to compare forget a value there, so that more states are equal.

use katdiff_core::graph::{self, Access};
use katdiff_ir::code::{Code, Pc, VarId};

#[derive(Default)]
pub struct Deaths(graph::Deaths);

impl Deaths {
    pub fn of(code: &Code) -> Deaths {
        if code.variables.is_empty() {
            return Deaths::default();
        }
        let (mut edges, mut accesses) = (Vec::new(), Vec::new());
        for (pc, (instruction, _)) in code.instructions.iter_enumerated() {
            edges.extend(code.successors(pc).map(|next| (pc.raw(), next.raw())));
            accesses.extend(code.reads(pc).into_iter().map(|variable| (variable.raw(), pc.raw(), Access::Read)));
            accesses.extend(instruction.results().iter().map(|variable| (variable.raw(), pc.raw(), Access::Write)));
        }
        Deaths(graph::Deaths::new(code.instructions.len(), &edges, accesses))
    }

    /// The variables that may hold a value on the way to an instruction, and that no run from it reads.
    #[inline]
    pub fn at(&self, pc: Pc) -> impl Iterator<Item = VarId> {
        self.0.at(pc.raw()).iter().map(|&variable| VarId::from_raw(variable))
    }
}
