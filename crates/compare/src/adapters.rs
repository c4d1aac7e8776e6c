//! Passes that fit one side's code to the other side's interface, where the two may differ without harm.

use katdiff_ir::code::{Code, Effect, Instruction, Passed, Pc, Term, TermId};
use katdiff_ir::rewrite::rewrite;
use katdiff_ir::{Function, Int, Operator, Origin, Scalar, StaticLocal, ValueType};

const BOOL: ValueType = ValueType::Scalar(Scalar::Int(Int::BOOL));

/// Static locals that start alike are the same if they have one name, or else one position among those that do not.
/// `own` are those that only this function can reach.
pub(crate) fn match_static_locals(code: &mut Code, own: &[StaticLocal], other: &[StaticLocal]) {
    let is_lonely = |local: &&StaticLocal| other.iter().all(|each| each.name != local.name);
    for (index, local) in own.iter().enumerate() {
        let label = |local: &StaticLocal| if is_lonely(&local) { String::new() } else { local.name.clone() };
        let position =
            own[..index].iter().filter(|each| each.identity == local.identity && label(each) == label(local)).count();
        if let Some(object) = local.object {
            code.objects[object].key = StaticLocal::key(&local.identity, &label(local), position);
        }
    }
}

/// The types of a function's parameters with the floats last. Floats have registers of their own, so a decompiler cannot
/// know where they stood.
pub(crate) fn in_register_order(function: &Function) -> Vec<&ValueType> {
    let mut types = Vec::from_iter(&function.parameters);
    types.sort_by_key(|ty| ty.is_float());
    types
}

/// Puts the parameters in that order, and keeps only the lowest bit of one that either side takes for a truth value.
pub(crate) fn pass_in_registers(code: &mut Code, own: &Function, other: &[&ValueType]) {
    let mut parameters: Vec<_> = code.parameters.iter().copied().zip(&own.parameters).collect();
    parameters.sort_by_key(|each| each.1.is_float());
    code.parameters = parameters.iter().map(|each| each.0).collect();
    let booleans = parameters.iter().enumerate().filter(|(at, each)| *each.1 == BOOL || other.get(*at) == Some(&&BOOL));
    let booleans: Vec<_> = booleans.map(|each| each.1.0).collect();
    if !booleans.is_empty() {
        rewrite(code, |code, pc, instruction, output| {
            for &parameter in booleans.iter().filter(|_| pc == Pc::ENTRY) {
                let raw = code.read(parameter);
                output.push(Instruction::Assign(parameter, code.with_constant(Operator::BitAnd, raw, 1)));
            }
            output.push(instruction);
        });
    }
}

fn map_results(code: &mut Code, change: impl Fn(&mut Code, Pc, TermId, Passed) -> TermId) {
    for pc in code.instructions.indices() {
        if let Instruction::Return(Some((value, passed))) = code.instructions[pc].0 {
            code.instructions[pc].0 = Instruction::Return(Some((change(code, pc, value, passed), passed)));
        }
    }
}

/// A decompiler takes whatever is left in a register for a result, so only as much counts as the source returns.
pub(crate) fn narrow_result(code: &mut Code, source: &ValueType) {
    debug_assert_eq!(code.origin, Origin::Decompiler);
    match source.scalar() {
        None if *source == ValueType::Void => code.drop_result(),
        Some(Scalar::Int(int)) => map_results(code, |code, _, value, passed| {
            let bits = code.term(value).1.bits;
            let is_wider = passed == Passed::Loosely && int.bits < bits && (bits == 64 || int == Int::BOOL);
            if is_wider { code.convert(value, Int { bits: int.bits.max(8), ..int }) } else { value }
        }),
        _ => {}
    }
}

/// A skeleton's result counts only if both sides have one.
pub(crate) fn match_result_of_skeleton(code: &mut Code, other: &ValueType) {
    match *other {
        ValueType::Void => code.drop_result(),
        ValueType::Scalar(Scalar::Int(int)) => map_results(code, |code, _, value, _| with_sign_of(code, int, value)),
        _ => map_results(code, |code, pc, _, _| {
            let reason = code.reasons.push(code.reason(pc, "a returned value that is not an integer has no model"));
            code.add_term(Term::Missing(reason), Int::I64)
        }),
    }
}

/// Decompilers guess the sign and width of a result, so a value that has just the bits of a negative number of the other
/// side's type counts as that number.
fn with_sign_of(code: &mut Code, ty: Int, value: TermId) -> TermId {
    let bits = code.term(value).1.bits;
    if bits < ty.bits || !ty.signed || code.is_missing(value) {
        return value;
    } else if bits == ty.bits {
        return code.convert(value, ty);
    }
    let value = code.convert(value, Int::I64);
    let high = code.with_constant(Operator::Shr, value, (ty.bits - 1).into());
    let is_negative = code.with_constant(Operator::Equal, high, 1);
    let is_negative = code.convert(is_negative, Int::I64);
    let excess = code.with_constant(Operator::Shl, is_negative, ty.bits.into());
    code.binary(Operator::Sub, value, excess)
}

/// Ends the run at each call of these functions, and gives the first that this side took to return.
pub(crate) fn end_at_calls(code: &mut Code, names: &[&str]) -> Option<String> {
    let mut first = None;
    for (instruction, _) in &mut code.instructions {
        if let Instruction::Call(call) = instruction
            && call.effect != Effect::Ends
            && names.contains(&&*call.name)
        {
            (call.effect, call.results) = (Effect::Ends, Vec::new());
            first.get_or_insert_with(|| call.name.clone());
        }
    }
    first
}
