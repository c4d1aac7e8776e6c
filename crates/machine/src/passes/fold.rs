//! Constant folding, with what the binary's read-only memory holds.

use super::known::{Analysis, Known};
use crate::elf::Image;
use katdiff_ir::Int;
use katdiff_ir::code::{Code, Instruction, TermId};
use katdiff_ir::rewrite::map_terms;

/// Replaces each number that is known by what `spell` makes of it, of its type, and of whether it is loaded from or stored to.
pub fn fold(image: &Image, code: &mut Code, spell: &dyn Fn(&mut Code, u64, Int, bool) -> TermId) {
    let analysis = Analysis::of_numbers(image);
    let entries = analysis.entries(code);
    analysis.rewrite(code, &entries, |code, facts, mut instruction, output| {
        let number = |term| analysis.evaluate(code, facts, term).and_then(Known::number);
        match instruction {
            Instruction::Branch(cond, targets)
                if let Some(holds) = number(cond)
                    && !analysis.is_made_up(code, cond, holds) =>
            {
                return output.push(Instruction::Jump(targets[usize::from(holds != 0)]));
            }
            Instruction::Load(variable, ref access)
                if let ty = code.variables[variable].ty
                    && let Some(value) =
                        number(access.address).and_then(|address| image.constant(address, ty.bytes())) =>
            {
                return output.push(Instruction::Assign(variable, spell(code, ty.convert(value), ty, false)));
            }
            _ => {}
        }
        map_terms(&mut instruction, |whole, is_address| {
            analysis.folded(code, facts, whole, &mut |code, known, part| {
                Some(spell(code, known.number()?, code.term(part).1, is_address && part == whole))
            })
        });
        output.push(instruction);
    });
}
