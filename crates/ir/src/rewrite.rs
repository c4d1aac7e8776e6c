//! Replaces each instruction of some code by any number of others.

use crate::code::{Access, Code, Effect, Instruction, Pc, TermId};
use index_vec::{IndexVec, index_vec};

/// The new instructions. Their targets are positions in the old code, unless they are added with `push_local`.
pub struct Output {
    instructions: IndexVec<Pc, (Instruction, u32)>,
    local: Vec<Pc>,
    pub line: u32,
}

impl Output {
    pub fn push(&mut self, instruction: Instruction) {
        self.instructions.push((instruction, self.line));
    }

    pub fn extend(&mut self, instructions: impl IntoIterator<Item = Instruction>) {
        instructions.into_iter().for_each(|instruction| self.push(instruction));
    }

    /// The position of the next instruction that is added.
    pub fn end(&self) -> Pc {
        self.instructions.next_idx()
    }

    /// Its targets are positions in the new code.
    pub fn push_local(&mut self, instruction: Instruction) {
        self.local.push(self.end());
        self.push(instruction);
    }
}

/// While it works, the code has no instructions.
pub fn rewrite(code: &mut Code, mut replace: impl FnMut(&mut Code, Pc, Instruction, &mut Output)) {
    let old = std::mem::take(&mut code.instructions);
    let mut output = Output { instructions: IndexVec::with_capacity(old.len()), local: Vec::new(), line: 0 };
    let mut positions = IndexVec::<Pc, Pc>::with_capacity(old.len() + 1);
    for (pc, (instruction, line)) in old.into_iter_enumerated() {
        positions.push(output.end());
        output.line = line;
        replace(code, pc, instruction, &mut output);
    }
    positions.push(output.end());
    for (pc, (instruction, _)) in output.instructions.iter_mut_enumerated() {
        if output.local.binary_search(&pc).is_err() {
            instruction.targets_mut(|target| *target = positions[*target]);
        }
    }
    code.instructions = output.instructions;
    code.files.iter_mut().for_each(|file| file.0 = positions.get(file.0).copied().unwrap_or(Pc::MAX));
    let kept = code.notes.drain().filter(|&(pc, _)| positions.get(pc + 1) > positions.get(pc));
    code.notes = kept.map(|(pc, note)| (positions[pc + 1] - 1, note)).collect();
}

pub fn add_stuck(code: &mut Code, reason: String) -> Instruction {
    Instruction::Stuck(code.reasons.push(reason))
}

pub fn falls_through(instruction: &Instruction) -> bool {
    use Instruction::*;
    match instruction {
        Jump(_) | Branch(..) | Switch(..) | Test(..) | Return(_) | Stuck(_) | Reject => false,
        Call(call) => call.effect != Effect::Ends,
        _ => true,
    }
}

/// For each instruction, whether a block starts there.
pub fn leaders(code: &Code) -> IndexVec<Pc, bool> {
    let mut is_leader = index_vec![false; code.instructions.len() + 1];
    is_leader[Pc::ENTRY] = true;
    for (pc, _) in code.instructions.iter_enumerated().filter(|each| !falls_through(&each.1.0)) {
        code.successors(pc).chain([pc + 1]).for_each(|next| is_leader[next] = true);
    }
    is_leader
}

fn map_access(access: &mut Access, change: &mut impl FnMut(TermId, bool) -> TermId) {
    access.address = change(access.address, true);
    access.whole = access.whole.map(|whole| change(whole, false));
}

/// Replaces the terms that an instruction evaluates. `change` is told which is the address of a load or a store.
pub fn map_terms(instruction: &mut Instruction, mut change: impl FnMut(TermId, bool) -> TermId) {
    use Instruction::*;
    match instruction {
        Assign(_, term)
        | Escape(term)
        | Trap(_, term)
        | Branch(term, _)
        | Switch(term, ..)
        | Return(Some((term, _))) => *term = change(*term, false),
        Select(_, term) | Act(term) | Test(term, _) => *term = change(*term, false),
        Load(_, access) => map_access(access, &mut change),
        Store(access, value) => {
            map_access(access, &mut change);
            *value = change(*value, false);
        }
        Call(call) => {
            let terms = [&mut call.callee].into_iter().chain(call.arguments.iter_mut().map(|argument| &mut argument.0));
            terms.for_each(|term| *term = change(*term, false));
        }
        Unset(_) | Begin(_) | End(_) | Jump(_) | Return(None) | Stuck(_) | Order(_) | Reject => {}
    }
}
