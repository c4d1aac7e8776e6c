//! Prepares code for either comparison.

use crate::code::{Code, Effect, Instruction};
use crate::promote::promote_slots;

impl Code {
    /// Makes variables of the slots that need no address, and skips what computes values that nothing needs.
    pub fn tidy(&mut self) {
        promote_slots(self);
        if !self.variables.is_empty() {
            self.drop_idle_instructions();
        }
    }

    /// Such as the assignments to a counter that only feeds itself, which liveness alone would keep in every state.
    fn drop_idle_instructions(&mut self) {
        let serves = |instruction: &Instruction| match instruction {
            Instruction::Assign(variable, _) | Instruction::Load(variable, _) | Instruction::Trap(variable, _) => {
                Some(*variable)
            }
            Instruction::Call(call) if call.effect == Effect::Reads && call.results.len() == 1 => Some(call.results[0]),
            _ => None,
        };
        let (mut sources, mut pending) = (vec![Vec::new(); self.variables.len()], Vec::new());
        for (pc, (instruction, _)) in (0..).zip(&self.instructions) {
            serves(instruction).map_or(&mut pending, |variable| &mut sources[variable as usize]).extend(self.reads(pc));
        }
        let mut is_needed = vec![false; self.variables.len()];
        while let Some(variable) = pending.pop() {
            is_needed[variable as usize] = true;
            pending.append(&mut sources[variable as usize]);
        }
        for (next, (instruction, _)) in (1..).zip(&mut self.instructions) {
            if serves(instruction).is_some_and(|variable| !is_needed[variable as usize]) {
                *instruction = Instruction::Jump(next);
            }
        }
    }
}
