//! Ghidra's `in_RAX` and `unaff_x19` are variables that start with what that register holds at the entry.

use katdiff_ir::Int;
use katdiff_ir::code::{Code, Instruction, VarId, Variable};
use katdiff_machine::{Processor, vector};

/// The register's variable, and the bits of it that a name means.
fn register(processor: &Processor, variable: &str) -> Option<(VarId, u8)> {
    let name = variable.strip_prefix("in_").or(variable.strip_prefix("unaff_"))?.to_ascii_lowercase();
    let mut general = processor.registers().filter(|&each| each.raw() < vector(0) && each != processor.stack_pointer);
    general.find_map(|register| {
        let whole = (processor.name)(register.raw());
        let (first, rest) = whole.split_at(1);
        let parts = match (first, rest.strip_suffix('x')) {
            ("x", _) => vec![(format!("w{rest}"), 32)],
            _ if rest.parse::<u8>().is_ok() => {
                vec![(format!("{whole}d"), 32), (format!("{whole}w"), 16), (format!("{whole}b"), 8)]
            }
            (_, letter) => {
                vec![(format!("e{rest}"), 32), (rest.into(), 16), (format!("{}l", letter.unwrap_or(rest)), 8)]
            }
        };
        parts.into_iter().chain([(whole.clone(), 64)]).find(|part| part.0 == name).map(|part| (register, part.1))
    })
}

/// Gives a text a parameter for each register that it names so, and returns those registers.
pub(crate) fn pass(text: &mut Code, processor: &Processor) -> Vec<VarId> {
    let (mut registers, first) = (Vec::new(), text.parameters.len());
    let is_straight = |instruction: &Instruction| {
        matches!(instruction, Instruction::Unset(_) | Instruction::Assign(..) | Instruction::Begin(_))
    };
    // Only a declaration at the start is passed once.
    let start = text.instructions.iter().take_while(|each| is_straight(&each.0)).count();
    for pc in 0..start {
        let Instruction::Unset(variable) = text.instructions[pc].0 else { continue };
        let Variable { name, ty } = text.variables[variable].clone();
        let Some((register, _)) = register(processor, &name).filter(|found| found.1 == ty.bits) else { continue };
        let at = registers.iter().position(|&known| known == register).unwrap_or_else(|| {
            let parameter = text.add_variable(&(processor.name)(register.raw()), Int::U64);
            text.parameters.push(parameter);
            registers.push(register);
            registers.len() - 1
        });
        text.instructions[pc].0 = Instruction::Assign(variable, text.read(text.parameters[first + at]));
    }
    registers
}
