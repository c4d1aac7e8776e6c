//! Runs code whose only parameter points to some bytes.

use katdiff_ir::code::{Code, Instruction, Term, TermId};

/// Where the bytes lie, here as in the real run.
pub const ADDRESS: u64 = 0x2000_0000;

#[derive(Debug, PartialEq)]
pub enum End {
    Returns,
    Faults,
    /// It has converted a float that does not fit, to which C gives no value.
    Open,
    Stuck(String),
}

fn evaluate(code: &Code, variables: &[u64], id: TermId) -> Option<u64> {
    let (term, ty) = code.term(id);
    let inner = |id| evaluate(code, variables, id);
    Some(ty.convert(match term {
        Term::Constant(number) => number,
        Term::Variable(variable) => variables[variable.index()],
        Term::Convert(operand) => inner(operand)?,
        // A division that has no value is followed by a trap, or is not chosen.
        Term::Binary(operator, left, right) => {
            operator.apply(code.term(left).1, inner(left)?, inner(right)?).unwrap_or(0xbad)
        }
        Term::Apply(index) => {
            let (operation, operands) = &code.applications[index];
            operation.meaning.exact(&operands.iter().map(|&operand| inner(operand)).collect::<Option<Vec<_>>>()?)?
        }
        other => panic!("{other:?} is left"),
    }))
}

pub fn run(code: &Code, memory: &mut [u8]) -> End {
    let (mut variables, mut pc) = (vec![0x1234_5678_9abc_def1; code.variables.len()], 0);
    variables[code.parameters[0].index()] = ADDRESS;
    loop {
        let (instruction, mut values) = (&code.instructions[pc].0, Vec::new());
        instruction.operands(|term| values.push(evaluate(code, &variables, term)));
        let Some(values) = values.into_iter().collect::<Option<Vec<u64>>>() else { return End::Open };
        let place = |bytes: u64| (values[0] - ADDRESS) as usize..(values[0] - ADDRESS + bytes) as usize;
        pc += 1;
        match *instruction {
            Instruction::Assign(variable, _) => {
                variables[variable.index()] = code.variables[variable].ty.convert(values[0])
            }
            Instruction::Load(variable, _) => {
                let bytes = &memory[place(code.variables[variable].ty.bytes())];
                variables[variable.index()] = bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte));
            }
            Instruction::Store(_, value) => {
                let bytes = code.term(value).1.bytes();
                memory[place(bytes)].copy_from_slice(&values[1].to_le_bytes()[..bytes as usize]);
            }
            Instruction::Trap(..) if values[0] != 0 => return End::Faults,
            Instruction::Trap(..) => {}
            Instruction::Jump(target) => pc = target.index(),
            Instruction::Branch(_, targets) => pc = targets[usize::from(values[0] != 0)].index(),
            Instruction::Return(_) => return End::Returns,
            Instruction::Stuck(reason) => return End::Stuck(code.reasons[reason].clone()),
            ref other => panic!("{other:?} is not expected"),
        }
    }
}
