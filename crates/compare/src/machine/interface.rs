//! Finds the arguments and results that machine code has and a text lacks. A proof alone compares only what the text names.

use super::builtins::literal;
use super::routine::Routine;
use super::twins::arguments_of;
use katdiff_ir::code::{Call, Code, Instruction, Passed, TermId};
use katdiff_ir::library::Behaviour;
use katdiff_ir::{Int, Scalar};
use katdiff_machine::{Binary, Callees, Draft, arity, arity_in_library, library_function};
use std::collections::BTreeSet;

/// Gives a call an unset variable for each argument that its callee reads and that it lacks, so that no proof holds.
/// It returns what must come before the call. `number` gives the value of a term, if that is fixed.
pub(super) fn complete_arguments(
    binary: &Binary,
    code: &mut Code,
    call: &mut Call,
    callee: u64,
    number: &dyn Fn(&Code, TermId) -> Option<u64>,
) -> Vec<Instruction> {
    let function = library_function(&binary.image, callee);
    // Lowering has dropped these on purpose.
    if function.is_some_and(|function| function.behaviour == Behaviour::FailsAssertion) {
        return Vec::new();
    }
    let strings = Vec::from_iter(call.arguments.iter().map(|&(term, _)| literal(code, term)));
    let text = |at: usize| {
        let bytes =
            strings.get(at)?.as_deref().or_else(|| binary.image.constants_from(number(code, call.arguments[at].0)?))?;
        bytes.split(|&byte| byte == 0).next()
    };
    let (wanted, mut before) =
        (arity_in_library(binary, callee, text).unwrap_or_else(|| arity(binary, callee)), Vec::new());
    for (widths, passed) in [(&wanted.integers, Passed::Exactly), (&wanted.floats, Passed::Float)] {
        let mut own = call.arguments.iter_mut().filter(|each| each.1.is_float() == passed.is_float());
        let mut lacking = Vec::new();
        for &width in &widths[..widths.iter().rposition(|&width| width > 0).map_or(0, |last| last + 1)] {
            match own.next() {
                // The callee reads the bits above too, so they must extend what the text passes.
                Some((term, kind @ Passed::Exactly))
                    if function.is_some() && width == 64 && code.term(*term).1.bits < 64 =>
                {
                    *kind = Passed::Loosely
                }
                Some(_) => {}
                None => lacking.push(code.add_variable("the missing argument", Int::unsigned(width.max(32)))),
            }
        }
        call.arguments.extend(lacking.iter().map(|&variable| (code.read(variable), passed)));
        before.extend(lacking.into_iter().map(Instruction::Unset));
    }
    before
}

/// What a proof of a routine had to guess.
///
/// # Errors
///
/// The code seems to hand over something that the text does not. The cause goes on a sentence about the first instruction.
pub(super) fn review(binary: &Binary, entry: u64, routine: &Routine, callees: &Callees) -> Result<Vec<String>, String> {
    let (draft, mut guesses) = (Draft::of(binary, entry), BTreeSet::new());
    for result in Draft::results(&[&draft], 0, 0) {
        let is_float = match binary.processor.results.iter().position(|&each| each == result.register) {
            Some(first @ (0 | 1)) => first == 1,
            _ => continue,
        };
        let (register, own) = ((binary.processor.name)(result.register.raw()), routine.hints.result);
        let bits = match own {
            Some(Scalar::Int(int)) if !is_float => int.bits,
            Some(Scalar::Float(bits)) if is_float => bits,
            _ => 0,
        };
        let is_wider = result.is_written_whole && !is_float;
        if result.is_certain && (bits == 0 || is_wider && matches!(bits, 8 | 16)) {
            return Err(format!("starts a function that seems to return more in `{register}` than the text does"));
        } else if result.is_certain && is_wider && bits == 32 || routine.is_decompiled() && bits < result.width {
            guesses.insert("the result".to_owned());
        }
    }
    for (callee, name, count) in draft.open_calls() {
        // A callee that the text does not call is inlined.
        let Some(shape) = callee.map_or(Some(&callees.widest), |callee| callees.shapes.get(&callee)) else { continue };
        if routine.is_decompiled()
            && count > shape.integers.len()
            && callee.is_some_and(|callee| !binary.has_code_at(callee))
        {
            return Err(format!("starts a function that seems to pass `{name}` more arguments than the text does"));
        } else if routine.is_decompiled() || count > shape.integers.len() {
            guesses.insert(arguments_of(name));
        }
    }
    Ok(guesses.into_iter().collect())
}
