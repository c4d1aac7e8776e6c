//! Gives arithmetic that was not lifted the meaning that it has on a processor.

use crate::elf::Architecture;
use crate::lift::Value;
use katdiff_ir::code::{Code, Instruction, Term};
use katdiff_ir::rewrite::rewrite;
use katdiff_ir::{Meaning, Operator, Scalar};
use std::cell::RefCell;

pub fn compute_as(architecture: Architecture, code: &mut Code) {
    normalise_floats(architecture, code);
    if architecture == Architecture::AArch64 {
        divide_without_faults(code);
    }
}

/// Makes a float an integer through the types that machine code does.
fn normalise_floats(architecture: Architecture, code: &mut Code) {
    let (count, shared) = (code.terms.len(), RefCell::new(std::mem::take(code)));
    for id in 0..count {
        let Term::Apply(index) = shared.borrow().terms[id].0 else { continue };
        let (operation, operands) = shared.borrow().applications[index].clone();
        if let Meaning::Conversion(Scalar::Float(_), to @ Scalar::Int(_)) = operation.meaning {
            let float = Value::new(&shared, |_| operands[0]);
            let new = match to {
                Scalar::Int(int) if architecture == Architecture::AArch64 && matches!(int.bits, 32 | 64) => {
                    float.float_as_exactly(int).term
                }
                _ => float.float_as(to).term,
            };
            shared.borrow_mut().terms[id].0 = Term::Convert(new);
        }
    }
    *code = shared.into_inner();
}

/// Makes division mean what it does on AArch64.
fn divide_without_faults(code: &mut Code) {
    let (count, shared) = (code.terms.len(), RefCell::new(std::mem::take(code)));
    for id in 0..count {
        let (Term::Binary(operator @ (Operator::Div | Operator::Rem), left, right), ty) = shared.borrow().terms[id]
        else {
            continue;
        };
        let [a, b] = [left, right].map(|operand| Value::new(&shared, |_| operand).cut(ty.bits));
        let quotient = a.quotient_without_fault(ty.signed, b);
        let new = if operator == Operator::Div { quotient } else { a - quotient * b };
        shared.borrow_mut().terms[id].0 = Term::Convert(new.term);
    }
    *code = shared.into_inner();
    rewrite(code, |_, _, instruction, output| {
        output.extend(Some(instruction).filter(|each| !matches!(each, Instruction::Trap(..))))
    });
}
