//! Makes tests and actions of the calls of a compiled skeleton.

use crate::lift::UNDEFINED;
use katdiff_ir::code::{Call, Code, Effect, Instruction, Pc, Term, TermId, VarId};
use katdiff_ir::rewrite::{add_stuck, rewrite};
use katdiff_ir::{Int, Meaning, Operator, Scalar};

/// Makes the instruction of a primitive from its number, a variable for its result, and the targets for false and true.
pub type MakePrimitive = fn(TermId, VarId, [Pc; 2]) -> Instruction;

/// Finds a primitive by its name.
pub type Primitives<'a> = &'a dyn Fn(&str) -> Option<MakePrimitive>;

pub(crate) fn convert(code: &mut Code, primitives: Primitives, result: Option<Scalar>) {
    choices_to_masks(code);
    let (answer, rest) = (code.add_variable("", Int::I32), code.add_variable("the upper half of a result", Int::U64));
    rewrite(code, |code, _, instruction, output| {
        let call = match (instruction, result) {
            (Instruction::Call(call), _) => call,
            (Instruction::Return(Some((value, passed))), Some(Scalar::Int(int))) => {
                return output.push(Instruction::Return(Some((
                    code.convert(value, Int { bits: int.bits.max(8), ..int }),
                    passed,
                ))));
            }
            (other, _) => return output.push(other),
        };
        let number = call.arguments.first().map(|argument| code.convert(argument.0, Int::I32));
        match (
            number
                .zip(primitives(&call.name))
                .map(|(number, make)| make(number, answer, [output.end() + 1, output.end() + 3])),
            &*call.name,
            number,
        ) {
            (Some(test @ Instruction::Test(..)), ..) => {
                output.push_local(test);
                output.push(Instruction::Assign(answer, code.constant(0, Int::I32)));
                output.push_local(Instruction::Jump(output.end() + 2));
                output.push(Instruction::Assign(answer, code.constant(1, Int::I32)));
            }
            (Some(action @ Instruction::Act(_)), ..) => output.extend([action, Instruction::Unset(answer)]),
            (Some(selector), ..) => output.push(selector),
            (_, "assert", Some(cond)) => {
                output.push_local(Instruction::Branch(cond, [output.end() + 1, output.end() + 2]));
                output.extend([Instruction::Reject, Instruction::Unset(answer)]);
            }
            // It stays a call until the frame is gone, since a return must leave the stack as it was.
            (_, "pexit", Some(number)) => {
                let ending = Call { arguments: Vec::new(), results: Vec::new(), effect: Effect::Ends, ..*call };
                return output.extend([Instruction::Act(number), Instruction::Call(ending.into())]);
            }
            (_, "__assert_fail", _) => return output.push(Instruction::Reject),
            _ => return output.push(add_stuck(code, "calls what is no test or action".into())),
        }
        let Some((&first, others)) = call.results.split_first() else {
            return output.push(add_stuck(code, "calls a test or action that does not return".into()));
        };
        let (old, low) = (code.read(rest), code.read(answer));
        output.push(Instruction::Assign(first, code.insert(old, 0, 32, low)));
        output.extend(others.iter().map(|&register| Instruction::Unset(register)));
    });
}

/// The calls that `convert` has left end the run.
pub(crate) fn end_at_calls(code: &mut Code) {
    let calls = code.instructions.iter_mut().filter(|each| matches!(each.0, Instruction::Call(_)));
    calls.for_each(|each| each.0 = Instruction::Return(None));
}

/// A skeleton has only the integer operators.
fn choices_to_masks(code: &mut Code) {
    for id in 0..code.terms.len() {
        let Term::Apply(index) = code.terms[id].0 else { continue };
        let (operation, operands) = &code.applications[index];
        code.terms[id].0 = match (operation.meaning, &operands[..]) {
            (Meaning::Choice, &[cond, then, otherwise]) => {
                let zero = code.constant(0, Int::U64);
                let [cond, then, otherwise] = [cond, then, otherwise].map(|term| code.convert(term, Int::U64));
                let (mask, change) =
                    (code.binary(Operator::Sub, zero, cond), code.binary(Operator::BitXor, then, otherwise));
                let change = code.binary(Operator::BitAnd, change, mask);
                Term::Convert(code.binary(Operator::BitXor, otherwise, change))
            }
            _ => Term::Missing(UNDEFINED),
        };
    }
}
