//! Treats a source's calls of library functions as its compiler has.

use katdiff_ir::code::{Call, Code, Effect, Instruction, Object, Passed, Storage, Term, TermId};
use katdiff_ir::library::{Behaviour, LibraryFunction};
use katdiff_ir::rewrite::rewrite;
use katdiff_ir::{Int, Operator, Origin, Scalar};
use katdiff_machine::{Binary, Survey, library_function};
use std::sync::Arc;

#[derive(Clone, Copy)]
pub(super) struct Builtins<'a> {
    pub binary: &'a Binary,
    pub survey: &'a Survey,
}

/// The bytes of the string or other constant that a term is the address of.
pub(super) fn literal(code: &Code, mut term: TermId) -> Option<Arc<[u8]>> {
    while let Term::Convert(inner) = code.term(term).0 {
        term = inner;
    }
    let Term::Address(object) = code.term(term).0 else { return None };
    if let Storage::Constant(bytes) = &code.objects[object].storage { bytes.clone() } else { None }
}

fn address(code: &mut Code, object: Object) -> TermId {
    let index = code.objects.position(|known| known.key == object.key).unwrap_or_else(|| code.objects.push(object));
    code.add_term(Term::Address(index), Int::U64)
}

fn rename(code: &mut Code, call: &mut Call, name: &str) {
    call.callee = address(code, Object { name: name.into(), key: name.into(), storage: Storage::Global(None) });
    call.name = name.into();
}

fn magnitude(code: &mut Code, value: TermId) -> TermId {
    let ty = Int::signed(code.term(value).1.bits);
    let value = code.convert(value, ty);
    let sign = code.with_constant(Operator::Shr, value, u64::from(ty.bits) - 1);
    let flipped = code.binary(Operator::BitXor, value, sign);
    code.binary(Operator::Sub, flipped, sign)
}

impl Builtins<'_> {
    /// What `printf` writes before a last newline, if the code has that as a string for `puts`.
    fn line_of(&self, format: &[u8]) -> Option<Vec<u8>> {
        let line = [format.strip_suffix(b"\n\0").filter(|line| !line.contains(&b'%'))?, &[0]].concat();
        let is_there =
            |&number: &u64| self.binary.image.constants_from(number).is_some_and(|rest| rest.starts_with(&line));
        (self.survey.called.contains("puts") && self.survey.numbers.iter().any(is_there)).then_some(line)
    }

    pub fn apply(&self, code: &mut Code) {
        if code.origin != Origin::Source {
            return;
        }
        rewrite(code, |code, _, mut instruction, output| {
            let Instruction::Call(call) = &mut instruction else { return output.push(instruction) };
            let name = call.name.trim_start_matches("__builtin_").to_owned();
            let addresses = self.binary.addresses(&name);
            let is_library = addresses.iter().all(|&each| library_function(&self.binary.image, each).is_some());
            let is_plain = is_library && code.object_name(call.callee) == call.name;
            let Some(function) =
                LibraryFunction::named(&name).filter(|each| is_plain && (each.is_reserved || !addresses.is_empty()))
            else {
                return output.push(instruction);
            };
            if name != call.name {
                rename(code, call, &name);
            }
            let parameters = function.parameters(Int::U64);
            match (&*name, &call.arguments[..], &call.results[..]) {
                ("abs" | "labs" | "llabs", &[(value, Passed::Exactly)], &[result])
                    if !self.survey.called.contains(&name)
                        && matches!(parameters[0], Scalar::Int(int) if int.bits == code.term(value).1.bits) =>
                {
                    return output.push(Instruction::Assign(result, magnitude(code, value)));
                }
                ("printf", &[(format, _)], _)
                    if let Some(line) = literal(code, format).and_then(|format| self.line_of(&format)) =>
                {
                    let name = format!("{:?}", String::from_utf8_lossy(&line[..line.len() - 1]));
                    let object =
                        Object { key: format!("line {line:?}"), name, storage: Storage::Constant(Some(line.into())) };
                    call.arguments[0].0 = address(code, object);
                    rename(code, call, "puts");
                    // The result of `puts` is another.
                    let results = std::mem::take(&mut call.results);
                    return output.extend([instruction].into_iter().chain(results.into_iter().map(Instruction::Unset)));
                }
                // A compiler may move such a call, so it is no observation on either side.
                _ if function.behaviour == Behaviour::Reads
                    && call.arguments.len() == parameters.len()
                    && call.effect == Effect::Any =>
                {
                    for (argument, parameter) in call.arguments.iter_mut().zip(parameters) {
                        let (Scalar::Int(int), false) = (parameter, argument.1.is_float()) else { continue };
                        *argument = (code.convert(argument.0, Int::unsigned(int.bits)), Passed::Exactly);
                    }
                    call.effect = Effect::Reads;
                }
                _ => {}
            }
            output.push(instruction);
        });
    }
}
