//! Prepares code for either comparison.

use crate::code::{Code, Effect, Instruction, Pc};
use crate::legalise::legalise_wide_integers;
use crate::order::settle_order;
use crate::promote::promote_slots;
use crate::rewrite::rewrite;
use index_vec::{IndexVec, index_vec};

impl Code {
    /// Settles the order of evaluation, splits wide integers, makes variables of the slots that need no address,
    /// and skips what computes values that nothing needs.
    pub fn tidy(&mut self) {
        self.simplify();
        for (instruction, _) in &mut self.instructions {
            if let Instruction::Load(_, access) | Instruction::Store(access, _) = instruction {
                access.lvalue = None;
            }
        }
        if !self.variables.is_empty() {
            self.drop_idle_instructions();
        }
    }

    pub(crate) fn simplify(&mut self) {
        settle_order(self);
        for (instruction, _) in &mut self.instructions {
            if let Instruction::Call(call) = instruction {
                call.declared = None;
            }
        }
        legalise_wide_integers(self);
        promote_slots(self);
    }

    /// Removes the instructions that no path reaches.
    pub fn drop_unreachable(&mut self) {
        let (mut is_reached, mut pending) = (index_vec![false; self.instructions.len()], vec![Pc::ENTRY]);
        while let Some(pc) = pending.pop() {
            if !std::mem::replace(&mut is_reached[pc], true) {
                pending.extend(self.successors(pc));
            }
        }
        rewrite(self, |_, pc, instruction, output| output.extend(is_reached[pc].then_some(instruction)));
    }

    /// Makes the function return nothing.
    pub fn drop_result(&mut self) {
        let returns = self.instructions.iter_mut().filter(|each| matches!(each.0, Instruction::Return(_)));
        returns.for_each(|each| each.0 = Instruction::Return(None));
    }

    /// Such as the assignments to a counter that only feeds itself, which liveness alone would keep in every state.
    pub(crate) fn idle_instructions(&self) -> IndexVec<Pc, bool> {
        let serves = |instruction: &Instruction| match instruction {
            Instruction::Assign(variable, _) | Instruction::Load(variable, _) | Instruction::Trap(variable, _) => {
                Some(*variable)
            }
            Instruction::Call(call) if call.effect == Effect::Reads && call.results.len() == 1 => Some(call.results[0]),
            _ => None,
        };
        let (mut sources, mut pending) = (index_vec![Vec::new(); self.variables.len()], Vec::new());
        for (pc, (instruction, _)) in self.instructions.iter_enumerated() {
            serves(instruction).map_or(&mut pending, |variable| &mut sources[variable]).extend(self.reads(pc));
        }
        let mut is_needed = index_vec![false; self.variables.len()];
        while let Some(variable) = pending.pop() {
            is_needed[variable] = true;
            pending.append(&mut sources[variable]);
        }
        self.instructions.iter().map(|each| serves(&each.0).is_some_and(|variable| !is_needed[variable])).collect()
    }

    pub(crate) fn drop_idle_instructions(&mut self) {
        let is_idle = self.idle_instructions();
        for (pc, (instruction, _)) in self.instructions.iter_mut_enumerated() {
            if is_idle[pc] {
                *instruction = Instruction::Jump(pc + 1);
            }
        }
    }
}
