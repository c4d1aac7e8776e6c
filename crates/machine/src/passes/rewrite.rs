//! Replaces each instruction of some code by any number of others.

use katdiff_ir::code::{Code, Effect, Instruction, Pc, TermId};

/// The new instructions. Their targets are positions in the old code, unless they are added with `push_local`.
pub(crate) struct Output {
    instructions: Vec<(Instruction, u32)>,
    local: Vec<usize>,
    pub line: u32,
}

impl Output {
    pub fn push(&mut self, instruction: Instruction) {
        self.instructions.push((instruction, self.line));
    }

    pub fn extend(&mut self, instructions: impl IntoIterator<Item = Instruction>) {
        instructions.into_iter().for_each(|instruction| self.push(instruction));
    }

    /// Its targets count from itself.
    pub fn push_local(&mut self, mut instruction: Instruction) {
        instruction.targets_mut(|target| *target += self.instructions.len() as Pc);
        self.local.push(self.instructions.len());
        self.push(instruction);
    }
}

/// While it works, the code has no instructions.
pub(crate) fn rewrite(code: &mut Code, mut replace: impl FnMut(&mut Code, Pc, Instruction, &mut Output)) {
    let old = std::mem::take(&mut code.instructions);
    let mut output = Output { instructions: Vec::with_capacity(old.len()), local: Vec::new(), line: 0 };
    let mut positions = Vec::with_capacity(old.len() + 1);
    for (pc, (instruction, line)) in (0..).zip(old) {
        positions.push(output.instructions.len() as Pc);
        output.line = line;
        replace(code, pc, instruction, &mut output);
    }
    positions.push(output.instructions.len() as Pc);
    for (_, (instruction, _)) in
        output.instructions.iter_mut().enumerate().filter(|each| output.local.binary_search(&each.0).is_err())
    {
        instruction.targets_mut(|target| *target = positions[*target as usize]);
    }
    code.instructions = output.instructions;
    code.files.iter_mut().for_each(|file| file.0 = positions.get(file.0 as usize).copied().unwrap_or(Pc::MAX));
    let kept = code.notes.drain().filter(|&(pc, _)| positions.get(pc as usize + 1) > positions.get(pc as usize));
    code.notes = kept.map(|(pc, note)| (positions[pc as usize + 1] - 1, note)).collect();
}

pub(crate) fn add_stuck(code: &mut Code, reason: String) -> Instruction {
    code.reasons.push(reason);
    Instruction::Stuck(code.reasons.len() as u32 - 1)
}

pub(crate) fn falls_through(instruction: &Instruction) -> bool {
    use Instruction::*;
    match instruction {
        Jump(_) | Branch(..) | Switch(..) | Test(..) | Return(_) | Stuck(_) | Reject => false,
        Call(call) => call.effect != Effect::Ends,
        _ => true,
    }
}

/// For each instruction, whether a block starts there.
pub(crate) fn leaders(code: &Code) -> Vec<bool> {
    let mut is_leader = vec![false; code.instructions.len() + 1];
    is_leader[0] = true;
    for (pc, _) in (0..).zip(&code.instructions).filter(|each| !falls_through(&each.1.0)) {
        code.successors(pc).chain([pc + 1]).for_each(|next| is_leader[next as usize] = true);
    }
    is_leader
}

/// Replaces the terms that an instruction evaluates. `change` is told which is the address of a load or a store.
pub(crate) fn map_terms(instruction: &mut Instruction, mut change: impl FnMut(TermId, bool) -> TermId) {
    use Instruction::*;
    match instruction {
        Assign(_, term)
        | Escape(term)
        | Trap(_, term)
        | Branch(term, _)
        | Switch(term, ..)
        | Return(Some((term, _))) => *term = change(*term, false),
        Select(_, term) | Act(term) | Test(term, _) => *term = change(*term, false),
        Load(_, access) => access.address = change(access.address, true),
        Store(access, value) => (access.address, *value) = (change(access.address, true), change(*value, false)),
        Call(call) => {
            let terms = [&mut call.callee].into_iter().chain(call.arguments.iter_mut().map(|argument| &mut argument.0));
            terms.for_each(|term| *term = change(*term, false));
        }
        Unset(_) | Begin(_) | End(_) | Jump(_) | Return(None) | Stuck(_) | Reject => {}
    }
}
